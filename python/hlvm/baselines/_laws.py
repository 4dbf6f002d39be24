"""What the exact laws share. L is the number of training bins, less N - 1."""

import math
from collections.abc import Callable

import numpy as np

from hlvm._util import Floats, real_number

# The integrals are good down to here.
_LEAST_PFA = 1e-15


def loss_factor(dof: int, channels: int) -> tuple[Floats, Floats, Floats]:
    """Nodes, 1 - nodes and weights for a mean over Beta(L + 1, N - 1).

    The trapezoid rule in the logit converges geometrically, and unlike the closed forms' 2F1 it
    stays accurate for thousands of training bins.
    """
    a, b = dof + 1, channels - 1
    logit = np.arange(-60, 90, min(math.sqrt(1 / a + 1 / b), 1) / 5)
    log_loss, log_complement = -np.logaddexp(0, -logit), -np.logaddexp(0, logit)
    log_weight = a * log_loss + b * log_complement
    kept = log_weight > log_weight.max() - 70
    weight = np.exp(log_weight[kept] - log_weight.max())
    return np.exp(log_loss[kept]), np.exp(log_complement[kept]), weight / weight.sum()


def threshold_for(pfa: float, law: Callable[[float], float], ceiling: float = math.inf) -> float:
    """Where a falling `law` equals pfa, for a statistic from 0 to `ceiling`."""
    from scipy import optimize

    wanted = real_number("pfa", pfa, _LEAST_PFA, 1, exclusive=True)

    def level(x: float) -> float:
        return 1 / (math.exp(-x) + 1 / ceiling)

    return level(optimize.brentq(lambda x: law(level(x)) / wanted - 1, -80, 80))
