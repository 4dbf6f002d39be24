"""One frame, from decoded samples to its points. Threads may share it."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hlvm._detection import Detections, Detector
from hlvm._util import (
    AnyArray,
    Booleans,
    Complexes,
    Floats,
    InputError,
    Integers,
    cached_property,
    complex_normal,
)
from hlvm.radar._captures import Decoder, FrameFault
from hlvm.radar._processing.cells import cells_of, listed_cells
from hlvm.radar._processing.options import checked_options
from hlvm.radar._processing.plan import Plan, plan_for
from hlvm.radar._processing.rejected import rejected_of
from hlvm.radar._processing.sightings import Sightings
from hlvm.radar._weights import Hits


class Outcome(NamedTuple):
    """What the detector found in a frame, and what the notes are to tell of it."""

    frame: int
    time_s: float
    plan: Plan
    points: AnyArray  # the strongest first, and without what the scene adds
    cells: Callable[[Integers], AnyArray]  # given the object of each point
    windows: Callable[[], Complexes]
    spectrum: Floats  # the power at each speed, over that of noise
    rejected: Callable[[], AnyArray]
    sightings: Sightings
    judged: Detections | None  # by a method that takes each Doppler bin as a window
    is_static: Booleans | None  # of those windows


class Pipeline:
    def __init__(self, decoder: Decoder, **options: Any) -> None:
        self.decoder = decoder
        channels = len(decoder.antennas.channels)
        self._array = decoder.antennas.array if channels > 1 else None
        self._options, self.method = checked_options(decoder.radar, self._array, **options)
        if self.method.detector is not None and decoder.range_bins <= channels:
            raise InputError(
                f"The method {self.method.name!r} needs more range bins than channels, but a chirp "
                f"has {decoder.range_bins} for {channels}. Use fewer channels, with --channels "
                "(channels=), or the default method."
            )

    @cached_property
    def plan(self) -> Plan:
        """Not before the first frame, which may tell that only half of the bins are ranges."""
        return plan_for(self.decoder, self._array, self._options)

    def run(self, index: int, decoded: AnyArray, phases_in_doubt: bool = False) -> Outcome:
        """It may overwrite the samples."""
        plan, detector = self.plan, self.method.detector
        time_s, options = plan.time_of(index), plan.options
        judge = None if detector is None else _WindowJudge(detector, plan)
        cube, scale, points, left, spectrum, hits, coherence, strongest = plan.kernel.run(
            *_in_single_precision(decoded[: plan.radar.loops]),
            index,
            time_s,
            plan.disambiguates and not phases_in_doubt,
            judge,
        )
        keys = {"frame": index, "time_s": time_s}
        cells = cells_of if judge is None else partial(listed_cells, judge.columns | keys)
        return Outcome(
            index,
            time_s,
            plan,
            points,
            partial(cells, left, options.range_m),
            partial(plan.windows, cube, scale),
            spectrum,
            partial(rejected_of, left, points, options.least_sinr_db),
            Sightings(Hits(*hits), coherence, strongest),
            None if judge is None else judge.found,
            None if judge is None else np.abs(plan.doppler_bins[judge.rows]) <= 1,
        )


def _in_single_precision(samples: AnyArray) -> tuple[AnyArray, float]:
    """With their unit. Only samples that are too large or small for it come in double precision."""
    if samples.dtype.char in "fF":
        return np.ascontiguousarray(samples), 1.0
    unit, single = float(np.abs(samples).max()), "F" if np.iscomplexobj(samples) else "f"
    return np.ascontiguousarray(samples / unit, single), unit


class _WindowJudge:
    """Marks the cells of a cube that a window's detector lists, and keeps what that found."""

    def __init__(self, detector: Detector, plan: Plan) -> None:
        self._detector, self._plan = detector, plan
        # With the static echoes gone, zero Doppler holds nothing at all, not even noise.
        self.rows = np.flatnonzero((plan.doppler_bins != 0) | (not plan.doppler.notch))

    def __call__(self, cube: AnyArray, scale: float, added_power: float) -> Booleans:
        plan = self._plan
        added = math.sqrt(added_power) * scale / np.abs(plan.gains)
        self.found = _judge(self._detector, plan.windows(cube, scale)[self.rows], added)
        targets = self.found.targets
        rows, bins = self.rows[targets["window"]], plan.shown.start + targets["bin"]
        doppler = plan.doppler_bins[rows]
        self.columns = {name: targets[name] for name in targets.dtype.names or ()} | {
            "doppler_bin": doppler,
            "bin": bins,
            "range_m": plan.range_m(bins, doppler),
            "velocity_mps": doppler * plan.bin_mps,
        }
        allowed = np.zeros((len(cube), plan.bins), bool)
        allowed[rows, bins] = True
        return allowed


def _judge(detector: Detector, windows: AnyArray, added_noise: AnyArray) -> Detections:
    """A window's detector needs some noise, so a frame with none gets this much in each channel."""
    if added_noise.any():
        noise = complex_normal(np.random.default_rng(0), *windows.shape)
        windows = windows + added_noise[:, np.newaxis] * noise
    detector.threshold(windows.shape[2])  # an error here is no fault of the frame
    try:
        return detector.detect(windows)
    except InputError as error:
        raise FrameFault(
            "is refused by the detector",
            "is refused by the detector, which numbers the channels in use from 0: "
            + str(error).rstrip("."),
        ) from None
