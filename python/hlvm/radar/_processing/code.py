"""How the transmitters share a frame: each multiplies the chirps by a code of its own.

In time-division MIMO the code is 1 in a transmitter's own slot and 0 in the others. Under binary
phase it is 1 or -1, and under Doppler division a phase that steps from chirp to chirp.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

import numpy as np

from hlvm._util import Complexes, Floats
from hlvm.radar._settings import Radar, VirtualArray, slots_of

# Phase shifters have six bits, so there are no more bands than this.
_MOST_BANDS = 64
# Steps are written to three places or more, as 0.333 for a third.
_STEP_SLACK = 5e-4
# The most of a frame's chirps that is given up to make its bands whole.
_MOST_DROPPED = 1 / 8


@dataclass(frozen=True)
class Code:
    """What each virtual channel in use holds.

    Attributes:
        channels: Its number.
        senders: Its transmitter.
        slots: The slot of a loop at which it is sampled. It is 0 if the decoder has aligned them.
        steps: Under Doppler division, the cycles that each transmitter gains a chirp; or else none.
    """

    channels: tuple[int, ...]
    senders: tuple[int, ...]
    slots: tuple[int, ...]
    steps: tuple[float, ...]

    @classmethod
    def of(cls, radar: Radar, antennas: VirtualArray) -> Self:
        steps = tuple(step % 1 for step in radar.tx_steps or ())
        senders, slots = (tuple(each.tolist()) for each in (antennas.transmitters, antennas.slots))
        return cls(
            tuple(antennas.channels), senders, slots, steps if len(steps) > 1 or any(steps) else ()
        )

    def with_whole_bands(self, radar: Radar) -> Radar:
        """Less the last few chirps, if the bands then lie a whole number of rows apart."""
        apart = [step - self.steps[0] for step in self.steps]
        ratios = [Fraction(each).limit_denominator(_MOST_BANDS) for each in apart]
        spare = radar.loops % math.lcm(*(ratio.denominator for ratio in ratios))
        is_even = all(abs(a - b) < _STEP_SLACK for a, b in zip(apart, ratios, strict=True))
        if is_even and 0 < spare <= _MOST_DROPPED * radar.loops:
            return replace(radar, loops=radar.loops - spare)
        return radar

    def band_rows(self, loops: int) -> Floats:
        return np.array([step * loops for step in self.steps])

    def unmixing(self, radar: Radar) -> Complexes:
        """What corrects aligned slots for a speed of -T to T axes more: 2 T + 1 matrices.

        The decoder aligned them for the speed on the axis, so such an echo has kept a phase in each
        slot. It is empty for slots that are not aligned, or not all in use. Each matrix is
        transposed, as the core reads it.
        """
        count, receivers = slots_of(radar), len(self.channels) // radar.transmitters
        first = np.array(self.channels[:receivers])
        every = first + radar.receivers * np.arange(count)[:, np.newaxis]
        if count == 1 or any(self.slots) or self.channels != tuple(every.ravel().tolist()):
            return np.zeros(0, complex)
        code = np.eye(count)
        if isinstance(radar.bpm, tuple):
            code[np.ix_(radar.bpm, radar.bpm)] = [[1, 1], [1, -1]]
        delays = np.arange(count) * radar.chirp_us / (radar.loop_us or count * radar.chirp_us)
        phases = np.exp(-2j * np.pi * np.outer(np.arange(-count, count + 1), delays))
        by_sender = np.linalg.inv(code) @ (phases[..., np.newaxis] * code)
        return np.array([np.kron(each, np.eye(receivers)).T for each in by_sender])
