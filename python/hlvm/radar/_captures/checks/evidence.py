"""The one rule by which a description is judged.

Each other reading of the data has a prior against the description, and a likelihood ratio from the
echoes. A fault is reported when the odds on all such readings pass the margin, and its cause is
named when the odds on that cause against everything else do. Logarithms are natural.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hlvm.radar._captures.checks import tuned


class Reading(NamedTuple):
    cause: str  # readings with one cause differ only in detail
    advice: str
    log_prior: float


class Verdict(NamedTuple):
    log_odds: float = -math.inf  # that the description is wrong
    likely: tuple[Reading, ...] = ()  # the best of each cause that the data leaves open, best first

    @property
    def is_wrong(self) -> bool:
        return self.log_odds > tuned.MARGIN

    @property
    def is_settled(self) -> bool:
        """Whether the description, or else one cause, has the margin over everything else."""
        return self.log_odds < -tuned.MARGIN or (self.is_wrong and len(self.likely) == 1)


class Note(NamedTuple):
    text: str
    is_warning: bool = True


def judged(readings: Sequence[Reading], log_ratios: ArrayLike) -> Verdict:
    odds = np.array([reading.log_prior for reading in readings]) + log_ratios
    if (total := float(np.logaddexp.reduce(odds, initial=-math.inf))) <= 0:
        return Verdict(total)
    shares: dict[str, float] = {}
    best: dict[str, Reading] = {}
    for at in np.argsort(-odds, kind="stable"):
        cause = readings[at].cause
        best.setdefault(cause, readings[at])
        shares[cause] = shares.get(cause, 0.0) + math.exp(odds[at] - total)
    likely, covered = [], 0.0
    for cause in sorted(shares, key=lambda cause: -shares[cause]):
        likely.append(best[cause])
        covered += shares[cause]
        if covered > math.exp(tuned.MARGIN) * (1 - covered):
            break
    return Verdict(total, tuple(likely))


def is_likelier(log_prior: float, log_ratio: float) -> bool:
    """Whether a lone other reading has the margin."""
    return Verdict(log_prior + log_ratio).is_wrong
