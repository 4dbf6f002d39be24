"""A smooth function through a grid of steering vectors."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from hlvm._util import Complexes, Floats

_SAME_VECTOR = 0.02  # radians in C^N, between the two ends of an axis that closes on itself
_CHUNK = 2**22  # coefficients gathered at a time


def angles_between(first: Complexes, second: Complexes) -> Floats:
    """In C^N, between vectors along the last axis, whatever their size and phase."""
    overlap = np.abs(np.sum(first.conj() * second, axis=-1))
    sizes = np.linalg.norm(first, axis=-1) * np.linalg.norm(second, axis=-1)
    return np.asarray(np.arccos(np.minimum(overlap / sizes, 1)))


def aligned(vectors: Complexes) -> tuple[Complexes, Complexes]:
    """The vectors over a factor for each, and those factors.

    Each comes out with the length sqrt(N), and in phase with its neighbour, so that it changes
    along the grid as slowly as it can, whatever element the phases were referred to.
    """
    peak = np.abs(vectors).max(axis=-1)
    size = peak * np.sqrt(np.mean(np.abs(vectors / peak[..., np.newaxis]) ** 2, axis=-1))
    unit, factors = vectors / size[..., np.newaxis], size.astype(complex)
    axes = vectors.ndim - 1
    for axis in range(axes):  # along one line, then across one face, then through the box
        part = np.moveaxis(
            unit[(slice(None),) * (axis + 1) + (slice(1),) * (axes - axis - 1)], axis, 0
        )
        turns = np.angle(np.sum(part[:-1].conj() * part[1:], axis=-1))
        phases = np.cumsum(np.insert(turns, 0, 0, axis=0), axis=0)
        turn = np.exp(1j * np.moveaxis(phases, 0, axis))
        unit, factors = unit / turn[..., np.newaxis], factors * turn
    return unit, factors


class Spline:
    """B-splines through (*grid, N) vectors, on one to three rising axes of two values or more.

    An axis that closes on itself, as a Doppler axis or a whole circle does, is carried on past both
    ends, so that a fit can cross the seam.

    Attributes:
        knots: For each axis, as the core's `manifold::Spline` holds them.
        coefficients: Likewise, with the channels last.
        periods: Of each axis; 0 if it does not close.
        box: The lowest and the highest value of each axis, (2, axes). A closed one spans a period.
        nodes: The values of each axis, with those past a seam.
    """

    def __init__(self, vectors: Complexes, axes: Sequence[Floats]) -> None:
        from scipy.interpolate import make_interp_spline

        self.periods, self.box, self.nodes = np.zeros(len(axes)), np.zeros((2, len(axes))), []
        for axis, values in enumerate(axes):
            count, period = _cycle(np.moveaxis(vectors, axis, 0), values)
            self.periods[axis] = period
            self.box[:, axis] = values[0], values[0] + period if period else values[-1]
            if period:
                spare = max(count // 8, 4)
                cycles, own = np.divmod(np.arange(-spare, count + spare + 1), count)
                vectors, values = vectors.take(own, axis), values[own] + period * cycles
            self.nodes.append(values)

        coefficients, self._factors = aligned(vectors)
        self.knots: list[Floats] = []
        for axis, values in enumerate(self.nodes):
            degree = min(5 if len(axes) < 3 else 3, len(values) - 1)
            fitted = make_interp_spline(values, np.moveaxis(coefficients, axis, 0), degree)
            coefficients = np.moveaxis(fitted.c, 0, axis)
            self.knots.append(fitted.t)
        self.coefficients: Complexes = np.ascontiguousarray(coefficients)

    def wrapped(self, at: Floats) -> Floats:
        """The same (..., axes) points, within the box."""
        low, high = self.box
        folded = low + (at - low) % np.where(self.periods > 0, self.periods, 1)
        return np.where((self.periods > 0) & ((at < low) | (at > high)), folded, at)

    def aligned_vectors(self, at: Floats) -> Complexes:
        """(points, N) vectors at (points, axes), without their factors."""
        step = max(_CHUNK // (6 ** len(self.knots) * self.coefficients.shape[-1]), 1)
        parts = [self._evaluated(at[first : first + step]) for first in range(0, len(at), step)]
        return np.concatenate([np.empty((0, self.coefficients.shape[-1]), complex), *parts])

    def factors(self, at: Floats) -> Complexes:
        """What the given vectors are over the aligned ones: linear in logarithm, between nodes."""
        places = [np.interp(x, t, np.arange(len(t))) for x, t in zip(at.T, self.nodes, strict=True)]
        nearest = [np.rint(place).astype(int) for place in places]
        own = self._factors[tuple(nearest)]
        change = np.zeros(len(at), complex)
        for axis, offset in enumerate(np.subtract(places, nearest)):
            beside = [
                *nearest[:axis],
                nearest[axis] + np.sign(offset).astype(int),
                *nearest[axis + 1 :],
            ]
            change += np.abs(offset) * np.log(self._factors[tuple(beside)] / own)
        return np.asarray(own * np.exp(change))

    def vectors(self, at: Floats) -> Complexes:
        """(points, N) vectors at (points, axes), in the size and phase of the given ones."""
        return self.aligned_vectors(at) * self.factors(at)[:, np.newaxis]

    def derivatives(self, at: Floats) -> Complexes:
        """Theirs by each axis, (points, axes, N), but for a multiple of the vector itself."""
        steps = np.diag([1e-4 * np.diff(values).min() for values in self.nodes])
        slopes = [
            (self.aligned_vectors(at + h) - self.aligned_vectors(at - h)) / (2 * h.sum())
            for h in steps
        ]
        return np.asarray(np.stack(slopes, axis=1) * self.factors(at)[:, np.newaxis, np.newaxis])

    def nearest(self, vector: Complexes) -> Floats:
        """The point whose vector is most like this one, by Gauss and Newton from the best node."""
        nodes = np.stack(np.meshgrid(*self.nodes, indexing="ij"), axis=-1).reshape(
            -1, len(self.nodes)
        )
        at = nodes[[angles_between(self.aligned_vectors(nodes), vector).argmin()]]
        for _ in range(8):
            v, d = self.vectors(at)[0], self.derivatives(at)[0].T
            amplitude = np.vdot(v, vector) / np.vdot(v, v)
            d = amplitude * (d - np.outer(v, v.conj() @ d) / np.vdot(v, v))
            slope = (d.conj().T @ (vector - amplitude * v)).real
            step = np.linalg.lstsq((d.conj().T @ d).real, slope, rcond=None)[0]
            at = np.clip(at + step, nodes[0], nodes[-1])
        return np.asarray(self.wrapped(at)[0])

    def _evaluated(self, at: Floats) -> Complexes:
        from scipy.interpolate import BSpline

        indices, weights = [], []
        for axis, (x, knots) in enumerate(zip(at.T, self.knots, strict=True)):
            degree = len(knots) - self.coefficients.shape[axis] - 1
            basis = BSpline.design_matrix(x, knots, degree, extrapolate=True)
            shape = [len(at)] + [-1 if a == axis else 1 for a in range(at.shape[1])]
            indices.append(basis.indices.reshape(shape))
            weights.append(basis.data.reshape(shape))
        weight = reduce(np.multiply, weights).reshape(len(at), 1, -1)
        near = self.coefficients[tuple(indices)].reshape(len(at), weight.shape[2], -1)
        return np.asarray((weight @ near)[:, 0])


def _cycle(vectors: Complexes, values: Floats) -> tuple[int, float]:
    """The number of distinct nodes along the first axis, and its period; 0 if it does not close."""
    count, span = len(values), float(values[-1] - values[0])
    middle = angles_between(vectors[0], vectors[count // 2]).max()
    if count < 6 or middle < 10 * _SAME_VECTOR:
        return count, 0.0
    if angles_between(vectors[0], vectors[-1]).max() < _SAME_VECTOR:
        return count - 1, span
    # Or the first node is just one more of the even steps after the last.
    if np.ptp(np.diff(values)) < 1e-6 * span:
        ring = vectors[[-3, -2, -1, 0, 1, 2]]
        gaps = [angles_between(ring[:-lag], ring[lag:]) for lag in (1, 2)]
        is_even = all(np.all(np.ptp(gap, axis=0) <= 0.2 * gap.max(axis=0)) for gap in gaps)
        if is_even and gaps[0].max() < math.pi / 3:
            return count, span * count / (count - 1)
    return count, 0.0
