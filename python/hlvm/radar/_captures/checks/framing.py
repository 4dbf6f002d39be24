"""Finds where chirps, loops and frames start from the samples alone.

A file's size cannot tell a capture that was cut short from one made with other settings. Its
content can: chirps and frames meet at seams, and echoes repeat from loop to loop.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from hlvm._util import AnyArray, counted
from hlvm.radar._captures.byte_files import Bytes
from hlvm.radar._captures.checks.bursts import quieted
from hlvm.radar._captures.checks.evidence import Reading, Verdict, judged
from hlvm.radar._captures.checks.look import LOOPS, mean_power, taper
from hlvm.radar._captures.checks.repeats import Repeats
from hlvm.radar._captures.checks.seams import Grid, Seams, surprises
from hlvm.radar._captures.checks.slips import Slip, first_slipped
from hlvm.radar._captures.words import Words
from hlvm.radar._settings import Radar
from hlvm.radar._weights import fft

_INSPECTED, _CHIRPS = 2**13, 48  # samples, or as many more as make these chirps
_FRAMES, _FRAMES_BYTES = 12, 2**23  # looked at for the length of a frame
_MEND = "Give the settings that it was recorded with"
# For one other count of samples, chirps or loops, and for any late start.
_OTHER_COUNT, _LATE = -3.5, -3.0
_MANY_TURNS = -3.5  # since few chips have over three transmitters
# A file's size is a whole number of frames far more often if they are the right ones.
_SIZE_FITS = 2.5
# A lone echo may run on from chirp to chirp, and then does so in every loop.
_MOST_FROM_NO_SEAM = 3.5
# The ends of real chirps may be spoilt for this many samples.
_SPOILT = 4
# Tones that a predictor follows along a chirp, and along the loops at one range.
_CHIRP_TONES, _LOOP_TONES = 8, 3
# A seam's error is this many times the usual one, and this share of the signal.
_CHIRP_SEAM, _FRAME_SEAM, _LEAST_SHARE = 12.0, 8.0, 0.01
_MOVERS, _MOVING_SNR = 3, 10.0


class Framing(NamedTuple):
    seen: str | None = None  # what contradicts the description, and what mends it
    broken_frame: int | None = None  # the first in which the chirps lose their place
    next_start: int = 0  # the byte at which the frame after that one seems to start
    has_more_turns: bool = False  # which Doppler division would show too


def check_framing(content: Bytes, words: Words, radar: Radar, first: int) -> Framing:
    """`first` is the first frame that holds echoes."""
    capture = _Capture(content, words, radar.skip_bytes, first)
    per_loop = words.transmitters * (1 if words.mixes_rows else words.rows)
    inspected = -(-max(_INSPECTED // words.samples, _CHIRPS) // per_loop)
    head = capture.loops(first * words.loops, max(inspected, min(LOOPS, words.loops)))
    if not head.size:
        return Framing()
    seams = _chirp_seams(head[:inspected], words)
    if seams is not None and (seen := _other_chirp(seams, capture)):
        return Framing(seen)
    # Under Doppler division an echo is several tones along the chirps, which neither repeat nor
    # can be predicted by a few taps.
    is_shared = radar.tx_steps is not None
    loop = Verdict(-math.inf) if is_shared else _other_loop(head, seams, capture, radar)
    if not loop.is_wrong:
        if (slip := _slip(capture, inspected)) is not None:
            lost = -capture.left % words.frame_bytes or slip.lost * words.sample_bytes
            start = capture.skipped + (slip.frame + 1) * words.frame_bytes - lost
            return Framing(broken_frame=slip.frame, next_start=start)
        seen = None if is_shared else _other_frame(capture)
        # A loop of another length would misplace the frames too.
        if seen is None or not loop.likely:
            return Framing(seen)
    return Framing(
        f"the signal repeats {', or '.join(each.advice for each in loop.likely[:3])}. {_MEND}",
        has_more_turns=loop.likely[0].cause.startswith("turns"),
    )


class _Capture:
    def __init__(self, content: Bytes, words: Words, skipped: int, first: int) -> None:
        self.content, self.words, self.skipped = content, words, skipped
        self.size = content.end - skipped
        self.left = self.size % words.frame_bytes
        self.frames = range(first, self.size // words.frame_bytes)
        self.loop_bytes = 2 * words.loop_words

    def read(self, first: int, count: int) -> bytes:
        """These loops, as far as there are any."""
        start = self.skipped + first * self.loop_bytes
        return self.content.read(
            start, max(min(count * self.loop_bytes, self.content.end - start), 0)
        )

    def loops(self, first: int, count: int) -> AnyArray:
        return self.words.decode(self.read(first, count))

    def size_ratio(self, factor: float) -> float:
        """For frames that are longer by this factor."""
        fits = self.size % max(round(factor * self.words.frame_bytes), 1) == 0
        return _SIZE_FITS * (fits - (not self.left))


def _as_sent(loops: AnyArray, words: Words) -> AnyArray:
    return loops.swapaxes(2, 3) if words.mixes_rows else loops


def _chirp_seams(loops: AnyArray, words: Words) -> Seams | None:
    if words.mixes_rows:  # one receiver will do
        loops = loops[:, :, int(np.abs(loops[:1]).sum(axis=(0, 1, 3)).argmax())]
    order = _CHIRP_TONES * (2 if words.is_real else 1)
    if loops.size < _CHIRPS * order or words.samples <= 2 * _CHIRP_TONES:
        return None
    stream = (loops - loops.mean()).reshape(-1, 1)
    errors, usual = surprises(stream, order)
    # A noiseless signal's errors are those of rounding, up to a few counts.
    least = max(_CHIRP_SEAM * usual, _LEAST_SHARE * float(np.mean(np.abs(stream) ** 2)), 4.0)
    return Seams(errors / least, _SPOILT + 2)


def _other_chirp(seams: Seams, capture: _Capture) -> str | None:
    """Seams where the description has none."""
    words = capture.words
    samples, count = words.samples, len(seams.shown)
    described = seams.likeliest([Grid(samples, at % samples) for at in (0, *range(-_SPOILT, 3))])
    rivals = [Grid(samples, at) for at in range(3, samples - _SPOILT)]
    rivals += [Grid(length) for length in range(16, count // 8) if length % samples]
    rival = seams.likeliest(rivals)
    is_late = rival.period == samples
    prior = (_LATE if is_late else _OTHER_COUNT) - math.log(samples)
    ratio = seams.log_ratio(rival, described if is_late else Grid(samples), -_MOST_FROM_NO_SEAM)
    if not judged([Reading("chirp", "", prior)], [ratio]).is_wrong:
        return None
    if not is_late:
        return (
            f"the signal jumps every {rival.period} samples, as it does where a chirp starts, so a "
            f"chirp seems to have {rival.period} samples and not {samples}. {_MEND}"
        )
    step = words.sample_bytes * (words.rows if words.mixes_rows else 1)
    mend = "--skip-bytes skips to its first whole frame"
    if abs(capture.left // step % samples - rival.offset) <= _SPOILT:
        mend = f"Since it ends with a whole frame, --skip-bytes {capture.left} should mend it"
    return (
        f"its chirps start {rival.offset} samples into each that is described, as when a capture "
        f"starts late or its first packets are lost. {mend}"
    )


def _other_loop(head: AnyArray, seams: Seams | None, capture: _Capture, radar: Radar) -> Verdict:
    """A period at which the echoes repeat, other than the loop."""
    words, places = capture.words, list(radar.tx_positions)
    # Like chirps repeat sooner than their loop does.
    turns = next(n for n in range(1, len(places) + 1) if places == places[:n] * (len(places) // n))
    said, options = turns * words.rows, list[tuple[int, str, str, float]]()
    for count in (n for n in (1, 2, 3, 4, 6, 8, 12) if n != turns):
        seen = f"every {count} chirps, as {count} transmitters make it"
        seen = seen if count > 1 else "at every chirp, as one transmitter makes it"
        options.append((count * words.rows, "turns", seen, _MANY_TURNS * (count > 3)))
    for count in (n for n in range(1, 5) if n != words.rows and not words.mixes_rows):
        seen = f"as it does with {counted(count, 'receiver')}"
        options.append((turns * count, "receivers", seen, 0))
    for factor in (2, 3, 4):
        length = factor * words.samples
        seen = f"as it does if a chirp has {length} samples and not {words.samples}"
        grids = Grid(length), Grid(words.samples)
        ratio = seams.log_ratio(*grids, -_MOST_FROM_NO_SEAM) if seams else -np.inf
        options.append((factor * said, "samples", seen, max(ratio, -_MOST_FROM_NO_SEAM)))

    # A real frame's first chirps may be spoilt.
    repeats = Repeats(quieted(head[len(head) // 8 :]).reshape(-1, words.samples))
    ratios = repeats.log_ratios([lag for lag, *_ in options], said)
    ratios += [other + capture.size_ratio(lag / said) for lag, *_, other in options]
    readings = [Reading(f"{kind} {lag}", seen, _OTHER_COUNT) for lag, kind, seen, _ in options]
    return judged(readings, ratios)


def _slip(capture: _Capture, inspected: int) -> Slip | None:
    """A capture with packets counts its bytes, and cannot slip."""
    words = capture.words
    if not capture.frames or capture.content.counts_bytes:
        return None

    def tail(frame: int) -> AnyArray:
        count = min(max(words.loops // 2, 1), LOOPS)
        return _as_sent(capture.loops((frame + 1) * words.loops - count, count), words)

    lost = -capture.left % capture.loop_bytes // words.sample_bytes if capture.left else None
    broken = first_slipped(capture.frames, tail, lost) if capture.frames[1:] else None
    if broken is not None or not capture.left:
        return broken

    def has_late_chirps(frame: int) -> bool:
        """With nothing at rest, only the seams show it."""
        count = min(inspected, max(words.loops // 4, 2))
        seams = _chirp_seams(capture.loops(max((frame + 1) * words.loops - count, 0), count), words)
        return seams is not None and _other_chirp(seams, capture) is not None

    if not has_late_chirps(capture.frames[-1]):
        return None
    return Slip(capture.frames[bisect_left(capture.frames, True, key=has_late_chirps)], 0)


def _other_frame(capture: _Capture) -> str | None:
    """The seams of the strongest movers, along the loops of several frames."""
    words, said = capture.words, capture.words.loops
    count = min(_FRAMES, _FRAMES_BYTES // words.frame_bytes, len(capture.frames)) * said
    if said < 8 or count <= 2 * said:
        return None
    rows = words.places[0, : words.receivers]

    def chirps(first: int, count: int) -> AnyArray:
        return words.decode(capture.read(first, count), rows) * taper(words.samples)

    # A slow mover changes little within a frame, so its range is found from loops far apart.
    frames = capture.frames[: count // said]
    spread = np.concatenate([chirps(frame * said + said // 2, 1) for frame in frames])
    changes = mean_power(fft().fft(spread - np.roll(spread, len(spread) // 2, axis=0)))
    change = np.median(changes, axis=0)
    is_top = (change > np.roll(change, 1)) & (change >= np.roll(change, -1))
    tops = np.flatnonzero(is_top & (change > _MOVING_SNR * np.quantile(change, 0.25)))
    tops = tops[np.argsort(-change[tops])][:_MOVERS]
    if not len(tops):
        return None
    waves = np.exp(-2j * np.pi * np.outer(np.arange(words.samples), tops) / words.samples)
    series = np.concatenate(
        [chirps(frame * said, said) @ waves.astype(np.complex64) for frame in frames]
    )
    sizes = []
    for at, top in enumerate(tops):
        errors, usual = surprises(series[:, :, at], _LOOP_TONES)
        sizes.append(errors / max(_FRAME_SEAM * usual, _LEAST_SHARE * change[top]))
    seams = Seams(np.max(sizes, axis=0), _LOOP_TONES)
    rivals = [Grid(said, at) for at in range(2, said - 1)]
    rivals += [Grid(loops) for loops in range(4, count // 2) if loops != said]
    rival = seams.likeliest(rivals)
    is_simple = rival.period != said and not (rival.period % said and said % rival.period)
    prior = _OTHER_COUNT - (0 if is_simple else math.log(said))
    ratio = seams.log_ratio(rival, Grid(said)) + capture.size_ratio(rival.period / said)
    if not judged([Reading("frame", "", prior)], [ratio]).is_wrong:
        return None
    if rival.period != said:
        return (
            f"moving echoes jump every {rival.period} loops, as they do where a frame starts, so a "
            f"frame seems to have {rival.period} loops and not {said}. {_MEND}"
        )
    skipped = rival.offset * capture.loop_bytes
    skipped = capture.left if abs(capture.left - skipped) <= capture.loop_bytes else skipped
    return (
        f"its frames start {rival.offset} loops into each that is described, as when a capture "
        f"starts late. --skip-bytes {capture.skipped + skipped} should mend it"
    )
