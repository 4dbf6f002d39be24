"""Writes results as a table, CSV or JSON."""

from hlvm.output._save import save

__all__ = ["save"]
