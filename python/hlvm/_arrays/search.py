"""Where a detector looks: an array, the channels in use, and a sector or grid of directions."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays.ambiguity import ambiguity
from hlvm._arrays.array import (
    Array,
    channel_indices,
    checked_array,
    checked_azimuths,
    checked_elevations,
    places_of,
    shape_of,
)
from hlvm._arrays.bound import with_derivatives
from hlvm._arrays.manifold import Manifold, Span
from hlvm._util import (
    MAX_ANGLES,
    Complexes,
    Floats,
    InputError,
    Integers,
    cached_property,
    finite_array,
    read_only,
    warn,
)

DEFAULT_SECTOR = (-60.0, 60.0)
WHOLE_CIRCLE = (-180.0, 180.0)
DEFAULT_ELEVATION = (-45.0, 45.0)

# The paper's grid is 2 degrees for an aperture of 3.5 wavelengths; longer arrays scale it down.
_PAPER_STEP_DEG = 2.0
_PAPER_APERTURE = 3.5
# On other arrays than a line the EM's time would soar, so shorter ones scale it up to this.
_WIDEST_STEP_DEG = 5.0


@dataclass(frozen=True, eq=False)
class Search:
    array: Array  # of the channels in use
    channels: list[int]  # their rows in the data
    data_channels: int
    sector: Span
    given_angles: Floats | None  # (G,) azimuths, or (G, 2) azimuths and elevations
    elevation: Span = (0.0, 0.0)
    response: Array | None = None  # the whole array, if it overrides `steering`

    @property
    def axes(self) -> tuple[str, ...]:
        """The columns that say where a target is."""
        return ("angle_deg", "elevation_deg")[: 1 + self.has_elevation]

    @property
    def gains(self) -> Complexes:
        return self.array.gains

    @property
    def has_elevation(self) -> bool:
        """Whether the elevation is searched, and not held fixed."""
        return self.elevation[0] < self.elevation[1]

    @property
    def manifold(self) -> Manifold:
        return Manifold.over(self.array, self.sector, self.elevation)

    @cached_property
    def by_position(self) -> tuple["Search", Integers | slice]:
        """The same with the elements in order of z, y and x, and the index that orders data so."""
        places = places_of(self.array)
        order = np.lexsort(np.round(places - places.min(axis=0), 6).T)
        if (np.diff(order) == 1).all():
            return self, slice(None)
        channels = [self.channels[i] for i in order]
        return replace(self, array=self.array.select(order.tolist()), channels=channels), order

    @cached_property
    def directions(self) -> Floats:
        """The paper's grid as (G, 2) azimuths and elevations: the one given, or an even one."""
        azimuths = self.given_angles
        if azimuths is not None and azimuths.ndim == 2:
            return azimuths
        spans = np.ptp(places_of(self.array), axis=0)
        if azimuths is None:
            azimuths = even_grid(self.sector, self._paper_step_deg(spans[:2].max()))
        elevations = np.array(self.elevation[:1])
        if self.has_elevation:
            elevations = even_grid(self.elevation, self._paper_step_deg(spans[2]))
        if azimuths.size * elevations.size > MAX_ANGLES:
            raise InputError(
                f"{azimuths.size:,} azimuths at each of {elevations.size:,} elevations make more "
                f"than {MAX_ANGLES:,} angles, the limit. Narrow the sector or give a coarser grid."
            )
        grid = np.stack(np.meshgrid(azimuths, elevations), axis=-1).reshape(-1, 2)
        frozen: Floats = read_only(grid)
        return frozen

    def _paper_step_deg(self, aperture: float) -> float:
        widest = _PAPER_STEP_DEG if shape_of(self.array).along_x else _WIDEST_STEP_DEG
        return min(_PAPER_STEP_DEG * _PAPER_APERTURE / max(aperture, 1e-9), widest)

    @cached_property
    def angles(self) -> Floats:
        """The azimuth of each direction of the grid."""
        frozen: Floats = read_only(self.directions[:, 0].copy())
        return frozen

    @cached_property
    def points(self) -> Floats:
        """The same directions, with only the angles that are searched: (G, axes)."""
        frozen: Floats = read_only(self.directions[:, : len(self.axes)].copy())
        return frozen

    @property
    def point_steps(self) -> Floats:
        """The spacing of the grid along each axis, at each of its points."""
        steps = np.zeros_like(self.points)
        for axis, values in enumerate(self.points.T):
            distinct, place = np.unique(values, return_inverse=True)
            if distinct.size > 1:
                steps[:, axis] = np.gradient(distinct)[place]
        return steps

    @cached_property
    def steering(self) -> Complexes:
        if self.response is None:
            return self.array.steering(*self.directions.T)
        return np.ascontiguousarray(
            self.response.steering(*self.directions.T)[self.channels], complex
        )

    @property
    def derivatives(self) -> Complexes:
        """Of each steering vector by each axis, (G, axes, N)."""
        both = with_derivatives(self.array, self.steering.T, self.directions, self.has_elevation)
        return np.ascontiguousarray(both[:, :, 1:].swapaxes(1, 2))

    @property
    def widest_errors(self) -> Floats:
        return np.full(len(self.axes), 90.0)

    @property
    def identity(self) -> dict[str, object]:
        """All that the steering vectors depend on, for the key of a cached threshold."""
        heights = self.directions[:, 1]
        key: dict[str, object] = {
            "positions": self.array.positions.tolist(),
            "gains": self.array.gains.view(float).tolist(),
            "angles_deg": self.angles.tolist(),
        }
        if heights.any():
            key["elevations_deg"] = heights.tolist()
        if self.response is not None:
            key["steering"] = hashlib.sha256(self.steering.tobytes()).hexdigest()
        return key

    @cached_property
    def ambiguity(self) -> str | None:
        return ambiguity(self.array, self.sector, self.elevation)


