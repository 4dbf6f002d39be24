"""One frame, from decoded samples to its points. Threads may share it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from hlvm._detection import Detections, Detector
from hlvm._util import AnyArray, Booleans, Complexes, Floats, InputError, Integers, complex_normal
from hlvm.radar._captures import Decoder, FrameFault
from hlvm.radar._processing.front_end import Cube
from hlvm.radar._processing.options import checked_options
from hlvm.radar._processing.plan import Plan, plan_for
from hlvm.radar._processing.rows import Tables
from hlvm.radar._processing.sightings import Sightings

_EVERY_CELL = np.zeros(0, bool)


@dataclass(frozen=True)
class Outcome:
    """What the detector found in a frame, and what the notes are to tell of it."""

    index: int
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
        plan = self.plan
        samples = Cube.of(decoded, plan)
        cube, given = samples.z, (samples.hits.scatter, samples.made)
        floor, is_noiseless, removed = plan.kernel.condition(cube, samples.is_whole)
        windows = partial(plan.windows, cube, samples.scale)
        unfolds = not phases_in_doubt and plan.unfolds
        tables, judged, rows = Tables(plan, index), None, None
        if self.method.detector is None:
            found = plan.kernel.detect(cube, floor, removed, unfolds, _EVERY_CELL, *given)
            cells = partial(tables.cells, found["cells"], samples.scale)
        else:
            # With the static echoes gone, zero Doppler holds nothing at all, not even noise.
            rows = np.flatnonzero((plan.doppler_bins != 0) | (not plan.doppler.notch))
            added = math.sqrt(floor) * samples.scale * is_noiseless
            judged = _judge(self.method.detector, windows()[rows], added / np.abs(plan.gains))
            targets = judged.targets
            listed = rows[targets["window"]], plan.shown.start + targets["bin"]
            allowed = np.zeros((len(cube), plan.bins), bool)
            allowed[listed] = True
            found = plan.kernel.detect(cube, floor, removed, unfolds, allowed, *given)
            doppler = plan.doppler_bins[listed[0]]
            cells = partial(tables.listed_cells, targets, doppler, listed[1], found["cells"])

        points = tables.points(found["points"] | found["extents"])
        rejected = found["rejected"]
        if samples.overlaps is not None:
            rejected = {n: np.append(rejected[n], more) for n, more in samples.overlaps.items()}
        coherence = 1 if is_noiseless else found["coherence"]
        return Outcome(
            index,
            plan,
            points,
            cells,
            windows,
            found["spectrum"],
            partial(tables.rejected, rejected, points),
            Sightings.of(plan, samples.hits, coherence, found["points"], rejected),
            judged,
            None if rows is None else np.abs(plan.doppler_bins[rows]) <= 1,
        )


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
