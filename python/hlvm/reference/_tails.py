"""Evidence: -log of the chance that interference alone gives a value at least as large."""

import math
from dataclasses import dataclass

import numpy as np

from hlvm._util import Floats

Number = Floats | float


@dataclass(frozen=True)
class Extent:
    """The size of a sector, as its whitened and normalised steering vectors trace it."""

    pieces: float = 1.0  # Euler's characteristic: 1, or 0 for a whole circle
    length: float = 0.0  # of a path, or half of the perimeter of a patch
    area: float = 0.0

    def chances(self, u: Number) -> Floats:
        """Rice's count of the chances that it gives to a beam of u times the mean power."""
        count = self.pieces + self.length * np.sqrt(u / math.pi) + self.area * (u - 0.5) / math.pi
        return np.asarray(np.maximum(count, 1))


def beam_evidence(x: Number, extent: Extent) -> Floats:
    """Of the best beam's power x over its mean, where the covariance is known."""
    return np.asarray(x - np.log(extent.chances(x)))


def kelly_evidence(t: Number, m: Number, extent: Extent) -> Floats:
    """Of t = x / (1 + q), against a scatter matrix with m degrees of freedom to spare."""
    in_one_direction = -m * np.log(np.maximum(1 - t, 1e-15))
    return np.asarray(in_one_direction - np.log(extent.chances(t * (m - 0.25))))


def direction_evidence(c: Number, n: float, m: Number, extent: Extent) -> Floats:
    """Of the odds c = x / r, where the residual r has n complex dimensions.

    In one direction the chance is 2F1(n, m; n + m + 1; -c), here by Butler and Wood's
    approximation.
    """
    a, b = np.minimum(m, n), np.maximum(m, n)
    s = a + b + 1
    tau = s + c * (b - a)
    y = 2 * a / (tau + np.sqrt(tau**2 + 4 * a * (a + 1) * c))
    low, high = y**2 / a, (1 - y) ** 2 / (b + 1)
    log_chance = (
        a * np.log(s * y / a)
        + (b + 1) * np.log(s * (1 - y) / (b + 1))
        - b * np.log1p(c * y)
        - np.log(s * (low + high - b * (c / (1 + c * y)) ** 2 * low * high)) / 2
    )
    hazard = b * y * (1 + c) / (1 + c * y)
    return np.asarray(-log_chance - np.log(extent.chances(hazard**2 * c / (n - 0.25))))


def beta_deviance(x: Number, a: Number, b: Number) -> Floats:
    """Chernoff's bound on the tail of Beta(a, b) beyond x, on either side of its mean."""
    mean = a / (a + b)
    return np.asarray(a * np.log(mean / x) + b * np.log((1 - mean) / (1 - x)))


def beta_tail_evidence(x: Number, a: Number, b: Number) -> Floats:
    """The same for the lower tail alone."""
    return beta_deviance(np.minimum(x, a / (a + b)), a, b)


def gamma_tail_evidence(x: float, shape: float) -> float:
    ratio = max(x / shape, 1)
    return shape * (ratio - 1 - math.log(ratio))
