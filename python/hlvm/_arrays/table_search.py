"""Where a detector looks on a `Steering`: the channels in use, and a box within its grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays.array import Array, channel_indices, shape_of
from hlvm._arrays.manifold import Span
from hlvm._arrays.responses import angle_grid
from hlvm._arrays.search import Search, plan_search
from hlvm._arrays.spline import angles_between
from hlvm._arrays.steering import Antenna, Steering, box_of, digest_of_steering, spline_of
from hlvm._arrays.table import Table, product
from hlvm._util import (
    MAX_ANGLES,
    Complexes,
    Floats,
    InputError,
    cached_property,
    finite_array,
    read_only,
    warn,
)

# Beyond this angle in C^N between neighbouring vectors, a spline errs by more than -40 dB.
_COARSE_ANGLE = 0.8


@dataclass(frozen=True, eq=False)
class TableSearch:
    """It offers a detector what `Search` does. A span that is None is the whole of its axis."""

    array: Steering  # of the channels in use
    channels: list[int]
    data_channels: int
    sector: Span | None
    elevation: Span | None
    given_angles: None = None

    @property
    def axes(self) -> tuple[str, ...]:
        return tuple(self.array.axes)

    @property
    def gains(self) -> Complexes:
        return np.ones(len(self.array), complex)

    @cached_property
    def box(self) -> Floats:
        box = box_of(self.array)
        for name, span in (("angle_deg", self.sector), ("elevation_deg", self.elevation)):
            if span is not None:
                box[:, self.axes.index(name)] = span
        return box

    @property
    def manifold(self) -> Table:
        return Table.over(self.array, tuple(map(tuple, self.box.tolist())))

    @property
    def by_position(self) -> tuple["TableSearch", slice]:
        return self, slice(None)

    @cached_property
    def _kept(self) -> list[Floats]:
        """Each axis's own values within the box."""
        spans = zip(self.array.axes.values(), *self.box, strict=True)
        return [
            x[(low <= x) & (x <= high)] if low < high else np.array([low]) for x, low, high in spans
        ]

    @cached_property
    def points(self) -> Floats:
        """The paper's grid, which is that of the vectors: (G, axes)."""
        if not 1 <= (count := int(np.prod([x.size for x in self._kept]))) <= MAX_ANGLES:
            raise InputError(
                f"This search keeps to the steering vectors' own grid, which has {count:,} points "
                f"in the sector. It takes 1 to {MAX_ANGLES:,}."
            )
        frozen: Floats = read_only(product(self._kept))
        return frozen

    @cached_property
    def steering(self) -> Complexes:
        return np.ascontiguousarray(spline_of(self.array).vectors(self.points).T)

    @property
    def derivatives(self) -> Complexes:
        return spline_of(self.array).derivatives(self.points)

    @property
    def point_steps(self) -> Floats:
        return product([np.gradient(x) if x.size > 1 else 0 * x for x in self._kept])

    @property
    def widest_errors(self) -> Floats:
        return np.asarray(np.ptp(self.box, axis=0) / 2)

    @property
    def identity(self) -> dict[str, object]:
        return {"steering": digest_of_steering(self.array), "box": self.box.tolist()}


AnySearch = Search | TableSearch


def plan_any_search(
    array: Antenna,
    sector: Span | None,
    angles: ArrayLike | None,
    channels: Sequence[int] | None,
    elevation: Span | None = None,
) -> AnySearch:
    """Check the options that say where to look."""
    if not isinstance(array, Steering):
        return plan_search(array, sector, angles, channels, elevation)
    if angles is not None:
        raise InputError("A Steering is its own grid, and takes no angles. Narrow it with sector.")
    kept = channel_indices(channels, len(array))
    in_use = array if channels is None else array.select(kept)
    spans = (
        _span("sector", "angle_deg", sector, in_use),
        _span("elevation", "elevation_deg", elevation, in_use),
    )
    return TableSearch(in_use, kept, len(array), *spans)


def as_continuous(search: AnySearch) -> AnySearch:
    """The search of a method that looks between the grid's points.

    Such a method would take an array for its geometry, so one with a `steering` of its own is
    tabulated.
    """
    if isinstance(search, Search):
        if search.response is None:
            return search
        search = _tabulated(search, search.response)
    for axis, name in enumerate(search.axes):
        along = np.moveaxis(search.array.vectors, axis, 0)
        if (widest := angles_between(along[:-1], along[1:]).max(initial=0)) > _COARSE_ANGLE:
            warn(
                f"Neighbouring steering vectors along {name} correlate by as little as "
                f"{np.cos(widest):.2f}, too little to tell what lies between them. A target there "
                f"may be missed, misplaced or listed twice. Give a finer grid of {name}."
            )
    return search


def _tabulated(search: Search, response: Array) -> TableSearch:
    shape, (low, high) = shape_of(search.array), search.elevation
    middle = sum(search.sector) / 2
    view = np.clip((middle - 180, middle + 180), -360, 360) if shape.deep else (-90, 90)
    axes = {"angle_deg": angle_grid(search.array, *view)}
    if search.has_elevation:
        axes["elevation_deg"] = angle_grid(search.array, low, high)
    grid = np.meshgrid(*axes.values(), indexing="ij")
    vectors = response.steering(*(grid if search.has_elevation else (grid[0], low)))
    table = Steering(np.moveaxis(vectors[search.channels], 0, -1), **axes)
    return TableSearch(table, search.channels, search.data_channels, search.sector, None)


def _span(option: str, axis: str, given: Span | None, steering: Steering) -> Span | None:
    if given is None:
        return None
    if axis not in steering.axes:
        raise InputError(
            f"{option} narrows an axis called {axis}, but these steering vectors have only "
            f"{', '.join(steering.axes)}."
        )
    ends, (low, high) = (
        finite_array(option, given),
        box_of(steering)[:, list(steering.axes).index(axis)],
    )
    if ends.shape != (2,) or not low <= ends[0] <= ends[1] <= high:
        raise InputError(
            f"{option} must be two angles within the steering vectors' grid, {low:g} to {high:g} "
            f"degrees, the lower first, not {ends.tolist()}."
        )
    return float(ends[0]), float(ends[1])
