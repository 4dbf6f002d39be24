"""Adaptive radar detection in range and angle, with no training data.

A *window* is a complex matrix of N channels by K range bins; leading axes are a batch.
`detect` lists the targets in it, `fit` gives the whole state of the paper's EM, and
`Scenario` simulates windows.
"""

import importlib as _importlib
from importlib.metadata import version as _version
from types import ModuleType as _ModuleType

from hlvm._arrays import Array, Steering
from hlvm._detection import Detections, Detector, Fit, detect, fit
from hlvm._old_names import register_old_names as _register_old_names
from hlvm._simulation import Clutter, Jammer, RecordedClutter, Scenario, Target, Texture
from hlvm._util import HlvmWarning, InputError
from hlvm._util import publish as _publish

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
    "RecordedClutter",
    "Scenario",
    "Steering",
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


__dir__ = _publish(__name__, *_SUBPACKAGES, "__version__")
_register_old_names()
