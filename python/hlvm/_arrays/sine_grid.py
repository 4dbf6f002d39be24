"""The grid on which the continuous methods begin their search. It is even in sin(theta)."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from hlvm._arrays.array import Array
from hlvm._util import MAX_ANGLES, Floats, InputError

# The angle in C^N between neighbouring steering vectors. Half way between them, an echo in white
# noise loses sin^2(0.125) of its power, or 0.07 dB.
_STEP_ANGLE = 0.25


def _compound_step_angle(channels: int) -> float:
    """Direction is all the evidence there, and with few channels it must match very closely."""
    return min(max(0.35 * math.exp(-7 / (channels - 1)), 0.01), _STEP_ANGLE)


@dataclass(frozen=True)
class SineGrid:
    inside: Floats  # over the sector, with both of its ends
    outside: Floats  # over the rest of the view, without them
    step: float  # the most between neighbours

    @classmethod
    @lru_cache(maxsize=8)
    def over(cls, array: Array, sector: tuple[float, float], compound: bool) -> Self:
        step_angle = _compound_step_angle(len(array)) if compound else _STEP_ANGLE
        step = min(step_angle / (2 * math.pi * float(np.std(array.positions))), 0.25)
        if 2 / step > MAX_ANGLES:
            raise InputError(
                f"An array {np.ptp(array.positions):,.0f} wavelengths long needs more than "
                f"{MAX_ANGLES:,} angles, the limit. Are its positions in wavelengths?"
            )

        def span(start: float, stop: float) -> Floats:
            return np.linspace(start, stop, math.ceil((stop - start) / step) + 1)

        low, high = (math.sin(math.radians(end)) for end in sector)
        return cls(span(low, high), np.concatenate([span(-1, low)[:-1], span(high, 1)[1:]]), step)


def angle_and_std_deg(sine: Floats, sine_std: Floats) -> tuple[Floats, Floats]:
    """The spread is half of the interval that one standard error spans, so it is finite at 90."""
    low, middle, high = (
        np.degrees(np.arcsin(np.clip(sine + side * sine_std, -1, 1))) for side in (-1, 0, 1)
    )
    return middle, (high - low) / 2
