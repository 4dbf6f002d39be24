"""The definitions behind a frame's detector, by plain sums and searches: docs/frame-method.md."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hlvm._util import AnyArray, Complexes, Floats

THREE = np.arange(-1, 2)


class Axis:
    """A tapered transform. Bins and positions are in cycles over its length.

    With `notch`, the tapered mean is subtracted first.
    """

    def __init__(self, taper: Floats, *, notch: bool = False) -> None:
        self.taper, self.notch, self.length = taper, notch, len(taper)

    def filters(self, bins: AnyArray) -> Complexes:
        """(bins, samples)"""
        cycles = np.outer(bins, np.arange(self.length)) / self.length
        filters = self.taper * np.exp(-2j * np.pi * cycles)
        return np.asarray(filters - self.notch * np.outer(filters.sum(axis=1), self.taper))

    def response(self, bins: AnyArray, positions: ArrayLike) -> Complexes:
        """What a tone of amplitude 1 at each position leaves in the bins, (..., bins)."""
        cycles = np.multiply.outer(positions, np.arange(self.length)) / self.length
        return np.asarray(np.exp(2j * np.pi * cycles) @ self.filters(bins).T)

    def locate(self, centre: int, heights: Floats) -> float:
        """The position whose response has most nearly the shape of these three heights."""
        positions = centre + np.linspace(-0.75, 0.75, 1501)
        shapes = np.abs(self.response(centre + THREE, positions))
        return float(positions[np.argmax(shapes @ heights / np.linalg.norm(shapes, axis=1))])

    def deviation(self, centre: int, position: float, sinr: float) -> float:
        """Of that position by least squares, to first order, for this SINR in the centre bin."""
        filters = self.filters(centre + THREE)
        correlation = filters @ filters.conj().T / np.sum(self.taper**2)
        shape, ahead = self.response(centre + THREE, [position, position + 1e-4])
        slope = (ahead - shape) / 1e-4
        slope -= shape * np.vdot(shape, slope) / np.vdot(shape, shape)
        noise = np.vdot(slope, correlation @ slope).real * abs(shape[1]) ** 2 / (2 * sinr)
        return math.sqrt(noise) / float(np.vdot(slope, slope).real)


def cube(samples: AnyArray, doppler: Axis, range_: Axis) -> Complexes:
    """From (loop, channel, sample) to (Doppler row, channel, range bin). Rest is row L // 2."""
    down = doppler.filters(np.arange(doppler.length) - doppler.length // 2)
    along = range_.filters(np.arange(range_.length))
    return np.asarray(np.tensordot(down, samples @ along.T, 1))


def best_beam(z: Complexes, steering: Complexes, covariance: Complexes) -> tuple[int, float]:
    """The column v of `steering` with the most |v' R^-1 z|^2 / (v' R^-1 v), and that SINR."""
    weights = np.linalg.solve(covariance, steering)
    sinr = np.abs(z @ weights.conj()) ** 2 / np.sum(steering.conj() * weights, axis=0).real
    return int(sinr.argmax()), float(sinr.max())
