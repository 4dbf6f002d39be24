"""The chirps that a radar sends, and the bins of range and speed that follow from them."""

from dataclasses import dataclass

from hlvm._util import MAX_BINS, InputError, real_number, whole_number

LIGHT_MPS = 299_792_458.0
# Wide enough for any radar, and narrow enough to catch a value given in hertz or seconds.
_LIMITS = {
    "start_ghz": (1e-3, 1e4),
    "slope_mhz_per_us": (1e-6, 1e5),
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
    transmitters: int
    frame_ms: float | None

    def __post_init__(self) -> None:
        def store(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        for name, limits in _LIMITS.items():
            store(name, real_number(name, getattr(self, name), *limits))
        store("samples", whole_number("samples", self.samples, 4, MAX_BINS))
        store("loops", whole_number("loops", self.loops, 1, 2**16))
        self._check_timing()

    def _check_timing(self) -> None:
        sampling_us = self.samples / self.sample_rate_msps
        if sampling_us > 1.001 * self.chirp_us:
            raise InputError(
                f"{self.samples} samples at {self.sample_rate_msps:g} Msps take {sampling_us:g} "
                f"us, longer than the {self.chirp_us:g} us from chirp to chirp. Check the units."
            )
        busy_ms = self.loops * self.transmitters * self.chirp_us / 1e3
        if self.frame_ms is not None and real_number("frame_ms", self.frame_ms) < 0.999 * busy_ms:
            raise InputError(
                f"A frame's chirps take {busy_ms:g} ms, longer than the {self.frame_ms:g} ms "
                "from frame to frame. Check the units."
            )

    @property
    def wavelength_m(self) -> float:
        """At the middle of the sampled sweep, to which the phase of a range bin refers."""
        half_sweep_mhz = self.slope_mhz_per_us * (self.samples - 1) / self.sample_rate_msps / 2
        return LIGHT_MPS / (self.start_ghz * 1e9 + half_sweep_mhz * 1e6)

    @property
    def range_bin_m(self) -> float:
        return LIGHT_MPS * self.sample_rate_msps / (2e6 * self.slope_mhz_per_us * self.samples)

    @property
    def velocity_bin_mps(self) -> float:
        return self.wavelength_m / (2e-6 * self.chirp_us * self.transmitters * self.loops)
