"""Antenna geometry, and the directions that a detector searches."""

from hlvm._arrays.array import Array, channel_indices, checked_array
from hlvm._arrays.search import Search, checked_sector, even_grid, plan_search
from hlvm._arrays.sine_grid import SineGrid, angle_and_std_deg

__all__ = [
    "Array",
    "Search",
    "SineGrid",
    "angle_and_std_deg",
    "channel_indices",
    "checked_array",
    "checked_sector",
    "even_grid",
    "plan_search",
]
