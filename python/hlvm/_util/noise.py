"""Complex Gaussian noise."""

import math

import numpy as np

from hlvm._util.types import Complexes


def complex_normal(rng: np.random.Generator, *shape: int) -> Complexes:
    """Independent CN(0, 1) samples."""
    parts = rng.standard_normal((*shape, 2))
    parts *= math.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]
