"""The core's scene, a frame at a time: tables go in, and tables come out."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hlvm._core import kernels
from hlvm._util import AnyArray, Floats, Integers, counted, one_of, read_only
from hlvm.radar._scene.columns import EGO_TYPE, MEASURED, TRACK_TYPE, object_type

PLATFORMS = ("auto", "still", "moving")  # in the order of the core's `Platform`
_SOURCES = ("measured", "still", "held", "lost")  # and of its `Motion::Source`
_USUAL_FRAME_S = 0.1  # where the frames have no times
_TO_CORE = np.array([math.radians(1) if name.endswith("_deg") else 1 for name in MEASURED])
_POWER = MEASURED.index("sinr_db")
_TO_CORE[_POWER] = math.log(10) / 10  # which gives the logarithm of the power


def as_matrix(columns: Mapping[str, AnyArray], count: int) -> Floats:
    """The points as the core takes them, with NaN for the columns that they lack."""
    matrix = np.full((count, len(MEASURED)), np.nan)
    for at, name in enumerate(MEASURED):
        if name in columns:
            matrix[:, at] = columns[name]
    return _in_core_units(matrix)


def _in_core_units(matrix: Floats) -> Floats:
    matrix *= _TO_CORE
    power = matrix[:, _POWER]
    np.exp(power, out=power)
    return matrix


class View(NamedTuple):
    ego: AnyArray  # one row
    points: AnyArray  # by object, and in each the strongest first
    objects: AnyArray  # the nearest first
    owners: Integers  # the object of each point as it was given, or -1


class Scene:
    """It remembers the frames before, so it takes them in their order."""

    def __init__(self, platform: str) -> None:
        self._platform = one_of("platform", platform, PLATFORMS)
        self._kernel = kernels().SceneKernel(PLATFORMS.index(platform))
        self._sources: Counter[str] = Counter()
        self.frame, self.time_s = -1, math.nan

    def look(self, points: Floats, frame: int, time_s: float) -> AnyArray:
        """Takes the next frame, and gives the row of the radar's velocity."""
        elapsed = time_s - self.time_s if self._sources else 0.0
        if not elapsed >= 0:
            elapsed = _USUAL_FRAME_S * abs(frame - self.frame)
        self.frame, self.time_s = frame, time_s
        source, *motion = self._kernel.look(points, elapsed)
        self._sources[_SOURCES[source]] += 1
        ego: AnyArray = read_only(np.array([(frame, time_s, *motion)], EGO_TYPE))
        return ego

    def tracks(self) -> AnyArray:
        """Moves the tracks on to the last frame. It must follow each `look`, or none."""
        rows = [(self.frame, self.time_s, *row) for row in self._kernel.track().tolist()]
        tracks: AnyArray = read_only(np.array(rows, TRACK_TYPE))
        return tracks

    def view(self, points: AnyArray, frame: int, time_s: float, least_sinr_db: float) -> View:
        """For the frame detector's own table. Weak points are left out only after the grouping."""
        matrix = _in_core_units(self._kernel.columns(points, MEASURED))
        ego = self.look(matrix, frame, time_s)
        object_rows = object_type("z_m" in (points.dtype.names or ()))
        points, objects, owners = self._kernel.tables(points, object_rows)
        if least_sinr_db > -math.inf and points["sinr_db"].min(initial=math.inf) < least_sinr_db:
            is_kept = objects["sinr_db"] >= least_sinr_db
            renumbered = np.append(np.where(is_kept, np.cumsum(is_kept) - 1, -1), -1)
            points, objects = points[points["sinr_db"] >= least_sinr_db], objects[is_kept]
            owners = renumbered[owners]
            for table in (points, objects):
                for name in ("object", "ghost_of"):
                    table[name] = renumbered[table[name]]
        return View(ego, read_only(points), read_only(objects), owners)

    def notes(self) -> list[str]:
        """On the frames in which a moving radar's velocity was not known."""
        if not (lost := self._sources["lost"]):
            return []
        return [
            f"The points did not tell the radar's own velocity in {lost:,} of "
            f"{counted(self._sources.total(), 'frame')}, so nothing in those has a velocity over "
            "the ground, is grouped, or starts a track. That takes three static points with range "
            "rates, in different directions."
        ]

    def assumptions(self) -> list[str]:
        """On a radar that was taken to stand for want of evidence."""
        if self._sources.keys() != {"still"}:
            return []
        return [
            "No frame had the static points to tell the radar's own velocity, so it was taken to "
            "stand still. If it moved, give --platform moving."
        ]

    def __getstate__(self) -> dict[str, Any]:
        return {
            "platform": self._platform,
            "core": self._kernel.state().tolist(),
            "sources": dict(self._sources),
            "last": (self.frame, self.time_s),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        Scene.__init__(self, state["platform"])
        self._kernel.restore(np.array(state["core"]))
        self._sources.update(state["sources"])
        self.frame, self.time_s = state["last"]
