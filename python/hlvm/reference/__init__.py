"""The algorithms in plain NumPy, written to be read beside their equations.

They share no arithmetic with the compiled core, and the tests hold the two together.
"""

from hlvm._util import publish as _publish
from hlvm.reference._paper import fit
from hlvm.reference._window import detect

__all__ = ["detect", "fit"]
__dir__ = _publish(__name__)
