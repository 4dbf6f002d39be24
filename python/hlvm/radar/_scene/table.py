"""A user's table of points: checked, and cut into frames."""

import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from hlvm._util import AnyArray, Booleans, Floats, InputError
from hlvm.io import checked_path, read_columns
from hlvm.radar._scene.columns import ERRORS, EXTENTS, MEASURED
from hlvm.radar._scene.scene import as_matrix

_KEYS = ("frame", "time_s")
_NEEDED = ("range_m", "velocity_mps", "angle_deg")
_NAMES = (*_KEYS, *MEASURED)
_BLOCK_ROWS = 8192
# A calibration's bias can put an echo a little behind the radar.
_LIMITS = {
    "frame": (0, 2.0**53),
    "time_s": (-1e12, 1e12),
    "range_m": (-0.5, 1e6),
    "velocity_mps": (-1e4, 1e4),
    "angle_deg": (-360, 360),
    "elevation_deg": (-90, 90),
    "sinr_db": (-300, 300),
    "velocity_span_mps": (1e-3, 1e6),
} | dict.fromkeys((*ERRORS, *EXTENTS), (0, 1e6))
_LOW, _HIGH = np.array([_LIMITS.get(name, (-1e300, 1e300)) for name in _NAMES]).T


@dataclass(frozen=True)
class Cloud:
    """One frame's points, as the core takes them."""

    frame: int
    time_s: float
    points: Floats


@dataclass(frozen=True)
class _Block:
    columns: dict[str, AnyArray]
    source: str
    where: Callable[[int], str]  # names a row

    def refuse(self, is_bad: Booleans, name: str, need: str) -> None:
        if is_bad.any():
            row = int(is_bad.argmax())
            value = self.columns[name][row]
            shown = "NaN or empty" if math.isnan(value) else f"{value:g}"
            raise InputError(f"{self.where(row)}: {name} is {shown}, but {need}.")

    def checked(self, needed: tuple[str, ...]) -> Floats:
        """Its points. Of the needed columns only the range rate may be NaN."""
        if missing := [name for name in needed if name not in self.columns]:
            hint = " If the radar measures no range rate, leave velocity_mps empty (NaN)."
            raise InputError(
                f"{self.source} lacks the column{'s' * (len(missing) > 1)} {', '.join(missing)}. "
                f"It needs {', '.join(needed)}.{hint * ('velocity_mps' in missing)}"
            )
        at = [_NAMES.index(name) for name in self.columns]
        values = np.array(list(self.columns.values()))
        is_outside = (_LOW[at] > values.T) | (_HIGH[at] < values.T)
        if is_outside.any() or np.isnan(values).any():
            for name, n, is_bad in zip(self.columns, at, is_outside.T, strict=True):
                self.refuse(is_bad, name, f"must lie from {_LOW[n]:g} to {_HIGH[n]:g}")
                if name in needed and name not in ("velocity_mps", "time_s"):
                    self.refuse(np.isnan(self.columns[name]), name, "every point needs one")
        return as_matrix(self.columns, values.shape[1])


def cloud_of(points: Any, time_s: float, next_frame: int) -> Cloud:
    """A table that holds one frame."""
    if isinstance(points, list | tuple) and not points:
        points = dict.fromkeys(_NEEDED, ())
    block = _block_of(_columns_of(points), 0)
    matrix, frames = block.checked(_NEEDED), block.columns.get("frame", np.zeros(0))
    if not frames.size:
        return Cloud(next_frame, time_s, matrix)
    block.refuse(frames != np.floor(frames[0]), "frame", "update takes the points of one frame")
    return Cloud(int(frames[0]), time_s, matrix)


def clouds_of(points: Any, *, needs_time: bool) -> Iterator[Cloud]:
    """The frames of a table or a CSV file, of which only a few are held at a time."""
    parts: list[Floats] = []
    frame, time_s = -1.0, -math.inf
    for block in _blocks_of(points):
        matrix = block.checked((*_KEYS, *_NEEDED))
        frames, times = block.columns["frame"], block.columns["time_s"]
        block.refuse(frames != np.floor(frames), "frame", "must be a whole number")
        # A radar whose period is not known has a time for frame 0 and for no other.
        is_timeless = not needs_time and not time_s > 0 and np.isnan(times[frames > 0]).all()
        if not is_timeless:
            block.refuse(np.isnan(times), "time_s", "each point needs one (frame_ms, for a radar)")
        starts = np.flatnonzero(np.diff(frames, prepend=frame)).tolist()
        parts.append(matrix[: starts[0] if starts else None])
        for start, end in zip(starts, [*starts[1:], None], strict=False):
            earliest = start + int(times[start:end].argmin())
            if frames[start] < frame or times[earliest] < time_s:
                _refuse_order(block, earliest, frame, time_s)
            if frame >= 0:
                yield Cloud(int(frame), time_s, np.concatenate(parts))
            frame, time_s, parts = frames[start], float(times[start]), [matrix[start:end]]
    if frame >= 0:
        yield Cloud(int(frame), time_s, np.concatenate(parts))


def _refuse_order(block: _Block, row: int, frame: float, time_s: float) -> NoReturn:
    now, then = block.columns["frame"][row], block.columns["time_s"][row]
    raise InputError(
        f"{block.where(row)}: {'time_s' if then < time_s else 'frame'} runs backwards, from frame "
        f"{frame:.0f} at {time_s:g} s to frame {now:.0f} at {then:g} s. Sort the points by time, "
        "and give each recording a table of its own."
    )


def _blocks_of(points: Any) -> Iterator[_Block]:
    if isinstance(points, str | os.PathLike):
        path = checked_path(points)
        for lines, columns in read_columns(path, _NAMES, "a CSV file of points"):
            yield _Block(columns, str(path), lambda row, at=lines: f"{path}, line {at[row]}")  # type: ignore[misc]
        return
    columns = _columns_of(points)
    for first in range(0, max(map(len, columns.values()), default=0) or 1, _BLOCK_ROWS):
        yield _block_of({n: c[first : first + _BLOCK_ROWS] for n, c in columns.items()}, first)


def _columns_of(table: Any) -> dict[str, AnyArray]:
    """A structured array, or whatever else gives a column for its name."""
    names = table.dtype.names if isinstance(table, np.ndarray | np.void) else None
    if names is None and not hasattr(table, "keys"):
        kind = "plain array" if isinstance(table, np.ndarray) else type(table).__name__
        raise InputError(
            "A table of points is a structured array, such as result.points, a dict of columns "
            f"or a DataFrame, not a {kind}."
        )
    names = set(table.keys() if names is None else names)
    columns = {name: np.atleast_1d(table[name]) for name in _NAMES if name in names}
    if len({column.shape for column in columns.values()}) > 1 or any(
        column.ndim > 1 for column in columns.values()
    ):
        shapes = ", ".join(f"{name} {column.shape}" for name, column in columns.items())
        raise InputError(f"Each column must hold one number a point, but the shapes are {shapes}.")
    return columns


def _block_of(columns: dict[str, AnyArray], first: int) -> _Block:
    for name, column in columns.items():
        try:
            columns[name] = column.astype(
                float, casting="same_kind" if column.dtype.kind == "c" else "unsafe"
            )
        except (TypeError, ValueError):
            raise InputError(f"The column {name} must hold real numbers.") from None
    return _Block(columns, "The table of points", lambda row: f"Row {first + row} of the points")
