"""The grids on which a search of a `Steering` begins, and the size of what they cover."""

import itertools
import math
from functools import lru_cache, reduce
from typing import Self

import numpy as np

from hlvm._arrays.manifold import trapezoid_weights
from hlvm._arrays.spline import Spline, angles_between
from hlvm._arrays.steering import Steering, box_of, spline_of, std_column
from hlvm._util import MAX_ANGLES, MAX_CHANNELS, AnyArray, Complexes, Floats, InputError

# The angle in C^N between neighbouring vectors, by the number of axes. In white noise an echo
# between them loses at most 0.07, 0.27 and 0.8 dB, which the fit wins back.
_STEP_ANGLES = {1: 0.25, 2: 0.35, 3: 0.5}
_PROBED_LINES = 7  # across each other axis, on which the vectors' change along one is measured


class Table:
    """What the core's `manifold::Chart` holds, as `Manifold` does for an array.

    Its coordinates are the values of the axes. An axis may be held fixed, and then has no extent.
    """

    def __init__(self, steering: Steering, box: Floats) -> None:
        self.spline = spline = spline_of(steering)
        self.names, self.dimensions = list(steering.axes), len(steering.axes)
        whole, is_free = box_of(steering), box[0] < box[1]
        self._box, self._closed = box, (spline.periods > 0) & (box == whole).all(axis=0)
        step = _STEP_ANGLES[max(int(is_free.sum()), 1)]
        pieces = [_steps(spline, whole, axis, box[:, axis], step) for axis in range(len(is_free))]
        lines = [own for _, own, _ in pieces]
        every = [np.concatenate(each) for each in pieces]
        if (count := math.prod(map(len, every))) * len(steering) > MAX_ANGLES * MAX_CHANNELS:
            raise InputError(
                f"A search of these steering vectors needs {count:,} beams, and the limit for "
                f"{len(steering)} channels is {MAX_ANGLES * MAX_CHANNELS // len(steering):,}. "
                "Give a smaller part of the grid."
            )

        carried = np.array([[nodes[0], nodes[-1]] for nodes in spline.nodes]).T
        self.view = np.where(is_free, np.where(spline.periods > 0, carried, whole), box)
        self.sector = np.where(self._closed, self.view, box)
        self.reach = np.array([np.diff(values).max(initial=1e-300) for values in every])
        self.inside, beyond = product(lines), product(every)
        self.outside = beyond[((beyond < box[0]) | (beyond > box[1])).any(axis=1)]
        self.pieces = float(not self._closed.any())
        self._measure(lines)

    @classmethod
    @lru_cache(maxsize=8)
    def over(cls, steering: Steering, box: tuple[tuple[float, ...], ...]) -> Self:
        return cls(steering, np.array(box))

    def _measure(self, lines: list[Floats]) -> None:
        """The weights of the box's inside, faces and edges. A closed axis has no ends."""
        cells = [trapezoid_weights(values) for values in lines]
        ends = [np.zeros(len(values)) for values in lines]
        for own, is_closed in zip(ends, self._closed, strict=True):
            np.add.at(own, [0, -1], not is_closed)

        def weights(*along: int) -> Floats:
            each = [cells[a] if a in along else ends[a] for a in range(len(lines))]
            return np.ravel(reduce(np.multiply.outer, each))

        none, count = np.empty(0), len(lines)
        self.cell_areas = weights(0, 1) if count > 1 else none
        self.areas_02, self.areas_12, self.cell_volumes = (
            weights(*along) if count == 3 else none for along in ((0, 2), (1, 2), (0, 1, 2))
        )
        paths, shares = [np.empty((0, count))], [none]
        for axis in range(count):
            others = [a for a in range(count) if a != axis]
            for sides in itertools.product(*([] if self._closed[a] else [0, -1] for a in others)):
                fixed = {a: lines[a][[side]] for a, side in zip(others, sides, strict=True)}
                paths.append(product([fixed.get(a, lines[a]) for a in range(count)]))
                shares.append(np.append(np.full(len(paths[-1]) - 1, 0.5 ** len(others)), 0))
        self.rim, self.rim_shares = np.concatenate(paths), np.concatenate(shares)

    def steering(self, at: Floats) -> Complexes:
        """The vectors that the core fits."""
        return self.spline.aligned_vectors(at[:, : self.dimensions])

    def columns(self, at: Floats, deviation: Floats, amplitude: Complexes) -> dict[str, AnyArray]:
        """Those of a table of targets, from what the core fitted."""
        at = at[:, : self.dimensions]
        columns: dict[str, AnyArray] = {"amplitude": amplitude / self.spline.factors(at)}
        widths = np.ptp(self._box, axis=0)
        for axis, (name, values) in enumerate(
            zip(self.names, self.spline.wrapped(at).T, strict=True)
        ):
            columns[name] = values
            columns[std_column(name)] = np.minimum(deviation[:, axis], widths[axis] / 2)
        return columns


def product(lines: list[Floats]) -> Floats:
    """Every combination of the values, (points, axes), with the last axis running fastest."""
    return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(lines))


def _steps(
    spline: Spline, whole: Floats, axis: int, ends: Floats, step: float
) -> tuple[Floats, Floats, Floats]:
    """Values of one axis below a span, within it and above it, as close as they need be."""
    if ends[0] == ends[1]:
        return np.empty(0), ends[:1], np.empty(0)
    nodes = spline.nodes[axis]
    count = min(3 * len(nodes), 3 * MAX_ANGLES)
    fine = np.interp(np.linspace(0, len(nodes) - 1, count), np.arange(len(nodes)), nodes)
    lines = [np.linspace(low, high, _PROBED_LINES) for low, high in whole.T]
    lines[axis] = fine
    vectors = spline.aligned_vectors(product(lines)).reshape(*map(len, lines), -1)
    along = np.moveaxis(vectors, axis, 0)
    turns = angles_between(along[:-1], along[1:]).reshape(count - 1, -1).max(axis=1)
    path = np.append(0, np.cumsum(turns + 1e-6 / count))

    def even(low: float, high: float, fewest: int) -> Floats:
        start, stop = np.interp([low, high], fine, path)
        marks = np.linspace(start, stop, max(math.ceil((stop - start) / step), fewest) + 1)
        return np.clip(np.interp(marks, path, fine), low, high)

    within = even(ends[0], ends[1], 2)
    within[[0, -1]] = ends
    return even(whole[0, axis], ends[0], 0)[:-1], within, even(ends[1], whole[1, axis], 0)[1:]
