"""Thresholds for a chosen false-alarm rate."""
