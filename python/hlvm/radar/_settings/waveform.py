"""The chirps that a radar sends, and the bins of range and speed that follow from them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hlvm._util import MAX_BINS, InputError, real_number, whole_number

LIGHT_MPS = 299_792_458.0
# Wide enough for any radar, and narrow enough to catch a value given in hertz or seconds.
_LIMITS = {
    "start_ghz": (1e-3, 1e4),
    "slope_mhz_per_us": (-1e5, 1e5),
    "sample_rate_msps": (1e-4, 1e3),
    "chirp_us": (0.1, 1e7),
}


@dataclass(frozen=True)
class Waveform:
    """`Radar` describes the fields."""

    start_ghz: float
    slope_mhz_per_us: float
    sample_rate_msps: float
    samples: int
    chirp_us: float
    loops: int
    slots: int  # the chirps in a loop
    frame_ms: float | None
    loop_us: float | None

    def __post_init__(self) -> None:
        def store(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        for name, limits in _LIMITS.items():
            store(name, real_number(name, getattr(self, name), *limits))
        if abs(self.slope_mhz_per_us) < 1e-6:
            raise InputError(f"slope_mhz_per_us is {self.slope_mhz_per_us:g}: that is no sweep.")
        if self.loop_us is not None:
            slots_us = self.slots * self.chirp_us
            store("loop_us", real_number("loop_us", self.loop_us, 0.999 * slots_us, 1e8))
        store("samples", whole_number("samples", self.samples, 4, MAX_BINS))
        store("loops", whole_number("loops", self.loops, 1, 2**16))
        self._check_timing()
        if self.start_ghz + self.slope_mhz_per_us * self.samples / self.sample_rate_msps / 1e3 <= 0:
            raise InputError("The sweep falls below 0 Hz. Check the units.")

    def _check_timing(self) -> None:
        sampling_us = self.samples / self.sample_rate_msps
        if sampling_us > 1.001 * self.chirp_us:
            raise InputError(
                f"{self.samples} samples at {self.sample_rate_msps:g} Msps take {sampling_us:g} "
                f"us, longer than the {self.chirp_us:g} us from chirp to chirp. Check the units."
            )
        busy_ms = self.loops * self._loop_us / 1e3
        if self.frame_ms is not None and real_number("frame_ms", self.frame_ms) < 0.999 * busy_ms:
            raise InputError(
                f"A frame's chirps take {busy_ms:g} ms, longer than the {self.frame_ms:g} ms "
                "from frame to frame. Check the units."
            )

    @property
    def _loop_us(self) -> float:
        return self.loop_us or self.slots * self.chirp_us

    @property
    def wavelength_m(self) -> float:
        """At the middle of the sampled sweep, to which the phase of a range bin refers."""
        half_sweep_mhz = self.slope_mhz_per_us * (self.samples - 1) / self.sample_rate_msps / 2
        return LIGHT_MPS / (self.start_ghz * 1e9 + half_sweep_mhz * 1e6)

    @property
    def range_bin_m(self) -> float:
        return LIGHT_MPS * self.sample_rate_msps / (2e6 * abs(self.slope_mhz_per_us) * self.samples)

    @property
    def velocity_bin_mps(self) -> float:
        return self.wavelength_m / (2e-6 * self._loop_us * self.loops)


def middle_wavelength_m(fields: dict[str, Any], path: Path) -> float:
    """From the keywords of a `Radar` whose antennas are still to be placed."""
    names = ("start_ghz", "slope_mhz_per_us", "sample_rate_msps", "samples")
    sweep = {name: fields[name] for name in names}
    timing: dict[str, Any] = {"chirp_us": 1e7, "loops": 1, "frame_ms": None, "loop_us": None}
    try:
        return Waveform(**sweep, **timing, slots=1).wavelength_m
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
