"""Detection: one call, or a plan that serves many."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from hlvm._array import Array
from hlvm._detections import Detections, target_rows
from hlvm._diagnosis import Status, raise_for_status
from hlvm._em_options import EmOptions
from hlvm._errors import InputError
from hlvm._methods.base import Effort, Method
from hlvm._methods.paper import PaperMethod
from hlvm._methods.robust import RobustMethod
from hlvm._options import one_of, real_number, whole_number
from hlvm._progress import progress_bar
from hlvm._resources import MAX_BINS, thread_count
from hlvm._search import Search, plan_search
from hlvm._types import AnyArray, Complexes, Floats, Integers, read_only
from hlvm._windows import Windows, piece_size

METHODS = ("robust", "paper", "compound")
DEFAULT_METHOD = "robust"
DEFAULT_PFA = 1e-3
DEFAULT_MAX_WAIT_S = 3600.0
_VERDICTS = {"statistic": float, "threshold": float, "saturated": bool, "heterogeneous": bool}


class Detector:
    """The settings of `detect`, checked once, for use on many batches.

    It takes the same options, needs the array, and can be pickled and shared among threads.
    """

    def __init__(
        self,
        array: Array,
        *,
        sector: tuple[float, float] | None = None,
        angles: ArrayLike | None = None,
        pfa: float | None = None,
        threshold: float | None = None,
        method: str = DEFAULT_METHOD,
        channels: Sequence[int] | None = None,
        iterations: int | None = None,
        rho: float | None = None,
        threads: int | None = None,
        progress: bool = True,
        max_wait_s: float = DEFAULT_MAX_WAIT_S,
    ) -> None:
        self._name = one_of("method", method, METHODS)
        if pfa is not None and threshold is not None:
            raise InputError("Give pfa or threshold, not both: the one sets the other.")
        self._pfa = real_number("pfa", DEFAULT_PFA if pfa is None else pfa, 0, 1, exclusive=True)
        self._given_threshold = None if threshold is None else real_number("threshold", threshold)
        if max_wait_s != math.inf:
            max_wait_s = real_number("max_wait_s", max_wait_s, 0)
        self._effort = Effort(thread_count(threads), bool(progress), max_wait_s)
        self._search = plan_search(array, sector, angles, channels)
        self._method = _method(self._name, self._search, iterations, rho)
        self._thresholds: dict[int, float] = {}

    def threshold(self, bins: int) -> float:
        """The threshold for windows of this many bins."""
        bins = whole_number("bins", bins, len(self._search.array) + 1, MAX_BINS)
        return self._threshold(bins, self._effort)

    def _threshold(self, bins: int, effort: Effort) -> float:
        if self._given_threshold is not None:
            return self._given_threshold
        if bins not in self._thresholds:
            self._thresholds[bins] = self._method.threshold(bins, self._pfa, effort)
        return self._thresholds[bins]

    def statistic(self, z: ArrayLike) -> Floats:
        """Each window's statistic alone. It needs no threshold."""
        windows = self._checked(z)
        statistic = self._run(windows, lambda bins: math.inf)[0]["statistic"]
        shaped: Floats = read_only(statistic.reshape(windows.batch_shape))
        return shaped

    def detect(self, z: ArrayLike) -> Detections:
        """The targets in windows shaped (..., N, K)."""
        windows = self._checked(z)
        # A dry run finds bad data before the wait for a simulated threshold, not after it.
        effort = replace(self._effort, before_waiting=cache(lambda: self.statistic(z)))
        verdicts, targets = self._run(windows, lambda k: self._threshold(k, effort))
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
            method=self._name,
            pfa=self._pfa if self._given_threshold is None else None,
        )

    def _checked(self, z: ArrayLike) -> Windows:
        windows = Windows(z)
        windows.check_against(self._search)
        self._method.check_memory(windows.count, windows.bins, self._effort.threads)
        return windows

    def _pieces(self, windows: Windows) -> Iterator[tuple[int, Complexes]]:
        size = piece_size(self._method.window_bytes(windows.bins), self._effort.threads)
        return windows.pieces(size, self._search.channels)

    def _run(
        self, windows: Windows, threshold_for: Callable[[int], float]
    ) -> tuple[dict[str, AnyArray], AnyArray]:
        """One value of each kind for each window, and the targets."""
        verdicts = {name: np.empty(windows.count, kind) for name, kind in _VERDICTS.items()}
        targets = [target_rows()]
        show = self._effort.progress and windows.data.size > 2**21
        with progress_bar("Detecting", windows.count, "windows", show) as advance:
            for first, piece in self._pieces(windows):
                status = np.full(len(piece), Status.SINGULAR, np.int8)
                found = []
                for members, bins, z in _without_blank_bins(piece):
                    threshold = threshold_for(z.shape[2])
                    outcome = self._method.run(
                        z, threshold, self._effort.threads, not windows.batch_shape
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
                raise_for_status(status, first, windows, self._search.channels)
                rows = np.concatenate(found)
                targets.append(rows[np.argsort(rows["window"], kind="stable")])
                advance(len(piece))
        return verdicts, np.concatenate(targets)


def _method(name: str, search: Search, iterations: int | None, rho: float | None) -> Method:
    if name == "paper":
        return PaperMethod(search, EmOptions.checked(iterations, rho, None))
    if iterations is not None or rho is not None:
        raise InputError(f"iterations and rho belong to the method 'paper', not to {name!r}.")
    return RobustMethod(search, compound=name == "compound")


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


def detect(
    z: ArrayLike,
    array: Array | None = None,
    *,
    sector: tuple[float, float] | None = None,
    angles: ArrayLike | None = None,
    pfa: float | None = None,
    threshold: float | None = None,
    method: str = DEFAULT_METHOD,
    channels: Sequence[int] | None = None,
    iterations: int | None = None,
    rho: float | None = None,
    threads: int | None = None,
    progress: bool = True,
    max_wait_s: float = DEFAULT_MAX_WAIT_S,
) -> Detections:
    """Find how many targets each window holds, in which bins and at which angles.

    Args:
        z: Complex windows, (..., N channels, K range bins), with K > N. Bins that are zero in
            every channel are left out, and the others keep their numbers.
        array: The antenna. The default is a uniform line, half a wavelength apart.
        sector: The lowest and highest angle, in degrees from broadside; (-60, 60) by default.
        angles: The grid itself, in degrees, in place of `sector`. Only the paper's method keeps to
            a grid; the others search from its lowest angle to its highest, and list no echo that
            is measurably outside that span, however strong it is.
        pfa: The probability that a window with no target reports anything; 1e-3 by default.
        threshold: The level that the statistic must pass, in place of `pfa`.
        method: "robust", the default; "paper", the published algorithm exactly; or "compound",
            for clutter whose power varies from bin to bin.
        channels: The channels to use, if not all.
        iterations: Of the paper's EM; 4 by default.
        rho: The paper's GIC parameter; 3 by default.
        threads: The default is every core that the process may use.
        progress: Whether work of over a second shows a bar on standard error.
        max_wait_s: Refuse a threshold whose simulation would take longer than about this.

    Raises:
        InputError: For unusable data or options. In a batch it names the window.
    """
    detector = Detector(
        Windows(z).array_or_default(array, channels),
        sector=sector,
        angles=angles,
        pfa=pfa,
        threshold=threshold,
        method=method,
        channels=channels,
        iterations=iterations,
        rho=rho,
        threads=threads,
        progress=progress,
        max_wait_s=max_wait_s,
    )
    return detector.detect(z)
