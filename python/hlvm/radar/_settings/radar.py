"""What must be known of an FMCW radar to turn its samples into metres and degrees."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import lru_cache
from pathlib import Path
from typing import Any

from hlvm._arrays import Array
from hlvm._util import cached_property
from hlvm.radar._settings.antennas import Antennas, Places, VirtualArray
from hlvm.radar._settings.calibration import Calibration
from hlvm.radar._settings.layout import Layout
from hlvm.radar._settings.waveform import Waveform


@dataclass(frozen=True, kw_only=True)
class Radar:
    """An FMCW radar with an array of antennas. `hlvm.radar.load` reads one from a file.

    A frame is `loops` loops. A loop is one chirp from each transmitter in turn or, with `tx_steps`,
    one chirp from all of them at once. Virtual channel `tx * receivers + rx` lies at
    `tx_positions[tx] + rx_positions[rx]`.
    `dataclasses.replace(radar, ...)` makes a variant.

    Args:
        start_ghz: The frequency at a chirp's first sample, in GHz.
        slope_mhz_per_us: The chirp's slope S, in MHz a microsecond; negative if it falls.
        sample_rate_msps: The sample rate f_s, in millions of samples a second.
        samples: The number n of samples in a chirp.
        chirp_us: The microseconds from the start of one chirp to that of the next, whichever
            transmitter sends it.
        loops: The number L of loops in a frame.
        rx_positions: The receivers' places in wavelengths: each an x along the array, or each a
            pair (x, z), with z up.
        tx_positions: The transmitters' places, in the order of their TDM slots.
        frame_ms: The milliseconds from one frame to the next. Without it, later frames have no
            time.
        channels: The virtual channels that lie on the line, if not all do.
        calibration: A `Calibration`, with a multiplier for every virtual channel.
        axes: For an array, the name of each axis: frame, loop, tx, rx and sample; or channel
            (tx, rx), chirp (loop, tx) and time (frame, loop, tx, sample) for several in one.
            range stands in place of sample if the array holds range spectra.
        unsigned: For an array, mend signed 16-bit samples that were saved as unsigned. For a
            capture, the words are offset binary, with their zero at 32768.
        conjugate: For an array whose echoes have negative beat frequencies, conjugate it.
        lanes: For a DCA1000 capture, its LVDS lanes: 2 or 4.
        iq_order: For a capture, "iq" if I comes first and "qi" if Q does.
        adc_bits: For a capture, the bits of a sample: 12, 14 or 16.
        frames: For a capture, how many frames the radar was told to send.
        lvds_headers: Whether the chip's headers lie among a capture's samples, which is refused.
        tx_heights: For a radar read as a line, each TDM slot's z in wavelengths. The channels that
            it raises off the line join `channels` when elevation is asked for.
        signs: 1 or -1 for each receiver, or for each virtual channel: -1 if it is inverted.
        bpm: Under binary phase modulation, the slot that sends A + B and the one that sends
            A - B; True means (0, 1). Their `tx_positions` are those of A and of B.
        loop_us: The microseconds from one loop to the next, if the radar pauses between them.
        sampling: "complex", "real", or "complex2x", whose upper half is the image band.
        word_order: For a capture: "plain" as the card sends it, "reordered" by TI's recorder, or
            "cascade". With None, the data decides.
        interleaved: For a capture on two lanes, whether the receivers change fastest.
        skip_bytes: For a capture that starts late, the bytes before its first whole frame.
        tx_steps: Under Doppler division, the cycles that each transmitter's echo gains from one
            chirp to the next, in the samples. `loops` then counts every chirp, and the samples have
            no tx axis.
        strides: For a capture that holds other chirps too, as one with subframes does. In samples
            of one receiver: where the first chirp starts, and the steps from slot to slot, from
            loop to loop and from frame to frame.
        assumed: Pairs of a field's name and the value guessed for it, which the data may overrule.
        wiring: The board's transmitter in each slot, and its receivers in use, counted from 0.
        notes: What was assumed in reading the description.
        files: Where the description came from; no result is written over them.

    Raises:
        InputError: For a value out of range, or timings that contradict each other.

    Examples:
        >>> radar = hlvm.radar.Radar(
        ...     start_ghz=60, slope_mhz_per_us=50, sample_rate_msps=4, samples=128, chirp_us=60,
        ...     loops=64, rx_positions=[(0, 0), (0.5, 0), (0, 0.5), (0.5, 0.5)],
        ... )
        >>> round(radar.range_bin_m, 3), radar.receivers
        (0.094, 4)
    """

    start_ghz: float
    slope_mhz_per_us: float
    sample_rate_msps: float
    samples: int
    chirp_us: float
    loops: int
    rx_positions: Places
    tx_positions: Places = (0.0,)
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
    tx_heights: Sequence[float] | None = None
    signs: Sequence[int] | None = None
    bpm: Sequence[int] | bool | None = None
    loop_us: float | None = None
    sampling: str = "complex"
    word_order: str | None = None
    interleaved: bool = False
    skip_bytes: int = 0
    tx_steps: Sequence[float] | None = None
    strides: Sequence[int] | None = None
    assumed: tuple[tuple[str, Any], ...] = field(default=(), compare=False, repr=False)
    wiring: tuple[tuple[int, ...], ...] | None = field(default=None, compare=False, repr=False)
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    files: tuple[Path, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        for part in self._parts:
            for name in vars(part).keys() & _FIELD_NAMES:
                object.__setattr__(self, name, getattr(part, name))

    @cached_property
    def _parts(self) -> tuple[Waveform, Antennas, Layout]:
        """Each takes the fields that it names, and checks them."""

        def fields_of(part: type) -> dict[str, Any]:
            return {
                name: getattr(self, name) for name in _FIELD_NAMES & part.__annotations__.keys()
            }

        antennas = Antennas(**fields_of(Antennas))
        waveform = Waveform(**fields_of(Waveform), slots=antennas.slots)
        return waveform, antennas, Layout(**fields_of(Layout))

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _FIELD_NAMES}

    @property
    def transmitters(self) -> int:
        """The number of transmitters in use."""
        return len(self.tx_positions)

    @property
    def receivers(self) -> int:
        """The number of receivers in use."""
        return len(self.rx_positions)

    @property
    def array(self) -> Array:
        """The virtual array, with every channel."""
        return antennas_of(self).array

    @property
    def wavelength_m(self) -> float:
        """The wavelength at the middle of the sampled sweep, to which a bin's phase refers."""
        return waveform_of(self).wavelength_m

    @property
    def range_bin_m(self) -> float:
        """The distance between range bins in metres: c f_s / (2 |S| n)."""
        return waveform_of(self).range_bin_m

    @property
    def velocity_bin_mps(self) -> float:
        """The step between Doppler bins in m/s: wavelength / (2 L T), for loops T apart."""
        return waveform_of(self).velocity_bin_mps


_FIELD_NAMES = tuple(each.name for each in fields(Radar))


def waveform_of(radar: Radar) -> Waveform:
    return radar._parts[0]


def slots_of(radar: Radar) -> int:
    """The chirps in a loop."""
    return waveform_of(radar).slots


def virtual_array(
    radar: Radar, channels: Sequence[int] | None = None, elevation: bool = False
) -> VirtualArray:
    """With `elevation`, a line's raised transmitter is brought in."""
    if channels is None:
        return _default_array(radar, elevation)
    return antennas_of(radar).in_use(channels, elevation)


@lru_cache(maxsize=8)
def _default_array(radar: Radar, elevation: bool) -> VirtualArray:
    return antennas_of(radar).in_use(None, elevation)


def antennas_of(radar: Radar) -> Antennas:
    return radar._parts[1]
