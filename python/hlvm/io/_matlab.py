"""MAT v5 files, which MATLAB writes with -v6 and -v7."""

import itertools
import math
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from hlvm._util import InputError, require_memory
from hlvm.io._stored import MAX_ARRAYS, Stored, check_array_count, reading

_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _LAST_NUMERIC = 1, 2, 3, 4, 5, 15
_COMPLEX_FLAG = 0x800
_MAX_BYTES = 2**34


def mat_arrays(path: Path) -> dict[str, Stored]:
    from scipy.io import loadmat

    count = itertools.count(1)
    with reading(path, "a MAT file"):
        if path.stat().st_size > _MAX_BYTES:
            raise InputError(
                f"{path} is past the limit of {_MAX_BYTES // 2**30} GiB for a MAT v5 file, which "
                "is read whole. Save it with -v7.3."
            )
        require_memory(3.0 * path.stat().st_size, f"Reading {path}", "Save it with -v7.3.")
        _check_elements(path.read_bytes(), lambda: check_array_count(next(count), path))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about variables that are no arrays of numbers
            variables = loadmat(path, appendmat=False)
    return {
        name: Stored.of(array, from_matlab=True)
        for key, value in variables.items()
        if not key.startswith("__")
        for name, array in _numeric_members(key, value)
    }


def _numeric_members(name: str, value: object) -> Iterator[tuple[str, np.ndarray]]:
    """Named as MATLAB indexes them: run.echoes, runs(2).echoes, cells{3}."""
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.kind in "iufc":
        yield name, value
    elif value.dtype.names:
        for number, record in enumerate(value.ravel("F"), 1):
            stem = name if value.size == 1 else f"{name}({number})"
            for field in value.dtype.names:
                yield from _numeric_members(f"{stem}.{field}", record[field])
    elif value.dtype.hasobject:
        for number, item in enumerate(value.ravel("F"), 1):
            yield from _numeric_members(f"{name}{{{number}}}", item)


def _check_elements(content: bytes, count_array: Callable[[], None]) -> None:
    """SciPy trusts the types and sizes in a file: wrong ones crash it or fill the memory."""
    order = "<" if content[126:128] == b"IM" else ">"
    for kind, body in _elements(memoryview(content)[128:], order, padded=False):
        if kind == _COMPRESSED:
            size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(body, 8))[1]
            require_memory(3.0 * size, "A variable in the MAT file", "Save it with -v7.3.")
            inflated = zlib.decompressobj().decompress(body, size + 8)
            kind, body = next(_elements(memoryview(inflated), order))
        if kind != _MATRIX:
            raise ValueError(f"a variable has the unknown type {kind}")
        _check_matrix(body, order, count_array)


def _check_matrix(body: memoryview, order: str, count_array: Callable[[], None]) -> None:
    count_array()
    parts = list(itertools.islice(_elements(body, order), 2 * MAX_ARRAYS))
    if not parts:
        return
    for kind, part in parts:
        if kind == _MATRIX:
            _check_matrix(part, order, count_array)
        elif kind not in _DATA_TYPES:
            raise ValueError(f"an element has the unknown type {kind}")
    if len(parts) == 2 * MAX_ARRAYS:
        raise ValueError("an array has too many parts")
    flags = struct.unpack(f"{order}II", parts[0][1])[0]
    category = flags & 0xFF
    if category > _LAST_NUMERIC:  # a function or a class instance, which has no dimensions
        return
    shape = np.frombuffer(parts[1][1], f"{order}i4").tolist()
    most = math.inf if category == _SPARSE else max(len(body), 4096)
    if len(shape) < 2 or not 0 <= math.prod(shape) <= most:
        raise ValueError(f"an array claims the shape {tuple(shape)} in {len(body):,} bytes")
    if category not in (_CELL, _STRUCT, _OBJECT):
        needed = 3 if category == _SPARSE else 1
        needed += bool(flags & _COMPLEX_FLAG) and category != _CHAR
        if len(parts) < 3 + needed or any(kind == _MATRIX for kind, _ in parts):
            raise ValueError("an array lacks its numbers")


def _elements(
    data: memoryview, order: str, *, padded: bool = True
) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes share the tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if size > len(data) - at - 8:
            raise ValueError(f"an element claims {size:,} bytes, and {len(data) - at - 8:,} follow")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (-size % 8 if padded else 0)
