"""Complex arrays from .npy and MAT v5 files."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hlvm._errors import InputError
from hlvm._types import AnyArray


def load_array(path: Path, var: str | None = None) -> AnyArray:
    """The array in a file, told by its content. `var` picks one of several."""
    try:
        with path.open("rb") as file:
            head = file.read(128)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if not head:
        raise InputError(f"{path} is empty.")
    if head.startswith(b"\x93NUMPY"):
        if var is not None:
            raise InputError(f"{path} holds one array with no name, so --var does not apply.")
        return _load_npy(path)
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return _choose(path, dict(_mat_arrays(path)), var)
    raise InputError(
        f"{path} is neither a .npy file nor a MAT v5 file. Save the data with numpy.save, "
        "or in MATLAB with save(..., '-v7')."
    )


def _load_npy(path: Path) -> AnyArray:
    try:
        # Mapped, so a header that claims too much fails at once and a large file streams.
        array: AnyArray = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # a damaged header raises many kinds
        raise InputError(
            f"{path} is cut short, damaged, or holds Python objects, which are never "
            f"unpickled ({error})."
        ) from None
    return array


def _mat_arrays(path: Path) -> Iterator[tuple[str, AnyArray]]:
    from scipy.io import loadmat

    try:
        variables = loadmat(path, appendmat=False)
    except Exception as error:  # as above
        raise InputError(f"{path} is a MAT file that is cut short or damaged ({error}).") from None
    for name, value in variables.items():
        yield from _numeric_members(name, value)


def _numeric_members(name: str, value: object) -> Iterator[tuple[str, AnyArray]]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _numeric_members(f"{name}.{field}", value[field].item())
    elif value.dtype.kind in "iufc":
        yield name, value


def _choose(path: Path, arrays: dict[str, AnyArray], var: str | None) -> AnyArray:
    if var in arrays:
        return arrays[var]
    matrices = {name: a for name, a in arrays.items() if sum(n > 1 for n in a.shape) >= 2}
    candidates = [a for a in matrices.values() if a.dtype.kind == "c"] or list(matrices.values())
    if var is None and len(candidates) == 1:
        return candidates[0]
    held = ", ".join(f"{name} {a.shape} {a.dtype}" for name, a in arrays.items()) or "no arrays"
    if var is not None:
        raise InputError(f"{path} has no array named {var!r}. It holds {held}.")
    if not candidates:
        raise InputError(f"{path} has no matrix of samples. It holds {held}.")
    raise InputError(f"{path} has several arrays; choose one with --var. It holds {held}.")
