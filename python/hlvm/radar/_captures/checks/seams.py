"""The seams in steady tones: where chirps meet along the samples, or frames along the loops.

The samples before a seam do not predict the one after it, nor those after it the one before. Asking
for both places it exactly, and a few spoilt samples beside it cannot move it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hlvm._util import AnyArray, Floats

_FITTED = 2048  # runs of samples, for the predictor
# A seam shows this often, and the error is as large elsewhere at least this often.
_SHOWS, _LEAST_STRAY = 0.9, 0.01
# A fault of the radar's own may repeat as seams do, so no run of them is better evidence than this.
_MOST_EVIDENCE = 14.0


class Grid(NamedTuple):
    period: int
    offset: int = 0


def surprises(x: AnyArray, order: int) -> tuple[Floats, float]:
    """The lesser error of prediction across each place of (step, channel), and the usual error."""
    runs = sliding_window_view(x.astype(complex), order + 1, axis=0)
    some = runs[:_FITTED].reshape(-1, order + 1)
    weights = np.ones(len(some))
    for _ in range(2):  # the second time without the seams, which pull the predictor
        gram = (some.conj().T * weights) @ some
        loading = (1e-9 * gram.trace().real + 1e-30) * np.eye(order)
        taps = np.append(-np.linalg.solve(gram[:-1, :-1] + loading, gram[:-1, -1]), 1)
        error = np.abs(some @ taps) ** 2
        weights = (error < 8 * np.median(error)).astype(float)
    errors = np.mean(np.abs(runs @ np.column_stack([taps, taps[::-1].conj()])) ** 2, axis=1)
    lesser = np.full(len(x), np.nan)
    lesser[order : len(x) - order + 1] = np.minimum(errors[: 1 - order, 0], errors[order - 1 :, 1])
    return lesser, float(np.median(errors[:, 0]))


class Seams:
    """`sizes` are the errors over the least that counts as a seam, or NaN where there is none."""

    def __init__(self, sizes: Floats, reach: int) -> None:
        is_large = sizes > 1
        # A burst is long, and a seam with its spoilt samples is within `reach`.
        is_burst = np.roll(is_large, reach) | np.roll(is_large, -reach)
        self.shown = is_large & ~is_burst
        stray = min(max(float(self.shown.mean()), _LEAST_STRAY), _SHOWS)
        # A tone's phase jumps by any amount, and so by too little this often.
        typical = np.median(sizes[self.shown]) if self.shown.any() else 1
        missed = min(max(0.6 / math.sqrt(typical), 1 - _SHOWS), 0.5)
        self._ratios = self.shown * math.log((1 - missed) / stray) + (sizes < 0.5) * math.log(
            missed
        )

    def likeliest(self, grids: list[Grid]) -> Grid:
        return max(grids, key=lambda grid: self._ratios[grid.offset :: grid.period].sum())

    def log_ratio(self, rival: Grid, described: Grid, least: float = -np.inf) -> float:
        """Seams that are absent count for no less than `least`."""
        ours, theirs = (np.zeros(len(self._ratios), bool) for _ in range(2))
        ours[described.offset :: described.period] = theirs[rival.offset :: rival.period] = True
        only_theirs, only_ours, both = (
            float(np.clip(self._ratios[places].sum(), least, _MOST_EVIDENCE))
            for places in (theirs & ~ours, ours & ~theirs, ours & theirs)
        )
        # Where no seam shows at all, those that are absent say nothing.
        return only_theirs - only_ours if only_theirs + both > _MOST_EVIDENCE / 4 else -np.inf
