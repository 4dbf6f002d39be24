"""Finds the lengths of chirps and loops from the samples alone.

A file's size cannot tell a capture that was cut short from one made with other settings. Its
content can: within a chirp the echoes are steady tones, which the samples before predict, and
at the start of the next they jump. And static echoes repeat from loop to loop.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hlvm._util import AnyArray

_ORDER = 8
_INSPECTED = 2**15
_MIN_JUMPS = 12


def other_chirp_length(stream: AnyArray, samples: int) -> int | None:
    """The period of clear jumps that fall inside chirps of `samples`, if there are any."""
    x = stream[:_INSPECTED].astype(complex)
    if len(x) < 32 * _MIN_JUMPS or samples <= 2 * _ORDER:
        return None
    runs = sliding_window_view(x, _ORDER + 1)
    past, present = runs[:, :-1], runs[:, -1]
    weights = np.linalg.lstsq(past, present, rcond=None)[0]
    error = np.concatenate([np.zeros(_ORDER), np.abs(present - past @ weights) ** 2])
    clear = max(15 * np.median(error), 0.05 * np.mean(np.abs(x) ** 2), 4.0)
    for length in range(16, len(x) // _MIN_JUMPS):
        starts = np.arange(length, len(x), length)
        inside = starts[starts % samples > _ORDER]
        if len(inside) >= _MIN_JUMPS and np.mean(error[inside] > clear) > 0.7:
            return length
    return None


def other_loop_length(stream: AnyArray, chirp_size: int, chirps: int) -> int | None:
    """3 for a loop said to have 2 chirps, or 2 for 3, if the signal plainly repeats so.

    A lone moving echo can mimic that at a few speeds and angles, so this is no proof by itself.
    Between counts that divide one another, it could at many.
    """
    other = {2: 3, 3: 2}.get(chirps)
    if other is None or len(stream) < 12 * chirp_size:
        return None
    said, seen = (
        np.mean(np.abs(stream[n * chirp_size :] - stream[: -n * chirp_size]) ** 2)
        for n in (chirps, other)
    )
    # A slow echo changes (2/3)^2 as much over two chirps as over three, and no less.
    return other if seen < 0.25 * said else None
