"""From a frame's samples to a window for each Doppler bin."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hlvm._arrays import channel_indices
from hlvm._util import AnyArray, Complexes, Floats, InputError, complex_normal, finite_array, one_of
from hlvm.radar._processing.transform import WINDOWS, Transform
from hlvm.radar._settings import LIGHT_MPS, Radar

# The detector learns the interference from a window's own bins, so it needs a few per channel.
_MIN_BINS_PER_CHANNEL = 4
# The detectors work up to about 120 dB above the noise.
_MAX_SNR = 10**10.5
# Rounding alone gives a complex sample 1/6 count^2 of noise. With little more than that, its
# error is not noise but tones, of up to half a count in I and in Q.
_ROUNDING_NOISE, _ROUNDING_TONE = 0.4, 0.75
# Noise that is added lies this far below the weakest echo that is kept.
_FLOOR_SNR = 10**1.5


@dataclass(frozen=True)
class Cube:
    z: Complexes  # (Doppler bin, channel in use, range bin), in the samples' unit
    weakest: float  # the amplitude below which nothing can be trusted; 0 in most real frames

    @cached_property
    def power(self) -> Floats:
        return _mean_power(self.z)


def _mean_power(z: Complexes) -> Floats:
    power: Floats = np.mean(z.real**2 + z.imag**2, axis=1)
    return power


class FrontEnd:
    """The transforms for one radar and one choice of options."""

    def __init__(
        self,
        radar: Radar,
        *,
        window: str = "hann",
        remove_static: bool = False,
        range_m: tuple[float, float] | None = None,
        channels: Sequence[int] | None = None,
    ) -> None:
        self.radar = radar
        one_of("window", window, WINDOWS)
        if remove_static and radar.loops < 3:
            raise InputError(f"Removing static clutter needs 3 loops or more, not {radar.loops}.")
        self.range = Transform(radar.samples, window)
        self.doppler = Transform(radar.loops, window, notch=bool(remove_static))
        self.channels = _channels_in_use(radar, channels)
        self.array = radar.array.select(self.channels)
        self.turns = np.array(self.channels) // radar.receivers
        self.doppler_bins = np.arange(radar.loops) - radar.loops // 2
        # With the static echoes gone, zero Doppler holds nothing at all, not even noise.
        self.rows = np.flatnonzero((self.doppler_bins != 0) | (not remove_static))
        self._bias_m = radar.calibration.range_bias_m if radar.calibration else 0.0
        self.limits_m = self._checked_limits(range_m)
        self.bins = self._window_bins()
        self._correction = self.turn_phases(self.doppler_bins).conj() * self._multipliers()

    def turn_phases(self, doppler: AnyArray | float) -> Complexes:
        """(..., N): the phase that a target at this Doppler bin gains by each channel's turn."""
        cycles = np.multiply.outer(doppler, self.turns) / self.radar.transmitters / self.radar.loops
        phases: Complexes = np.exp(2j * np.pi * cycles)
        return phases

    def steering(self, sines: AnyArray | float) -> Complexes:
        """(..., N)."""
        vectors: Complexes = np.exp(2j * np.pi * np.multiply.outer(sines, self.array.positions))
        return vectors

    @property
    def beamwidth(self) -> float:
        """From the beam's peak to its first null, in sin(angle)."""
        places = np.unique(self.array.positions)
        return float((1 - 1 / len(places)) / np.ptp(places))

    def range_m(self, bins: AnyArray | float, velocity_mps: AnyArray | float = 0.0) -> Floats:
        """The beat frequency holds the Doppler shift too, which would pass for range."""
        radar = self.radar
        coupling_s = LIGHT_MPS / radar.wavelength_m / (radar.slope_mhz_per_us * 1e12)
        return np.asarray(bins * radar.range_bin_m - velocity_mps * coupling_s - self._bias_m)

    def cube(self, samples: AnyArray) -> Cube:
        radar = self.radar
        x = samples * np.outer(self.doppler.taper, self.range.taper)[:, np.newaxis]
        z = np.fft.fftshift(np.fft.fft2(x.astype(complex, copy=False), axes=(0, 2)), axes=0)

        power = _mean_power(z)
        peak, noise = float(power.max()), float(np.median(power))
        weakest = math.sqrt(peak * _FLOOR_SNR / _MAX_SNR)
        needs_floor = noise * _MAX_SNR < peak * len(self.channels)
        is_rounding = noise < _ROUNDING_NOISE * self.doppler.noise_gain * self.range.noise_gain
        if is_rounding and np.array_equal(samples, np.round(samples)):
            weakest, needs_floor = max(weakest, _ROUNDING_TONE), True

        if needs_floor:
            level = weakest * math.sqrt(len(self.channels) / _FLOOR_SNR)
            z += level * complex_normal(np.random.default_rng(0), *z.shape)
        if self.doppler.notch:  # the same as subtracting the tapered mean of the loops
            static = np.fft.fftshift(np.fft.fft(self.doppler.taper))
            z -= static[:, np.newaxis, np.newaxis] * z[radar.loops // 2]
            z[radar.loops // 2] = 0
        z *= self._correction[:, :, np.newaxis]
        scale = float(np.abs(self._correction[0]).mean())
        return Cube(z, weakest * scale if needs_floor else 0.0)

    def _multipliers(self) -> Complexes:
        if self.radar.calibration is None:
            return np.ones(len(self.channels), complex)
        multipliers = np.array(self.radar.calibration.multipliers)[self.channels]
        if not multipliers.all():
            raise InputError(
                f"The calibration multiplies channel {self.channels[np.abs(multipliers).argmin()]} "
                "by zero. Leave that channel out with --channels (channels=)."
            )
        return multipliers

    def _checked_limits(self, range_m: tuple[float, float] | None) -> tuple[float, float]:
        if range_m is None:
            return -math.inf, math.inf
        ends = finite_array("range_m", range_m)
        farthest = float(self.range_m(self.radar.samples - 1))
        if ends.shape != (2,) or not ends[0] < ends[1] or ends[0] >= farthest or ends[1] <= 0:
            raise InputError(
                f"The range limits must be two distances in metres, the lower first, that overlap "
                f"the radar's 0 to {farthest:.4g} m, not {ends.tolist()}."
            )
        return float(ends[0]), float(ends[1])

    def _window_bins(self) -> slice:
        """The bins within the limits, and as many beside them as the detector needs."""
        total = self.radar.samples
        low, high = np.clip(
            (np.array(self.limits_m) + self._bias_m) / self.radar.range_bin_m, 0, total
        )
        start, stop = math.floor(low), min(math.ceil(high) + 1, total)
        count = min(max(stop - start, _MIN_BINS_PER_CHANNEL * len(self.channels)), total)
        start = min(max((start + stop - count) // 2, 0), total - count)
        return slice(start, start + count)


def _channels_in_use(radar: Radar, channels: Sequence[int] | None) -> list[int]:
    on_line = channel_indices(radar.channels, len(radar.array))
    kept = on_line if channels is None else channel_indices(channels, len(radar.array))
    if off := sorted(set(kept) - set(on_line)):
        raise InputError(
            f"Channel {off[0]} is not on the radar's line of antennas. Choose among {on_line}."
        )
    if radar.samples <= len(kept):
        raise InputError(
            f"A chirp must have more samples than there are channels, but it has {radar.samples} "
            f"for {len(kept)}. Use fewer channels, with --channels (channels=)."
        )
    return kept
