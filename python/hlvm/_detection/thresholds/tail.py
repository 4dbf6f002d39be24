"""A threshold from the largest few of many statistics, so that the rest need not be kept."""

import math

import numpy as np

from hlvm._util import Floats

# The trials number 100 / pfa, so 100 pass the threshold and the true pfa is good to about 10%.
EXCEEDANCES = 100


def trials_for(pfa: float) -> int:
    return math.ceil(EXCEEDANCES / pfa - 1e-6)


def largest(count: int, *values: Floats) -> Floats:
    """The `count` largest of all the values, the largest first."""
    return np.sort(np.concatenate(values))[::-1][:count].copy()


def level_passed_by(count: int, tail: Floats) -> float:
    """Half way between the `count` largest values and the rest."""
    return (float(tail[count - 1]) + float(tail[count])) / 2
