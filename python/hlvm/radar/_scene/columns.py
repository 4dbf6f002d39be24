"""The columns of the scene's tables. Those of a later release follow those of an earlier one."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np

_PLACE = (
    "frame", "time_s", "object", "range_m", "velocity_mps", "angle_deg", "x_m", "y_m",
    "range_std_m", "velocity_std_mps", "angle_std_deg",
)  # fmt: skip
EXTENTS = ("range_extent_m", "velocity_extent_mps", "angle_extent_deg")
ERRORS = ("range_std_m", "velocity_std_mps", "angle_std_deg", "elevation_std_deg")
# The members of the core's `Point`, in their order.
MEASURED = (
    "range_m", "velocity_mps", "angle_deg", "elevation_deg", *ERRORS, *EXTENTS,
    "cells", "sinr_db", "blur", "velocity_span_mps", "moving",
)  # fmt: skip
_ELEVATION = ("elevation_deg", "elevation_std_deg", "z_m")
_OF_SCENE = ("ground_velocity_mps", "ghost_of")
_TYPES = {"moving": np.bool_} | dict.fromkeys(
    ("frame", "object", "cells", "ghost_of", "track", "points", "static_points"), np.int64
)


def _row_type(names: Iterable[str]) -> np.dtype[Any]:
    return np.dtype([(name, _TYPES.get(name, np.float64)) for name in names])


@cache
def point_type(has_elevation: bool) -> np.dtype[Any]:
    return _row_type((
        *_PLACE, "sinr_db", "moving", *_ELEVATION * has_elevation,
        *EXTENTS, "cells", "blur", "velocity_span_mps", *_OF_SCENE,
    ))  # fmt: skip


@cache
def object_type(has_elevation: bool) -> np.dtype[Any]:
    return _row_type((
        *_PLACE, *EXTENTS, "angle_rad", "angle_std_rad", "sinr_db", "cells", "moving",
        *_ELEVATION * has_elevation, *_OF_SCENE,
    ))  # fmt: skip


EGO_TYPE = _row_type((
    "frame", "time_s", "vx_mps", "vy_mps", "vz_mps", "vx_std_mps", "vy_std_mps", "vz_std_mps",
    "static_points",
))  # fmt: skip
TRACK_TYPE = _row_type((
    "frame", "time_s", "track", "x_m", "y_m", "vx_mps", "vy_mps", "x_std_m", "y_std_m",
    "vx_std_mps", "vy_std_mps", "length_m", "width_m", "points", "z_m",
))  # fmt: skip
