"""A quick look at the first frames: their maps of range and speed, and the peaks in them."""

from typing import NamedTuple, Protocol

import numpy as np
import scipy.fft

from hlvm._util import AnyArray, Floats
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


def taper(length: int) -> AnyArray:
    """Blackman's, whose sidelobes pass for no echo."""
    return (np.blackman(length + 2)[1:-1] if length > 4 else np.ones(length)).astype(np.float32)


def transform(samples: AnyArray) -> AnyArray:
    """From (loop, channel, sample) to (Doppler bin, channel, range bin), at any scale."""
    x = samples[:LOOPS]
    weights = np.outer(taper(len(x)), taper(x.shape[-1]))[:, np.newaxis]
    if x.dtype not in (np.float32, np.complex64):
        x = (x / (np.abs(x[0]).max() or 1)).astype(np.complex64)
    elif not 1e-9 < (largest := float(np.abs(x[0]).max())) < 1e9:
        x = x / np.float32(largest or 1)
    cube: AnyArray = scipy.fft.fft2(x * weights, axes=(0, 2), overwrite_x=True)
    return cube


def mean_power(cube: AnyArray) -> Floats:
    power: Floats = (cube.real**2 + cube.imag**2).mean(axis=1).astype(float)
    return power


def noise_of(power: Floats) -> float:
    return max(float(np.median(power)), float(power.max()) / _DYNAMIC_RANGE / ECHO_SNR, 1e-300)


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
    return list(
        map(Peak, doppler.tolist(), bins.tolist(), heights[tops].tolist(), cube[rows, :, bins])
    )
