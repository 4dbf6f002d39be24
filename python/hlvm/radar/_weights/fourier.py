"""Between a frame's tapered samples and its cube of Doppler rows, channels and range bins."""

from functools import cached_property
from typing import Any

import numpy as np

from hlvm._core import kernels
from hlvm._util import AnyArray, Floats

# The core's time goes with a length's prime factors, so SciPy takes those with a larger one.
_LARGEST_PRIME = 100
_NO_BASE = np.zeros(0, np.complex64)


def fft() -> Any:
    """SciPy's transforms are slow to import, but far faster than NumPy's in single precision."""
    import scipy.fft

    return scipy.fft


class Spectra:
    """The two transforms, in single precision. Zero Doppler is row `loops // 2`.

    These are SciPy's. Real samples have only the bins up to the middle one.

    Attributes:
        loop_taper, sample_taper: Each sums to 1.
        lobe: An echo at rest leaves nothing this many rows away.
        is_real: Whether the samples are.
    """

    def __init__(self, loop_taper: Floats, sample_taper: Floats, lobe: int, is_real: bool) -> None:
        self.loop_taper, self.sample_taper = loop_taper, sample_taper
        self.lobe, self.is_real = lobe, is_real
        loops = len(loop_taper)
        cycles = np.arange(loops).reshape(-1, 1, 1) * (loops // 2) / loops
        self._centring = np.exp(2j * np.pi * cycles).astype(np.complex64)

    @cached_property
    def _taper(self) -> AnyArray:
        """Complex samples are centred with the taper, and stay so."""
        taper = np.outer(self.loop_taper, self.sample_taper)[:, np.newaxis].astype(np.float32)
        return taper if self.is_real else taper * self._centring

    def cube(self, x: AnyArray) -> AnyArray:
        """Of samples as (loop, channel, sample), which it overwrites."""
        x *= self._taper
        return self._forward(x)

    def without(self, cube: AnyArray, tapered: AnyArray) -> AnyArray:
        """A new cube, less the transform of these samples."""
        taken = self._forward(tapered.copy())
        return np.asarray(np.subtract(cube, taken, out=taken))

    def inverse(self, cube: AnyArray) -> AnyArray:
        """The tapered samples. It overwrites the cube."""
        if not self.is_real:
            return np.asarray(fft().ifft2(cube, axes=(0, 2), overwrite_x=True))
        bins = fft().ifft(cube, axis=0, overwrite_x=True)
        bins *= self._centring.conj()
        return np.asarray(fft().irfft(bins, len(self.sample_taper), overwrite_x=True))

    def _forward(self, tapered: AnyArray) -> AnyArray:
        if not self.is_real:
            return np.asarray(fft().fft2(tapered, axes=(0, 2), overwrite_x=True))
        bins = fft().rfft(tapered, overwrite_x=True)
        bins *= self._centring
        return np.asarray(fft().fft(bins, axis=0, overwrite_x=True))


class CoreSpectra(Spectra):
    """The same of complex samples by the core, which fills wider vectors and tapers as it reads."""

    def __init__(self, loop_taper: Floats, sample_taper: Floats, lobe: int) -> None:
        super().__init__(loop_taper, sample_taper, lobe, is_real=False)
        plane = kernels().FourierPlane
        down, along = np.ones(len(loop_taper), np.complex64), np.ones(len(sample_taper), np.float32)
        centred = (loop_taper * self._centring.ravel()).astype(np.complex64)
        self._tapering = plane(centred, sample_taper.astype(np.float32), is_inverse=False)
        self._negating = plane(-down, along, is_inverse=False)
        self._inverting = plane(down / len(down), along / len(along), is_inverse=True)

    def cube(self, x: AnyArray) -> AnyArray:
        self._tapering.transform(x, _NO_BASE, x)
        return x

    def without(self, cube: AnyArray, tapered: AnyArray) -> AnyArray:
        rest = np.empty_like(cube)
        self._negating.transform(tapered, cube, rest)
        return rest

    def inverse(self, cube: AnyArray) -> AnyArray:
        self._inverting.transform(cube, _NO_BASE, cube)
        return cube


def spectra_for(loop_taper: Floats, sample_taper: Floats, lobe: int, is_real: bool) -> Spectra:
    """The faster of the two."""
    if is_real or _has_large_prime(len(loop_taper) * len(sample_taper)):
        return Spectra(loop_taper, sample_taper, lobe, is_real)
    return CoreSpectra(loop_taper, sample_taper, lobe)


def _has_large_prime(number: int) -> bool:
    for factor in range(2, _LARGEST_PRIME + 1):
        while number % factor == 0:
            number //= factor
    return number > 1
