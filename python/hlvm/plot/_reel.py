"""What a page or an animation shows of each frame, packed into a size that does not grow."""

import json
import math
import zlib
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from hlvm._util import AnyArray, counted
from hlvm.radar import Frame, Moment

Table: TypeAlias = dict[str, list[Any]]  # its columns, with None for NaN

# With the page's library, and in base64, these make under 25 MB. So 1,000 frames all fit.
_MOST_BYTES, _LEAST_SHARE = 14_000_000, 14_000
_SHOT_BYTES = 150  # what a frame costs before its rows
_LONGEST_SIDE, _LEAST_MAP_BYTES = 512, 3000
_NOISE_DB = 2  # what is less than this over the median is stored as 0, which packs well
_DECIMALS = {"db": 1, "deg": 2}
_OF_ECHO = (
    "object", "range_m", "velocity_mps", "ground_velocity_mps", "angle_deg", "elevation_deg",
    "x_m", "y_m", "z_m", "sinr_db", "ghost_of",
)  # fmt: skip
_COLUMNS = {
    "points": _OF_ECHO,
    "objects": (*_OF_ECHO, "range_extent_m"),
    "tracks": ("track", "x_m", "y_m", "z_m", "vx_mps", "vy_mps", "length_m", "points"),
    "ego": ("vx_mps", "vy_mps", "vz_mps"),
    "rejected": ("cause", "range_m", "velocity_mps", "angle_deg", "elevation_deg", "sinr_db"),
}


@dataclass
class Map:
    """Power in whole dB over the median, by (range, velocity). A cell is the most of `bins`."""

    packed: bytes
    shape: tuple[int, int]
    bins: tuple[int, int]

    @classmethod
    def of(cls, decibels: AnyArray, bins: tuple[int, int] = (1, 1)) -> "Map":
        rows, columns = decibels.shape
        return cls(zlib.compress(decibels.tobytes(), 4), (rows, columns), bins)

    def decibels(self) -> AnyArray:
        return np.frombuffer(zlib.decompress(self.packed), np.uint8).reshape(self.shape)

    def halved(self) -> "Map":
        """Along its longer side. A narrow peak survives."""
        axis = int(self.shape[1] >= self.shape[0])
        cells = np.maximum.reduceat(self.decibels(), np.arange(0, self.shape[axis], 2), axis)
        return Map.of(cells, (self.bins[0] * (2 - axis), self.bins[1] * (1 + axis)))


@dataclass
class Shot:
    frame: int
    time_s: float
    packed: bytes  # the tables, as JSON
    map: Map | None
    fastest_mps: float  # over the ground, where that is known

    def tables(self) -> dict[str, Table]:
        tables: dict[str, Table] = json.loads(zlib.decompress(self.packed))
        return tables

    @property
    def map_bytes(self) -> int:
        return len(self.map.packed) if self.map else 0

    @property
    def size(self) -> int:
        return _SHOT_BYTES + len(self.packed) + self.map_bytes


