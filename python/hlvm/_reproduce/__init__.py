"""Section IV of the paper of Yan, Hao, Han, Ricci, Hu and Orlando, measured again."""

from hlvm._reproduce import claims, comparison_figures, drawing, experiments, paper_figures, report

__all__ = ["claims", "comparison_figures", "drawing", "experiments", "paper_figures", "report"]