def plan_search(
    array: Array,
    sector: Span | None,
    angles: ArrayLike | None,
    channels: Sequence[int] | None,
    elevation: Span | None = None,
) -> Search:
    """Check the options that say where to look."""
    # Planning takes longer than a small window's fit, so small plans are remembered.
    if type(checked_array(array)).steering is not Array.steering or "steering" in vars(array):
        geometry = Array(array.positions, array.gains)
        return replace(plan_search(geometry, sector, angles, channels, elevation), response=array)
    numbers = _as_numbers(sector), _as_numbers(angles), _as_numbers(elevation)
    if len(array) <= 64 and channels is None and () not in numbers:
        search = _remembered_plan(array, *numbers, None)
    else:
        search = _plan(array, sector, angles, elevation, channels)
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
    array: Array,
    sector: ArrayLike | None,
    angles: ArrayLike | None,
    elevation: ArrayLike | None,
    channels: Sequence[int] | None,
) -> Search:
    kept = channel_indices(channels, len(array))
    in_use = array if channels is None else array.select(kept)
    shape = shape_of(in_use)
    if not (shape.wide or shape.deep):
        raise InputError(
            "The elements all stand above one another, so they cannot tell azimuths apart. Give "
            "their heights as a plain list of positions; angle_deg is then the elevation."
        )
    if angles is None:
        grid, span = None, checked_sector(sector, in_use)
    elif sector is not None:
        raise InputError("Give sector or angles, not both: angles is the whole grid.")
    elif (grid := _checked_grid(angles, in_use)).ndim == 1:
        span = _span_of(grid, in_use)
    elif elevation is None:
        span, elevation = _span_of(grid[:, 0], in_use), (grid[:, 1].min(), grid[:, 1].max())
    else:
        raise InputError("Give elevation or a grid of angles with elevations in it, not both.")
    return Search(in_use, kept, len(array), span, grid, checked_elevation(elevation, in_use))