class Reel:
    """Short recordings are kept whole. Longer ones lose detail, then maps, and then frames.

    Attributes:
        axes: The first value, the step and the count of the maps' ranges and of their velocities.
        sector: The azimuths that were searched.
        reach: The least and the most of each coordinate that is drawn.
        top_db: The highest cell of any map.
    """

    def __init__(self) -> None:
        self.shots: list[Shot] = []
        self.axes: dict[str, tuple[float, float, int]] = {}
        self.sector: tuple[float, float] | None = None
        self.reach: dict[str, tuple[float, float]] = {}
        self.top_db = 10
        self._seen = self._bytes = 0
        self._share, self._stride, self._map_stride = _MOST_BYTES, 1, 1
        self._is_trimmed = False

    def add(self, moment: Moment, frame: Frame | None = None) -> None:
        seen, self._seen = self._seen, self._seen + 1
        if seen % self._stride:
            return
        rows = {name: getattr(moment, name, None) for name in _COLUMNS}
        rows["rejected"] = None if frame is None else frame.rejected
        tables = {n: _table(each, _COLUMNS[n]) for n, each in rows.items() if each is not None}
        self._stretch(moment)
        heat = None if frame is None or seen % self._map_stride else self._map_of(frame)
        shot = Shot(moment.frame, moment.time_s, _packed(tables), heat, _fastest(moment.points))
        self._fit(shot)
        self.shots.append(shot)
        self._bytes += shot.size
        while self._bytes > _MOST_BYTES:
            self._shrink()
            self._bytes = sum(shot.size for shot in self.shots)

    def notes(self) -> list[str]:
        """On what was left out."""
        losses = []
        if self._stride > 1:
            losses.append(f"only one frame in {self._stride} is shown")
        if self._map_stride > self._stride:
            losses.append(f"the maps are thinned to one frame in {self._map_stride}")
        if (bins := max(math.prod(s.map.bins) if s.map else 1 for s in self.shots)) > 1:
            losses.append(f"a map's cell is the highest of up to {bins} bins")
        if self._is_trimmed:
            losses.append("crowded frames lack their weakest rows")
        if not losses:
            return []
        return [
            f"To keep the plot of {counted(self._seen, 'frame')} small, {', and '.join(losses)}. "
            "For more detail, plot fewer frames."
        ]

    def _stretch(self, moment: Moment) -> None:
        for name in ("x_m", "y_m", "range_m", "velocity_mps"):
            values = moment.points[name]
            if moment.tracks is not None and name in ("x_m", "y_m"):
                values = np.concatenate([values, moment.tracks[name]])
            values, (low, high) = values[np.isfinite(values)], self.reach.get(name, (0.0, 0.0))
            self.reach[name] = float(values.min(initial=low)), float(values.max(initial=high))

    def _map_of(self, frame: Frame) -> Map:
        self.sector = frame.sector
        for name in ("range_m", "velocity_mps"):
            values = np.nan_to_num(getattr(frame, name))
            step = values[1] - values[0] if len(values) > 1 else 1
            self.axes[name] = float(values[0]), float(step), len(values)
        power = np.mean(np.abs(frame.windows) ** 2, axis=1).T
        floor = np.median(power[power > 0]) if (power > 0).any() else 1
        decibels = np.rint(10 * np.log10(np.fmax(power / floor, 1))).clip(max=255)
        self.top_db = max(self.top_db, int(decibels.max()))
        heat = Map.of(np.where(decibels < _NOISE_DB, 0, decibels).astype(np.uint8))
        while max(heat.shape) > _LONGEST_SIDE:
            heat = heat.halved()
        return heat

    def _fit(self, shot: Shot) -> None:
        while shot.size > self._share:
            if shot.map is not None and shot.map_bytes > _LEAST_MAP_BYTES:
                shot.map = shot.map.halved()
            else:
                shot.packed, self._is_trimmed = _packed(_trimmed(shot.tables())), True

    def _shrink(self) -> None:
        if self._share > _LEAST_SHARE:
            self._share = max(3 * _MOST_BYTES // (4 * len(self.shots)), _LEAST_SHARE)
            for shot in self.shots:
                self._fit(shot)
        elif sum(shot.map_bytes for shot in self.shots) > _MOST_BYTES / 4:
            self._map_stride = 2 * max(self._map_stride, self._stride)
            for at, shot in enumerate(self.shots):
                shot.map = None if at * self._stride % self._map_stride else shot.map
        else:
            self.shots, self._stride = self.shots[::2], 2 * self._stride


def _fastest(points: AnyArray) -> float:
    ground = points["ground_velocity_mps"]
    rates = np.where(np.isnan(ground), points["velocity_mps"], ground)
    return float(np.abs(rates[np.isfinite(rates)]).max(initial=0))


def _table(rows: AnyArray, names: tuple[str, ...]) -> Table:
    table = {}
    for name in (name for name in names if name in (rows.dtype.names or ())):
        values = rows[name]
        if values.dtype.kind == "f":
            rounded = values.round(_DECIMALS.get(name.rpartition("_")[2], 3))
            values = np.where(np.isfinite(values), rounded.astype(object), None)  # type: ignore[call-overload]
        table[name] = values.tolist()
    return table


def _packed(tables: dict[str, Table]) -> bytes:
    return zlib.compress(json.dumps(tables, separators=(",", ":")).encode(), 4)


def _trimmed(tables: dict[str, Table]) -> dict[str, Table]:
    """Without the weakest third of the longest table."""
    name = max(tables, key=lambda each: len(next(iter(tables[each].values()))))
    count = len(next(iter(tables[name].values())))
    strength = np.array(tables[name].get("sinr_db", [0] * count), float)
    kept = np.sort(np.argsort(-strength, kind="stable")[: 2 * count // 3]).tolist()
    return tables | {name: {n: [column[at] for at in kept] for n, column in tables[name].items()}}
