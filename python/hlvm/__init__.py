"""Adaptive radar detection in range and angle, with no training data.

A *window* is a complex matrix of N channels by K range bins; leading axes are a batch.
`detect` lists the targets in it, `fit` gives the whole state of the paper's EM, and
`Scenario` simulates windows.
"""

import importlib as _importlib
from importlib.metadata import version as _version
from types import ModuleType as _ModuleType

from hlvm._array import Array
from hlvm._detect import Detector, detect
from hlvm._detections import Detections
from hlvm._errors import HlvmWarning, InputError
from hlvm._fit import fit
from hlvm._fit_result import Fit
from hlvm._scenario import Clutter, Jammer, Scenario, Target
from hlvm._texture import Texture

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
    "Texture",
    "detect",
    "fit",
]

# Each is imported on first use, so that `import hlvm` stays quick.
_SUBPACKAGES = ("baselines", "io", "output", "plot", "radar", "reference", "study")


def __getattr__(name: str) -> _ModuleType:
    if name in _SUBPACKAGES:
        return _importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES, "__version__"])
