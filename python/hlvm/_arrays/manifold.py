"""The steering vectors over a sector: the grids on which a search begins, and their coordinates.

A direction has two coordinates. The first is the azimuth in radians, or its sine if the array has
no depth, since such an array measures the sine evenly. The second is the elevation in radians.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from hlvm._arrays.array import Array, places_of, shape_of
from hlvm._arrays.geometry import phase_rates, plane_waves, unit_tangents, unit_vectors
from hlvm._util import MAX_ANGLES, MAX_CHANNELS, AnyArray, Complexes, Floats, InputError

Span = tuple[float, float]

# The angle in C^N between neighbouring steering vectors, on a path and on a patch. In white noise
# an echo between them loses at most 0.07 dB and 0.27 dB.
_STEP_ANGLES = {1: 0.25, 2: 0.35}
_LONGEST_STEP = 0.25  # of a coordinate, however small the array
# A level array cannot sense a change of elevation at the horizon, so a fit would stick there.
_OFF_HORIZON = 1e-3


@dataclass(frozen=True, eq=False)
class Coordinates:
    """An array's response to directions given as (..., 2) coordinates. Its gains are left out."""

    places: Floats  # (N, 3), in wavelengths
    by_sine: bool

    def steering(self, at: Floats) -> Complexes:
        """v, of shape (..., N)."""
        if not self.by_sine:
            return plane_waves(self.places, unit_vectors(at[..., 0], at[..., 1]))
        across, up = at[..., 0] * np.cos(at[..., 1]), np.sin(at[..., 1])
        return plane_waves(self.places, np.stack([across, np.zeros_like(up), up], axis=-1))

    def rates(self, at: Floats) -> Floats:
        """The derivative of v along each coordinate is j x this x v, of shape (..., 2, N)."""
        first, elevation = at[..., 0], at[..., 1]
        if not self.by_sine:
            return phase_rates(self.places, unit_tangents(first, elevation))
        tangents = np.zeros((*first.shape, 2, 3))
        tangents[..., 0, 0] = tangents[..., 1, 2] = np.cos(elevation)
        tangents[..., 1, 0] = -first * np.sin(elevation)
        return phase_rates(self.places, tangents)

    def from_degrees(self, azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
        azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
        return np.stack([np.sin(azimuth) if self.by_sine else azimuth, elevation], axis=-1)


@dataclass(frozen=True, eq=False)
class Manifold(Coordinates):
    """What the core's `manifold::Chart` holds. A box is its lowest corner and its highest."""

    sector_deg: Span
    elevation_deg: Span
    dimensions: int  # 1 if the elevation is held fixed, and else 2
    sector: Floats  # a box; the azimuth of a whole circle has no bounds
    view: Floats  # the box in which an echo from outside the sector may be fitted
    reach: Floats  # the grid's largest step along each coordinate
    inside: Floats  # a grid over the sector, with its edges
    outside: Floats  # a grid over the rest of the view
    cell_areas: Floats  # in coordinates, about each direction inside a patch
    rim: Floats  # the edge of a patch; a path is its own
    rim_shares: Floats  # how much the step from each direction of the rim to the next counts
    pieces: float  # Euler's characteristic: 1, or 0 for a whole circle

    @classmethod
    @lru_cache(maxsize=8)
    def over(cls, array: Array, sector_deg: Span, elevation_deg: Span) -> Self:
        shape = shape_of(array)
        coordinates = Coordinates(places_of(array), not shape.deep)
        corners = coordinates.from_degrees(np.array(sector_deg), np.array(elevation_deg))
        closed = sector_deg[1] - sector_deg[0] == 360
        dimensions = 1 if elevation_deg[0] == elevation_deg[1] else 2
        if dimensions == 2 and not shape.high:
            corners[corners[:, 1] == 0, 1] = math.copysign(_OFF_HORIZON, sum(elevation_deg))
        seen = _whole_view(corners, coordinates.by_sine, dimensions, shape.high)
        layout = _Layout(coordinates, _STEP_ANGLES[dimensions], seen)

        elevations = layout.elevations(corners[:, 1])
        rows = [layout.row(corners[:, 0], elevation) for elevation in elevations]
        if dimensions == 1:
            areas, rim, shares = np.empty(0), np.empty((0, 2)), np.ones(len(rows[0]))
            shares[-1] = 0
        else:
            heights = trapezoid_weights(elevations)
            areas = np.concatenate(
                [h * trapezoid_weights(row[:, 0]) for h, row in zip(heights, rows, strict=True)]
            )
            rim, shares = _rim(rows, closed)

        sector, view = corners.copy(), seen.copy()
        # At half a wavelength one end of the sines joins the other, so a fit may pass it.
        view[:, 0] = (-2, 2) if coordinates.by_sine else (-math.inf, math.inf)
        if closed:
            sector[:, 0] = view[:, 0]
        return cls(
            coordinates.places,
            coordinates.by_sine,
            sector_deg,
            elevation_deg,
            dimensions,
            sector,
            view,
            layout.reach,
            np.concatenate(rows),
            layout.around(corners, elevations),
            areas,
            rim,
            shares,
            float(not closed),
        )

    def columns(self, at: Floats, deviation: Floats, amplitude: Complexes) -> dict[str, AnyArray]:
        """Those of a table of targets, from what the core fitted."""
        return {"amplitude": amplitude, **self.in_degrees(at, deviation)}

    def in_degrees(self, at: Floats, deviation: Floats) -> dict[str, Floats]:
        """The columns of a table, for directions in the sector and their standard deviations."""
        first, spread = at[..., 0], deviation[..., 0]
        low, high = self.sector_deg
        if self.by_sine:
            # Half of the interval that one standard error spans, which is finite at 90 degrees.
            sines = np.array([first - spread, first, first + spread])
            below, angle, above = np.degrees(np.arcsin(sines.clip(-1.0, 1.0)))
            std = (above - below) / 2
        else:
            angle, std = np.degrees(first), np.minimum(np.degrees(spread), 180)
            if not self.pieces:
                angle = low + (angle - low) % 360
        columns = {"angle_deg": np.clip(angle, low, high), "angle_std_deg": std}
        if self.dimensions == 2:
            columns["elevation_deg"] = np.clip(np.degrees(at[..., 1]), *self.elevation_deg)
            columns["elevation_std_deg"] = np.minimum(np.degrees(deviation[..., 1]), 90)
        return columns


def _whole_view(corners: Floats, by_sine: bool, dimensions: int, high: bool) -> Floats:
    """The box of all directions that the array tells apart, with the sector within it."""
    view = corners.copy()
    view[:, 0] = (-1, 1) if by_sine else corners[:, 0].mean() + np.array([-math.pi, math.pi])
    if dimensions == 2:
        view[:, 1] = -math.pi / 2, math.pi / 2
        if not high:
            above = corners[1, 1] > 0
            view[0 if above else 1, 1] = _OFF_HORIZON if above else -_OFF_HORIZON
    return view


class _Layout:
    """Rows of directions, each at one elevation and with as many azimuths as it needs there."""

    def __init__(self, coordinates: Coordinates, step_angle: float, view: Floats) -> None:
        self._coordinates, self._step_angle, self._view = coordinates, step_angle, view
        self._azimuths = np.linspace(view[0, 0], view[1, 0], 25)
        g = self._metric(np.linspace(view[0, 1], view[1, 1], 13).clip(-1.5, 1.5))  # no pole
        # What a change of elevation does along the row, the row's own steps cover.
        across_rows = g[..., 1, 1] - g[..., 0, 1] ** 2 / np.maximum(g[..., 0, 0], 1e-12)
        self.reach = np.array([self._step(g[..., 0, 0]), self._step(across_rows)])

        counts = np.ptp(view, axis=0) / self.reach + (0, 1)
        channels = len(coordinates.places)
        if counts[0] > MAX_ANGLES or counts.prod() * channels > MAX_ANGLES * MAX_CHANNELS:
            limit = MAX_ANGLES if counts[0] > MAX_ANGLES else MAX_ANGLES * MAX_CHANNELS // channels
            raise InputError(
                f"An array {np.ptp(coordinates.places, axis=0).max():,.0f} wavelengths long needs "
                f"more than {limit:,} angles, the limit. Are its positions in wavelengths?"
            )

    def _metric(self, elevations: Floats) -> Floats:
        at = np.stack(np.meshgrid(self._azimuths, elevations), axis=-1)
        rates = self._coordinates.rates(at)
        metric: Floats = rates @ rates.swapaxes(-1, -2) / rates.shape[-1]
        return metric

    def _step(self, speed_squared: Floats) -> float:
        return min(self._step_angle / math.sqrt(max(speed_squared.max(), 1e-12)), _LONGEST_STEP)

    def elevations(self, ends: Floats) -> Floats:
        return _even(ends, self.reach[1])

    def row(self, ends: Floats, elevation: float) -> Floats:
        azimuths = _even(ends, self._step(self._metric(np.array([elevation]))[..., 0, 0]))
        return np.column_stack([azimuths, np.full(azimuths.size, elevation)])

    def around(self, corners: Floats, elevations: Floats) -> Floats:
        """The grid over the view outside a sector."""
        (left, bottom), (right, top) = self._view
        rows = [np.empty((0, 2))]
        for elevation in elevations:
            rows.append(self.row(np.array([left, corners[0, 0]]), elevation)[:-1])
            rows.append(self.row(np.array([corners[1, 0], right]), elevation)[1:])
        below = self.elevations(np.array([bottom, corners[0, 1]]))[:-1]
        above = self.elevations(np.array([corners[1, 1], top]))[1:]
        rows += [self.row(self._view[:, 0], elevation) for elevation in (*below, *above)]
        return np.concatenate(rows)


def _even(ends: Floats, step: float) -> Floats:
    return np.linspace(ends[0], ends[1], math.ceil((ends[1] - ends[0]) / step - 1e-9) + 1)


def trapezoid_weights(points: Floats) -> Floats:
    edges = np.concatenate([points[:1], (points[1:] + points[:-1]) / 2, points[-1:]])
    return np.diff(edges)


def _rim(rows: list[Floats], closed: bool) -> tuple[Floats, Floats]:
    """The edge of a patch: one loop, or the two circles of a band. Half of its length counts."""
    if closed:
        paths = [rows[0], rows[-1]]
    else:
        left, right = (np.array([row[side] for row in rows]) for side in (0, -1))
        paths = [np.concatenate([rows[0], right[1:-1], rows[-1][::-1], left[-2::-1]])]
    shares = [np.append(np.full(len(path) - 1, 0.5), 0) for path in paths]
    return np.concatenate(paths), np.concatenate(shares)
