"""Settings as plain JSON values, to record with results and to tell two studies apart."""

import dataclasses
import enum
import functools
import hashlib
import json
import math
import numbers
import os
import sys
import types
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hlvm._arrays import Array, Steering, digest_of_steering
from hlvm._simulation import RecordedClutter, digest_of

_LONGEST_ARRAY = 4096  # longer ones are recorded by their digest
_DEEPEST = 16


class _Fields(dict[str, Any]):
    """A dataclass's description, which knows the fields that are at their defaults."""

    at_default: frozenset[str] = frozenset()


def plain(value: Any, parents: tuple[int, ...] = ()) -> Any:
    """Describe any value. Dataclasses give all their fields, so new ones are never missed."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | str | int):
        return value
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else str(float(value))
    if isinstance(value, enum.Enum | os.PathLike):
        return str(value)
    if id(value) in parents or len(parents) > _DEEPEST:
        return {"type": type(value).__name__}
    inner = functools.partial(plain, parents=(*parents, id(value)))
    if isinstance(value, np.ndarray | complex):
        return _plain_array(np.asarray(value))
    if isinstance(value, Array):
        gains = {} if (value.gains == 1).all() else {"gains": inner(value.gains)}
        return {"positions": value.positions.tolist(), **gains}
    if isinstance(value, Steering):
        axes, sha256 = list(value.axes), digest_of_steering(value)
        return {
            "type": "Steering",
            "axes": axes,
            "shape": list(value.vectors.shape),
            "sha256": sha256,
        }
    if isinstance(value, RecordedClutter):
        shape, sha256 = list(value.windows.shape), digest_of(value)
        return {"type": "RecordedClutter", "shape": shape, "sha256": sha256}
    if isinstance(value, Mapping):
        return {str(key): inner(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [inner(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(inner, value), key=json.dumps)
    if isinstance(value, functools.partial):
        return {"partial": inner(value.func), "args": inner(value.args), **inner(value.keywords)}
    if isinstance(value, types.MethodType):
        return {"method": value.__name__, "of": inner(value.__self__)}
    if isinstance(value, types.FunctionType):
        return {"function": value.__qualname__}
    if isinstance(value, type | types.ModuleType | types.BuiltinFunctionType | np.ufunc):
        return {"name": value.__name__}
    if dataclasses.is_dataclass(value):
        return _plain_fields(value, inner)
    # A library's object, a logger say, leads to all of a process's state. Private attributes are
    # mostly caches, which change as the object is used.
    attributes = {} if _is_library(type(value).__module__) else getattr(value, "__dict__", {})
    public = {name: item for name, item in attributes.items() if not name.startswith("_")}
    return {"type": type(value).__name__, **inner(public)}


def differing_settings(stored: dict[str, Any], present: dict[str, Any]) -> list[str]:
    """The names under which two descriptions differ, though one be from another release.

    A field that was not stored is no difference while it has its default, or is None. Nor is one
    that no longer exists.
    """
    optional = getattr(present, "at_default", ())
    return [
        name
        for name, value in present.items()
        if not (_same(stored[name], value) if name in stored else value is None or name in optional)
    ]


def _same(stored: Any, present: Any) -> bool:
    if isinstance(stored, dict) and isinstance(present, dict):
        # Only objects gain and lose fields. The order of sweeps sets the order of the jobs.
        is_object = bool(present.keys() & {"type", "function", "name"})
        same_keys = is_object or list(stored) == list(present)
        return same_keys and not differing_settings(stored, present)
    if isinstance(stored, list) and isinstance(present, list):
        return len(stored) == len(present) and all(map(_same, stored, present))
    return bool(stored == present)


def table_cell(value: object) -> object:
    """A swept value as one number or one piece of text."""
    described = plain(value)
    if described is None:
        return "none"
    return json.dumps(described) if isinstance(described, dict | list) else described


def digest(description: object) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()[:32]


def is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] == "hlvm"


def _plain_array(array: np.ndarray[Any, Any]) -> Any:
    if array.dtype.kind == "O":
        return plain(array.tolist())
    if array.size > _LONGEST_ARRAY or array.dtype.kind not in "biufc":
        return {"shape": list(array.shape), "sha256": hashlib.sha256(array.tobytes()).hexdigest()}
    if array.dtype.kind == "c":
        return {"re": plain(array.real.tolist()), "im": plain(array.imag.tolist())}
    return plain(array.tolist())


def _plain_fields(value: Any, inner: Callable[[Any], Any]) -> _Fields:
    described, at_default = _Fields(type=type(value).__name__), set()
    for field in dataclasses.fields(value):
        described[field.name] = inner(getattr(value, field.name))
        default = field.default_factory() if callable(field.default_factory) else field.default
        if default is not dataclasses.MISSING and described[field.name] == inner(default):
            at_default.add(field.name)
    described.at_default = frozenset(at_default)
    return described


def _is_library(module: str | None) -> bool:
    package = (module or "").partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package == "hlvm" or package in sys.stdlib_module_names or "-packages" in file
