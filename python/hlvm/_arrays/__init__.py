"""Antenna geometry, and the directions that a detector searches."""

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

__all__ = [
    "Array",
    "Manifold",
    "Search",
    "angle_spreads",
    "channel_indices",
    "checked_array",
    "checked_azimuths",
    "checked_elevation",
    "checked_sector",
    "even_grid",
    "places_of",
    "plan_search",
    "shape_of",
    "unit_tangents",
    "with_derivatives",
]
