"""Antenna geometry, steering vectors of any kind, and the directions that a detector searches."""

from hlvm._arrays.array import (
    Array,
    channel_indices,
    checked_array,
    checked_azimuths,
    places_of,
    shape_of,
)
from hlvm._arrays.bound import angle_spreads, with_derivatives
from hlvm._arrays.geometry import unit_tangents
from hlvm._arrays.manifold import Manifold
from hlvm._arrays.search import Search, checked_elevation, checked_sector, even_grid, plan_search
from hlvm._arrays.steering import (
    Antenna,
    Steering,
    box_of,
    checked_antenna,
    checked_others,
    checked_points,
    digest_of_steering,
    from_file,
    named_point,
    spline_of,
    std_column,
    steering_files,
    vector_at,
)
from hlvm._arrays.table_search import AnySearch, TableSearch, as_continuous, plan_any_search

__all__ = [
    "Antenna",
    "AnySearch",
    "Array",
    "Manifold",
    "Search",
    "Steering",
    "TableSearch",
    "angle_spreads",
    "as_continuous",
    "box_of",
    "channel_indices",
    "checked_antenna",
    "checked_array",
    "checked_azimuths",
    "checked_elevation",
    "checked_others",
    "checked_points",
    "checked_sector",
    "digest_of_steering",
    "even_grid",
    "from_file",
    "named_point",
    "places_of",
    "plan_any_search",
    "plan_search",
    "shape_of",
    "spline_of",
    "std_column",
    "steering_files",
    "unit_tangents",
    "vector_at",
    "with_derivatives",
]
