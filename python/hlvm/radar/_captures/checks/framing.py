"""Finds where chirps, loops and frames start from the samples alone.

A file's size cannot tell a capture that was cut short from one made with other settings. Its
content can: within a chirp the echoes are steady tones, which the samples before predict, and at
the start of the next they jump. Static echoes repeat from loop to loop. Moving ones are steady
tones along the loops, and jump at the start of a frame.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hlvm._util import AnyArray, Booleans, Floats
from hlvm.radar._captures.byte_files import Bytes
from hlvm.radar._captures.checks.look import LOOPS, mean_power, noise_of, taper
from hlvm.radar._captures.fourier import fft
from hlvm.radar._captures.words import Words

_ORDER = 8  # of the prediction along a chirp
_INSPECTED = 2**13  # samples, or as many more as make `_CHIRPS` chirps
_CHIRPS = 48
_MIN_JUMPS = 12
# A real chirp's last sample may be spoilt, so a jump this near the start is the start.
_SLACK = 2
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
    jumps = _Jumps(_stream(head[:inspected], words), words.samples)
    if (late := jumps.shift()) is not None:
        return Framing(_late_start(late, words, left))
    if seen := jumps.other_length() or _other_loop(head, words, size, jumps):
        return Framing(f"{seen}. {_MEND}")

    def is_shifted(frame: int) -> bool:
        count = min(inspected, max(words.loops // 8, -(-2 * _MIN_JUMPS // per_loop)))
        tail = loops(max((frame + 1) * words.loops - count, 0), count)
        return _Jumps(_stream(tail, words), words.samples).shift() is not None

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


def _prediction_error(x: AnyArray, order: int) -> Floats:
    """Along the first axis, with one predictor for all of the others. It starts with zeros."""
    runs = sliding_window_view(x, order + 1, axis=0)
    flat = runs.reshape(-1, order + 1)
    weights = np.ones(len(flat))
    for _ in range(2):  # the second time without the jumps, which pull the predictor
        gram = (flat.conj().T * weights) @ flat
        loading = (1e-9 * gram.trace().real + 1e-30) * np.eye(order)
        predictor = np.linalg.solve(gram[:-1, :-1] + loading, gram[:-1, -1])
        error = np.abs(flat @ np.append(-predictor, 1)) ** 2
        weights = (error < 8 * np.median(error)).astype(float)
    by_step = error.reshape(len(runs), -1).mean(axis=1)
    return np.concatenate([np.zeros(order), by_step])


class _Jumps:
    def __init__(self, stream: AnyArray, samples: int) -> None:
        self._samples = samples
        self._error = np.zeros(0)
        self._at: Booleans = np.zeros(0, bool)
        if len(stream) >= 32 * _MIN_JUMPS and samples > 2 * _ORDER:
            x = (stream - stream.mean()).astype(complex)
            order = _ORDER if np.iscomplexobj(stream) else 2 * _ORDER  # a real tone is two
            self._error = _prediction_error(x, order)
            self._usual = float(np.median(self._error))
            self._at = self._error > max(15 * self._usual, 0.02 * np.mean(np.abs(x) ** 2), 4.0)

    def _share(self, period: int) -> Floats:
        """For each place in the period, how often the signal jumps there."""
        count = len(self._at) // period
        if count < _MIN_JUMPS:
            return np.zeros(period)
        share: Floats = self._at[: count * period].reshape(count, period).mean(axis=0)
        return share

    def shift(self) -> int | None:
        """Where in the supposed chirps the real ones start, if not at the start."""
        share = self._share(self._samples)
        rises = share - np.max([np.roll(share, back) for back in (1, 2, 3)], axis=0)
        place = int(rises.argmax())
        at_start = np.roll(rises, _SLACK)[: 2 * _SLACK + 1].max()
        return place if rises[place] > 0.5 and at_start < 0.2 else None

    def other_length(self) -> str | None:
        """Clear jumps inside the chirps, or none between every other pair of them."""
        samples, at = self._samples, self._at
        lengths = np.arange(16, len(at) // (_MIN_JUMPS + 1))
        at = at | np.roll(at, 1)  # the jump may show first in a chirp's last sample
        often = at[np.outer(lengths, np.arange(1, _MIN_JUMPS + 1))].mean(axis=1) > 0.6
        for length in lengths[often & (lengths % samples > 0)].tolist():
            starts = np.arange(length, len(at), length)
            inside = starts[(starts + _SLACK) % samples > _ORDER + _SLACK + 1]
            if len(inside) >= _MIN_JUMPS and at[inside].mean() > 0.7:
                return (
                    f"the signal jumps every {length} samples, as it does where a chirp starts, so "
                    f"a chirp seems to have {length} samples and not {samples}"
                )
        return None

    def joins(self, count: int) -> bool:
        """Whether each `count` supposed chirps run on as one."""
        period = count * self._samples
        if self._share(period)[[0, -1]].max() < 0.6:
            return False
        seams = self._error[: len(self._error) // period * period].reshape(-1, count, self._samples)
        return bool(np.median(seams[:, 1:, 0], axis=0).max() < 4 * self._usual)


def _late_start(late: int, words: Words, left: int) -> str:
    step = words.sample_bytes * (words.rows if words.mixes_rows else 1)
    mend = (
        f"Since it ends with a whole frame, --skip-bytes {left} should mend it"
        if abs(left // step % words.samples - late) <= _SLACK
        else "--skip-bytes skips to its first whole frame"
    )
    return (
        f"its chirps start {late} samples into each that is described, as when a capture starts "
        f"late or its first packets are lost. {mend}"
    )


def _other_loop(head: AnyArray, words: Words, size: int, jumps: _Jumps) -> str | None:
    """The period at which the static echoes repeat, if it is not the loop."""
    said = words.transmitters * words.rows
    repeats = _Repeats(head.reshape(-1, words.samples))
    for count in (2, 3, 4):
        is_longer = repeats.static(count * said).sum() > 2 * repeats.static(said).sum()
        if (is_longer or (count == 2 and words.rows > 2 and not words.mixes_rows)) and jumps.joins(
            count
        ):
            return (
                f"the signal runs on for {count * words.samples} samples before it jumps, so a "
                f"chirp seems to have {count * words.samples} samples and not {words.samples}"
            )
    still = repeats.static(said)
    for lag in range(2, 3 * said + 1):
        static = repeats.static(lag)
        if lag % said:  # any echo keeps its shape from one true loop to the next
            static &= np.abs(repeats.likeness(lag)) > np.abs(repeats.likeness(said)) + 0.03
        if static.sum() >= max(2 * still.sum(), still.sum() + 2):
            shortest = next(
                n for n in range(2, lag + 1) if lag % n == 0 and repeats.static(n)[static].all()
            )
            return _repeats_every(shortest, words)
        # A lone moving echo can mimic a static one at a few speeds and angles, so the size counts.
        swaps_2_and_3 = {lag / words.rows, words.transmitters} == {2, 3} and not still.any()
        if (
            swaps_2_and_3
            and repeats.static(lag)[:1].any()
            and size % (words.frame_bytes // said * lag) == 0
        ):
            return _repeats_every(lag, words)
    # To count, they must repeat as exactly as they do from loop to loop. A plane wave on an even
    # line does so at some lag by itself.
    noise = 1 - repeats.likeness(said).real
    for lag in range(2, said):
        is_exact = 1 - repeats.likeness(lag).real < 1.5 * noise + 1e-4
        if (
            said % lag == 0
            and is_exact[still].all()
            and (still & ~repeats.even & (noise < 0.01)).sum() > 1
        ):
            return _repeats_every(lag, words)
    return None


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


class _Repeats:
    """The strongest echoes of a run of chirps, and the lags at which each is the same."""

    def __init__(self, chirps: AnyArray) -> None:
        count = chirps.shape[1]
        spectra = fft().fft((chirps - chirps.mean(axis=1, keepdims=True)) * taper(count))
        power = mean_power(spectra.T[:, :, np.newaxis]).ravel() if len(chirps) else np.zeros(count)
        is_top = (power > np.roll(power, 1)) & (power >= np.roll(power, -1))
        is_top[[0, 1, -1]] = False
        if not np.iscomplexobj(chirps):
            is_top[count // 2 :] = False
        tops = np.flatnonzero(
            is_top & (power > max(3 * np.quantile(power, 0.1), 1e-4 * power.max()))
        )
        self._echoes = spectra[:, tops[np.argsort(-power[tops])][:12]]
        self._known: dict[int, AnyArray] = {}
        self.even: Booleans = np.abs(self.likeness(1)) > 0.9

    def likeness(self, lag: int) -> AnyArray:
        """Each echo's correlation with itself this many chirps on."""
        if len(self._echoes) < 4 * lag:
            return np.zeros(self._echoes.shape[1])
        if lag not in self._known:
            early, late = self._echoes[:-lag], self._echoes[lag:]
            energy = (np.abs(early) ** 2 + np.abs(late) ** 2).sum(axis=0) / 2
            self._known[lag] = (late * early.conj()).sum(axis=0) / (energy + 1e-30)
        return self._known[lag]

    def static(self, lag: int) -> Booleans:
        likeness = self.likeness(lag)
        static: Booleans = (likeness.real > 0.6) & (np.abs(likeness.imag) < 0.04)
        return static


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
    error = _prediction_error(np.diff(spectra[:, :, top], axis=0).astype(complex), 2)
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
