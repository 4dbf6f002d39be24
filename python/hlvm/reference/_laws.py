"""Evidence: -log of the chance that interference alone gives as much. docs/robust-method.md."""

import math

import numpy as np
from scipy import special

from hlvm._util import Floats


def gaussian_evidence(x: Floats, q: Floats, m: Floats, length: float, n: int) -> Floats:
    """Of bins with the beam power x and the whitened power q, against an R of m degrees."""
    m = np.maximum(m, 0.25)
    t = np.minimum(x / (1 + q), 1 - 1e-15)
    kelly = -m * np.log1p(-t) - np.log1p(length * np.sqrt(t * (m - 0.25) / math.pi))
    energy = beta_deviance(np.minimum(1 / (1 + q), m / (m + n)), m, n)
    return np.maximum(kelly, energy - 7)


def compound_evidence(x: Floats, q: Floats, m: Floats, length: float, n: int) -> Floats:
    """The same from x / q alone: Butler and Wood's approximation of 2F1(N - 1, m; N + m; -c)."""
    m = np.maximum(m, 0.25)
    c = x / np.maximum(q - x, 1e-15 * (1 + q))
    a, b = np.minimum(m, n - 1), np.maximum(m, n - 1)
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
    evidence: Floats = -log_chance - np.log1p(length * hazard * np.sqrt(c / (math.pi * (n - 1.25))))
    return evidence


def beta_deviance(x: Floats | float, a: Floats | float, b: float) -> Floats:
    """Chernoff's bound on the tail of Beta(a, b) beyond x."""
    mean = a / (a + b)
    return np.asarray(a * np.log(mean / x) + b * np.log((1 - mean) / (1 - x)))


def gamma_tail_evidence(x: float, shape: float) -> float:
    ratio = max(x / shape, 1)
    return shape * (ratio - 1 - math.log(ratio))


def pooled_evidence(excess: float, most: int) -> float:
    """A Poisson count of entrants, cut off at `most`, each with a unit exponential excess."""
    rate = math.exp(-1)
    if excess < 0:
        return -math.log(-math.expm1(-rate * math.exp(-excess)))
    poisson = [math.exp(-rate) * rate**i / math.factorial(i) for i in range(most)]
    terms = ((1 - sum(poisson[: i + 1])) * excess**i / math.factorial(i) for i in range(most))
    return excess - math.log(sum(terms))


def search_cost(j: int, bins: int) -> float:
    return math.log(math.comb(bins, j) * j * (j + 1)) + 2


def group_evidence(total: float, j: int, bins: int) -> float:
    return gamma_tail_evidence(total, j) - search_cost(j, bins)


def common_angle_evidence(gain_ratio: float, length: float, j: int, bins: int, n: int) -> float:
    m = bins - j - n + 1
    tail = float(beta_deviance(min(1 / gain_ratio, m / (m + j)), m, j))
    return tail - math.log1p(length * math.sqrt(m / math.pi)) - search_cost(j, bins)


def crowding_evidence(power: Floats, capacity: int) -> float:
    """Of a few bins being far weaker than the strongest bin that the method has no room for."""
    bins, power = power.size, np.sort(power)
    below, fewest = bins - capacity - 1, max(3, bins // 8)
    quantile = (below + 1) / (bins + 1)
    chance = power[:below] / power[below] * -math.log1p(-quantile) / quantile
    tails = [
        float(
            beta_deviance(min(max(chance[i - 1], 1e-300), i / (below + 1e-9)), i, below - i + 1e-9)
        )
        for i in range(fewest, np.count_nonzero(chance < 0.5) + 1)
    ]
    return max(tails, default=-math.inf) - 7


def log_shares(scale: Floats, n: int) -> Floats:
    """Each bin's share of the false-alarm rate over an equal one, from the window's texture."""
    bins, m = scale.size, scale.size - n
    low, median, high = np.sort(np.log(scale))[[bins // 4, bins // 2, 3 * bins // 4]]
    gaussian_spread = math.sqrt(1 / n + 1 / m)
    spread = max((high - low) / 1.349, gaussian_spread)
    above = np.log(scale) - median
    trust = (gaussian_spread / spread) ** 2 * max(1 - 6 * n / bins, 0)
    share = 1.5 / bins + trust * special.expit(4 * (above / spread - 2.2))
    risk = special.softmax((n - 1) * np.log1p(n / m * np.exp(np.minimum(above, math.log(2.5)))))
    return np.asarray(np.log(share / (risk @ share)))
