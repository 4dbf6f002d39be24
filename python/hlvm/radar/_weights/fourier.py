"""Between a frame's tapered samples and its cube of Doppler rows, channels and range bins."""

from typing import Any

import numpy as np

from hlvm._util import AnyArray, Floats


def fft() -> Any:
    """SciPy's transforms are slow to import, but far faster than NumPy's in single precision."""
    import scipy.fft

    return scipy.fft


class Spectra:
    """The two transforms, in single precision. Zero Doppler is row `loops // 2`.

    Real samples have only the bins up to the middle one.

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
        taper = np.outer(loop_taper, sample_taper)[:, np.newaxis].astype(np.float32)
        # Complex samples are centred with the taper, and stay so.
        self._taper = taper if is_real else taper * self._centring

    def cube(self, x: AnyArray) -> AnyArray:
        """Of samples as (loop, channel, sample), which it overwrites."""
        x *= self._taper
        return self.forward(x)

    def forward(self, tapered: AnyArray) -> AnyArray:
        """It overwrites its argument, as does `inverse`."""
        if not self.is_real:
            return np.asarray(fft().fft2(tapered, axes=(0, 2), overwrite_x=True))
        bins = fft().rfft(tapered, overwrite_x=True)
        bins *= self._centring
        return np.asarray(fft().fft(bins, axis=0, overwrite_x=True))

    def inverse(self, cube: AnyArray) -> AnyArray:
        if not self.is_real:
            return np.asarray(fft().ifft2(cube, axes=(0, 2), overwrite_x=True))
        bins = fft().ifft(cube, axis=0, overwrite_x=True)
        bins *= self._centring.conj()
        return np.asarray(fft().irfft(bins, len(self.sample_taper), overwrite_x=True))
