"""Whether bytes were lost in mid-file, so that later chirps are not where they should be.

Static echoes make the same pattern in every loop. A loss turns that pattern by what was lost.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hlvm._util import AnyArray, Floats
from hlvm.radar._captures.checks import tuned
from hlvm.radar._captures.checks.evidence import is_likelier
from hlvm.radar._weights import fft

_WITNESSES = 8  # frames


class Slip(NamedTuple):
    frame: int
    lost: int  # samples, less any whole loops


def first_slipped(
    frames: Sequence[int], tail: Callable[[int], AnyArray], lost: int | None
) -> Slip | None:
    """The first frame whose last loops are out of place, and by how much.

    `tail` gives those as (loop, tx, row, sample). `lost` is the count of samples, within a loop,
    whose loss would explain the file's size, if that is not a whole number of frames.
    """
    loops = tail(frames[0])
    first = _pattern(loops)
    misfits = _misfits(first, _pattern(tail(frames[-1])))
    # Any count may be lost, but whole chirps as often as all others, and what fits the size most.
    priors = np.full(len(misfits), -math.log(len(misfits)))
    priors[:: loops[0, 0].size] = -math.log(loops.shape[1])
    priors += tuned.SLIP_PRIOR
    if lost is not None:
        priors[lost] = tuned.SLIP_FITS_PRIOR
    turn = int(np.argmax(priors[1:] - tuned.SLIP_FREEDOM * np.log(misfits[1:]))) + 1

    def is_slip(left: float) -> bool:
        return is_likelier(priors[turn], tuned.SLIP_FREEDOM * math.log(misfits[0] / left))

    def has_slipped(frame: int) -> bool:
        own = _misfits(first, _pattern(tail(frame)[-2:]))
        return bool(own[turn] < own[0])

    if not is_slip(misfits[turn]):
        return None
    broken = frames[min(bisect_left(frames, True, key=has_slipped), len(frames) - 1)]
    # Slow movers change the pattern too, but in every frame, where a loss does so once.
    others = [frame for frame in frames[1 :: len(frames) // _WITNESSES + 1] if frame != broken]
    left = [_misfits(first, _pattern(tail(frame)))[turn * (frame > broken)] for frame in others]
    return Slip(broken, turn) if is_slip(float(np.mean([misfits[turn], *left]))) else None


def _pattern(loops: AnyArray) -> AnyArray:
    """The spectrum of the mean loop, without the ADC's offset or a real signal's mirror image."""
    mean = np.tensordot(np.hanning(len(loops) + 2)[1:-1], loops, 1).ravel()
    spectrum = fft().fft(mean - mean.mean())
    if not np.iscomplexobj(mean):
        spectrum[len(spectrum) // 2 :] = 0
    return np.asarray(spectrum / (np.linalg.norm(spectrum) or 1))


def _misfits(first: AnyArray, later: AnyArray) -> Floats:
    """For each count of lost samples, the share of the later pattern that the first leaves."""
    return np.asarray(
        1 + tuned.SLIP_MISFIT - np.abs(fft().ifft(first * later.conj()) * len(first)) ** 2
    )
