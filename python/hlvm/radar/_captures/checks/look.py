"""A quick look at the start of a frame: its map of range and speed, and the peaks in it.

Other radars' bursts are weighted down first, as the detector does it.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hlvm._util import AnyArray, Floats, Integers, cached_property
from hlvm.radar._captures.checks import tuned
from hlvm.radar._weights import Spectra, fft, spectra_for

# The checks need only strong echoes, which a few loops show, and fewer if they are large.
_LEAST_LOOPS, _MOST_LOOPS, _MOST_SAMPLES = 8, 32, 2**18
_MOST_PEAKS = 48
# Of single precision, below the strongest echo.
_DYNAMIC_RANGE = 3e8
_LOBE = 3  # of Blackman's taper, in bins either side
SPOILT = 4  # samples at the end of a real chirp
_AROUND = np.arange(-1, 2)


class Peak(NamedTuple):
    doppler: int  # signed, in cycles over the loops looked at
    bin: int
    power: float  # over the noise
    cycles: float  # a loop, between the bins: 0 if it is at rest, as nearly as its SNR can tell


class Look:
    """`samples` is (loop, channel, sample), and is overwritten. `slots` has each channel's chirp.

    Attributes:
        cube: (Doppler row, channel, range bin), with zero Doppler in the row `rest`.
        power: The mean of the channels' powers, over `noise`.
    """

    def __init__(self, samples: AnyArray, slots: Integers) -> None:
        self.loops, _, self.bins = samples.shape
        self.rest = self.loops // 2
        spectra = _spectra(self.loops, self.bins)
        self.cube = spectra.cube(_in_single_precision(samples))
        spectra.weigh_down(self.cube, slots)
        self.power = mean_power(self.cube)
        self.noise = max(middle(self.power), float(self.power.max()) / _DYNAMIC_RANGE, 1e-300)
        self.power /= self.noise

    @property
    def bin_noise(self) -> float:
        """In a range bin of one chirp."""
        return self.noise / float(np.sum(taper(self.loops) ** 2))

    @property
    def sample_noise(self) -> float:
        return self.bin_noise / float(np.sum(_sample_taper(self.bins) ** 2))

    @cached_property
    def peaks(self) -> list[Peak]:
        """The echoes, the strongest first."""
        power = self.power
        floor = tuned.SIDELOBE * np.maximum(power.max(axis=0), power.max(axis=1)[:, np.newaxis])
        rows, bins = np.nonzero(power > np.maximum(floor, tuned.ECHO_SNR))
        around = power[
            (rows + _AROUND[:, None, None]) % self.loops, (bins + _AROUND[:, None]) % self.bins
        ]
        tops = np.flatnonzero(around[1, 1] >= around.max(axis=(0, 1), initial=0))
        tops = tops[np.argsort(-around[1, 1, tops])][:_MOST_PEAKS]
        doppler, powers = rows[tops] - self.rest, around[1, 1, tops]
        below, height, above = np.sqrt(around[:, 1, tops])
        # Under this taper, the lean of the neighbours is 1.2 times the offset. Noise gives it 0.5.
        is_still = (doppler == 0) & (np.abs(above - below) < 0.02 * height + 1.5)
        cycles = ~is_still * (doppler + (above - below) / (1.2 * height)) / self.loops
        return list(map(Peak, *(each.tolist() for each in (doppler, bins[tops], powers, cycles))))

    def channels(self, doppler: int, range_bin: int) -> AnyArray:
        return np.asarray(self.cube[(self.rest + doppler) % self.loops, :, range_bin])

    def by_loop(self) -> AnyArray:
        """(loop, channel, range bin), without the loops at the ends that the taper has hidden."""
        ends = self.loops // 8
        loops = fft().ifft(np.fft.ifftshift(self.cube, axes=0), axis=0)
        return np.asarray(loops / taper(self.loops).reshape(-1, 1, 1))[ends : self.loops - ends]


def loops_to_look_at(loop_samples: int) -> int:
    return min(max(_MOST_SAMPLES // loop_samples, _LEAST_LOOPS), _MOST_LOOPS)


@lru_cache(16)
def taper(length: int) -> AnyArray:
    """Blackman's, whose sidelobes pass for no echo."""
    weights = np.blackman(2 * length + 1)[1::2] if length > _LOBE + 1 else np.ones(length)
    return np.asarray(weights / weights.sum(), np.float32)


@lru_cache(8)
def _sample_taper(samples: int) -> AnyArray:
    ends = min(SPOILT, samples // 16)
    return np.pad(taper(samples - 2 * ends), ends)


@lru_cache(8)
def _spectra(loops: int, samples: int) -> Spectra:
    tapers = taper(loops).astype(float), _sample_taper(samples).astype(float)
    return spectra_for(*tapers, _LOBE if loops > _LOBE + 1 else 1, is_real=False)


def _in_single_precision(x: AnyArray) -> AnyArray:
    """At any scale."""
    if not 1e-9 < abs(x[0, 0]).max() < 1e9:
        x = x / (np.abs(x[0]).max() or 1)
    return np.ascontiguousarray(x, np.complex64)


def mean_power(cube: AnyArray) -> Floats:
    """Over the middle one of three axes."""
    parts = np.ascontiguousarray(cube).view(cube.real.dtype)
    squares = np.einsum("lnk,lnk->lk", parts, parts)
    power: Floats = np.add(squares[:, ::2], squares[:, 1::2], dtype=float) / cube.shape[1]
    return power


def middle(values: AnyArray) -> float:
    """The median, in a fifth of NumPy's time."""
    return float(np.partition(values, values.size // 2, axis=None)[values.size // 2])


def tops_of(power: Floats, floor: float) -> Integers:
    """The local maxima of a spectrum that pass a floor, the strongest first."""
    is_top = (power > np.roll(power, 1)) & (power >= np.roll(power, -1)) & (power > floor)
    return np.flatnonzero(is_top)[np.argsort(-power[is_top])]
