"""The detection methods, and what `Detector` asks of each."""
