"""Estimates with their 95% confidence intervals."""

import math
from bisect import bisect_left
from typing import NamedTuple

from hlvm._detection import level_passed_by
from hlvm._util import Floats

# A rate or a threshold that rests on fewer false alarms has a standard error of over 30%.
FEWEST_ALARMS = 10
CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    trials: int


def exact(value: float) -> Estimate:
    return Estimate(value, value, value, 0)


def rate(hits: float, trials: float) -> Estimate:
    """Clopper and Pearson's interval."""
    from scipy import special

    misses = trials - hits
    low = special.betaincinv(hits, misses + 1, _TAIL) if hits else 0
    high = special.betaincinv(hits + 1, misses, 1 - _TAIL) if misses else 1
    return Estimate(float(hits / trials), float(low), float(high), int(trials))


def mean(trials: float, total: float, total_of_squares: float) -> Estimate:
    """Of values that are never negative, and may be mostly 0 with a few large ones.

    A normal interval fails on those, so this is Fay and Feuer's: a gamma law with the sample's
    mean and variance, whose upper end allows for one more value of the size that makes up the
    sum (1 if all were 0).
    """
    from scipy import special

    if not trials:
        return Estimate(math.nan, 0, math.inf, 0)
    value = total / trials
    variance = max(total_of_squares / trials - value**2, 0) / max(trials - 1, 1)
    one_more = (total_of_squares / total if total_of_squares else 1) / trials

    def quantile(centre: float, spread: float, p: float) -> float:
        if spread <= 1e-18 * centre**2:
            return float(centre)
        return float(special.gammaincinv(centre**2 / spread, p) * spread / centre)

    high = quantile(value + one_more, variance + one_more**2, 1 - _TAIL)
    low = quantile(value, variance, _TAIL) if trials > 1 else 0.0
    return Estimate(float(value), low, high, int(trials))


def root_mean(trials: float, total: float, total_of_squares: float) -> Estimate:
    """The RMS of errors, from the sums of their squares and fourth powers."""
    value, low, high, count = mean(trials, total, total_of_squares)
    return Estimate(math.sqrt(value), math.sqrt(low), math.sqrt(high), count)


def tail_length(pfa: float, trials: int) -> int:
    """How many of the largest statistics `quantile` needs."""
    return max(_ranks(pfa, trials)) + 1


def quantile(tail: Floats, pfa: float, trials: int) -> Estimate:
    """The threshold for `pfa`, between the order statistics that bracket the true one."""
    fewest, expected, most = _ranks(pfa, trials)
    low = float(tail[most]) if most < trials else -math.inf
    high = float(tail[fewest - 1]) if fewest else math.inf
    return Estimate(level_passed_by(expected, tail), low, high, trials)


def _ranks(pfa: float, trials: int) -> tuple[int, int, int]:
    """The number that pass the true threshold is binomial: its low end, mean and high end."""
    from scipy import special  # scipy.stats has this quantile, but takes a second to import

    def at_most(count: int) -> float:
        return 1 - float(special.betainc(count + 1, trials - count, pfa))

    fewest, most = (bisect_left(range(trials), p, key=at_most) for p in (_TAIL, 1 - _TAIL))
    return fewest, min(round(pfa * trials), trials - 1), most
