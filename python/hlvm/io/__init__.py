"""Reads complex arrays from NumPy, MATLAB, HDF5, text and SigMF files."""

from hlvm.io._load import load

__all__ = ["load"]
