"""Steering vectors and their axes, from a file of named arrays."""

import itertools
from pathlib import Path

import numpy as np

from hlvm._arrays import Steering, from_file
from hlvm._util import AnyArray, InputError
from hlvm.io._open import file_format, named_arrays
from hlvm.io._stored import PathLike, checked_path

_FORM = (
    "It must hold the complex array vectors, (*grid, N), and for each axis of the grid a list of "
    'its values, as from np.savez("steering.npz", vectors=v, angle_deg=angles).'
)


def load_steering(path: PathLike) -> Steering:
    """Read steering vectors from a .npz, MATLAB or HDF5 file.

    Args:
        path: A file with the array `vectors`, and a list of real values for each axis, under the
            axis's name. The channels may come last or first. Axes are matched to the grid by their
            lengths, and those of one length by their order in a .npz file.

    Returns:
        The vectors as they stand. `hlvm.Steering.measured(s.vectors, **s.axes)` smooths them.

    Raises:
        InputError: For a file that is damaged, or whose axes do not fit its vectors in one way.

    Examples:
        >>> angles = np.arange(-60, 61, 2)
        >>> np.savez("horn.npz", vectors=hlvm.Array.ula(4).steering(angles), angle_deg=angles)
        >>> hlvm.io.load_steering("horn.npz")
        <Steering of 4 channels: angle_deg -60 to 60 (61)>
    """
    file = checked_path(path)
    if (kind := file_format(file)) not in ("npz", "mat", "mat73", "hdf5"):
        raise InputError(f"{file} is no .npz, MATLAB or HDF5 file of steering vectors. {_FORM}")
    arrays = {name: each for name, each in named_arrays(file, kind).items() if each.is_numeric}
    tables = [name for name, each in arrays.items() if each.is_complex and len(each.shape) > 1]
    if "vectors" not in arrays and len(tables) != 1:
        raise InputError(f"{file} holds {', '.join(arrays) or 'no arrays'}. {_FORM}")
    vectors = arrays.pop("vectors" if "vectors" in arrays else tables[0]).read()
    lists = {
        name: each.read().ravel()
        for name, each in arrays.items()
        if not each.is_complex and sum(n > 1 for n in each.shape) <= 1
    }
    vectors, names = _matched(vectors, lists, file, keeps_order=kind == "npz")
    try:
        axes = {name.replace("/", ".").split(".")[-1]: lists[name] for name in names}
        return from_file(Steering(vectors, **axes), file)
    except InputError as error:
        raise InputError(f"In {file}: {error}") from None


def _matched(
    vectors: AnyArray, lists: dict[str, AnyArray], file: Path, keeps_order: bool
) -> tuple[AnyArray, tuple[str, ...]]:
    """The vectors with their channels last, and the names of their other axes."""
    held = ", ".join(f"{name} ({values.size})" for name, values in lists.items()) or "none"
    for table in (vectors, np.moveaxis(vectors, 0, -1)) if 2 <= vectors.ndim <= 4 else ():
        choices = [[name for name in lists if lists[name].size == n][:4] for n in table.shape[:-1]]
        ways = [way for way in itertools.product(*choices) if len(set(way)) == len(way)]
        if len(ways) == 1 or (keeps_order and len({frozenset(way) for way in ways}) == 1):
            return table, ways[0]
        if ways:
            raise InputError(
                f"{file} has vectors of the shape {vectors.shape}, and lists that fit them in "
                f"several ways: {held}. Save only the axes beside them, in order, with np.savez."
            )
    raise InputError(
        f"{file} has vectors of the shape {vectors.shape}, and no axes that fit them. Its lists "
        f"are: {held}. {_FORM}"
    )
