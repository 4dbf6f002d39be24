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
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from hlvm._arrays import Array

_LONGEST_ARRAY = 4096  # longer ones are recorded by their digest
_DEEPEST = 16
_STEADY = (
    numbers.Number,
    str,
    tuple,
    np.ndarray,
    Array,
    functools.partial,
    type,
    types.FunctionType,
)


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
        return {"function": value.__qualname__, "code": digest(inner(_function_parts(value)))}
    if isinstance(value, type | types.ModuleType | types.BuiltinFunctionType | np.ufunc):
        return {"name": value.__name__, **_class_code(value, inner)}
    if dataclasses.is_dataclass(value):
        state = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    elif _is_library(type(value).__module__):  # a logger, say, leads to all of a process's state
        state = {}
    else:  # private attributes are mostly caches, which change as the object is used
        attributes = getattr(value, "__dict__", {})
        state = {name: item for name, item in attributes.items() if not name.startswith("_")}
    return {"type": type(value).__name__, **_class_code(type(value), inner), **inner(state)}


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


def _class_code(kind: object, inner: Any) -> dict[str, str]:
    """The digest of a user's class's methods. The version stands for a library's."""
    if not isinstance(kind, type):
        return {}
    methods = [
        member
        for base in kind.__mro__
        if not _is_library(base.__module__)
        for member in vars(base).values()
        if isinstance(member, types.FunctionType) and member.__code__.co_filename != "<string>"
    ]
    return {"code": digest(inner(methods))} if methods else {}


def _function_parts(function: types.FunctionType) -> list[object]:
    """Its instructions, and the values and other functions that it refers to.

    Comments and line numbers are not among them. Nor are lists, dicts and other objects that it
    can reach, since those are often counters and caches; a checkpoint's probe covers them.
    """
    codes = list(_nested_code(function.__code__))
    reached = []
    for cell in function.__closure__ or ():
        try:
            reached.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            continue
    if not _is_library(function.__module__):
        reached += [function.__globals__.get(name) for code in codes for name in code.co_names]
    return [
        [(code.co_code.hex(), code.co_names, _constants(code)) for code in codes],
        function.__defaults__,
        function.__kwdefaults__,
        [
            value
            for value in reached
            if isinstance(value, _STEADY) or dataclasses.is_dataclass(value)
        ],
    ]


def _constants(code: types.CodeType) -> list[object]:
    return [c.hex() if isinstance(c, bytes) else c for c in code.co_consts]


def _nested_code(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested_code(constant)


def _is_library(module: str | None) -> bool:
    package = (module or "").partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package == "hlvm" or package in sys.stdlib_module_names or "-packages" in file
