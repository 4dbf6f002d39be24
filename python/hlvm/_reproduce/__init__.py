"""Section IV of the paper of Yan, Hao, Han, Ricci, Hu and Orlando, measured again."""
