"""The tables of a frame: from the core's bins and sines to metres, metres a second and degrees."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from hlvm._util import AnyArray, Floats, Integers, read_only
from hlvm.radar._processing.plan import Plan
from hlvm.radar._processing.rejected import CAUSES, rejected_type, with_weak_points
from hlvm.radar._scene import point_type
from hlvm.radar._settings import Radar

Columns = Mapping[str, Floats]

_CELLS = (
    "frame", "time_s", "object", "doppler_bin", "bin", "range_m", "velocity_mps", "angle_deg",
    "angle_std_deg", "amplitude", "sinr_db",
)  # fmt: skip
_OF_DIRECTION = ("angle_deg", "angle_std_deg", "angle_extent_deg", "x_m", "y_m")
_TYPES = {"amplitude": np.complex128} | dict.fromkeys(
    ("frame", "object", "doppler_bin", "bin"), np.int64
)


@cache
def _cell_type(has_elevation: bool) -> np.dtype[Any]:
    more = ("elevation_deg", "elevation_std_deg") if has_elevation else ()
    return np.dtype([(name, _TYPES.get(name, np.float64)) for name in (*_CELLS, *more)])


def time_of(radar: Radar, index: int) -> float:
    """The start of a frame, in seconds; NaN after the first if the radar's period is unknown."""
    return index and index * (radar.frame_ms or math.nan) / 1e3


class Tables:
    """Makes one frame's rows."""

    def __init__(self, plan: Plan, index: int) -> None:
        self._plan, radar = plan, plan.radar
        self._keys = {"frame": index, "time_s": time_of(radar, index)}
        self._has_elevation = plan.manifold.dimensions == 2
        self._bin_m = radar.range_bin_m
        self._bin_mps = radar.velocity_bin_mps if radar.loops > 1 else math.nan

    def points(self, points: Columns) -> AnyArray:
        """The columns that the scene adds are left at zero."""
        columns = self._measured(points)
        columns |= _places(columns, points["elevation"])
        ends = np.arcsin(np.clip((points["least_sine"], points["most_sine"]), -1, 1))
        columns |= {
            "range_std_m": points["bin_std"] * self._bin_m,
            "velocity_std_mps": points["doppler_std"] * self._bin_mps,
            "moving": points["moving"],
            "range_extent_m": points["bins"] * self._bin_m,
            "velocity_extent_mps": points["rows"] * self._bin_mps,
            "angle_extent_deg": np.degrees(ends[1] - ends[0]),
            "cells": points["cells"],
            "blur": points["blur"],
            "velocity_span_mps": self._plan.radar.loops * self._bin_mps,
        }
        return self._rows(point_type(self._has_elevation), columns)

    def rejected(self, peaks: Columns, points: AnyArray) -> AnyArray:
        """With those of the frame's `points` that are weaker than the user wants."""
        columns = self._measured(peaks) | {
            "cause": np.take(CAUSES, peaks["cause"].astype(np.intp)),
            "angle_deg": np.degrees(np.arcsin(peaks["sine"].clip(-1, 1))),  # in the sector or not
            "elevation_deg": np.degrees(peaks["elevation"]),
        }
        columns |= _places(columns, peaks["elevation"])
        rows = self._rows(rejected_type(self._has_elevation), columns)
        return with_weak_points(rows, points, self._plan.options.least_sinr_db)

    def cells(self, cells: Columns, scale: float, objects: Integers) -> AnyArray:
        """`objects` has the object of each point."""
        columns = self._measured(cells) | {"object": _owners(cells, objects)}
        columns["amplitude"] = (cells["real"] + 1j * cells["imag"]) * scale
        sector = self._plan.manifold.sector
        in_sector = (cells["sine"] >= sector[0, 0]) & (cells["sine"] <= sector[1, 0])
        if self._plan.manifold.dimensions == 2:
            in_sector &= (cells["elevation"] >= sector[0, 1]) & (cells["elevation"] <= sector[1, 1])
        return self._cells_in_view(columns, cells["doppler"], cells["bin"], in_sector)

    def listed_cells(
        self,
        targets: AnyArray,
        doppler: AnyArray,
        bins: AnyArray,
        owned: Columns,
        objects: Integers,
    ) -> AnyArray:
        """The rows of a window's detector, with the objects of the points that own their cells."""
        plan = self._plan
        owner = np.full((plan.radar.loops, plan.bins), -1)
        at = owned["doppler"].astype(np.intp), owned["bin"].astype(np.intp)
        owner[at] = _owners(owned, objects)
        columns = {name: targets[name] for name in targets.dtype.names or ()} | {
            "object": owner[doppler, bins],
            "range_m": plan.range_m(bins, doppler),
            "velocity_mps": doppler * self._bin_mps,
        }
        return self._cells_in_view(columns, doppler, bins, True)

    def _cells_in_view(
        self, columns: dict[str, Any], doppler: AnyArray, bins: AnyArray, in_sector: AnyArray | bool
    ) -> AnyArray:
        low, high = self._plan.options.range_m
        in_view = in_sector & (columns["range_m"] >= low) & (columns["range_m"] <= high)
        columns |= {"doppler_bin": doppler, "bin": bins}
        rows = self._rows(_cell_type(self._has_elevation), columns)
        kept: AnyArray = read_only(rows.compress(in_view | (columns["object"] >= 0)))
        return kept

    def _measured(self, found: Columns) -> dict[str, Any]:
        directions = np.array(
            [found[n] for n in ("sine", "elevation", "sine_std", "elevation_std")]
        )
        return self._plan.manifold.in_degrees(directions[:2].T, directions[2:].T) | {
            "range_m": self._plan.range_m(found["bin"], found["doppler"]),
            "velocity_mps": found["doppler"] * self._bin_mps,
            "sinr_db": 10 * np.log10(found["sinr"]),
        }

    def _rows(self, dtype: np.dtype[Any], columns: dict[str, Any]) -> AnyArray:
        rows, columns = np.zeros(len(columns["range_m"]), dtype), columns | self._keys
        if self._plan.array is None:
            columns |= dict.fromkeys(_OF_DIRECTION, math.nan)
        for name in columns.keys() & (dtype.names or ()):
            rows[name] = columns[name]
        return rows


def _places(columns: Columns, elevation: Floats) -> dict[str, Floats]:
    range_m, angle = columns["range_m"], np.radians(columns["angle_deg"])
    level = range_m * np.cos(elevation)
    return {
        "x_m": level * np.sin(angle),
        "y_m": level * np.cos(angle),
        "z_m": range_m * np.sin(elevation),
    }


def _owners(cells: Columns, objects: Integers) -> Integers:
    """A cell of no point has the point -1, and so gets the object -1."""
    return np.append(objects, -1)[cells["point"].astype(np.intp)]
