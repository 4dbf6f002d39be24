"""Opens version 1 pickles, which name private modules that no longer exist."""

import importlib
import sys
from types import ModuleType, SimpleNamespace

# For each such module, where its classes are. None marks the insides of a Detector or a Stream,
# which open as plain records for its `__setstate__` to read.
_HOMES = {
    "hlvm._array": "hlvm",
    "hlvm._detect": "hlvm",
    "hlvm._detections": "hlvm",
    "hlvm._em_options": "hlvm._detection",
    "hlvm._errors": "hlvm",
    "hlvm._fit": "hlvm",
    "hlvm._fit_result": "hlvm",
    "hlvm._methods": None,
    "hlvm._methods.base": None,
    "hlvm._methods.paper": None,
    "hlvm._methods.robust": None,
    "hlvm._scenario": "hlvm",
    "hlvm._search": "hlvm._arrays",
    "hlvm._sine_grid": None,
    "hlvm._texture": "hlvm",
    "hlvm.radar._calibrate": "hlvm.radar",
    "hlvm.radar._calibration": "hlvm.radar",
    "hlvm.radar._description": "hlvm.radar",
    "hlvm.radar._dca1000": None,
    "hlvm.radar._faults": "hlvm.radar._captures.faults",
    "hlvm.radar._frames": None,
    "hlvm.radar._front_end": None,
    "hlvm.radar._radar": "hlvm.radar",
    "hlvm.radar._results": "hlvm.radar",
    "hlvm.radar._stream": "hlvm.radar",
    "hlvm.radar._tally": "hlvm.radar._processing.tally",
    "hlvm.radar._transform": None,
}


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):  # tools that walk sys.modules ask for __file__ and the like
            raise AttributeError(name)
        home = _HOMES[self.__name__]
        return SimpleNamespace if home is None else getattr(importlib.import_module(home), name)


def register_old_names() -> None:
    sys.modules.update({name: _OldModule(name) for name in _HOMES})
