"""Weights down what only some loops hold, such as another radar's bursts, before any check.

It needs no word order and no framing, since those are still to be judged.
"""

import numpy as np

from hlvm._util import AnyArray

_BLOCK = 8  # real numbers that share a weight: every word order keeps such a block together
# A block is weighted down from this many times the median power. Noise and beating echoes stay
# under the second, and such a frame is left alone, unless it is to be compared `closely`.
_LOUD, _SURELY_LOUD = 3.0, 12.0


def quieted(loops: AnyArray, *, closely: bool = False) -> AnyArray:
    """`loops` is (loop, ...), in single precision."""
    flat = np.ascontiguousarray(loops).reshape(len(loops), -1).view(np.float32)
    if len(flat) < 5 or flat.shape[1] % 2:
        return loops
    block = np.gcd(flat.shape[1], _BLOCK)

    def changes(static: AnyArray) -> tuple[AnyArray, AnyArray, float]:
        change = (flat - static).reshape(-1, block)
        power = np.square(change) @ np.ones(block, np.float32)
        some = power[:: len(power) // 512 | 1]
        return change, power, float(np.partition(some, len(some) // 2)[len(some) // 2])

    _, power, usual = changes(flat.mean(axis=0))
    if not power.max() > (_LOUD if closely else _SURELY_LOUD) * usual > 0:
        return loops
    static = np.sort(flat, axis=0)[len(flat) // 2]
    change, power, usual = changes(static)
    loud = np.flatnonzero(power > _LOUD * usual)
    change[loud] *= (usual / power[loud])[:, np.newaxis]
    return np.asarray(change.reshape(flat.shape) + static).view(loops.dtype).reshape(loops.shape)
