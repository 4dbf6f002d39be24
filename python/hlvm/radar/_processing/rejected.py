"""The peaks that passed the threshold and are no points, each with its cause."""

from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from hlvm._util import AnyArray, read_only

if TYPE_CHECKING:
    from hlvm._core import Leftovers

# In the order of `Cause` in cpp/frame/peak.hpp.
CAUSES = (
    "",
    "sidelobe",
    "phase noise",
    "ridge",
    "clutter",
    "array error",
    "image",
    "leakage",
    "outside sector",
    "outside range",
    "overlap",
    "other method",
    "below min_sinr",
)
_MEASURES = ("range_m", "velocity_mps", "angle_deg", "sinr_db")


@cache
def rejected_type(has_elevation: bool) -> np.dtype[Any]:
    return np.dtype(
        [
            ("frame", np.int64),
            *((name, np.float64) for name in ("time_s", *_MEASURES)),
            ("cause", f"U{max(map(len, CAUSES))}"),
            *((name, np.float64) for name in ("x_m", "y_m")),
            *((name, np.float64) for name in ("elevation_deg", "z_m") if has_elevation),
        ]
    )


def rejected_of(left: "Leftovers", points: AnyArray, least_sinr_db: float) -> AnyArray:
    """With those of the frame's `points` that are weaker than the user wants."""
    rejected, causes = left.rejected()
    rejected["cause"] = np.take(CAUSES, causes)
    return with_points(rejected, points[points["sinr_db"] < least_sinr_db], CAUSES[-1])


def with_points(rejected: AnyArray, points: AnyArray, cause: str) -> AnyArray:
    """All of a frame's rejected peaks, the strongest first."""
    rows = np.zeros(len(points), rejected.dtype)
    for name in rejected.dtype.names or ():
        rows[name] = cause if name == "cause" else points[name]
    rows = np.concatenate([rejected, rows], dtype=rejected.dtype)
    ordered: AnyArray = read_only(rows[np.argsort(-rows["sinr_db"], kind="stable")])
    return ordered
