"""What must be known of an FMCW radar to turn its samples into metres and degrees."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hlvm._array import Array, channel_indices
from hlvm._errors import InputError
from hlvm._options import finite_array, one_of, real_number, whole_number
from hlvm._resources import MAX_BINS, MAX_CHANNELS
from hlvm.io._load import axis_names
from hlvm.radar._calibration import Calibration

LIGHT_MPS = 299_792_458.0
IQ_ORDERS = ("iq", "qi")
# What each name of an axis spans, the slowest first.
_AXIS_PARTS = {
    "frame": ("frame",),
    "loop": ("loop",),
    "tx": ("tx",),
    "rx": ("rx",),
    "sample": ("sample",),
    "channel": ("tx", "rx"),
    "chirp": ("loop", "tx"),
    "time": ("frame", "loop", "tx", "sample"),
}
# Wide enough for any radar, and narrow enough to catch a value given in hertz or seconds.
_LIMITS = {
    "start_ghz": (1e-3, 1e4),
    "slope_mhz_per_us": (1e-6, 1e5),
    "sample_rate_msps": (1e-4, 1e3),
    "chirp_us": (0.1, 1e7),
}


@dataclass(frozen=True, kw_only=True)
class Radar:
    """An FMCW radar whose transmitters take turns. `hlvm.radar.load` reads one from a file.

    A frame is `loops` loops, and a loop is one chirp from each transmitter. Virtual channel
    `tx * receivers + rx` lies at `tx_positions[tx] + rx_positions[rx]`.
    `dataclasses.replace(radar, ...)` makes a variant.

    Attributes:
        start_ghz: The frequency at a chirp's first sample.
        slope_mhz_per_us: The chirp's slope.
        sample_rate_msps: Of complex samples, in millions a second.
        samples: In a chirp.
        chirp_us: From the start of one chirp to that of the next, whichever transmitter sends it.
        loops: In a frame.
        rx_positions: Along the array, in wavelengths.
        tx_positions: The same, in the order in which the transmitters take turns.
        frame_ms: From one frame to the next. Without it, later frames have no time.
        channels: The virtual channels that lie on the line, if not all do.
        calibration: A `Calibration`, with a multiplier for every virtual channel.
        axes: For an array, the name of each axis: frame, loop, tx, rx and sample; or channel
            (tx, rx), chirp (loop, tx) and time (frame, loop, tx, sample) for several in one.
        unsigned: For an array, mend signed 16-bit samples that were saved as unsigned.
        conjugate: For an array whose echoes have negative beat frequencies, conjugate it.
        lanes: For a DCA1000 capture, its LVDS lanes: 2 or 4.
        iq_order: For a capture, "iq" if I comes first and "qi" if Q does.
        adc_bits: For a capture: 12, 14 or 16.
        frames: For a capture, how many frames the radar was told to send.
        lvds_headers: Whether a capture has headers among its samples. If so it is refused.
        notes: What was assumed in reading the description.
        files: Where the description came from; no result is written over them.
    """

    start_ghz: float
    slope_mhz_per_us: float
    sample_rate_msps: float
    samples: int
    chirp_us: float
    loops: int
    rx_positions: Sequence[float]
    tx_positions: Sequence[float] = (0.0,)
    frame_ms: float | None = None
    channels: Sequence[int] | None = None
    calibration: Calibration | None = None
    axes: Sequence[str] | None = None
    unsigned: bool = False
    conjugate: bool = False
    lanes: int | None = None
    iq_order: str = "iq"
    adc_bits: int = 16
    frames: int | None = None
    lvds_headers: bool = False
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    files: tuple[Path, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        def store(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        for name, limits in _LIMITS.items():
            store(name, real_number(name, getattr(self, name), *limits))
        store("samples", whole_number("samples", self.samples, 4, MAX_BINS))
        store("loops", whole_number("loops", self.loops, 1, 2**16))
        for name in ("rx_positions", "tx_positions"):
            positions = finite_array(name, getattr(self, name))
            if positions.ndim != 1 or not 1 <= positions.size <= MAX_CHANNELS:
                raise InputError(f"{name} must be a list of places on a line, in wavelengths.")
            store(name, tuple(positions.tolist()))
        count = len(self.array)
        if self.channels is not None:
            store("channels", tuple(channel_indices(self.channels, count)))
        if self.axes is not None:
            store("axes", _checked_axes(self.axes))
        self._check_timing()
        self._check_capture()
        if not isinstance(self.calibration, Calibration | None):
            raise InputError("calibration must be an hlvm.radar.Calibration.")
        if self.calibration is not None and len(self.calibration.multipliers) != count:
            raise InputError(
                f"The calibration has {len(self.calibration.multipliers)} multipliers, but the "
                f"radar has {count} virtual channels."
            )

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

    def _check_capture(self) -> None:
        one_of("iq_order", self.iq_order, IQ_ORDERS)
        if self.lanes is not None and whole_number("lanes", self.lanes, 2, 4) == 3:
            raise InputError("lanes must be 2 or 4, not 3.")
        if whole_number("adc_bits", self.adc_bits, 12, 16) % 2:
            raise InputError(f"adc_bits must be 12, 14 or 16, not {self.adc_bits}.")
        if self.frames is not None:
            whole_number("frames", self.frames, 1)
        for name in ("unsigned", "conjugate", "lvds_headers"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}.")

    @property
    def transmitters(self) -> int:
        """The chirps in a loop."""
        return len(self.tx_positions)

    @property
    def receivers(self) -> int:
        return len(self.rx_positions)

    @property
    def array(self) -> Array:
        """The virtual array, with every channel."""
        if self.transmitters * self.receivers < 2:
            raise InputError("One transmitter and one receiver cannot tell angles apart.")
        return Array(np.add.outer(self.tx_positions, self.rx_positions).ravel())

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


def axis_parts(axes: Sequence[str]) -> list[tuple[str, ...]]:
    """What each axis spans. Time leaves out whatever has another axis."""
    named = {part for axis in axes if axis != "time" for part in _AXIS_PARTS[axis]}
    return [
        tuple(part for part in _AXIS_PARTS[axis] if axis != "time" or part not in named)
        for axis in axes
    ]


def _checked_axes(axes: str | Sequence[str]) -> tuple[str, ...]:
    names = axis_names(axes)
    known = set(names) <= set(_AXIS_PARTS)
    parts = [part for spanned in axis_parts(names) for part in spanned] if known else []
    if len(set(parts)) < len(parts) or "sample" not in parts:
        raise InputError(
            f"A radar's axes cannot be {','.join(names)}. Use each of frame, loop, tx, rx and "
            "sample at most once; channel stands for tx and rx, chirp for loop and tx, and time "
            "for the rest but rx."
        )
    return names
