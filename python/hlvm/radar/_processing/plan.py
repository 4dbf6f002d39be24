"""What stays the same from frame to frame: the transforms, and the core's settings in bins."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from hlvm._arrays import Array, Manifold
from hlvm._core import instruction_set, kernels
from hlvm._util import AnyArray, Floats, read_only
from hlvm.radar._captures import Decoder
from hlvm.radar._processing.cells import cell_type
from hlvm.radar._processing.code import Code
from hlvm.radar._processing.options import Options, check_reach, range_bias_m
from hlvm.radar._processing.rejected import rejected_type
from hlvm.radar._processing.transform import Transform
from hlvm.radar._scene import point_type
from hlvm.radar._settings import LIGHT_MPS, Radar, slots_of

# The scan's step in beamwidths, at which a parabola finds a beam's power to 1%.
_SCAN_STEP = 0.27
# A method that learns from a window's own bins needs a few for each channel.
_MIN_BINS_PER_CHANNEL = 4
# Leakage goes a few centimetres between the antennas and as far again within the board. An echo
# at rest is leakage if it is nearer than the first of these, or than the second and no plane wave.
_LEAKAGE_M, _LEAKAGE_BINS = (0.08, 0.2), (0.5, 1.5)


class Plan:
    """The core reads its attributes.

    Attributes:
        doppler, range: The two transforms.
        bins: How many bins of the range transform are ranges.
        slots, senders: Each channel's slot in a loop, of `slot_count`, and its transmitter.
        band_rows, unmixing: As `Code` gives them.
        disambiguates: Whether the slots can tell speeds past the Doppler axis.
        gains: Each channel's response, which its multiplier undoes.
        has_images: Whether an imbalance of I and Q would put an image among the ranges.
        evidence: As in `Options`.
        range_limits, range_bias: In range bins, as are the next three.
        leakage_bins: How near a static echo is leakage: if it is a plane wave, and if not.
        range_per_doppler: What a Doppler bin of speed adds to the beat frequency.
        across, up: The direction cosines that each cell is scanned over.
        fold_misfit: The least share of an echo that no wave fits, if its speed is off the axis.
        shown: The range bins of `Frame.windows`.
        chirps: How many a frame has in use.
        bin_m, bin_mps, point_type, cell_type, rejected_type: The units and the rows of the tables.
        constants: Those of cpp/frame/constants.hpp, if an ablation changes them.
    """

    constants: Floats | None = None

    def __init__(
        self,
        radar: Radar,
        array: Array | None,
        code: Code,
        multipliers: tuple[complex, ...],
        bins: int,
        options: Options,
    ) -> None:
        check_reach(radar, bins, options.range_m)
        radar = code.with_whole_bands(radar)
        self.radar, self.array, self.code, self.options = radar, array, code, options
        self.doppler = Transform(radar.loops, options.window, notch=options.remove_static)
        self.range = Transform(radar.samples, options.window)
        self.bins, self.has_images = bins, bins == radar.samples
        self.slots, self.senders = np.array(code.slots, np.intp), np.array(code.senders, np.intp)
        self.slot_count = slots_of(radar)
        self.band_rows, self.unmixing = code.band_rows(radar.loops), code.unmixing(radar)
        self.disambiguates = len(set(code.slots)) > 1 or self.unmixing.size > 0
        self.gains = 1 / np.array(multipliers, complex)
        self.manifold = _manifold(array, options)
        self.evidence = options.evidence

        bin_m, bin_mps = radar.range_bin_m, radar.velocity_bin_mps
        self.range_bias = range_bias_m(radar) / bin_m
        self.range_limits = np.maximum(options.range_m, 0) / bin_m
        self.leakage_bins = np.maximum(np.array(_LEAKAGE_M) / bin_m, _LEAKAGE_BINS)
        coupling_s = LIGHT_MPS / radar.wavelength_m / (radar.slope_mhz_per_us * 1e12)
        self.range_per_doppler = bin_mps * coupling_s / bin_m
        self.across, self.up = self._scan()
        self.fold_misfit = self._fold_misfit()

        self.doppler_bins = np.arange(radar.loops) - radar.loops // 2
        self.shown = self._shown_bins()
        self.shown_range_m = read_only(self.range_m(np.arange(bins)[self.shown]))
        self.velocity_mps = read_only(self.doppler_bins * bin_mps)
        self.chirps = radar.loops * len(set(code.slots))
        self.bin_m, self.bin_mps = bin_m, bin_mps if radar.loops > 1 else math.nan
        self.point_type, self.cell_type, self.rejected_type = (
            make(self.manifold.dimensions == 2) for make in (point_type, cell_type, rejected_type)
        )
        self.kernel = kernels().FrameKernel(self)

    def time_of(self, index: int) -> float:
        """The start of a frame in seconds; NaN after the first if the radar's period is unknown."""
        return index and index * (self.radar.frame_ms or math.nan) / 1e3

    def range_m(self, bins: AnyArray, doppler: AnyArray | float = 0.0) -> Floats:
        """The beat frequency holds the Doppler shift too, which would pass for range."""
        true_bins = bins - (doppler * self.range_per_doppler + self.range_bias)
        return np.asarray(true_bins * self.radar.range_bin_m)

    def windows(self, cube: AnyArray, scale: float) -> AnyArray:
        """The cube in the samples' unit, calibrated and corrected for the slots."""
        cycles = np.outer(self.doppler_bins, self.slots) / (self.slot_count * len(cube))
        correction = scale * np.exp(-2j * np.pi * cycles) / self.gains
        windows: AnyArray = read_only(cube[:, :, self.shown] * correction[:, :, np.newaxis])
        return windows

    def _scan(self) -> tuple[Floats, Floats]:
        """Every direction, so that an echo outside the sector is seen to be there."""
        widths = math.sqrt(12) * self.manifold.places.std(axis=0)  # an even line's length
        steps = np.maximum(np.ceil(2 * widths / _SCAN_STEP), 6).astype(int)
        across = np.linspace(-1, 1, steps[0] + 1)
        if self.manifold.dimensions == 1:
            return across, np.sin(np.radians(self.options.elevation[:1]))
        return across, np.linspace(-0.99, 0.99, steps[2] + 1)

    def _fold_misfit(self) -> float:
        """With many transmitters in a row, the wrong speed looks almost like another direction."""
        x, _, z = self.manifold.places.T
        across = np.exp(2j * np.pi * np.outer(x, np.linspace(-1, 1, 4 * len(self.across))))
        up = np.exp(2j * np.pi * np.outer(self.up, z))
        steps = 2 * np.pi * np.arange(1, self.slot_count) / self.slot_count
        fits = [np.abs((up * np.exp(1j * step * self.slots)) @ across).max() for step in steps]
        return 1 - (float(max(fits, default=0)) / len(x)) ** 2

    def _shown_bins(self) -> slice:
        """The bins within the limits, and as many beside them as a window's detector needs."""
        low, high = np.clip(self.range_limits + self.range_bias, 0, self.bins)
        start = math.floor(low) if self.range_limits[0] else 0
        stop = min(math.ceil(high) + 1, self.bins)
        count = min(max(stop - start, _MIN_BINS_PER_CHANNEL * len(self.slots)), self.bins)
        start = min(max((start + stop - count) // 2, 0), self.bins - count)
        return slice(start, start + count)


def _manifold(array: Array | None, options: Options) -> Manifold:
    """One channel is an antenna that hears every direction alike."""
    if array is not None:
        return Manifold.over(array, options.sector, options.elevation)
    pair = Manifold.over(Array.ula(2), (-90, 90), (0, 0))
    return replace(pair, places=pair.places[:1])


def plan_for(decoder: Decoder, array: Array | None, options: Options) -> Plan:
    """Planning takes longer than a small frame, so the last few plans are remembered."""
    antennas = decoder.antennas
    return _remembered(
        instruction_set(),
        decoder.radar,
        array,
        Code.of(decoder.radar, antennas),
        tuple(antennas.multipliers.tolist()),
        decoder.range_bins,
        options,
    )


@lru_cache(maxsize=4)
def _remembered(_instruction_set: str, *arguments: Any) -> Plan:
    return Plan(*arguments)
