"""Adaptive radar detection in range and angle, with no training data.

A *window* is a complex matrix of N channels by K range bins; leading axes are a batch.
`detect` lists the targets in it, `fit` gives the whole state of the paper's EM, and
`Scenario` simulates windows.
"""

from importlib.metadata import version as _version

from hlvm import reference
from hlvm._array import Array
from hlvm._detect import Detector, detect
from hlvm._detections import Detections
from hlvm._errors import HlvmWarning, InputError
from hlvm._fit import fit
from hlvm._fit_result import Fit
from hlvm._scenario import Clutter, Jammer, Scenario, Target

__version__ = _version("hlvm")

__all__ = [
    "Array",
    "Clutter",
    "Detections",
    "Detector",
    "Fit",
    "HlvmWarning",
    "InputError",
    "Jammer",
    "Scenario",
    "Target",
    "detect",
    "fit",
    "reference",
]
