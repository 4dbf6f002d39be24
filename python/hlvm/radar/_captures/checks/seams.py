"""The seams in steady tones: where chirps meet along the samples, or frames along the loops.

Within a piece, each sample is predicted from those before it. After a seam the prediction starts
afresh, from none of them. The likelihood ratio of a seam at one place is that of the two.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hlvm._util import AnyArray, Floats, Integers
from hlvm.radar._captures.checks import tuned
from hlvm.radar._captures.checks.look import middle

_FITTED, _FITS = 1024, 3  # runs of samples for the predictor, and its rounds
_MOST_NAMED = 3
_OUTLIER = 6.0  # times the median error, which noise passes once in 64
_PRECISION = 1e-5  # of the signal's power, beyond which nothing is predicted


class Grid(NamedTuple):
    period: int
    offset: int = 0


class Rival(NamedTuple):
    grid: Grid
    log_prior: float
    log_ratio: float
    periods: str  # its own, or all that it has no margin over


def jumps(x: AnyArray, taps: int) -> Floats:
    """The log ratio of a seam before each sample, to none. It is 0 where the series ends."""
    x = (x / math.sqrt(np.mean(np.abs(x) ** 2) or 1)).astype(np.complex64)
    runs = sliding_window_view(x, taps + 1)
    kept = some = runs[:: len(runs) // _FITTED | 1].astype(complex)
    for _ in range(_FITS):  # the later ones without the seams and bursts, which pull the predictor
        gram = kept.T @ kept.conj() / len(kept) + _PRECISION * np.eye(taps + 1)
        # Row j gives the error of a run's sample j from those before it, over its deviation.
        whitening = np.linalg.inv(np.linalg.cholesky(gram))
        errors = np.abs(some @ whitening[-1]) ** 2
        kept = some[errors <= _OUTLIER * middle(errors)]
    costs = np.abs(whitening.astype(np.complex64) @ np.ascontiguousarray(runs.T)) ** 2
    log_variances = -2 * np.log(whitening.diagonal().real)
    afresh = costs[:-1].sum(axis=0) + log_variances[:-1].sum()
    running_on = np.convolve(costs[-1] + log_variances[-1], np.ones(taps), "valid")
    ratios = np.zeros(len(x))
    ratios[taps : len(runs)] = running_on[:-1] - afresh[taps:]
    return ratios


class Seams:
    """From `jumps`, where pieces of `period` are described.

    Spoilt samples beside a seam may move its jump within `slack`.
    """

    def __init__(self, log_ratios: Floats, taps: int, period: int, slack: range) -> None:
        self._period, self._slack = period, slack
        # A jump raises the ratios beside it too, and may be a stray one, as a burst's end is.
        nearby = sliding_window_view(np.pad(log_ratios, taps), len(log_ratios)).max(axis=0)
        ratios = np.exp(log_ratios - np.logaddexp(0, math.log(tuned.STRAY_SEAM) + nearby))
        ratios /= max(float(np.delete(ratios, np.s_[::period]).mean()), 1)  # if strays are many
        ratios += tuned.MOVED_SEAM * (np.mean([np.roll(ratios, -by) for by in slack], 0) - ratios)
        hidden = tuned.HIDDEN_SEAM
        self._ratios = np.log(hidden + (1 - hidden) * ratios) * (log_ratios != 0)

    def other_grid(
        self,
        periods: range,
        size_ratio: Callable[[Floats], Floats],
        least: float = -np.inf,
    ) -> Rival:
        """The likeliest of these periods and of the late starts.

        `size_ratio` is what the file's size says of pieces that are longer by some factors.
        """
        own, slack, count = self._period, self._slack, len(self._ratios)
        by_offset = np.bincount(np.arange(count) % own, self._ratios)
        late = slack.stop + int(by_offset[slack.stop : own + slack.start].argmax())
        prior = tuned.LATE_PRIOR - math.log(own)
        odds = [(by_offset[late] + prior, prior, Grid(own, late))]

        lengths, (places, starts) = np.array(periods), _multiples(periods, count)
        is_simple = (lengths % own == 0) | (own % lengths == 0)
        priors = tuned.COUNT_PRIOR - np.abs(np.log(lengths / own)) - ~is_simple * np.log(lengths)
        priors += size_ratio(lengths / own)
        scores = np.add.reduceat(self._ratios[places], starts) + priors
        scores[lengths == own] = -np.inf
        best = np.argsort(-scores)[:_MOST_NAMED]
        odds.append((scores[best[0]], priors[best[0]], Grid(periods[best[0]])))
        score, prior, rival = max(odds)
        close = sorted(lengths[best[scores[best] > score - tuned.MARGIN]], reverse=True)
        return Rival(rival, prior, self.log_ratio(rival, least), " or ".join(map(str, close)))

    def log_ratio(self, rival: Grid, least: float = -np.inf) -> float:
        """To the described seams. Those that are absent count for no less than `least`."""
        ours, theirs = np.zeros((2, len(self._ratios)), bool)
        ours[:: self._period] = theirs[rival.offset :: rival.period] = True
        only_theirs, only_ours, both = (
            min(max(float(self._ratios[places].sum()), least), tuned.MOST_FROM_SEAMS)
            for places in (theirs & ~ours, ours & ~theirs, ours & theirs)
        )
        # The description is right as well if no seam shows at all.
        return only_theirs + both - float(np.logaddexp(only_ours + both, tuned.NO_SEAMS_PRIOR))


@lru_cache(4)
def _multiples(periods: range, count: int) -> tuple[Integers, Integers]:
    """The places of each period's seams, end to end, and where each period's places start."""
    grids = [np.arange(0, count, period) for period in periods]
    return np.concatenate(grids), np.cumsum([0, *map(len, grids[:-1])])
