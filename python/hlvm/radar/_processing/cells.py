"""The table of the range-Doppler cells that the detector listed."""

from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from hlvm._util import AnyArray, Booleans, Integers, read_only

if TYPE_CHECKING:
    from hlvm._core import Leftovers

_NAMES = (
    "frame", "time_s", "object", "doppler_bin", "bin", "range_m", "velocity_mps", "angle_deg",
    "angle_std_deg", "amplitude", "sinr_db",
)  # fmt: skip
_TYPES = {"amplitude": np.complex128} | dict.fromkeys(
    ("frame", "object", "doppler_bin", "bin"), np.int64
)


@cache
def cell_type(has_elevation: bool) -> np.dtype[Any]:
    more = ("elevation_deg", "elevation_std_deg") if has_elevation else ()
    return np.dtype([(name, _TYPES.get(name, np.float64)) for name in (*_NAMES, *more)])


def cells_of(left: "Leftovers", range_m: tuple[float, float], objects: Integers) -> AnyArray:
    """`objects` has the object of each point."""
    return _in_view(*_owned(left, objects), range_m)


def listed_cells(
    listed: dict[str, Any], left: "Leftovers", range_m: tuple[float, float], objects: Integers
) -> AnyArray:
    """The columns of a window's detector, with the objects of the points that own their cells."""
    owned, _ = _owned(left, objects)
    owner = dict(zip(_places(owned), owned["object"].tolist(), strict=True))
    rows = np.zeros(len(listed["bin"]), owned.dtype)
    for name in listed.keys() & (rows.dtype.names or ()):
        rows[name] = listed[name]
    rows["object"] = [owner.get(cell, -1) for cell in _places(rows)]
    return _in_view(rows, True, range_m)


def _places(rows: AnyArray) -> list[tuple[int, int]]:
    return list(zip(rows["doppler_bin"].tolist(), rows["bin"].tolist(), strict=True))


def _owned(left: "Leftovers", objects: Integers) -> tuple[AnyArray, Booleans]:
    """A cell of no point has the point -1, and so gets the object -1."""
    rows, in_sector = left.cells()
    rows["object"] = np.append(objects, -1)[rows["object"]]
    return rows, in_sector


def _in_view(rows: AnyArray, in_sector: Booleans | bool, range_m: tuple[float, float]) -> AnyArray:
    in_view = in_sector & (rows["range_m"] >= range_m[0]) & (rows["range_m"] <= range_m[1])
    kept: AnyArray = read_only(rows.compress(in_view | (rows["object"] >= 0)))
    return kept
