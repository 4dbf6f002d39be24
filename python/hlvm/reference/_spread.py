"""How far the bins' scales spread, and what a bin's evidence is under that knowledge.

Bin k is CN(a v, tau_k M), with log tau_k ~ N(0, sigma^2), or seldom an outlier of any scale.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from hlvm._util import Floats
from hlvm.reference._constants import TUNED
from hlvm.reference._tails import Extent, Number, beta_tail_evidence

LEARNED_LEVELS = 8
BOUNDLESS = 1e12  # a variance beside which that of any reading vanishes
LEAST_DOF = 0.5


class Reading(NamedTuple):
    """A whitened power of n complex dimensions, as a measurement of log tau."""

    log_scale: Floats
    variance: Floats

    @classmethod
    def of(cls, power: Number, n: float, m: Number) -> Self:
        """power / tau is Gamma(n) / Gamma(m + 1)."""
        a, b = max(n - 0.5, 0.25), m + 0.5
        return cls(np.log(np.maximum(power, 1e-290) * b / a), np.asarray(1 / a + 1 / b))


def normal(y: Number, variance: Number) -> Floats:
    return np.asarray(
        np.maximum(np.exp(-(y**2) / 2 / variance), 1e-200) / np.sqrt(2 * np.pi * variance)
    )


@dataclass(frozen=True)
class Spread:
    """The chances of a few values of sigma^2."""

    variances: Floats
    prior: Floats
    posterior: Floats

    @classmethod
    def assumed_by(cls, method: str) -> Self:
        if method != "robust":
            return cls(np.array([BOUNDLESS * (method == "compound")]), np.ones(1), np.ones(1))
        uneven = LEARNED_LEVELS - 1
        sigma = TUNED.least_sigma * TUNED.sigma_ratio ** np.arange(uneven)
        prior = np.array([TUNED.even_prior, *[(1 - TUNED.even_prior) / uneven] * uneven])
        return cls(np.append(0, sigma**2), prior, prior)

    @property
    def has_outliers(self) -> bool:
        return self.prior.size > 1

    @property
    def even(self) -> float:
        """The chance that sigma is 0."""
        return float(self.posterior[self.variances == 0].sum())

    @property
    def uneven_variance(self) -> float:
        """The mean of sigma^2 if it is not."""
        uneven = self.posterior[self.variances > 0].sum()
        return float(self.posterior @ self.variances / uneven) if uneven else 0.0

    @property
    def variance(self) -> float:
        return (1 - self.even) * self.uneven_variance

    def belief(self, reading_variance: Number) -> float:
        """The share of a reading that is believed, if the bin is no outlier."""
        return float(self.variance / (self.uneven_variance + reading_variance))

    def learned_from(self, readings: Reading) -> Self:
        y = readings.log_scale[:, np.newaxis]
        density = normal(y, self.variances + readings.variance) + self._outlier_density(y)
        log_likelihood = np.log(density).sum(axis=0)
        relative = np.maximum(log_likelihood - log_likelihood.max(), -200)
        return replace(self, posterior=special.softmax(np.log(self.prior) + relative))

    def log_scale(self, reading: Reading) -> Floats:
        """The posterior mean of log tau."""
        _, uneven, outlier = self._cases(reading, self._outlier_density(reading.log_scale))
        belief = self.uneven_variance / (self.uneven_variance + reading.variance)
        return np.asarray(reading.log_scale * (uneven * belief + outlier))

    def beam_evidence(
        self, x: Number, r: Number, n: int, m: Number, floor: Number, extent: Extent
    ) -> Floats:
        """Of the best beam's power x, given a residual r of n dimensions and the bin's floor."""
        r = np.maximum(r, 1e-15 * x)
        reading = Reading.of(r, n, m)

        def chance(belief: Number) -> Floats:
            """Given tau, it is (1 + x / (tau + r))^-m. Doubt of tau costs degrees of freedom."""
            tau = np.exp(belief * reading.log_scale)
            widening = 1 + (m - 0.5) * belief * reading.variance * (tau / (tau + r)) ** 2
            dof, odds = 0.5 + (m - 0.5) / widening, widening * x / (tau + r)
            level = (dof - 0.25) * odds / (1 + (1 - belief) * odds)
            return np.asarray(
                extent.chances(level) * np.exp(-np.minimum(dof * np.log1p(odds), 600))
            )

        # A loud neighbour makes a loud patch likely.
        usual = normal(floor, reading.variance + self.variance)
        patch = TUNED.patch_density * TUNED.patch_sign / (usual + TUNED.patch_sign)
        density = (TUNED.outlier_density + patch) * (reading.log_scale >= 0) * self.has_outliers
        even, uneven, outlier = self._cases(reading, density)
        belief = self.uneven_variance / (self.uneven_variance + reading.variance)
        total = even * chance(0) + uneven * chance(belief) + outlier * chance(1)
        bonus = np.minimum(TUNED.even_bonus * reading.variance**2, TUNED.most_bonus)
        return np.asarray(bonus * self.even * self.has_outliers - np.log(total))

    def energy_evidence(self, power: float, n: int, m: float, floor: float) -> float:
        """Of a power above the floor, if the bin is no outlier. Here tau has a heavier tail."""
        widening = 1 + m * (self.variances + (TUNED.floor_doubt * floor) ** 2)
        each = beta_tail_evidence(1 / (1 + widening * power * np.exp(-floor)), m / widening, n)
        return -float(special.logsumexp(-each, b=self.posterior))

    def _outlier_density(self, y: Floats) -> Floats:
        return np.where(y < 0, TUNED.faint_density, TUNED.outlier_density) * self.has_outliers

    def _cases(self, reading: Reading, outlier_density: Floats) -> Floats:
        """The posterior chances that sigma is 0, that it is not, and that the bin is an outlier."""
        even = self.even * normal(*reading)
        uneven = (1 - self.even) * normal(
            reading.log_scale, reading.variance + self.uneven_variance
        )
        return np.asarray(
            np.array([even, uneven, outlier_density]) / (even + uneven + outlier_density)
        )
