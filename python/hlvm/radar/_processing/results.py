"""What was found in a frame, and in a recording."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from hlvm._arrays import Array
from hlvm._util import AnyArray, Complexes, Floats, Integers, counted, read_only
from hlvm.radar._processing.rejected import rejected_type
from hlvm.radar._scene import EGO_TYPE, point_type
from hlvm.radar._settings import Radar

# The first frame of each run of frames, and the power at each speed in it over that of noise.
Speeds: TypeAlias = tuple[Integers, Floats]

# The columns that a table shows, with their formats. Widths are fixed so that rows can stream.
_SHOWN = {
    "frame": "d",
    "object": "d",
    "doppler_bin": "d",
    "bin": "4d",
    "range_m": ".3f",
    "velocity_mps": "+z.3f",
    "angle_deg": "+z.2f",
    "angle_std_deg": ".2f",
    "range_extent_m": ".2f",
    "sinr_db": ".1f",
    "cells": "d",
    "elevation_deg": "+z.2f",
    "ghost_of": "d",
    "cause": ">14s",
}
_SHOWN_OF_MOTION = {
    "frame": "d",
    "time_s": "7.2f",
    "track": "d",
    **dict.fromkeys(("x_m", "y_m"), "+z7.2f"),
    **dict.fromkeys(("vx_mps", "vy_mps", "vz_mps"), "+z.2f"),
    **dict.fromkeys(("x_std_m", "y_std_m", "length_m"), ".2f"),
    "points": "d",
}
_SHOWN_OF_EGO = _SHOWN_OF_MOTION | {"vx_std_mps": ".3f", "vy_std_mps": ".3f", "static_points": "d"}


def table_header(rows: AnyArray) -> str:
    return "  ".join(name.rjust(width) for name, _, width in _layout(rows.dtype.names or ()))


def table_lines(rows: AnyArray) -> Iterator[str]:
    layout = _layout(rows.dtype.names or ())
    for row in rows:
        yield "  ".join(
            ("-" if spec[-1] == "f" and math.isnan(row[name]) else format(row[name], spec)).rjust(
                width
            )
            for name, spec, width in layout
        )


@cache
def _layout(names: tuple[str, ...]) -> list[tuple[str, str, int]]:
    specs = _SHOWN_OF_MOTION if "track" in names else _SHOWN_OF_EGO if "vx_mps" in names else _SHOWN
    return [
        (n, specs[n], max(len(n), len(format(0, specs[n].replace("s", "d")))))
        for n in names
        if n in specs
    ]


def _table(summary: str, rows: AnyArray, max_rows: int | None) -> str:
    lines = [summary]
    if rows.size:
        lines += [table_header(rows), *table_lines(rows[:max_rows])]
    if hidden := len(rows) - len(rows[:max_rows]):
        lines.append(f"... and {hidden:,} more: see .objects")
    return "\n".join(lines)


class _Findings:
    """Few callers read the cells, windows or rejected peaks, so a function may stand for each."""

    objects: AnyArray

    def __post_init__(self) -> None:
        """An old result gets each object's strongest peak as its points, and an unknown motion."""
        if vars(self).get("points") is None:
            points = np.zeros(len(self.objects), point_type(has_elevation=False))
            for name in set(points.dtype.names or ()) & set(self.objects.dtype.names or ()):
                points[name] = self.objects[name]
            points["ghost_of"], points["ground_velocity_mps"] = -1, math.nan
            vars(self)["points"] = read_only(points)
        if vars(self).get("ego") is None:
            _, firsts = np.unique(self.objects["frame"], return_index=True)
            keys = self.objects[["frame", "time_s"]][firsts].tolist()
            ego = np.array([(*key, *[math.nan] * 6, 0) for key in keys], EGO_TYPE)
            vars(self)["ego"] = read_only(ego)
        if vars(self).get("rejected") is None:
            vars(self)["rejected"] = read_only(np.zeros(0, rejected_type(has_elevation=False)))

    if not TYPE_CHECKING:  # or any misspelt attribute would pass

        def __getattribute__(self, name: str) -> Any:
            value = object.__getattribute__(self, name)
            if name in ("cells", "windows", "rejected") and callable(value):
                value = vars(self)[name] = value()
            return value

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()


