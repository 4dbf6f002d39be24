"""Thresholds from simulated empty windows."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from hlvm._detection.effort import Effort
from hlvm._detection.thresholds.cache import cached_threshold
from hlvm._detection.thresholds.tail import EXCEEDANCES, largest, level_passed_by, trials_for
from hlvm._util import (
    Complexes,
    Floats,
    InputError,
    complex_normal,
    describe_duration,
    estimated_seconds,
    ordered_map,
    progress_bar,
    warn,
)

_SEED = 0x686C766D
_NOTICE_SECONDS = 600


@dataclass(frozen=True)
class NullModel:
    """A statistic of windows of white noise."""

    channels: int
    bins: int
    multiply_adds: float  # for one window
    statistic: Callable[[Complexes], Floats]
    key: Mapping[str, object]  # all else that the statistic depends on


def simulated_threshold(model: NullModel, pfa: float, effort: Effort) -> float:
    key = {
        **model.key,
        "channels": model.channels,
        "bins": model.bins,
        "pfa": pfa,
        "exceedances": EXCEEDANCES,
        "seed": _SEED,
    }
    return cached_threshold(key, lambda: _simulate(model, pfa, effort))


def _simulate(model: NullModel, pfa: float, effort: Effort) -> float:
    _announce(model, pfa, effort)
    if effort.before_waiting is not None:
        effort.before_waiting()
    trials = trials_for(pfa)
    # Set by the shape alone and seeded by position, so the thread count changes nothing.
    chunk = int(np.clip(5e8 // model.multiply_adds // 8 * 8, 8, 1024))
    chunk = min(chunk, max(2**21 // (model.channels * model.bins), 1))

    def run_chunk(first: int) -> Floats:
        rng = np.random.default_rng([_SEED, first])
        count = min(chunk, trials - first)
        return model.statistic(complex_normal(rng, count, model.channels, model.bins))

    tail = np.empty(0)
    with progress_bar(f"Threshold for pfa {pfa:g}", trials, "windows", effort.progress) as advance:
        for values in ordered_map(run_chunk, range(0, trials, chunk), effort.threads):
            tail = largest(EXCEEDANCES + 1, tail, values)
            advance(values.size)
    threshold = level_passed_by(EXCEEDANCES, tail)
    if not math.isfinite(threshold):
        raise InputError(
            f"No threshold gives pfa {pfa:g} with N = {model.channels} channels and "
            f"K = {model.bins} bins: the covariance becomes singular in more empty windows than "
            "that. Give more bins, a larger pfa or rho, or fewer iterations."
        )
    return threshold


def _announce(model: NullModel, pfa: float, effort: Effort) -> None:
    trials = EXCEEDANCES / pfa
    seconds = estimated_seconds(trials * model.multiply_adds, effort.threads)
    cost = (
        f"The threshold for pfa {pfa:g} needs {trials:.3g} simulated windows, which will take "
        f"about {describe_duration(seconds)}"
    )
    if seconds > effort.max_wait_s or not math.isfinite(trials):
        raise InputError(
            f"{cost}. Choose a larger pfa or fewer angles, give the threshold itself, or allow "
            "the time with max_wait_s= (--max-wait); the result is cached."
        )
    if seconds > _NOTICE_SECONDS:
        warn(f"{cost}. The result is cached; Ctrl-C stops it.")
