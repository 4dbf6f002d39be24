"""A detector's checked settings, and how they take a batch through its method."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays import AnySearch
from hlvm._detection.detections import NO_EDGES, NOTHING_UNEXPLAINED, Detections
from hlvm._detection.diagnosis import Status, causes, raise_for_status
from hlvm._detection.effort import Effort
from hlvm._detection.em_options import EmOptions
from hlvm._detection.merging import Part, merged, thresholds_of
from hlvm._detection.methods import Method, Outcome
from hlvm._detection.windows import Windows, piece_size
from hlvm._util import (
    AnyArray,
    Complexes,
    Floats,
    Integers,
    progress_bar,
    read_only,
)

Where = TypeVar("Where", bound=AnySearch)

ON_BAD = ("raise", "skip")
_SINGULAR = int(Status.SINGULAR)  # NumPy is slow to take an enum


@dataclass(frozen=True, eq=False)
class Plan(Generic[Where]):
    name: str
    search: Where
    em_options: EmOptions | None
    method: Method
    pfa: float
    given_threshold: float | None
    effort: Effort
    on_bad: str = "raise"
    pfa_was_given: bool = False
    known_thresholds: dict[int, float] = field(default_factory=dict, init=False)  # by bins
    _lone_bins_that_fit: set[int] = field(default_factory=set, init=False)

    def threshold(self, bins: int, dry_run: Callable[[], object] | None = None) -> float:
        """`dry_run` finds bad data before the wait for a simulation, and not after it."""
        if self.given_threshold is not None:
            return self.given_threshold
        if bins not in self.known_thresholds:
            effort = replace(self.effort, before_waiting=dry_run)
            self.known_thresholds[bins] = self.method.threshold(bins, self.pfa, effort)
        return self.known_thresholds[bins]

    def statistic(self, z: ArrayLike, training: ArrayLike | None = None) -> Floats:
        windows = self.checked(z, training)
        outcome, _ = self._run(windows, lambda bins: math.inf)
        shaped: Floats = read_only(outcome.statistic.reshape(windows.batch_shape))
        return shaped

    def detect(self, z: ArrayLike, training: ArrayLike | None = None) -> Detections:
        windows = self.checked(z, training)
        shape, was_tried = windows.batch_shape, False

        def each_window(values: AnyArray | bool) -> Any:
            if isinstance(values, np.ndarray):
                return read_only(values.reshape(shape)) if shape else values[0]
            return read_only(np.full(shape, values)) if shape else np.bool_(values)

        def dry_run() -> None:
            nonlocal was_tried
            if not was_tried:
                was_tried = True
                self.statistic(z, training)

        def threshold_for(bins: int) -> float:
            return self.threshold(bins, dry_run if self.on_bad == "raise" else None)

        outcome, threshold = self._run(windows, threshold_for)
        if threshold is None:
            threshold = self.threshold(windows.bins)
        skipped, loud = outcome.status.nonzero()[0], outcome.unexplained
        detected = each_window(outcome.statistic > threshold)
        if skipped.size and shape:  # False would count as "no targets" in a rate
            detected = np.ma.MaskedArray(detected, each_window(outcome.status != 0))
        return Detections(
            detected=detected,
            statistic=each_window(outcome.statistic),
            threshold=each_window(threshold) if isinstance(threshold, np.ndarray) else threshold,
            targets=read_only(outcome.targets),
            saturated=each_window(outcome.saturated),
            heterogeneous=each_window(outcome.heterogeneous),
            method=self.name,
            pfa=self.pfa if self.given_threshold is None else None,
            window_shape=(windows.channels, windows.bins),
            skipped=read_only(skipped),
            _causes=causes(outcome.status, windows, self.search.channels) if skipped.size else (),
            unexplained=NOTHING_UNEXPLAINED if loud is None else read_only(loud),
            edges=NO_EDGES if outcome.edges is None else read_only(outcome.edges),
            _unsplit=each_window(outcome.unsplit),
            _unlike_training=each_window(outcome.unlike_training),
        )

    def checked(self, z: ArrayLike, training: ArrayLike | None = None) -> Windows:
        windows = Windows(z, training)
        windows.check_against(self.search)
        if windows.batch_shape or windows.all_bins not in self._lone_bins_that_fit:
            self.method.check_memory(windows.count, windows.all_bins, self.effort.threads)
        if not windows.batch_shape:
            self._lone_bins_that_fit.add(windows.all_bins)
        return windows

    def _run(
        self, windows: Windows, threshold_for: Callable[[int], float]
    ) -> tuple[Outcome, float | Floats | None]:
        """The answer for the whole batch, and its threshold: one, one for each window, or none."""
        is_lone = not windows.batch_shape and not windows.training_bins
        if is_lone and _is_plainly_live(z := windows.whole(self.search.channels)):
            # Sorting windows into parts would take a third of a lone call.
            threshold = threshold_for(windows.bins)
            outcome = self.method.run(z, threshold, self.effort.threads, alone=True)
            if not outcome.status[0]:
                return outcome, threshold
        status = np.full(windows.count, _SINGULAR, np.int8)  # stays where too few bins are live
        parts: list[Part] = []
        size = piece_size(self.method.window_bytes(windows.all_bins), self.effort.threads)
        show = self.effort.progress and windows.data.size > 2**21
        with progress_bar("Detecting", windows.count, "windows", show) as advance:
            for first, piece in windows.pieces(size, self.search.channels):
                for members, bins, z in _without_blank_bins(piece, first, windows.training_bins):
                    threshold = threshold_for(z.shape[2])
                    parts += self._sound_part(members, bins, z, threshold, windows, status)
                if self.on_bad == "raise":
                    own = status[first : first + len(piece)]
                    raise_for_status(own, first, windows, self.search.channels)
                advance(len(piece))
        return merged(parts, status, self.search.axes), thresholds_of(parts, windows.count)

    def _sound_part(
        self,
        members: Integers,
        bins: Integers | None,
        z: Complexes,
        threshold: float,
        windows: Windows,
        status: AnyArray,
    ) -> list[Part]:
        """Run these windows and note their status. A bad one voids the run: the rest go again."""
        outcome = self.method.run(
            z, threshold, self.effort.threads, not windows.batch_shape, windows.training_bins
        )
        status[members] = outcome.status
        if not np.count_nonzero(outcome.status):
            return [Part(members, bins, threshold, outcome)]
        sound = outcome.status == Status.OK
        if self.on_bad == "raise" or not sound.any():
            return []
        bins = None if bins is None else bins[sound]
        return self._sound_part(members[sound], bins, z[sound], threshold, windows, status)


def _is_plainly_live(z: Complexes) -> bool:
    """A quick proof that no bin is all zero, which holds for nearly all data."""
    return bool(np.count_nonzero(first := z.real[:, 0]) == first.size)


def _without_blank_bins(
    z: Complexes, first: int, training: int
) -> Iterator[tuple[Integers, Integers | None, Complexes]]:
    """Group the windows by how many of their bins are not all zero, and keep only those bins.

    Yields the windows' indices counted from `first`, their bins' numbers (None for all) and their
    data. Windows with too few bins left are in no group. With training bins, the core leaves out
    the blank ones itself.
    """
    if training or _is_plainly_live(z) or (live := np.asarray(z.any(axis=1))).all():
        yield np.arange(first, first + len(z)), None, z
        return
    counts = live.sum(axis=1)
    for count in np.unique(counts[counts > z.shape[1]]):
        members = np.flatnonzero(counts == count)
        bins = np.nonzero(live[members])[1].reshape(-1, count)
        kept = np.take_along_axis(z[members], bins[:, np.newaxis], axis=2)
        yield first + members, bins, np.ascontiguousarray(kept)
