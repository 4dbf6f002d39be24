"""An array in a file, known by its shape before any of it is read."""

import errno
import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from hlvm._util import AnyArray, InputError, require_memory

PathLike: TypeAlias = str | os.PathLike[str]
Index: TypeAlias = tuple[slice, ...]

_PART_NAMES = (("r", "i"), ("re", "im"), ("real", "imag"), ("real", "imaginary"), ("i", "q"))
_MAX_LISTED = 12
MAX_ARRAYS = 250_000  # in one file, with every cell, field and member


@dataclass(frozen=True)
class Stored:
    """`fetch` takes a slice for each axis, so that a long recording can be read in parts."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fetch: Callable[[Index], AnyArray]
    mapped: bool = False  # reading takes no memory
    from_matlab: bool = False
    is_stream: bool = False  # the format fixes the axes as (channel, time)
    files: tuple[Path, ...] = ()
    paired_part: Callable[[], "Stored"] | None = None  # a table without its columns of labels
    sample_rate_hz: float | None = None  # of a stream, if its file says
    gaps: tuple[tuple[int, int], ...] = ()  # in a stream: the next sample's index, the count lost

    @classmethod
    def of(cls, array: AnyArray, *, from_matlab: bool = False) -> "Stored":
        return cls(array.shape, array.dtype, array.__getitem__, True, from_matlab)

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c" or _parts(self.dtype) is not None

    @property
    def is_numeric(self) -> bool:
        return self.is_complex or self.dtype.kind in "iuf"

    def read(self, index: Index | None = None) -> AnyArray:
        index = index or (slice(None),) * len(self.shape)
        if not self.mapped:
            count = math.prod(len(range(n)[s]) for n, s in zip(self.shape, index, strict=True))
            require_memory(
                count * (self.dtype.itemsize + 16.0),
                f"Reading an array of shape {self.shape}",
                "If that shape is right, save the data as .npy, which is read in pieces.",
            )
        data = np.asarray(self.fetch(index))
        if (parts := _parts(data.dtype)) is not None:
            return to_complex(data[parts[0]], data[parts[1]])
        return data


def to_complex(real: AnyArray, imaginary: AnyArray) -> AnyArray:
    """Unlike real + 1j * imaginary, it keeps an infinity in one part from spoiling the other."""
    z = np.empty(real.shape, np.result_type(real.dtype, np.complex64))
    z.real, z.imag = real, imaginary
    return z


def _parts(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """The fields that hold the real and the imaginary part, if this is such a record."""
    names = {name.lower(): name for name in dtype.names or ()}
    for pair in _PART_NAMES:
        if set(pair) == set(names) and all(dtype[name].kind in "iuf" for name in names.values()):
            return names[pair[0]], names[pair[1]]
    return None


def choose(path: Path, arrays: Mapping[str, Stored], var: str | None) -> Stored:
    """The array named `var`, or else the only one that can hold samples."""
    held = ", ".join(
        f"{name} {a.shape} {'complex' if a.is_complex else a.dtype}"
        for name, a in sorted(arrays.items(), key=lambda item: not item[1].is_complex)[:_MAX_LISTED]
    )
    if len(arrays) > _MAX_LISTED:
        held += f" and {len(arrays) - _MAX_LISTED:,} more"
    held = f"It holds {held or 'no arrays'}."
    if var is not None:
        for name in (var, var.lstrip("/"), var.lstrip("/").replace("/", ".")):
            if name in arrays:
                return arrays[name]
        raise InputError(f"{path} has no array named {var!r}. {held}")
    numeric = [a for a in arrays.values() if a.is_numeric]
    matrices = [a for a in numeric if sum(n > 1 for n in a.shape) >= 2]
    for candidates in (
        [a for a in matrices if a.is_complex],
        [a for a in numeric if a.is_complex and math.prod(a.shape) > 1],
        matrices,
    ):
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            raise InputError(f"{path} has several arrays; choose one with --var (var=). {held}")
    if any(a.dtype.hasobject for a in arrays.values()):
        held += " Python objects are never unpickled."
    raise InputError(f"{path} has no matrix of samples. {held}")


def check_array_count(count: int, path: object) -> None:
    if count > MAX_ARRAYS:
        raise InputError(
            f"{path} holds over {MAX_ARRAYS:,} arrays, cells or members, the limit. Save the "
            "samples in a file of their own."
        )


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A file's path is needed, not a {type(path).__name__}.")
    return Path(path)


@contextmanager
def reading(path: Path, kind: str = "a file") -> Iterator[None]:
    """Turn whatever a library raises on a bad file, which can be any kind, into one message."""
    try:
        yield
    except (InputError, Warning):
        raise
    except MemoryError:
        raise InputError(
            f"Out of memory while reading {path}. Free some, or save the data as .npy, which is "
            "read in pieces."
        ) from None
    except Exception as error:
        if isinstance(error, OSError) and error.errno == errno.ENOMEM:  # from mapping a file
            raise InputError(f"Out of memory while mapping {path}.") from None
        if isinstance(error, OSError) and error.filename is not None:
            raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{path} is {kind} that is cut short or damaged ({detail}).") from None