_remembered_plan = lru_cache(maxsize=8)(_plan)


def checked_sector(sector: ArrayLike | None, array: Array | None = None) -> Span:
    """The azimuths to search. Without an array, they are those of a line."""
    if sector is None:
        return WHOLE_CIRCLE if array is not None and shape_of(array).round else DEFAULT_SECTOR
    ends = checked_azimuths("sector", sector, array, searched=True)
    if ends.shape != (2,) or not ends[0] < ends[1] <= ends[0] + 360:
        past = ends.shape == (2,) and array is not None and shape_of(array).deep
        raise InputError(
            f"sector must be two angles in degrees, the lower first, not {ends.tolist()}."
            + " They may be up to 360 apart, and (150, 210) looks backwards." * past
        )
    return float(ends[0]), float(ends[1])


def checked_elevation(elevation: ArrayLike | None, array: Array) -> Span:
    """The elevations to search. Two equal ones hold it fixed."""
    shape = shape_of(array)
    if elevation is None:
        return DEFAULT_ELEVATION if shape.high and shape.rank > 1 else (0.0, 0.0)
    ends = checked_elevations("elevation", elevation)
    if ends.shape != (2,) or not ends[0] <= ends[1] or abs(ends.sum()) == 180:
        raise InputError(
            f"elevation must be two angles in degrees, the lower first, not {ends.tolist()}. "
            "Two equal ones below 90 hold it fixed."
        )
    low, high = float(ends[0]), float(ends[1])
    if low < high and shape.rank == 1:
        raise InputError(
            f"An elevation of {low:g} to {high:g} degrees cannot be searched, because the elements "
            "lie on a line, which measures only one angle. Leave elevation out, or give the "
            "positions of an array with height as rows of x, y, z."
        )
    if low < 0 < high and not shape.high:
        raise InputError(
            f"An elevation of {low:g} to {high:g} degrees cannot be searched, because the elements "
            "are all at one height, and such an array cannot tell up from down. Search one side, "
            f"such as 0 to {high:g}, or leave elevation out."
        )
    return low, high


def even_grid(sector: Span, step_deg: float) -> Floats:
    """Both ends of the sector, and equal steps of at most `step_deg` between them.

    A whole circle has only its first end.
    """
    steps = (sector[1] - sector[0]) / step_deg - 1e-9
    if steps > MAX_ANGLES - 1:
        raise InputError(
            f"Steps of {step_deg:g} degrees from {sector[0]:g} to {sector[1]:g} make more than "
            f"{MAX_ANGLES:,} angles, the limit. Narrow the sector or give a coarser grid."
        )
    grid = np.linspace(*sector, max(math.ceil(steps), 1) + 1)
    return grid[:-1] if sector[1] - sector[0] == 360 else grid


def _checked_grid(angles: ArrayLike, array: Array) -> Floats:
    grid = np.atleast_1d(finite_array("angles", angles))
    with_elevations = grid.shape[1:] == (2,) and shape_of(array).rank > 1
    if not (grid.ndim == 1 or with_elevations) or not 1 <= len(grid) <= MAX_ANGLES:
        raise InputError(
            f"angles must be a list of 1 to {MAX_ANGLES:,} angles in degrees"
            + ", or as many rows of azimuth and elevation" * (shape_of(array).rank > 1)
            + f", not an array of shape {grid.shape}."
        )
    checked_azimuths("angles", grid[:, 0] if with_elevations else grid, array, searched=True)
    frozen: Floats = read_only(grid)
    return frozen


def _span_of(azimuths: Floats, array: Array) -> Span:
    """From the lowest to the highest; the whole circle if no wider gap is left than the others."""
    low, high = float(azimuths.min()), float(azimuths.max())
    widest = np.diff(np.unique(azimuths)).max(initial=0)
    closes = shape_of(array).deep and azimuths.size > 2 and 360 - (high - low) <= widest + 1e-9
    return low, low + 360 if closes else high
