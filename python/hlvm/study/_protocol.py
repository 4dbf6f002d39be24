"""The one way in which a study sees a detector.

A detector is a function from windows (count, N, K) to a statistic (count,), or an object with
such a method `statistic(z)`. The object may also have

    threshold(bins, pfa) -> float                  if a law gives it, and
    locate(z, threshold) -> (statistic, targets)   if it lists targets,

where targets["window"], targets["bin"] and targets["angle_deg"] are columns of one length, with
targets["elevation_deg"] if it measures that. On a `Steering` with no axis angle_deg, the first two
are enough.
"""

import math
import traceback
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from hlvm._arrays import Antenna, Array
from hlvm._detection import Detector
from hlvm._util import Complexes, Floats, InputError, Integers
from hlvm.study._built_in import BuiltIn
from hlvm.study._describe import digest, is_ours, plain


@dataclass(frozen=True)
class Listing:
    """The targets listed in a chunk, sorted by window."""

    window: Integers
    bin: Integers
    angle_deg: Floats | None = None
    elevation_deg: Floats | None = None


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
        self._detector: Any = BuiltIn(detector) if built_in else detector
        self.settings = plain(self._detector.settings() if built_in else detector)
        # Equal settings prove two detectors equal only where we know all that they depend on.
        self.identity: Hashable = digest(self.settings) if is_ours(type(detector)) else id(detector)

    @property
    def is_built_in(self) -> bool:
        return is_ours(type(self._detector))

    @property
    def revision(self) -> list[float]:
        return self._detector.revision if isinstance(self._detector, BuiltIn) else []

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

    def locate(
        self, z: Complexes, threshold: float, array: Antenna
    ) -> tuple[Floats, Listing | None]:
        if not hasattr(self._detector, "locate"):
            return self.statistic(z), None
        with self._blamed():
            statistic, targets = self._detector.locate(z, threshold)
            return _checked_statistic(statistic, z), _checked_listing(targets, z, array)

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"Detector {self.label!r}: {error}") from error
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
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


def _checked_listing(targets: Any, z: Complexes, array: Antenna) -> Listing:
    has_angles = isinstance(array, Array) or "angle_deg" in array.axes
    names = ("window", "bin", "angle_deg") if has_angles else ("window", "bin")
    try:
        window, bin_, *angles = (np.asarray(targets[n]) for n in names)
    except (LookupError, TypeError, ValueError):
        raise InputError("Its targets must have the columns window, bin and angle_deg.") from None
    if has_angles:
        with suppress(LookupError, ValueError):
            angles.append(np.asarray(targets["elevation_deg"]))
    if window.ndim != 1 or any(column.shape != window.shape for column in (bin_, *angles)):
        raise InputError("The columns of its targets must be lists of one length.")
    for name, column, limit in (("window", window, len(z)), ("bin", bin_, z.shape[2])):
        whole = column.dtype.kind in "iu"
        if column.size and not (whole and column.min() >= 0 and column.max() < limit):
            raise InputError(f"Each target's {name} must be a whole number from 0 to {limit - 1}.")
    if not np.isfinite(angles).all():
        raise InputError("Each target's angle_deg, and any elevation_deg, must be finite.")
    order = np.argsort(window, kind="stable")
    window, bin_ = (column[order].astype(np.intp) for column in (window, bin_))
    return Listing(window, bin_, *(column[order] + 0.0 for column in angles))
