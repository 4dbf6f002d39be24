"""How likely a capture's words are under one arrangement into loops, channels and samples.

Every arrangement holds the same numbers, and so the same energy. The right one gathers an echo into
one peak, and a wrong one scatters it over mirror images and sidebands. A cell of the map is taken
for noise, or else for an echo of any power.
"""

import math

import numpy as np

from hlvm._util import AnyArray, Floats
from hlvm.radar._captures.checks import tuned
from hlvm.radar._captures.checks.look import Look
from hlvm.radar._captures.words import Words

_ALIKE_CELLS = 5  # whose noise the tapers make nearly the same


class Sharpness:
    """`log_likelihoods` has a value for each arrangement, from all the frames so far."""

    def __init__(self, count: int) -> None:
        self.log_likelihoods: Floats = np.zeros(count)
        self._costs, self.frames = np.zeros(count), 0

    def weigh(self, looks: list[Look]) -> None:
        """With no echo, any arrangement gives the same empty list. The ADC's offset is none."""
        if all(look.power[:, 4:-3].max(initial=0) <= tuned.ECHO_SNR for look in looks):
            return
        floor = min(look.sample_noise for look in looks)
        self._costs += [_cost(look.power * (look.sample_noise / floor)) for look in looks]
        self.frames += 1
        costs, numbers = self._costs / self.frames, self.frames * min(k.cube.size for k in looks)
        by_noise = tuned.SHARPNESS_SIGMAS * math.sqrt(2 * _ALIKE_CELLS / numbers)
        self.log_likelihoods = -costs / max(by_noise, tuned.SHARPNESS_SHARE * (costs.min() - 1))


def look_in(words: Words, loops: AnyArray) -> Look:
    """`loops` is (loop, tx, row, sample)."""
    x = loops.reshape(len(loops), -1, loops.shape[-1])
    x = x - x.mean(axis=-1, keepdims=True) if words.is_real else x
    return Look(x, np.arange(x.shape[1]) // words.rows)


def _cost(power: Floats) -> float:
    """A cell's mean, which is 1 for noise."""
    loud = np.log(np.maximum(power / tuned.KNEE, 1), dtype=np.float32)
    return float(np.mean(np.minimum(power, tuned.KNEE) + tuned.KNEE * loud))
