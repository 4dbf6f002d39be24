"""Finds where chirps, loops and frames start from the samples alone.

A file's size cannot tell a capture that was cut short from one made with other settings. Its
content can: chirps and frames meet at seams, and echoes repeat from loop to loop.
"""

from bisect import bisect_left
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hlvm._util import AnyArray, Floats, counted
from hlvm.radar._captures.byte_files import Bytes
from hlvm.radar._captures.checks import tuned
from hlvm.radar._captures.checks.evidence import Reading, is_likelier, judged
from hlvm.radar._captures.checks.look import (
    SPOILT,
    loops_to_look_at,
    mean_power,
    middle,
    taper,
    tops_of,
)
from hlvm.radar._captures.checks.repeats import Repeats
from hlvm.radar._captures.checks.seams import Grid, Rival, Seams, jumps
from hlvm.radar._captures.checks.sharpness import Sharpness, look_in
from hlvm.radar._captures.checks.slips import Slip, first_slipped
from hlvm.radar._captures.words import Words
from hlvm.radar._settings import Radar
from hlvm.radar._weights import fft

_INSPECTED, _CHIRPS = 2**13, 48  # samples, or as many more as make these chirps
_FRAMES, _FRAMES_BYTES = 12, 2**23  # looked at for the length of a frame
_MEND = "Give the settings that it was recorded with"
_BLOCK = 16  # bytes that every word order keeps together
_SHORTEST = 16  # samples, of a chirp
_MOVERS, _SPREAD_LOOPS = 4, 48  # ranges that are followed, and the loops that choose them


class Framing(NamedTuple):
    seen: str | None = None  # what contradicts the description, and what mends it
    broken_frame: int | None = None  # the first in which the chirps lose their place
    next_start: int = 0  # the byte at which the frame after that one seems to start
    has_more_slots: bool = False  # which Doppler division would show too
    has_stray_seams: bool = False  # which no other framing explains, but another word order may

    @property
    def fits_chirps(self) -> bool:
        return not self.seen and not self.has_stray_seams


