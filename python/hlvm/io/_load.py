"""From a file to windows."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hlvm._util import AnyArray, InputError, whole_number
from hlvm.io._open import open_array
from hlvm.io._samples import complex_samples, signed_samples
from hlvm.io._stored import PathLike, checked_path


def load(
    path: PathLike,
    var: str | None = None,
    *,
    axes: str | Sequence[str] | None = None,
    pairs: bool = False,
    unsigned: bool = False,
    bins: int | None = None,
) -> AnyArray:
    """Read complex windows, (..., N channels, K range bins), for `hlvm.detect`.

    Args:
        path: A .npy, .npz, MAT (v5 or v7.3), HDF5, text or SigMF file.
        var: The array's name, if the file has several complex ones: "run.echoes", "group/data".
        axes: A name for each axis in the file, such as "range,channel,pulse": one "channel", one
            "range", and any word for each batch axis or "..." for any number of them. The default
            is "...,channel,range"; a MAT file with more than two axes has no default.
        pairs: The numbers are real, and the last axis holds re, im, re, im and so on.
        unsigned: Mend signed 16-bit samples that were saved as unsigned.
        bins: Cut the range axis into windows of this many bins, as a long recording needs.

    Returns:
        The windows, with the channel and range axes last.

    Raises:
        InputError: For a file that is damaged or ambiguous. The message names the choices.

    Examples:
        >>> np.save("echoes.npy", np.ones((24, 8, 100), complex))
        >>> hlvm.io.load("echoes.npy", axes="range,channel,pulse").shape
        (100, 8, 24)
    """
    return load_with_files(checked_path(path), var, axes, pairs, unsigned, bins)[0]


def load_with_files(
    path: Path,
    var: str | None,
    axes: str | Sequence[str] | None,
    pairs: bool,
    unsigned: bool,
    bins: int | None,
) -> tuple[AnyArray, tuple[Path, ...]]:
    """The windows, and every file that they came from."""
    stored = complex_samples(open_array(path, var), str(path), pairs=pairs)
    z = signed_samples(stored.read(), str(path), unsigned=unsigned)
    if axes is not None:
        z = _as_windows(z, axis_names(axes))
    elif stored.from_matlab and any(n > 1 for n in z.shape[:-2]):
        others = ["pulse", *(f"batch{n}" for n in range(2, z.ndim - 1))]
        raise InputError(
            f"{path} holds an array of shape {z.shape}, and a MAT file does not say which axis is "
            f"which. Name them with --axes (axes=): {','.join(['range', 'channel', *others])} is "
            f"MATLAB's habit, and {','.join([*others, 'channel', 'range'])} is NumPy's. For the "
            "raw samples of an FMCW radar, use --radar."
        )
    return z if bins is None else _cut(z, bins), stored.files


def axis_names(axes: str | Sequence[str]) -> tuple[str, ...]:
    words = axes.split(",") if isinstance(axes, str) else axes
    if not isinstance(words, Sequence) or not all(isinstance(word, str) for word in words):
        raise InputError(f"axes must be a list of names, not {axes!r}.")
    return tuple(word.strip().lower() for word in words)


def _as_windows(data: AnyArray, names: tuple[str, ...]) -> AnyArray:
    """Move the axes named channel and range to the end. The others, in order, are the batch."""
    if names.count("...") == 1:
        at = names.index("...")
        names = (*names[:at], *["..."] * (data.ndim - len(names) + 1), *names[at + 1 :])
    if len(names) != data.ndim or names.count("channel") != 1 or names.count("range") != 1:
        raise InputError(
            f"The axes {','.join(names)} do not fit data of shape {data.shape}. Name each of its "
            f"{data.ndim} axes in order: one channel, one range, and any word for the others, "
            "as in range,channel,pulse. For the raw samples of an FMCW radar, use --radar."
        )
    return np.moveaxis(data, (names.index("channel"), names.index("range")), (-2, -1))


def _cut(z: AnyArray, bins: int) -> AnyArray:
    if z.ndim < 2 or z.shape[-1] % whole_number("bins", bins, 1):
        raise InputError(
            f"Data of shape {z.shape} does not divide into windows of {bins} bins along its last "
            "axis."
        )
    return np.moveaxis(z.reshape(*z.shape[:-1], -1, bins), -2, -3)
