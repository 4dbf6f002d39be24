"""A quick look at the start of a frame: its map of range and speed, and the peaks in it."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hlvm._util import AnyArray, Floats
from hlvm.radar._captures.checks.bursts import quieted
from hlvm.radar._settings import Radar, turns_of
from hlvm.radar._weights import fft

# The checks need only strong echoes, which this many loops show.
LOOPS = 32
# An echo stands this far above the noise, and no farther than this below the strongest.
ECHO_SNR, _DYNAMIC_RANGE = 10**1.5, 1e7
_MAX_PEAKS = 64


class Peak(NamedTuple):
    doppler: int  # signed, in cycles over the loops looked at
    bin: int
    power: float  # over the noise
    channels: AnyArray
    is_still: bool  # at zero speed, as nearly as its SNR can tell


@lru_cache(8)
def taper(length: int) -> AnyArray:
    """Blackman's, whose sidelobes pass for no echo."""
    return (np.blackman(length + 2)[1:-1] if length > 4 else np.ones(length)).astype(np.float32)


@lru_cache(4)
def _tapers(loops: int, samples: int, dtype: np.dtype[Any]) -> AnyArray:
    return np.outer(taper(loops), taper(samples))[:, np.newaxis].astype(dtype)


def in_single_precision(x: AnyArray) -> AnyArray:
    """At any scale."""
    if x.dtype in (np.float32, np.complex64) and 1e-9 < abs(x[0, 0]).max() < 1e9:
        return x
    return np.asarray(x / (np.abs(x[0]).max() or 1), np.complex64)


def transform(x: AnyArray) -> AnyArray:
    """From (loop, channel, sample) to (Doppler bin, channel, range bin)."""
    cube: AnyArray = fft().fft2(
        x * _tapers(len(x), x.shape[-1], x.dtype), axes=(0, 2), overwrite_x=True
    )
    return cube


def mean_power(cube: AnyArray) -> Floats:
    parts = np.ascontiguousarray(cube).view(cube.real.dtype)
    squares = np.einsum("lnk,lnk->lk", parts, parts)
    power: Floats = (squares[:, ::2] + squares[:, 1::2]) / np.float64(cube.shape[1])
    return power


def middle(values: AnyArray) -> float:
    """The median, in a fifth of NumPy's time."""
    return float(np.partition(values, values.size // 2, axis=None)[values.size // 2])


def noise_of(power: Floats) -> float:
    return max(middle(power), float(power.max()) / _DYNAMIC_RANGE / ECHO_SNR, 1e-300)


class Look:
    """`power` is the map over its noise. `peaks` are its echoes, the strongest first."""

    def __init__(self, samples: AnyArray, radar: Radar, range_bins: int) -> None:
        self.radar, self.range_bins, self.is_one_turn = radar, range_bins, turns_of(radar) == 1
        self.cube = transform(quieted(in_single_precision(samples[:LOOPS])))
        self.power = mean_power(self.cube)
        self.power /= noise_of(self.power)
        self.loops, self.bins = self.power.shape
        self.peaks = _peaks(self.cube, self.power)


def _peaks(cube: AnyArray, power: Floats) -> list[Peak]:
    loops, count = power.shape
    # What lies 50 dB below the most in its row or column may be a sidelobe, or phase noise.
    floor = 1e-5 * np.maximum(power.max(axis=0), power.max(axis=1)[:, np.newaxis])
    rows, bins = np.nonzero(power > np.maximum(floor, ECHO_SNR))
    heights = power[rows, bins]
    steps = np.array([-1, 0, 1])
    around = power[(rows + steps[:, None, None]) % loops, (bins + steps[:, None]) % count]
    tops = np.flatnonzero(heights >= around.max(axis=(0, 1), initial=0))
    tops = tops[np.argsort(-heights[tops])][:_MAX_PEAKS]
    rows, bins = rows[tops], bins[tops]
    doppler = (rows + loops // 2) % loops - loops // 2
    heights = heights[tops]
    lean = np.abs(np.sqrt(power[1 % loops, bins]) - np.sqrt(power[-1, bins]))
    is_still = (doppler == 0) & (lean < 0.02 * np.sqrt(heights) + 1.5)
    columns = (doppler.tolist(), bins.tolist(), heights.tolist(), cube[rows, :, bins], is_still)
    return list(map(Peak, *columns))
