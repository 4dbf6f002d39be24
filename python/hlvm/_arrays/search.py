"""Where a detector looks: an array, the channels in use, and a sector or grid of angles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays.array import Array, channel_indices, checked_array
from hlvm._util import MAX_ANGLES, Complexes, Floats, InputError, angles_in_view, read_only, warn

DEFAULT_SECTOR = (-60.0, 60.0)

# The paper's grid is 2 degrees for an aperture of 3.5 wavelengths; longer arrays scale it down.
_PAPER_STEP_DEG = 2.0
_PAPER_APERTURE = 3.5
# A lobe this close to the main one's height cannot be told from it.
_GRATING_LOBE = 0.99


@dataclass(frozen=True, eq=False)
class Search:
    array: Array  # of the channels in use
    channels: list[int]  # their rows in the data
    data_channels: int
    sector: tuple[float, float]
    given_angles: Floats | None

    @cached_property
    def angles(self) -> Floats:
        """The grid: the one given, or an even one over the sector."""
        if self.given_angles is not None:
            return self.given_angles
        aperture = max(float(np.ptp(self.array.positions)), _PAPER_APERTURE)
        step_deg = _PAPER_STEP_DEG * _PAPER_APERTURE / aperture
        frozen: Floats = read_only(even_grid(self.sector, step_deg))
        return frozen

    @cached_property
    def angle_steps(self) -> Floats:
        """The spacing of the grid at each of its angles."""
        distinct, place = np.unique(self.angles, return_inverse=True)
        return np.gradient(distinct)[place] if distinct.size > 1 else np.zeros(place.size)

    @cached_property
    def steering(self) -> Complexes:
        return self.array.steering(self.angles)

    @cached_property
    def ambiguity(self) -> str | None:
        """A warning, if the array has grating lobes within the sector."""
        period = _grating_period(self.array)
        low, high = np.sin(np.radians(self.sector))
        if period > 1.999 or high - low <= period:
            return None
        limit = math.floor(10 * math.degrees(math.asin(period / 2)) + 1e-6) / 10
        return (
            f"The sector {self.sector[0]:g} to {self.sector[1]:g} degrees is ambiguous: the array "
            "has grating lobes in it, so a target may be listed at a mirror angle. The unambiguous "
            f"sector about broadside is {-limit:g} to {limit:g} degrees. "
            "(Positions are in wavelengths.)"
        )


def plan_search(
    array: Array,
    sector: tuple[float, float] | None,
    angles: ArrayLike | None,
    channels: Sequence[int] | None,
) -> Search:
    """Check the options that say where to look."""
    # Planning takes longer than a small window's fit, so small plans are remembered.
    numbers = _as_numbers(sector), _as_numbers(angles)
    if len(checked_array(array)) <= 64 and channels is None and () not in numbers:
        search = _remembered_plan(array, *numbers, None)
    else:
        search = _plan(array, sector, angles, channels)
    if search.ambiguity:
        warn(search.ambiguity)
    return search


def _as_numbers(values: object) -> tuple[float, ...] | None:
    """A list of real numbers as a tuple, None as it is, and anything else as ()."""
    if values is None:
        return None
    try:
        array = np.asarray(values)
    except ValueError:
        return ()
    plain = array.ndim == 1 and array.dtype.kind in "iuf" and array.size <= MAX_ANGLES
    return tuple(array.tolist()) if plain else ()


def _plan(
    array: Array, sector: ArrayLike | None, angles: ArrayLike | None, channels: Sequence[int] | None
) -> Search:
    kept = channel_indices(channels, len(array))
    in_use = array if channels is None else array.select(kept)
    if angles is None:
        grid, span = None, checked_sector(sector)
    elif sector is None:
        grid = _checked_grid(angles)
        span = (float(grid.min()), float(grid.max()))
    else:
        raise InputError("Give sector or angles, not both: angles is the whole grid.")
    return Search(in_use, kept, len(array), span, grid)


_remembered_plan = lru_cache(maxsize=8)(_plan)


def checked_sector(sector: ArrayLike | None) -> tuple[float, float]:
    if sector is None:
        return DEFAULT_SECTOR
    ends = angles_in_view("sector", sector)
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise InputError(
            f"sector must be two angles in degrees, the lower first, not {ends.tolist()}."
        )
    return float(ends[0]), float(ends[1])


def even_grid(sector: tuple[float, float], step_deg: float) -> Floats:
    """Both ends of the sector, and equal steps of at most `step_deg` between them."""
    steps = (sector[1] - sector[0]) / step_deg - 1e-9
    if steps > MAX_ANGLES - 1:
        raise InputError(
            f"Steps of {step_deg:g} degrees from {sector[0]:g} to {sector[1]:g} make more than "
            f"{MAX_ANGLES:,} angles, the limit. Narrow the sector or give a coarser grid."
        )
    return np.linspace(*sector, max(math.ceil(steps), 1) + 1)


def _checked_grid(angles: ArrayLike) -> Floats:
    grid = np.atleast_1d(angles_in_view("angles", angles))
    if grid.ndim != 1 or not 1 <= grid.size <= MAX_ANGLES:
        raise InputError(
            f"angles must be a list of 1 to {MAX_ANGLES:,} angles in degrees, "
            f"not an array of shape {grid.shape}."
        )
    frozen: Floats = read_only(grid)
    return frozen


@lru_cache(maxsize=32)
def _grating_period(array: Array) -> float:
    """The least step in sin(theta) after which the steering vector repeats; inf if over 2."""
    x = array.positions
    aperture = np.ptp(x)
    # Where the vector repeats, the two end elements are a whole number of turns apart.
    shifts = np.arange(1, min(int(2 * aperture), 4096) + 1) / aperture
    height = np.abs(np.exp(2j * np.pi * np.outer(shifts, x)).mean(axis=1))
    return float(shifts[height > _GRATING_LOBE].min(initial=math.inf))
