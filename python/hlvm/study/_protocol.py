"""The one way in which a study sees a detector.

A detector is a function from windows (count, N, K) to a statistic (count,), or an object with
such a method `statistic(z)`. The object may also have

    threshold(bins, pfa) -> float                  if a law gives it, and
    locate(z, threshold) -> (statistic, targets)   if it lists targets,

where targets["window"], targets["bin"] and targets["angle_deg"] are columns of one length.
"""

import copy
import math
import traceback
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hlvm._detect import DEFAULT_PFA, Detector
from hlvm._diagnosis import Status
from hlvm._errors import InputError
from hlvm._types import AnyArray, Complexes, Floats, Integers
from hlvm.study._describe import digest, is_ours, plain


@dataclass(frozen=True)
class Listing:
    """The targets listed in a chunk, sorted by window."""

    window: Integers
    bin: Integers
    angle_deg: Floats


class Entrant:
    """A labelled detector whose every answer is checked."""

    def __init__(self, label: str, detector: Any) -> None:
        if isinstance(detector, type) or not (callable(detector) or hasattr(detector, "statistic")):
            raise InputError(
                f"Detector {label!r} must be an hlvm.Detector, a function of the windows, or an "
                f"object with a method statistic(z), not {detector!r}."
            )
        self.label = label
        built_in = isinstance(detector, Detector)
        self._detector: Any = _BuiltIn(detector) if built_in else detector
        self.settings = plain(self._detector.settings() if built_in else detector)
        # Equal settings prove two detectors equal only where we know all that they depend on.
        self.identity: Hashable = digest(self.settings) if is_ours(type(detector)) else id(detector)

    def own_threshold(self, bins: int, pfa: float) -> float | None:
        method = getattr(self._detector, "threshold", None)
        if not callable(method):
            return None
        with self._blamed():
            level = method(bins, pfa)
            if level is not None and math.isnan(level):
                raise InputError("Its threshold is NaN.")
            return None if level is None else float(level)

    def statistic(self, z: Complexes) -> Floats:
        with self._blamed():
            return _checked_statistic(getattr(self._detector, "statistic", self._detector)(z), z)

    def locate(self, z: Complexes, threshold: float) -> tuple[Floats, Listing | None]:
        if not hasattr(self._detector, "locate"):
            return self.statistic(z), None
        with self._blamed():
            statistic, targets = self._detector.locate(z, threshold)
            return _checked_statistic(statistic, z), _checked_listing(targets, z)

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"Detector {self.label!r}: {error}") from error
        except MemoryError:
            raise
        except Exception as error:
            raise InputError(f"Detector {self.label!r} raised {describe_fault(error)}") from error


def describe_fault(error: BaseException) -> str:
    """An exception from users' code, with the line of theirs that it came from."""
    frames = traceback.extract_tb(error.__traceback__)
    package = __file__.rpartition("study")[0]
    theirs = [
        frame
        for frame in frames
        if not frame.filename.startswith((package, "<frozen"))
        and "-packages" not in frame.filename
        and not frame.filename.endswith("contextlib.py")
    ]
    place = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{place}"


class _BuiltIn:
    """An `hlvm.Detector` at the study's pfa and threshold, on one thread and without a bar."""

    def __init__(self, detector: Detector) -> None:
        self._original = detector

    def settings(self) -> dict[str, object]:
        detector, search = self._original, self._original._search
        return {
            "type": "Detector",
            "method": detector._name,
            "array": search.array,
            "channels": search.channels,
            "sector": search.sector,
            "angles": search.given_angles,
            "options": getattr(detector._method, "_options", None),
            "pfa": detector._pfa,
            "threshold": detector._given_threshold,
        }

    def threshold(self, bins: int, pfa: float) -> float | None:
        detector = copy.copy(self._original)
        if detector._given_threshold is not None:
            return detector._given_threshold
        if detector._pfa not in (DEFAULT_PFA, pfa):
            raise InputError(
                f"It has pfa {detector._pfa:g}, but the study compares at {pfa:g}. "
                "Give the pfa to the study."
            )
        if detector._name == "paper":  # no law: the study simulates it, and can resume that
            return None
        detector._pfa, detector._thresholds = pfa, {}
        return detector.threshold(bins)

    def statistic(self, z: Complexes) -> Floats:
        return self.locate(z, math.inf)[0]

    def locate(self, z: Complexes, threshold: float) -> tuple[Floats, AnyArray]:
        detector = copy.copy(self._original)
        detector._given_threshold = threshold
        detector._effort = replace(detector._effort, threads=1, progress=False)
        try:
            found = detector.detect(z)
        except InputError:
            detector._checked(z)
            in_use = np.ascontiguousarray(z[:, detector._search.channels])
            sound = np.flatnonzero(
                detector._method.run(in_use, threshold, 1).status != Status.COLLAPSED
            )
            if sound.size == len(z):
                raise
            # One window in millions must not end a long study. As in the threshold's own
            # simulation, its likelihood is unbounded, so it is above any threshold.
            found = detector.detect(z[sound])
            statistic, targets = np.full(len(z), np.inf), found.targets.copy()
            statistic[sound], targets["window"] = found.statistic, sound[targets["window"]]
            return statistic, targets
        return found.statistic, found.targets


def _checked_statistic(values: object, z: Complexes) -> Floats:
    statistic = np.asarray(values)
    if statistic.shape != (len(z),) or statistic.dtype.kind not in "iuf":
        raise InputError(
            f"Given windows shaped {z.shape}, it must return one real statistic for each, shaped "
            f"({len(z)},), but it returned {statistic.dtype} shaped {statistic.shape}."
        )
    if np.isnan(statistic).any():
        raise InputError("Its statistic is NaN, which is neither a detection nor a miss.")
    return statistic.astype(float)


def _checked_listing(targets: Any, z: Complexes) -> Listing:
    try:
        window, bin_, angle = (np.asarray(targets[n]) for n in ("window", "bin", "angle_deg"))
    except (LookupError, TypeError, ValueError):
        raise InputError("Its targets must have the columns window, bin and angle_deg.") from None
    if window.ndim != 1 or not window.shape == bin_.shape == angle.shape:
        raise InputError("The columns of its targets must be lists of one length.")
    for name, column, limit in (("window", window, len(z)), ("bin", bin_, z.shape[2])):
        whole = column.dtype.kind in "iu"
        if column.size and not (whole and column.min() >= 0 and column.max() < limit):
            raise InputError(f"Each target's {name} must be a whole number from 0 to {limit - 1}.")
    if not np.isfinite(angle).all():
        raise InputError("Each target's angle_deg must be finite.")
    order = np.argsort(window, kind="stable")
    return Listing(window[order].astype(np.intp), bin_[order].astype(np.intp), angle[order] + 0.0)
