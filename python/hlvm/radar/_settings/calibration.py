"""Corrections for a radar's channels and range, and the file that keeps them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np

from hlvm._util import InputError, finite_array, output_file, real_number
from hlvm.io import PathLike, checked_path, file_format, open_array, read_text
from hlvm.radar._settings.toml import parse_toml

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Calibration:
    """What corrects a radar's channels and its ranges. `hlvm.radar.calibrate` estimates one.

    Args:
        multipliers: A complex number for each virtual channel, by which its samples are multiplied.
        range_bias_m: What is subtracted from every range, in metres.
        range_offsets_m: For a cascade, whose channels differ in length: how many metres farther
            each sees an echo. It is taken out of the samples, with the first sample's phase kept.
        files: Where it came from; no result is written over them.
        notes: What `calibrate` says of how good it is. `save` writes them as comments.

    Raises:
        InputError: For numbers that are not finite, or lists of different lengths.

    Examples:
        >>> hlvm.radar.Calibration([1, 1, -1j, 1], range_bias_m=0.06).save("board.toml")
        >>> hlvm.radar.Calibration.load("board.toml").range_bias_m
        0.06
    """

    multipliers: Sequence[complex]
    range_bias_m: float = 0.0
    range_offsets_m: Sequence[float] | None = field(default=None, kw_only=True)
    files: tuple[Path, ...] = field(default=(), compare=False, repr=False, kw_only=True)
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        values = finite_array("multipliers", self.multipliers, allow_complex=True)
        if values.ndim != 1 or not values.any():
            raise InputError("multipliers must be a list with a number for each virtual channel.")
        object.__setattr__(self, "multipliers", tuple(values.tolist()))
        object.__setattr__(self, "range_bias_m", real_number("range_bias_m", self.range_bias_m))
        if self.range_offsets_m is not None:
            offsets = finite_array("range_offsets_m", self.range_offsets_m)
            if offsets.shape != values.shape:
                raise InputError("range_offsets_m must have a number for each multiplier.")
            object.__setattr__(self, "range_offsets_m", tuple(offsets.tolist()))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a calibration.

        Args:
            path: What `save` wrote, or a vector of multipliers in any format that hlvm reads.

        Returns:
            The calibration.

        Raises:
            InputError: For a file that is damaged, or holds something else.
        """
        path = checked_path(path)
        text = read_text(path, "a calibration") if file_format(path) == "text" else ""
        if "multipliers" not in text and path.suffix.lower() != ".toml":
            stored = open_array(path)
            if not stored.is_complex or sum(n > 1 for n in stored.shape) != 1:
                raise InputError(
                    f"{path} holds {stored.dtype} of shape {stored.shape}. A calibration is one "
                    "row or column of complex multipliers, or the TOML file of hlvm calibrate."
                )
            return cls(stored.read().ravel().tolist(), files=stored.files)
        keys = ("multipliers", "range_bias_m", "range_offsets_m")
        values = parse_toml(text, path, FORMAT_VERSION, keys)
        parts = finite_array(f"{path}: multipliers", values.get("multipliers"))
        if parts.ndim != 2 or parts.shape[1] != 2:
            raise InputError(f"{path}: multipliers must be a list of [re, im] pairs.")
        multipliers = (parts @ np.array([1, 1j])).tolist()
        bias_m = real_number(f"{path}: range_bias_m", values.get("range_bias_m", 0.0))
        return cls(
            multipliers, bias_m, range_offsets_m=values.get("range_offsets_m"), files=(path,)
        )

    def save(self, path: PathLike) -> None:
        """Write it as TOML, whole or not at all.

        Args:
            path: The file to write.

        Raises:
            InputError: If that is one of its `files`, or cannot be written.
        """
        with output_file(checked_path(path), self.files) as file:
            file.write(as_toml(self).encode())


def as_toml(calibration: Calibration) -> str:
    rows = "".join(f"    [{m.real!r}, {m.imag!r}],\n" for m in calibration.multipliers)
    offsets = calibration.range_offsets_m
    comments = "".join(f"# {' '.join(note.split())}\n" for note in calibration.notes)
    return (
        f"{comments}format_version = {FORMAT_VERSION}\n"
        f"range_bias_m = {calibration.range_bias_m!r}\n"
        f"# [re, im] for each virtual channel\nmultipliers = [\n{rows}]\n"
    ) + (f"range_offsets_m = {list(offsets)}\n" if offsets else "")
