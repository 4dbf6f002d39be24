"""A detector's checked settings, and how they take a batch through its method."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays import Search
from hlvm._detection.detections import Detections, target_rows
from hlvm._detection.diagnosis import Status, raise_for_status
from hlvm._detection.effort import Effort
from hlvm._detection.em_options import EmOptions
from hlvm._detection.methods import Method
from hlvm._detection.windows import Windows, piece_size
from hlvm._util import (
    AnyArray,
    Complexes,
    Floats,
    Integers,
    progress_bar,
    read_only,
)

_VERDICTS = {"statistic": float, "threshold": float, "saturated": bool, "heterogeneous": bool}


@dataclass(frozen=True, eq=False)
class Plan:
    name: str
    search: Search
    em_options: EmOptions | None
    method: Method
    pfa: float
    given_threshold: float | None
    effort: Effort
    known_thresholds: dict[int, float] = field(default_factory=dict, init=False)  # by bins

    def threshold(self, bins: int, effort: Effort | None = None) -> float:
        if self.given_threshold is not None:
            return self.given_threshold
        if bins not in self.known_thresholds:
            self.known_thresholds[bins] = self.method.threshold(
                bins, self.pfa, effort or self.effort
            )
        return self.known_thresholds[bins]

    def statistic(self, z: ArrayLike) -> Floats:
        windows = self.checked(z)
        statistic = self._run(windows, lambda bins: math.inf)[0]["statistic"]
        shaped: Floats = read_only(statistic.reshape(windows.batch_shape))
        return shaped

    def detect(self, z: ArrayLike) -> Detections:
        windows = self.checked(z)
        # A dry run finds bad data before the wait for a simulated threshold, not after it.
        effort = replace(self.effort, before_waiting=cache(lambda: self.statistic(z)))
        verdicts, targets = self._run(windows, lambda k: self.threshold(k, effort))
        statistic, thresholds = verdicts["statistic"], verdicts["threshold"]
        shape = windows.batch_shape
        threshold: float | Floats
        if thresholds.size == 0:
            threshold = self.threshold(windows.bins)
        elif (thresholds == thresholds[0]).all():
            threshold = float(thresholds[0])
        else:
            threshold = read_only(thresholds.reshape(shape))
        return Detections(
            detected=read_only((statistic > thresholds).reshape(shape)),
            statistic=read_only(statistic.reshape(shape)),
            threshold=threshold,
            targets=read_only(targets),
            saturated=read_only(verdicts["saturated"].reshape(shape)),
            heterogeneous=read_only(verdicts["heterogeneous"].reshape(shape)),
            method=self.name,
            pfa=self.pfa if self.given_threshold is None else None,
        )

    def checked(self, z: ArrayLike) -> Windows:
        windows = Windows(z)
        windows.check_against(self.search)
        self.method.check_memory(windows.count, windows.bins, self.effort.threads)
        return windows

    def _pieces(self, windows: Windows) -> Iterator[tuple[int, Complexes]]:
        size = piece_size(self.method.window_bytes(windows.bins), self.effort.threads)
        return windows.pieces(size, self.search.channels)

    def _run(
        self, windows: Windows, threshold_for: Callable[[int], float]
    ) -> tuple[dict[str, AnyArray], AnyArray]:
        """One value of each kind for each window, and the targets."""
        verdicts = {name: np.empty(windows.count, kind) for name, kind in _VERDICTS.items()}
        targets = [target_rows(self.search.has_elevation)]
        show = self.effort.progress and windows.data.size > 2**21
        with progress_bar("Detecting", windows.count, "windows", show) as advance:
            for first, piece in self._pieces(windows):
                status = np.full(len(piece), Status.SINGULAR, np.int8)
                found = []
                for members, bins, z in _without_blank_bins(piece):
                    threshold = threshold_for(z.shape[2])
                    outcome = self.method.run(
                        z, threshold, self.effort.threads, not windows.batch_shape
                    )
                    status[members] = outcome.status
                    for name, values in {**vars(outcome), "threshold": threshold}.items():
                        if name in verdicts:
                            verdicts[name][first + members] = values
                    rows = outcome.targets
                    if bins is not None:
                        rows["bin"] = bins[rows["window"], rows["bin"]]
                    rows["window"] = first + members[rows["window"]]
                    found.append(rows)
                raise_for_status(status, first, windows, self.search.channels)
                rows = np.concatenate(found)
                targets.append(rows[np.argsort(rows["window"], kind="stable")])
                advance(len(piece))
        return verdicts, np.concatenate(targets)


def _without_blank_bins(z: Complexes) -> Iterator[tuple[Integers, Integers | None, Complexes]]:
    """Group the windows by how many of their bins are not all zero, and keep only those bins.

    Yields the windows' indices, their bins' numbers (None for all) and their data. Windows with
    too few bins left are in no group.
    """
    if z[:, 0].all() or (live := np.asarray(z.any(axis=1))).all():
        yield np.arange(len(z)), None, z
        return
    counts = live.sum(axis=1)
    for count in np.unique(counts[counts > z.shape[1]]):
        members = np.flatnonzero(counts == count)
        bins = np.nonzero(live[members])[1].reshape(-1, count)
        kept = np.take_along_axis(z[members], bins[:, np.newaxis], axis=2)
        yield members, bins, np.ascontiguousarray(kept)
