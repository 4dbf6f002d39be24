"""Finds where chirps, loops and frames start from the samples alone.

A file's size cannot tell a capture that was cut short from one made with other settings. Its
content can: within a chirp the echoes are steady tones, which the samples before predict, and at
the start of the next they jump. Static echoes repeat from loop to loop. Moving ones are steady
tones along the loops, and jump at the start of a frame.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from hlvm._util import AnyArray
from hlvm.radar._captures.byte_files import Bytes
from hlvm.radar._captures.checks.jumps import MIN_JUMPS, SLACK, Jumps, prediction_error
from hlvm.radar._captures.checks.look import LOOPS, mean_power, noise_of, taper
from hlvm.radar._captures.checks.repeats import Repeats
from hlvm.radar._captures.fourier import fft
from hlvm.radar._captures.words import Words

_INSPECTED = 2**13  # samples, or as many more as make `_CHIRPS` chirps
_CHIRPS = 48
_FRAMES, _FRAMES_BYTES = 6, 2**23  # looked at for the length of a frame
_MEND = "Give the settings that it was recorded with"


class Framing(NamedTuple):
    seen: str | None = None  # what contradicts the description, and what mends it
    broken_frame: int | None = None  # the first in which the chirps lose their place


def check_framing(content: Bytes, words: Words, skipped: int) -> Framing:
    size, left = content.end - skipped, (content.end - skipped) % words.frame_bytes
    loop_bytes = 2 * words.loop_words

    def loops(first: int, count: int) -> AnyArray:
        start = skipped + first * loop_bytes
        return words.decode(
            content.read(start, max(min(count * loop_bytes, content.end - start), 0))
        )

    first_frame = -(-max(content.start - skipped, 0) // words.frame_bytes)
    chirps = max(_INSPECTED // words.samples, _CHIRPS)
    per_loop = words.transmitters * (1 if words.mixes_rows else words.rows)
    inspected = -(-chirps // per_loop)
    head = loops(first_frame * words.loops, max(inspected, min(LOOPS, words.loops)))
    jumps = Jumps(_stream(head[:inspected], words), words.samples)
    if (late := jumps.shift()) is not None:
        return Framing(_late_start(late, words, left))
    if seen := jumps.other_length() or _other_loop(head, words, size, jumps):
        return Framing(f"{seen}. {_MEND}")

    def is_shifted(frame: int) -> bool:
        count = min(inspected, max(words.loops // 8, -(-2 * MIN_JUMPS // per_loop)))
        tail = loops(max((frame + 1) * words.loops - count, 0), count)
        return Jumps(_stream(tail, words), words.samples).shift() is not None

    frames = range(first_frame, size // words.frame_bytes)
    if left and frames and is_shifted(frames[-1]):
        return Framing(broken_frame=frames[bisect_left(frames, True, key=is_shifted)])
    count = min(_FRAMES, _FRAMES_BYTES // words.frame_bytes) * words.loops
    start = skipped + first_frame * words.frame_bytes
    if size <= 2 * words.frame_bytes or content.missing(
        start, min(count * loop_bytes, content.end - start)
    ):
        return Framing()
    rows = words.places[0, : words.receivers]
    block = content.read(start, min(count * loop_bytes, content.end - start))
    return Framing(None if bytes(1456) in block else _other_frame(words.decode(block, rows), words))


def _stream(loops: AnyArray, words: Words) -> AnyArray:
    """The samples in the order of their sending: of one receiver, if they are sent mixed."""
    if words.mixes_rows:
        return loops[:, :, int(np.abs(loops[:1]).sum(axis=(0, 1, 3)).argmax())].ravel()
    return loops.ravel()


def _late_start(late: int, words: Words, left: int) -> str:
    step = words.sample_bytes * (words.rows if words.mixes_rows else 1)
    mend = (
        f"Since it ends with a whole frame, --skip-bytes {left} should mend it"
        if abs(left // step % words.samples - late) <= SLACK
        else "--skip-bytes skips to its first whole frame"
    )
    return (
        f"its chirps start {late} samples into each that is described, as when a capture starts "
        f"late or its first packets are lost. {mend}"
    )


def _other_loop(head: AnyArray, words: Words, size: int, jumps: Jumps) -> str | None:
    """The period at which the static echoes repeat, if it is not the loop."""
    said = words.transmitters * words.rows
    repeats = Repeats(head.reshape(-1, words.samples))
    for count in (2, 3, 4):
        is_longer = repeats.static(count * said).sum() > 2 * repeats.static(said).sum()
        # The jump from one receiver to the next is the same each time, so it cannot alternate.
        by_jumps_alone = count == 2 and words.rows > 2 and not words.mixes_rows
        if (is_longer or by_jumps_alone) and jumps.joins(count, beyond_doubt=not is_longer):
            return (
                f"the signal runs on for {count * words.samples} samples before it jumps, so a "
                f"chirp seems to have {count * words.samples} samples and not {words.samples}"
            )
    lag = repeats.other_period(said) or repeats.shorter_period(said)
    if lag is None and words.transmitters in (2, 3):
        # A lone moving echo can mimic a static one at a few speeds and angles, so the size counts.
        other = (5 - words.transmitters) * words.rows
        is_alone_static = repeats.static_only_at(other, said)[:1].any()
        fits = size % (words.frame_bytes // said * other) == 0
        lag = other if is_alone_static and fits and not repeats.static(said).any() else None
    return None if lag is None else _repeats_every(lag, words)


def _repeats_every(lag: int, words: Words) -> str:
    readings = []
    if lag % words.rows == 0:
        chirps = lag // words.rows
        readings.append(
            f"every {chirps} chirps, as {chirps} transmitters make it"
            if chirps > 1
            else "at every chirp, as one transmitter makes it"
        )
        if words.transmitters == 1:
            readings[-1] += " by taking turns or by Doppler division"
    if lag % words.transmitters == 0 and lag // words.transmitters <= 4:
        readings.append(f"as it does with {lag // words.transmitters} receivers")
    if not readings:
        readings.append(f"as it does with {lag} virtual channels")
    return f"the signal repeats {', or '.join(readings)}"


def _other_frame(loops: AnyArray, words: Words) -> str | None:
    """`loops` is (loop, rx, sample), over several frames."""
    said = words.loops
    if said < 8 or len(loops) < 2 * said:
        return None
    spectra = fft().fft(loops * taper(words.samples))
    change = mean_power(np.diff(spectra, axis=0))
    steady = np.median(change, axis=0)
    top = int(steady.argmax())
    if steady[top] < 30 * noise_of(steady):  # nothing moves
        return None
    error = prediction_error(np.diff(spectra[:, :, top], axis=0).astype(complex), 2)
    usual = float(np.median(error))
    is_jump = error > max(30 * usual, 0.02 * steady[top])
    starts = np.flatnonzero(np.diff(is_jump, prepend=False) & is_jump) + 1
    starts = starts[np.diff(starts, prepend=-9) > 3]
    if len(starts) < 2:
        return None
    period = int(np.diff(starts).min())
    first = int(starts[0]) % period
    expected = np.arange(first or period, len(loops) - 1, period)
    if not np.isin(starts, expected).all() or len(starts) < 0.6 * len(expected):
        return None
    if first == period % said == 0:  # a mover may happen to run on into the next frame
        others = np.setdiff1d(np.arange(said, len(loops) - 1, said), starts)
        if len(starts) < len(expected) or not 0 < error[others - 1].max(initial=0) < 5 * usual:
            return None
    if period == said:
        return (
            f"its frames start {first} loops into each that is described, as when a capture "
            f"starts late. --skip-bytes {first * 2 * words.loop_words} should mend it"
        )
    if first:
        return None
    return (
        f"moving echoes jump every {period} loops, as they do where a frame starts, so a frame "
        f"seems to have {period} loops and not {said}. {_MEND}"
    )
