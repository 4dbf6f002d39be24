"""A quick look at the first frames: their maps of range and speed, and the peaks in them."""

from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from hlvm._util import AnyArray, Floats
from hlvm.radar._captures.fourier import fft
from hlvm.radar._settings import Radar, VirtualArray

# The checks need only strong echoes, which this many loops show.
LOOPS = 32
# An echo stands this far above the noise, and no farther than this below the strongest.
ECHO_SNR, _DYNAMIC_RANGE = 10**1.5, 1e7
_MAX_PEAKS = 64


class Messages(Protocol):
    warnings: list[str]
    remarks: list[str]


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


def transform(samples: AnyArray) -> AnyArray:
    """From (loop, channel, sample) to (Doppler bin, channel, range bin), at any scale."""
    x = samples[:LOOPS]
    if x.dtype not in (np.float32, np.complex64):
        x = (x / (np.abs(x[0]).max() or 1)).astype(np.complex64)
    elif not 1e-9 < (largest := float(np.abs(x[0]).max())) < 1e9:
        x = x / np.float32(largest or 1)
    cube: AnyArray = fft().fft2(
        x * _tapers(len(x), x.shape[-1], x.dtype), axes=(0, 2), overwrite_x=True
    )
    return cube


def mean_power(cube: AnyArray) -> Floats:
    power: Floats = (cube.real**2 + cube.imag**2).sum(axis=1) / np.float64(cube.shape[1])
    return power


def middle(values: AnyArray) -> float:
    """The median, in a fifth of NumPy's time."""
    return float(np.partition(values, values.size // 2, axis=None)[values.size // 2])


def noise_of(power: Floats) -> float:
    return max(middle(power), float(power.max()) / _DYNAMIC_RANGE / ECHO_SNR, 1e-300)


class Look:
    """`power` is the first frame's map over its noise. `peaks` are its echoes, strongest first."""

    def __init__(
        self, frames: list[AnyArray], radar: Radar, antennas: VirtualArray, range_bins: int
    ) -> None:
        self.frames, self.radar, self.antennas, self.range_bins = (
            frames,
            radar,
            antennas,
            range_bins,
        )
        self.cube = transform(frames[0])
        self.power = mean_power(self.cube)
        self.power /= noise_of(self.power)
        self.loops, self.bins = self.power.shape
        self.peaks = _peaks(self.cube, self.power)

    def later_peaks(self) -> list[Peak]:
        cubes = [transform(frame) for frame in self.frames[1:]]
        powers = [mean_power(cube) for cube in cubes]
        return [
            peak
            for cube, power in zip(cubes, powers, strict=True)
            for peak in _peaks(cube, power / noise_of(power))
        ]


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