def check_framing(content: Bytes, words: Words, radar: Radar, first: int) -> Framing:
    """`first` is the first frame that holds echoes."""
    capture = _Capture(content, words, radar.skip_bytes, first)
    per_loop = words.transmitters * (1 if words.mixes_rows else words.rows)
    inspected = -(-max(_INSPECTED // words.samples, _CHIRPS) // per_loop)
    head = capture.loops(first * words.loops, max(inspected, min(capture.few, words.loops)))
    if not head.size:
        return Framing()
    seams = _chirp_seams(head[:inspected], words)
    if rival := _other_chirp(seams, capture):
        is_stray = _is_sharper_as_described(rival.grid, capture, first * words.loops)
        return Framing(has_stray_seams=True) if is_stray else Framing(_of_chirps(rival, capture))
    # Under Doppler division an echo is several tones along the chirps, which neither repeat nor
    # can be predicted by a few taps.
    is_shared = radar.tx_steps is not None
    others = [] if is_shared else _other_loops(head, seams, capture, radar)
    verdict = judged([other.reading for other in others], [other.log_ratio for other in others])
    if not verdict.is_wrong:
        if (slip := _slip(capture, inspected)) is not None:
            lost = -capture.left % words.frame_bytes or slip.lost * words.sample_bytes
            start = capture.skipped + (slip.frame + 1) * words.frame_bytes - lost
            return Framing(broken_frame=slip.frame, next_start=start)
        if is_shared or (frame := _other_frame(capture)) is None:
            return Framing()
        # A loop of another length would misplace the frames just as well.
        ratios = [
            each.log_ratio + frame.log_ratio * (each.factor == frame.factor) for each in others
        ]
        verdict = judged([each.reading for each in (*others, frame)], [*ratios, frame.log_ratio])
    seen = ", or ".join(reading.advice for reading in verdict.likely[:3])
    cause = verdict.likely[0].cause
    return Framing(seen + f". {_MEND}" * (cause != "late"), has_more_slots="slots" in cause)


class _Other(NamedTuple):
    reading: Reading
    log_ratio: float
    factor: float  # by which its frames are longer


class _Capture:
    def __init__(self, content: Bytes, words: Words, skipped: int, first: int) -> None:
        self.content, self.words, self.skipped = content, words, skipped
        self.size = content.end - skipped
        self.left = self.size % words.frame_bytes
        self.frames = range(first, self.size // words.frame_bytes)
        self.loop_bytes = 2 * words.loop_words
        self.step = words.sample_bytes * (words.rows if words.mixes_rows else 1)  # between samples
        self.few = loops_to_look_at(self.loop_bytes // words.sample_bytes)

    def read(self, first: int, count: int) -> bytes:
        """These loops, as far as there are any."""
        start = self.skipped + first * self.loop_bytes
        return self.content.read(
            start, max(min(count * self.loop_bytes, self.content.end - start), 0)
        )

    def loops(self, first: int, count: int) -> AnyArray:
        return self.words.decode(self.read(first, count))

    def is_sharper(self, one: AnyArray, other: AnyArray) -> bool:
        """By the margin. Another radar or a fault may jump as seams do, but leaves echoes sharp."""
        if not len(one) or not len(other):
            return False
        sharpness = Sharpness(2)
        sharpness.weigh([look_in(self.words, one), look_in(self.words, other)])
        return is_likelier(0, float(np.subtract(*sharpness.log_likelihoods)))

    def size_ratio(self, factors: ArrayLike) -> Floats:
        """For frames that are longer by these factors."""
        lengths = np.maximum(np.rint(np.multiply(factors, self.words.frame_bytes)), 1)
        return np.asarray(tuned.SIZE_FITS * ((self.size % lengths == 0) - float(not self.left)))


def _as_sent(loops: AnyArray, words: Words) -> AnyArray:
    return loops.swapaxes(2, 3) if words.mixes_rows else loops


def _chirp_seams(loops: AnyArray, words: Words) -> Seams | None:
    if words.mixes_rows:  # one receiver will do
        loops = loops[:, :, int(np.abs(loops[:1]).sum(axis=(0, 1, 3)).argmax())]
    taps = min(tuned.CHIRP_TAPS, words.samples // 4)
    if loops.size < max(_CHIRPS * taps, 4 * words.samples) or words.samples <= _SHORTEST:
        return None
    return Seams(
        jumps((loops - loops.mean()).ravel(), taps), taps, words.samples, range(-SPOILT, 3)
    )


def _other_chirp(seams: Seams | None, capture: _Capture) -> Rival | None:
    """Seams where the description has none."""
    if seams is None:
        return None
    samples = capture.words.samples
    lengths = range(_SHORTEST, 4 * samples)
    rival = seams.other_grid(lengths, capture.size_ratio, -tuned.MOST_FROM_NO_SEAM)
    # Absent seams alone do not make a chirp longer: the period of the echoes must agree.
    is_multiple = rival.grid.period > samples and not rival.grid.period % samples
    return rival if is_likelier(rival.log_prior, rival.log_ratio) and not is_multiple else None


def _is_sharper_as_described(chirps: Grid, capture: _Capture, first: int) -> bool:
    """In the loops from `first`."""
    other = replace(capture.words, samples=chirps.period)
    if other.problem:
        return False
    start, loop_bytes = first * capture.loop_bytes, 2 * other.loop_words
    start += chirps.offset * capture.step // _BLOCK * _BLOCK - start % loop_bytes
    count = min(capture.few * loop_bytes, capture.size - start)
    theirs = other.decode(capture.content.read(capture.skipped + start, count))
    return capture.is_sharper(capture.loops(first, capture.few), theirs)


def _of_chirps(rival: Rival, capture: _Capture) -> str:
    samples, offset = capture.words.samples, rival.grid.offset
    if not offset:
        return (
            f"the signal jumps every {rival.periods} samples, as it does where a chirp starts, so "
            f"a chirp seems to have {rival.periods} samples and not {samples}. {_MEND}"
        )
    mend = "--skip-bytes skips to its first whole frame"
    if abs(capture.left // capture.step % samples - offset) <= SPOILT:
        mend = f"Since it ends with a whole frame, --skip-bytes {capture.left} should mend it"
    return (
        f"its chirps start {offset} samples into each that is described, as when a capture "
        f"starts late or its first packets are lost. {mend}"
    )


def _other_loops(
    head: AnyArray, seams: Seams | None, capture: _Capture, radar: Radar
) -> list[_Other]:
    """The periods at which the echoes may repeat, other than the loop."""
    words, places = capture.words, list(radar.tx_positions)
    # Like chirps repeat sooner than their loop does.
    slots = next(n for n in range(1, len(places) + 1) if places == places[:n] * (len(places) // n))
    said, options = slots * words.rows, list[tuple[int, str, str, float]]()
    for count in (n for n in (1, 2, 3, 4, 6, 8, 12) if n != slots):
        seen = f"every {count} chirps, as {count} transmitters make it"
        seen = seen if count > 1 else "at every chirp, as one transmitter makes it"
        options.append((count * words.rows, "slots", seen, tuned.MANY_SLOTS * (count > 3)))
    for count in (n for n in range(1, 5) if n != words.rows and not words.mixes_rows):
        seen = f"as it does with {counted(count, 'receiver')}"
        options.append((slots * count, "receivers", seen, 0))
    # A real capture's seams may not show, and then a shorter chirp is as likely as fewer receivers.
    shorter = [words.samples // n for n in (2, 4) if not (words.samples % n or said % n)]
    for length in (*(words.samples * n for n in (2, 3, 4)), *shorter):
        seen = f"as it does if a chirp has {length} samples and not {words.samples}"
        ratio = seams.log_ratio(Grid(length), -tuned.MOST_FROM_NO_SEAM) if seams else -np.inf
        lag = said * length // words.samples
        options.append((lag, "samples", seen, max(ratio, -tuned.MOST_FROM_NO_SEAM)))

    repeats = Repeats(look_in(words, head), words.is_real)
    ratios = repeats.log_ratios([lag for lag, *_ in options], said)
    others = []
    for (lag, kind, seen, more), ratio in zip(options, ratios, strict=True):
        prior = tuned.COUNT_PRIOR + float(capture.size_ratio(lag / said))
        reading = Reading(f"{kind} {lag}", f"the signal repeats {seen}", prior)
        others.append(_Other(reading, ratio + more, lag / said))
    return others


def _slip(capture: _Capture, inspected: int) -> Slip | None:
    """A capture with packets counts its bytes, and cannot slip."""
    words = capture.words
    if not capture.frames or capture.content.counts_bytes:
        return None

    def tail(frame: int) -> AnyArray:
        count = min(max(words.loops // 2, 1), capture.few)
        return _as_sent(capture.loops((frame + 1) * words.loops - count, count), words)

    lost = -capture.left % capture.loop_bytes // words.sample_bytes if capture.left else None
    broken = first_slipped(capture.frames, tail, lost) if capture.frames[1:] else None
    if broken is not None or not capture.left:
        return broken

    def has_late_chirps(frame: int) -> bool:
        """With nothing at rest, only the seams show it."""
        count = min(inspected, max(words.loops // 4, 2))
        first = max((frame + 1) * words.loops - count, 0)
        rival = _other_chirp(_chirp_seams(capture.loops(first, count), words), capture)
        return rival is not None and not _is_sharper_as_described(rival.grid, capture, first)

    if not has_late_chirps(capture.frames[-1]):
        return None
    return Slip(capture.frames[bisect_left(capture.frames, True, key=has_late_chirps)], 0)


def _frame_seams(capture: _Capture, frames: range) -> Seams | None:
    """Along the loops of several frames, at the ranges that change most."""
    words, loops = capture.words, capture.words.loops
    first_slot, weights = words.places[0, : words.receivers], taper(words.samples)
    chirps = words.decode(capture.read(frames.start * loops, len(frames) * loops), first_slot)
    chirps -= chirps.mean(axis=0)
    # A slow mover changes little within a frame, so its range is found from loops far apart.
    change = mean_power(fft().fft(chirps[:: len(chirps) // _SPREAD_LOOPS | 1] * weights))
    change = np.median(change, axis=0)  # since what only a few loops hold is no mover
    tops = tops_of(change, tuned.MOVER_SNR * middle(change))
    if not len(tops := tops[tops < words.samples / (1 + words.is_real)][:_MOVERS]):
        return None
    waves = np.exp(-2j * np.pi * np.outer(np.arange(words.samples), tops) / words.samples)
    ranges = chirps @ (weights[:, np.newaxis] * waves).astype(np.complex64)
    ratios, taps = np.zeros(len(ranges)), min(tuned.LOOP_TAPS, loops // 4)
    for series in np.moveaxis(ranges, 2, 0):
        strongest_beam = np.linalg.eigh(series.conj().T @ series)[1][:, -1]
        ratios += jumps(series @ strongest_beam, taps)
    return Seams(ratios, taps, loops, range(-1, 2))


def _other_frame(capture: _Capture) -> _Other | None:
    """Another count of loops, or a late start, if that has the margin."""
    said = capture.words.loops
    frames = capture.frames[: min(_FRAMES, _FRAMES_BYTES // capture.words.frame_bytes)]
    if said < 8 or len(frames) < 3 or (seams := _frame_seams(capture, frames)) is None:
        return None
    lengths = range(4, len(frames) * said // 2 + 1)
    rival, prior, ratio, periods = seams.other_grid(lengths, capture.size_ratio)
    if not is_likelier(prior, ratio):
        return None

    def movers(grid: Grid) -> AnyArray:
        """In the second frame, whose first loop may be spoilt."""
        loops = capture.loops(frames.start * said + grid.offset + grid.period, grid.period)[1:]
        return np.asarray(loops - loops.mean(axis=0))

    has_other_seams = rival.offset or rival.period % said
    if has_other_seams and capture.is_sharper(movers(Grid(said)), movers(rival)):
        return None
    if rival.period != said:
        seen = (
            f"moving echoes jump every {periods} loops, as they do where a frame starts, so a "
            f"frame seems to have {periods} loops and not {said}"
        )
        return _Other(Reading("loops", seen, prior), ratio, rival.period / said)
    skipped = rival.offset * capture.loop_bytes
    skipped = capture.left if abs(capture.left - skipped) <= capture.loop_bytes else skipped
    seen = (
        f"its frames start {rival.offset} loops into each that is described, as when a capture "
        f"starts late. --skip-bytes {capture.skipped + skipped} should mend it"
    )
    return _Other(Reading("late", seen, prior), ratio, 1)
