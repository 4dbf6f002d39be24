"""Whether uneven clutter raised a window's detections: docs/choosing-a-method.md."""

import numpy as np

from hlvm._arrays import Search
from hlvm._core import kernels
from hlvm._util import AnyArray, Booleans, Complexes


def blame_unevenness(z: Complexes, search: Search, targets: AnyArray, threads: int) -> Booleans:
    """For each window in (count, N, K), given the rows that a Gaussian method listed."""
    array = search.array
    if array.positions.ndim > 1:
        return np.zeros(len(z), bool)
    sine = np.sin(np.radians(targets["angle_deg"]))
    return kernels().blame_unevenness(
        z, array.positions, array.gains, targets["window"], targets["bin"], sine, threads
    )
