"""The algorithms in plain NumPy, written to be read beside their equations.

They share no arithmetic with the compiled core, and the tests hold the two together.
"""

from hlvm.reference._paper import fit
from hlvm.reference._robust import detect

__all__ = ["detect", "fit"]
