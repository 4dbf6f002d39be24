"""A tapered Fourier transform along one axis, and what it makes of a point target."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hlvm._util import AnyArray, Complexes, Floats

# w_n = sum_m c_m cos(2 pi m (n + 1/2) / length). Centred so, a taper has no zero at its ends,
# and a tone on a bin, as static clutter is in Doppler, stays within len(c) - 1 bins of it.
WINDOWS = {
    "hann": (0.5, -0.5),
    "hamming": (0.54, -0.46),
    "blackman": (0.42, -0.5, 0.08),
    "none": (1.0,),
}
_OFFSETS = np.linspace(-0.75, 0.75, 301)
_NEIGHBOURS = np.arange(-1, 2)


class Transform:
    """Bins and positions are in cycles over the length. With `notch`, bin 0 is removed."""

    def __init__(self, length: int, window: str, *, notch: bool = False) -> None:
        self.length, self.notch = length, notch
        terms = WINDOWS[window]
        self._terms = terms if length > len(terms) else WINDOWS["none"]
        turns = np.outer(np.arange(length) + 0.5, np.arange(len(self._terms))) / length
        taper = np.cos(2 * np.pi * turns) @ np.array(self._terms)
        self.taper: Floats = taper / taper.sum()  # so a tone on a bin keeps its amplitude
        self.noise_gain = float(np.sum(self.taper**2))

    def response(self, bins: ArrayLike, positions: ArrayLike) -> Complexes:
        """What a tone of amplitude 1 at each position leaves in each bin; they broadcast."""
        b, p = np.asarray(bins, float), np.asarray(positions, float)
        direct = self._kernel(p - b)
        return direct - self._kernel(p) * self._kernel(-b) if self.notch else direct

    def _kernel(self, offset: AnyArray) -> Complexes:
        """sum_n w_n exp(j 2 pi n offset / length), as a sum of Dirichlet kernels."""
        count, length = len(self._terms), self.length
        m = np.arange(1 - count, count)
        weights = np.array(self._terms)[np.abs(m)] * np.where(m, 0.5, 1) / self._terms[0]
        x = self.wrapped(offset[..., np.newaxis] + m)
        phases = np.exp(1j * np.pi * (x * (length - 1) + m) / length)
        total: Complexes = (np.sinc(x) / np.sinc(x / length) * phases) @ weights
        return total

    def wrapped(self, offset: AnyArray | float) -> AnyArray:
        """The shortest way round: the spectrum is periodic."""
        return np.asarray((offset + self.length / 2) % self.length - self.length / 2)

    @cached_property
    def envelope(self) -> Floats:
        """The most that a point leaves n bins from its strongest bin, relative to that bin."""
        offsets = np.linspace(-0.5, 0.5, 11)
        leak = np.abs(self._kernel(np.arange(self.length)[:, np.newaxis] - offsets))
        worst: Floats = (leak / np.abs(self._kernel(offsets))).max(axis=1)
        return worst

    @cached_property
    def _point_shapes(self) -> Floats:
        return self._shapes(self.length // 2)

    def _shapes(self, centre: int) -> Floats:
        shapes = np.abs(self.response(centre + _NEIGHBOURS, centre + _OFFSETS[:, np.newaxis]))
        unit: Floats = shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-12)
        return unit

    def locate(self, centre: int, heights: Floats, snr: float) -> tuple[float, float]:
        """A peak's position and its standard deviation, from the heights of its three bins."""
        unknown = 1 / math.sqrt(12)  # anywhere in the bin
        if self.length < 3:
            return float(centre), unknown
        near_notch = self.notch and abs(self.wrapped(centre)) < 8
        shapes = self._shapes(centre) if near_notch else self._point_shapes
        position = centre + float(_OFFSETS[np.argmax(shapes @ heights)])

        # Least squares to first order, with noise that the taper correlates from bin to bin.
        shape, ahead = self.response(centre + _NEIGHBOURS, [[position], [position + 1e-4]])
        slope = (ahead - shape) / 1e-4
        slope -= shape * np.vdot(shape, slope) / (np.vdot(shape, shape) + 1e-30)
        noise = np.vdot(slope, self._correlation @ slope).real * abs(shape[1]) ** 2 / (2 * snr)
        variance = noise / (np.vdot(slope, slope).real ** 2 + 1e-30)
        return position, min(math.sqrt(variance + (_OFFSETS[1] - _OFFSETS[0]) ** 2), unknown)

    @cached_property
    def _correlation(self) -> Complexes:
        lags = np.subtract.outer(_NEIGHBOURS, _NEIGHBOURS) % self.length
        matrix: Complexes = np.fft.fft(self.taper**2)[lags] / self.noise_gain
        return matrix
