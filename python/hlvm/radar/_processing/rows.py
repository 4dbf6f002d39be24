"""The tables of a frame: from the core's bins and sines to metres, metres a second and degrees."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from hlvm._util import AnyArray, Floats
from hlvm.radar._processing.plan import Plan

Columns = Mapping[str, Floats]

_KEYS = ("frame", "time_s", "object")
_PLACE = (
    "range_m", "velocity_mps", "angle_deg", "x_m", "y_m",
    "range_std_m", "velocity_std_mps", "angle_std_deg",
)  # fmt: skip
_COLUMNS = {
    "objects": (
        *_KEYS, *_PLACE, "range_extent_m", "velocity_extent_mps", "angle_extent_deg",
        "angle_rad", "angle_std_rad", "sinr_db", "cells", "moving",
    ),
    "points": (*_KEYS, *_PLACE, "sinr_db", "moving"),
    "cells": (
        *_KEYS, "doppler_bin", "bin", "range_m", "velocity_mps", "angle_deg", "angle_std_deg",
        "amplitude", "sinr_db",
    ),
}  # fmt: skip
_ELEVATION = ("elevation_deg", "elevation_std_deg", "z_m")
_TYPES = {"amplitude": np.complex128, "moving": np.bool_} | dict.fromkeys(
    ("frame", "object", "cells", "doppler_bin", "bin"), np.int64
)


@cache
def row_type(table: str, has_elevation: bool) -> np.dtype[Any]:
    more = _ELEVATION[: 2 if table == "cells" else 3] if has_elevation else ()
    return np.dtype([(name, _TYPES.get(name, np.float64)) for name in (*_COLUMNS[table], *more)])


class Tables:
    """Makes one frame's rows."""

    def __init__(self, plan: Plan, index: int) -> None:
        self._plan, radar = plan, plan.radar
        self._keys = {
            "frame": index,
            "time_s": index and index * (radar.frame_ms or math.nan) / 1e3,
        }
        self._bin_m = radar.range_bin_m
        self._bin_mps = radar.velocity_bin_mps if radar.loops > 1 else math.nan

    def points_and_objects(self, points: Columns, objects: Columns) -> tuple[AnyArray, AnyArray]:
        """An object is its strongest point, with wider deviations. Both are converted at once."""
        count = len(points["bin"])
        rows = np.concatenate((np.arange(count), objects["top"].astype(np.intp)))
        both = dict(zip(points, np.array(list(points.values())).take(rows, axis=1), strict=True))
        for name in both.keys() & objects.keys():
            both[name][count:] = objects[name]
        columns = self._measured(both)
        range_m, angle = columns["range_m"], np.radians(columns["angle_deg"])
        level = range_m * np.cos(both["elevation"])
        columns |= {
            "x_m": level * np.sin(angle),
            "y_m": level * np.cos(angle),
            "z_m": range_m * np.sin(both["elevation"]),
            "range_std_m": both["bin_std"] * self._bin_m,
            "velocity_std_mps": both["doppler_std"] * self._bin_mps,
            "angle_rad": angle,
            "angle_std_rad": np.radians(columns["angle_std_deg"]),
            "moving": both["moving"],
        }
        ends = np.arcsin(np.clip((objects["least_sine"], objects["most_sine"]), -1, 1))
        extents = {
            "range_extent_m": objects["bins"] * self._bin_m,
            "velocity_extent_mps": objects["rows"] * self._bin_mps,
            "angle_extent_deg": np.degrees(ends[1] - ends[0]),
            "cells": objects["cells"],
        }
        own = {name: values[count:] for name, values in columns.items()}
        return self._rows("points", columns, slice(count)), self._rows("objects", own | extents)

    def cells(self, cells: Columns, scale: float) -> AnyArray:
        columns = self._measured(cells)
        columns["amplitude"] = (cells["real"] + 1j * cells["imag"]) * scale
        sector = self._plan.manifold.sector
        in_sector = (cells["sine"] >= sector[0, 0]) & (cells["sine"] <= sector[1, 0])
        if self._plan.manifold.dimensions == 2:
            in_sector &= (cells["elevation"] >= sector[0, 1]) & (cells["elevation"] <= sector[1, 1])
        return self._cells_in_view(columns, cells["doppler"], cells["bin"], in_sector)

    def listed_cells(
        self, targets: AnyArray, doppler: AnyArray, bins: AnyArray, owned: Columns
    ) -> AnyArray:
        """The rows of a window's detector, with the objects that the core gave their cells."""
        plan = self._plan
        owner = np.full((plan.radar.loops, plan.bins), -1)
        owner[owned["doppler"].astype(np.intp), owned["bin"].astype(np.intp)] = owned["object"]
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
        rows = self._rows("cells", columns | {"doppler_bin": doppler, "bin": bins})
        kept: AnyArray = rows.compress(in_view | (columns["object"] >= 0))
        kept.flags.writeable = False
        return kept

    def _measured(self, found: Columns) -> dict[str, Any]:
        directions = np.array(
            [found[n] for n in ("sine", "elevation", "sine_std", "elevation_std")]
        )
        return self._plan.manifold.in_degrees(directions[:2].T, directions[2:].T) | {
            "object": found["object"],
            "range_m": self._plan.range_m(found["bin"], found["doppler"]),
            "velocity_mps": found["doppler"] * self._bin_mps,
            "sinr_db": 10 * np.log10(found["sinr"]),
        }

    def _rows(self, table: str, columns: Mapping[str, Any], part: slice = slice(None)) -> AnyArray:
        dtype = row_type(table, self._plan.manifold.dimensions == 2)
        rows = np.empty(len(columns["object"][part]), dtype)
        for name in dtype.names or ():
            rows[name] = self._keys[name] if name in self._keys else columns[name][part]
        rows.flags.writeable = False
        return rows
