"""A tapered Fourier transform along one axis, and what it makes of a point target."""

import numpy as np

from hlvm._util import AnyArray, Complexes, Floats

# w_n = sum_m c_m cos(2 pi m (n + 1/2) / length). Centred so, a taper has no zero at its ends,
# and a tone on a bin, as static clutter is in Doppler, stays within len(c) - 1 bins of it.
WINDOWS = {
    "hann": (0.5, -0.5),
    "hamming": (0.54, -0.46),
    "blackman": (0.42, -0.5, 0.08),
    "none": (1.0,),
}
_THREE = np.arange(-1, 2)
_STEPS = 64  # in a bin; a straight line between them is right to 3e-4


class Transform:
    """Bins and positions are in cycles over the length. With `notch`, bin 0 is removed.

    Attributes:
        taper: It sums to 1, so a tone on a bin keeps its amplitude.
        lobe: A tone on a bin leaves nothing this many bins away.
        kernel: What a tone leaves in a bin, at even offsets from 0 to the length.
        envelope: The most that a point leaves n bins from its strongest bin, relative to that bin.
        correlation: Of white noise in three neighbouring bins, (3, 3).
        precision: Its inverse.
        pace: The angle by which the filter matched to those bins turns as a point moves one bin.
    """

    def __init__(self, length: int, window: str, *, notch: bool = False) -> None:
        self.length, self.notch = length, notch
        terms = WINDOWS[window] if length > len(WINDOWS[window]) else WINDOWS["none"]
        self.lobe = len(terms)
        turns = np.outer(np.arange(length) + 0.5, np.arange(len(terms))) / length
        taper = np.cos(2 * np.pi * turns) @ np.array(terms)
        self.taper: Floats = taper / taper.sum()
        self.noise_gain = float(np.sum(self.taper**2))
        kernel = np.fft.ifft(self.taper, _STEPS * length, norm="forward")
        self.kernel: Complexes = np.append(kernel, kernel[0]).astype(complex)
        offsets = np.arange(-_STEPS // 2, _STEPS // 2 + 1, 4)
        leak = self._heights(np.arange(length)[:, np.newaxis], offsets)
        self.envelope: Floats = (leak / leak[0]).max(axis=1)
        lags = np.subtract.outer(_THREE, _THREE) % length
        self.correlation: Complexes = np.fft.fft(self.taper**2)[lags] / self.noise_gain
        self.precision = np.linalg.pinv(self.correlation, 1e-9).astype(complex)
        shapes = kernel[(offsets[:, np.newaxis] - _STEPS * _THREE) % len(kernel)]
        gram = np.abs(shapes.conj() @ self.precision @ shapes.T)
        cosines = np.diag(gram, 1) / np.sqrt(np.diag(gram)[1:] * np.diag(gram)[:-1])
        self.pace = float(np.arccos(np.minimum(cosines, 1)).sum()) * (length >= 3)

    def _heights(self, bins: AnyArray, steps: AnyArray) -> Floats:
        heights: Floats = np.abs(self.kernel[(steps - _STEPS * bins) % (_STEPS * self.length)])
        return heights

    def offset(self, heights: Floats) -> float:
        """How far a point lies from the middle of three bins that have these heights."""
        steps = np.arange(-3 * _STEPS // 4, 3 * _STEPS // 4 + 1)
        shapes = self._heights(_THREE, steps[:, np.newaxis])
        return float(steps[np.argmax(shapes @ heights / np.linalg.norm(shapes, axis=1))] / _STEPS)
