"""What a window tells of each bin's scale."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from hlvm._arrays import Manifold
from hlvm._util import Booleans, Complexes, Floats
from hlvm.reference import _constants as tuned
from hlvm.reference._constants import TUNED
from hlvm.reference._spread import Reading, Spread
from hlvm.reference._tails import Extent, beta_tail_evidence
from hlvm.reference._waves import View


def powers(manifold: Manifold, z: Complexes, e: Complexes, weight: Floats) -> tuple[Floats, Floats]:
    """q and x of each z_k, against the scatter matrix of the other columns of e."""
    q, x = np.empty((2, z.shape[1]))
    for k, own in enumerate(z.T):
        others = np.delete(e * np.sqrt(weight), k, axis=1)
        view = View(manifold, others @ others.conj().T)
        q[k], x[k] = view.power(own), view.beam_powers(own).max()
    return q, x


def upper_median(values: Floats) -> float:
    return float(np.sort(values)[values.size // 2])


def log_shares(log_scale: Floats, n: int) -> Floats:
    """More of the false-alarm rate goes to the bins whose scales stand out."""
    bins, m = log_scale.size, log_scale.size - n
    low, high = np.sort(log_scale)[[bins // 4, 3 * bins // 4]]
    even_spread = math.sqrt(1 / n + 1 / m)
    spread = max((high - low) / 1.349, even_spread)
    trust = (even_spread / spread) ** 2 * max(1 - tuned.FEWEST_SHARING * n / bins, 0)
    stands_out = special.expit(tuned.SHARE_STEEPNESS * (log_scale / spread - tuned.SHARE_STEP))
    share = tuned.EVEN_SHARE / bins + trust * stands_out
    q = n / m * np.exp(np.minimum(log_scale, math.log(tuned.LARGEST_ACCIDENT)))
    risk = special.softmax((n - 1) * np.log1p(q))
    return np.asarray(np.log(share / (risk @ share)))


@dataclass(frozen=True)
class Scales:
    spread: Spread
    extent: Extent  # of the sector, where the weighted window is white
    weight: Floats  # 1 / tau_k
    floor: Floats  # the log scale of the bin's loudest neighbour, or 0
    loudness: Floats  # its power over the median bin's, if it is far above that and its floor; or 0
    log_share: Floats  # of the false-alarm rate, over an equal one; it adds to the evidence

    @classmethod
    def of(cls, manifold: Manifold, z: Complexes, method: str) -> Self:
        """Read the scales, learn their spread and weigh the bins, until the weights settle."""
        n, bins = z.shape
        m, spread = bins - n, Spread.assumed_by(method)
        raw = np.sum(np.abs(z) ** 2, axis=0)
        weight = 1 / raw if method == "compound" else np.ones(bins)

        def learn(q: Floats, witness: Booleans) -> tuple[Reading, Spread]:
            y, variance = Reading.of(q, n, m)
            y = y - upper_median(y[witness])
            return Reading(y, variance), spread.learned_from(Reading(y[witness], variance))

        look = _Look(manifold, z, weight)
        reading, spread = learn(look.q, look.witness)
        for _ in range(round(TUNED.most_passes)):
            change = -spread.log_scale(reading) - np.log(weight)
            if np.ptp(change) < 2 * TUNED.settled_scale:
                break
            weight = weight * np.exp(change * min(1, 1.3 * m / bins))
            reading, spread = learn(powers(manifold, z, z, weight)[0], look.witness)
        look = _Look(manifold, z, weight)
        # The readings keep the unit of the weights, whatever the new witnesses' median is.
        spread = spread.learned_from(Reading(reading.log_scale[look.witness], reading.variance))

        floor = look.floors(reading.log_scale)
        ratio = np.maximum(raw / upper_median(raw), np.exp(np.minimum(reading.log_scale, 600)))
        above = ratio * np.exp(-floor)
        rare = beta_tail_evidence(m / (m + n * above), m, n) > TUNED.loud_evidence + math.log(bins)
        loudness = np.where((above > TUNED.loud_ratio) & rare, ratio, 0)
        shares = log_shares(reading.log_scale, n) if method == "compound" else np.zeros(bins)
        return cls(spread, look.view.extent, weight, floor, loudness, shares)


class _Look:
    """How well each bin fits a direction, against the others with these weights."""

    def __init__(self, manifold: Manifold, z: Complexes, weight: Floats) -> None:
        self.view, self._z = View(manifold, (weight * z) @ z.conj().T), z
        self.q, x = powers(manifold, z, z, weight)
        self.odds = x / np.maximum(self.q - x, 1e-15 * x)
        # A bin that looks like a plane wave is no witness of the spread.
        witness = self.odds < self._odds_with(TUNED.suspect_evidence)
        self.witness = witness if witness.mean() >= 0.5 else np.ones_like(witness)

    def _odds_with(self, evidence: float) -> float:
        """By a rough law: P(x / r > c) = chances x (1 + c)^-(n m / (n + m))."""
        n, bins = self._z.shape
        chances = float(self.view.extent.chances(2 * TUNED.suspect_evidence))
        return math.expm1((evidence + math.log(chances)) * (1 / (n - 1) + 1 / (bins - n)))

    def floors(self, log_scale: Floats) -> Floats:
        """A neighbour counts with what neither its own wave nor this bin's vector explains."""
        sure = self._odds_with(TUNED.sure_evidence)

        def left_by(odds: Floats) -> Floats:
            return np.asarray(np.maximum(1 - odds / sure, 1e-300) / (1 + odds))

        u = self.view.whitener @ self._z
        u /= np.linalg.norm(u, axis=0)
        own, floor = np.where(self.witness, 1, left_by(self.odds)), np.zeros(log_scale.size)
        for gap, discount in ((1, 0), (2, TUNED.second_neighbour)):
            first, second = slice(None, -gap), slice(gap, None)
            alike = np.abs(np.sum(u[:, first].conj() * u[:, second], axis=0)) ** 2
            unlike = left_by(alike / np.maximum(1 - alike, 1e-15))
            for to, of in ((first, second), (second, first)):
                level = log_scale[of] + np.log(np.minimum(own[of], unlike)) - discount
                floor[to] = np.maximum(floor[to], level)
        return floor