@dataclass(frozen=True, eq=False, repr=False)
class Frame(_Findings):
    """One frame's read-only objects, points, cells and windows. It prints as a table.

    Attributes:
        index: Its number in the recording, from 0.
        objects: A structured array with a row for each object, nearest first.
        cells: A row for each range-Doppler cell that the detector listed. Its `object` is -1 if
            it is a sidelobe, or part of something out of view.
        windows: What the detector saw, (Doppler bins, channels in use, range bins).
        array: The antenna of those channels; None if there is only one.
        range_m: The range of each range bin, in metres.
        velocity_mps: The radial velocity of each Doppler bin in m/s, positive away from the radar.
        sector: The azimuths that were searched, in degrees.
        points: A row for each resolved echo, with its `object`. An object's strongest is first.
        ego: One row, with the radar's own velocity and its errors, or NaN if they are unknown.
        rejected: A row for each other peak that passed the threshold, with its `cause`.

    Examples:
        With the files that `hlvm demo --capture .` writes:

        >>> frame = next(iter(hlvm.radar.Stream("street.bin", "street.cfg")))
        >>> frame.windows.shape
        (64, 8, 128)
        >>> frame.objects[frame.objects["moving"]]["range_m"].round().tolist()
        [8.0, 9.0, 20.0, 25.0]
    """

    index: int
    objects: AnyArray
    cells: AnyArray
    windows: Complexes
    array: Array | None
    range_m: Floats
    velocity_mps: Floats
    sector: tuple[float, float]
    points: AnyArray = None  # type: ignore[assignment]
    _spectrum: Floats | None = None  # the power at each speed, over that of noise
    ego: AnyArray = None  # type: ignore[assignment]
    rejected: AnyArray = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return _table(
            f"{counted(len(self.objects), 'object')} in frame {self.index}", self.objects, 40
        )


def busier(frame: Frame, other: Frame | None) -> Frame:
    """Of two frames, the one more worth a picture; `frame` if they tie, so trails lie behind."""

    def score(candidate: Frame) -> tuple[int, int]:
        return int(np.count_nonzero(candidate.objects["moving"])), len(candidate.objects)

    return frame if other is None or score(frame) >= score(other) else other


@dataclass(frozen=True)
class Account:
    """How a recording was processed, and what came of it."""

    radar: Radar
    method: str
    pfa: float | None
    frames: int
    skipped: tuple[int, ...]
    objects: int
    moving: int
    notes: tuple[str, ...]
    files: tuple[Path, ...]
    remarks: tuple[str, ...] = ()  # the notes that were not also warnings

    def summary(self) -> str:
        pfa = "" if self.pfa is None else f", pfa {self.pfa:.2g} a Doppler bin"
        skipped = f", {len(self.skipped):,} more skipped" if self.skipped else ""
        return (
            f"{counted(self.objects, 'object')}, {self.moving:,} of them moving, in "
            f"{counted(self.frames, 'frame')}{skipped} (method {self.method}{pfa})"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Result(_Findings):
    """The read-only result of `hlvm.radar.detect`. It prints as a table.

    Attributes:
        objects: The rows of every frame's `Frame.objects`, in order of time.
        cells: The rows of every frame's `Frame.cells`.
        busiest: The last `Frame` with the most moving objects, which plots show.
        points: The rows of every frame's `Frame.points`.
        ego: The row of every frame's `Frame.ego`.
        rejected: The rows of every frame's `Frame.rejected`.

    Examples:
        With the files that `hlvm demo --capture .` writes:

        >>> found = hlvm.radar.detect("street.bin", "street.cfg", frames=(0, 1))
        >>> print(found.table(max_rows=0))
        12 objects, 8 of them moving, in 2 frames (method robust, pfa 0.00016 a Doppler bin)
        ...
        >>> found.skipped, any("skipped" in note for note in found.notes())
        ((), False)
    """

    objects: AnyArray
    cells: AnyArray
    busiest: Frame
    _account: Account
    points: AnyArray = None  # type: ignore[assignment]
    _speeds: Speeds | None = None
    ego: AnyArray = None  # type: ignore[assignment]
    rejected: AnyArray = None  # type: ignore[assignment]

    @property
    def skipped(self) -> tuple[int, ...]:
        """The numbers of the damaged frames."""
        return self._account.skipped

    def notes(self) -> list[str]:
        """Say what the user should know of this recording.

        Returns:
            Sentences on what was assumed, what was skipped and what may be incomplete.
        """
        return list(self._account.notes)

    def table(self, max_rows: int | None = None) -> str:
        """Lay the objects out as text.

        Args:
            max_rows: The most objects to show; all of them by default.

        Returns:
            A summary, and a line for each object.
        """
        return _table(self._account.summary(), self.objects, max_rows)

    def __repr__(self) -> str:
        return "\n".join([self.table(40), *(f"Note: {note}" for note in self.notes())])


def speeds_of(found: Result) -> Speeds | None:
    """None for a result that was stored without them."""
    return found._speeds
