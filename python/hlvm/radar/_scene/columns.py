"""The columns of the scene's tables. Those of a later release follow those of an earlier one."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np

_PLACE = (
    "frame", "time_s", "object", "range_m", "velocity_mps", "angle_deg", "x_m", "y_m",
    "range_std_m", "velocity_std_mps", "angle_std_deg",
)  # fmt: skip
_EXTENTS = ("range_extent_m", "velocity_extent_mps", "angle_extent_deg")
_ELEVATION = ("elevation_deg", "elevation_std_deg", "z_m")
_TYPES = {"moving": np.bool_} | dict.fromkeys(("frame", "object", "cells"), np.int64)


def _row_type(names: Iterable[str]) -> np.dtype[Any]:
    return np.dtype([(name, _TYPES.get(name, np.float64)) for name in names])


@cache
def point_type(has_elevation: bool) -> np.dtype[Any]:
    elevation = _ELEVATION if has_elevation else ()
    return _row_type(
        (*_PLACE, "sinr_db", "moving", *elevation, *_EXTENTS, "cells", "blur", "velocity_span_mps")
    )


@cache
def object_type(has_elevation: bool) -> np.dtype[Any]:
    elevation = _ELEVATION if has_elevation else ()
    return _row_type(
        (*_PLACE, *_EXTENTS, "angle_rad", "angle_std_rad", "sinr_db", "cells", "moving", *elevation)
    )
