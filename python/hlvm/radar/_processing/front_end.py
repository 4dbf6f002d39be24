"""From a frame's samples to its cube of Doppler rows, channels and range bins."""

from dataclasses import dataclass

import numpy as np

from hlvm._util import AnyArray, Booleans, Integers
from hlvm.radar._captures import fft
from hlvm.radar._processing.transform import Transform

# Single precision holds the squares of samples between these.
_SMALLEST, _LARGEST = 1e-9, 1e9
# A cell with this many times the median power at its range is an echo that fills the holes.
_STRONG = 3.0
# Each round leaves a share of the error that is about the share of the samples that were cut.
_MOST_ROUNDS = 6


@dataclass(frozen=True)
class Samples:
    """Single precision, (loop, channel, sample), in units of `scale`."""

    x: AnyArray
    scale: float
    is_whole: bool

    @classmethod
    def of(cls, decoded: AnyArray) -> "Samples":
        chirp = decoded[len(decoded) // 2, 0]
        is_whole = bool((chirp == chirp.round()).all())
        if _SMALLEST < np.abs(chirp).max() < _LARGEST:
            return cls(np.ascontiguousarray(decoded, np.complex64), 1.0, is_whole)
        scale = float(np.abs(decoded).max())
        return cls(np.ascontiguousarray(decoded / scale, np.complex64), scale, False)


class FrontEnd:
    """The transforms of one radar. Zero Doppler is row `loops // 2`."""

    def __init__(self, doppler: Transform, range_: Transform, bins: int, turns: Integers) -> None:
        self._bins, self._turns = bins, turns
        loops = doppler.length
        centring = np.exp(2j * np.pi * np.arange(loops) * (loops // 2) / loops)
        taper = np.outer(doppler.taper * centring, range_.taper)
        self._taper = taper[:, np.newaxis].astype(np.complex64)

    def cube(self, x: AnyArray, bursts: Booleans | None = None) -> AnyArray:
        """It overwrites the samples. `bursts`, (loop, turn, sample), marks those to cut out."""
        if bursts is None:
            x *= self._taper
        else:
            self._taper_without(x, bursts)
        x = fft().fft(x, axis=2, overwrite_x=True)
        return np.ascontiguousarray(fft().fft(x[:, :, : self._bins], axis=0, overwrite_x=True))

    def _taper_without(self, x: AnyArray, bursts: Booleans) -> None:
        """Zeros in place of the bursts would scatter every strong echo over the frame.

        So the holes are filled: first with the static echoes, which the other loops hold, and then
        with what the strong cells of the frame's transform predict there.
        """
        flat, holes = x.reshape(-1), np.flatnonzero(bursts[:, self._turns])
        flat[holes] = 0
        others = len(x) - np.count_nonzero(bursts, axis=0)[self._turns]
        flat[holes] = (x.sum(axis=0) / others).take(holes % x[0].size)
        x *= self._taper
        for _ in range(_MOST_ROUNDS):
            z = fft().fft2(x, axes=(0, 2))
            power = np.einsum("lnk,lnk->lk", z.view(np.float32), z.view(np.float32))
            power = power[:, ::2] + power[:, 1::2]
            level = np.median(power[:: len(x) // 32 + 1], axis=0)
            noise = np.median(level)
            z *= (power > _STRONG * np.maximum(level, noise)).astype(z.dtype)[:, np.newaxis]
            filled = fft().ifft2(z, axes=(0, 2), overwrite_x=True).take(holes)
            change = np.sum(np.abs(filled - flat[holes]) ** 2)
            flat[holes] = filled
            if change < noise / 4:  # both are what a cell holds, over all channels
                break
