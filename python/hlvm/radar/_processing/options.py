"""The options of `detect`, `Stream` and `Processor` that say how a frame is searched."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from hlvm._arrays import Array, places_of, plan_search
from hlvm._detection import DEFAULT_METHOD, Detector, plan_of
from hlvm._util import InputError, finite_array, one_of, real_number, thread_count
from hlvm.radar._processing.transform import WINDOWS
from hlvm.radar._settings import RADAR_OPTIONS, Radar

# By default, noise alone lists something in about one frame in a hundred.
_FRAME_PFA = 0.01
_MAX_DEFAULT_PFA = 1e-3
_USUAL_ELEVATION_DEG = 45
# The most of a cycle by which the default elevations differ from one row of antennas to the next.
# Nearer to a whole one, two rows can hardly tell the highest from the lowest.
_MOST_ROW_CYCLES = 0.8
_ANY_ARRAY = Array.ula(2)

Span = tuple[float, float]


@dataclass(frozen=True)
class Options:
    """Checked, and with their defaults filled in."""

    window: str
    remove_static: bool
    range_m: Span
    sector: Span
    elevation: Span
    evidence: float  # -log of the chance that noise may have of making a point in a Doppler bin
    least_sinr_db: float


@dataclass(frozen=True)
class Method:
    name: str
    pfa: float | None
    threads: int
    detector: Detector | None  # of a method that judges each Doppler bin as a window


def checked_options(
    radar: Radar,
    array: Array | None,
    *,
    range_m: Span | None = None,
    remove_static: bool = False,
    window: str = "hann",
    sector: Span | None = None,
    elevation: Span | None = None,
    pfa: float | None = None,
    min_sinr_db: float | None = None,
    method: str = DEFAULT_METHOD,
    **detector_options: Any,
) -> tuple[Options, Method]:
    _refuse_unknown(detector_options)
    if array is None:
        _refuse_directions(method, sector, elevation, detector_options.get("angles"))
        array = _ANY_ARRAY
    one_of("window", window, WINDOWS)
    if remove_static and radar.loops < 3:
        raise InputError(f"Removing static clutter needs 3 loops or more, not {radar.loops}.")
    threshold = detector_options.get("threshold")
    if pfa is None and threshold is None:
        # The paper's threshold is simulated, which takes too long at a low pfa.
        pfa = min(math.inf if method == "paper" else _FRAME_PFA / radar.loops, _MAX_DEFAULT_PFA)
    if elevation is None and np.ndim(detector_options.get("angles", 0)) < 2:
        elevation = _default_elevation(array)
    where = {
        "sector": sector,
        "elevation": elevation,
        "angles": detector_options.pop("angles", None),
    }
    if method == DEFAULT_METHOD:
        search, detector = plan_search(array, channels=None, **where), None
        Detector(_ANY_ARRAY, pfa=pfa, **detector_options)  # it checks the other options
    else:
        detector = Detector(array, pfa=pfa, method=method, **where, **detector_options)
        search = plan_of(detector).search
    evidence = -math.log(pfa or _MAX_DEFAULT_PFA)
    if threshold is not None and method != "paper":  # the others' threshold is such evidence
        evidence = float(threshold)
    least_db = (
        -math.inf if min_sinr_db is None else real_number("min_sinr_db", min_sinr_db, -300, 300)
    )
    options = Options(
        window,
        bool(remove_static),
        _checked_limits(radar, range_m),
        search.sector,
        search.elevation,
        evidence,
        least_db,
    )
    threads = thread_count(detector_options.get("threads"))
    return options, Method(method, pfa, threads, detector)


def _refuse_directions(method: str, *directions: object) -> None:
    if method != DEFAULT_METHOD or any(each is not None for each in directions):
        raise InputError(
            "One channel gives range and speed, but cannot tell directions apart. Leave out "
            "--sector, --elevation, --angles and --method."
        )


def _refuse_unknown(names: Iterable[str]) -> None:
    """Python's own error would blame `Detector`, which the user has not called."""
    of_detector = Detector.__init__.__kwdefaults__ or {}
    for name in names:
        if name not in of_detector:
            known = [
                *of_detector,
                *(checked_options.__kwdefaults__ or {}),
                *RADAR_OPTIONS,
                "platform",
                "background",
            ]
            hint = [f" Did you mean {close!r}?" for close in get_close_matches(name, known, 1)]
            raise TypeError(f"{name!r} is no option for a radar's frames.{''.join(hint)}")


def _default_elevation(array: Array) -> Span | None:
    """Narrower than usual if the rows are so far apart that two elevations would look alike."""
    heights = places_of(array)[:, 2]
    if not heights.any():
        return None
    gaps = np.diff(np.unique(heights.round(2)))
    sine = _MOST_ROW_CYCLES / (2 * gaps.min()) if gaps.size else 1
    limit = math.degrees(math.asin(min(sine, 1)))
    return (-limit, limit) if limit < _USUAL_ELEVATION_DEG else None


def range_bias_m(radar: Radar) -> float:
    return radar.calibration.range_bias_m if radar.calibration else 0.0


def _checked_limits(radar: Radar, range_m: Span | None) -> Span:
    if range_m is None:
        return -math.inf, math.inf
    ends = finite_array("range_m", range_m)
    if ends.shape != (2,) or not ends[0] < ends[1] or ends[1] <= 0:
        raise _limits_error(radar, radar.samples, ends.tolist())
    check_reach(radar, radar.samples, (ends[0], ends[1]))
    return float(ends[0]), float(ends[1])


def check_reach(radar: Radar, bins: int, limits: Span) -> None:
    if limits[0] >= _farthest_m(radar, bins):
        raise _limits_error(radar, bins, [float(end) for end in limits])


def _farthest_m(radar: Radar, bins: int) -> float:
    return (bins - 1) * radar.range_bin_m - range_bias_m(radar)


def _limits_error(radar: Radar, bins: int, given: object) -> InputError:
    return InputError(
        "The range limits must be two distances in metres, the lower first, that overlap the "
        f"radar's 0 to {_farthest_m(radar, bins):.4g} m, not {given}."
    )
