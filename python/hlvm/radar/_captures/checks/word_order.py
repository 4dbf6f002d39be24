"""Which order a capture's words are in.

Every order gives the same numbers, and so the same energy. The right one gathers an echo into one
peak, and a wrong one scatters it over mirror images and sidebands.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hlvm._util import AnyArray, InputError, counted
from hlvm.radar._captures.byte_files import Bytes
from hlvm.radar._captures.checks.look import (
    ECHO_SNR,
    Messages,
    mean_power,
    noise_of,
    transform,
)
from hlvm.radar._captures.words import Words
from hlvm.radar._settings import Radar

_HEAD_BYTES = 2**16
_FOREIGN = {
    b"\x02\x01\x04\x03\x06\x05\x08\x07": (
        "is the serial output of TI's demo, a UART log of point lists with no ADC samples. "
        "Record the samples with a DCA1000 card"
    ),
    b"\xdc\x0a\xda\x0c\xdc\x0a\xda\x0c": (
        "has the chip's LVDS headers among its samples, and cannot be read. Record with "
        "lvdsStreamCfg -1 0 1 0"
    ),
}
# Cells above this many times the noise cost only their logarithm.
_KNEE = 4.0
# One order beats another by this many standard deviations of what noise alone gives, and by
# this share of what the echoes cost. bench/capture_checks.py measures both.
_MARGIN_SIGMAS, _MARGIN_SHARE = 4.0, 0.05
# Of each eight words: as the card sends them, and as TI's recorder reorders them.
_FILLERS = ((2, 3, 6, 7), (4, 5, 6, 7))
_OPTIONS = ("lanes", "word_order", "interleaved")


class Rival(NamedTuple):
    """An order that the description rules out, though the data prefers it."""

    words: Words
    warning: str


def first_signal(content: Bytes) -> bytes:
    """The first bytes that are not all zeros, from a place where a block of words starts."""
    for start in range(-(-content.start // 16) * 16, content.end, _HEAD_BYTES):
        if (head := content.read(start, min(_HEAD_BYTES, content.end - start))).strip(b"\0"):
            return head
    return b""


def words_for(radar: Radar, head: bytes, name: str = "The frame") -> Words:
    """The order to start from. It has the right size of frame, as far as `head` can tell."""
    for mark, what in _FOREIGN.items():
        if mark in head:
            raise InputError(f"{name} {what}.")
    if radar.lanes is None and radar.word_order != "cascade":
        raise InputError(
            f"{name} is not NumPy, MATLAB, HDF5, SigMF or text. If it is a raw DCA1000 capture, "
            "give --lanes, or add lanes = 2 or lanes = 4 to the radar's description."
        )
    if radar.lvds_headers:
        raise InputError(
            "The .cfg's lvdsStreamCfg puts headers or chirp data among the samples, and such a "
            f"capture cannot be read: {name}. Record with lvdsStreamCfg -1 0 1 0."
        )
    words = Words.of(radar)
    some = np.frombuffer(head[: len(head) // 16 * 16], "<i2").reshape(-1, 8)
    some = some[some.any(axis=1)]  # a lost packet leaves zeros
    if filler := _filler(some, words):
        words, some = replace(words, filler=filler, lanes=2), np.delete(some, filler, axis=1)
        if words.problem:
            raise InputError(words.problem)
    words = replace(words, unsigned=radar.unsigned or _is_offset_binary(some, words))
    if not filler and radar.receivers < 4 and _is_open(radar, "lanes") and head.strip(b"\0"):
        silent = (some == some[:1]).all(axis=0)
        other = replace(words, lanes=4 if silent.sum() >= 2 * (4 - radar.receivers) else 2)
        return words if other.problem else other
    return words


def _filler(some: AnyArray, words: Words) -> tuple[int, ...]:
    """A card that expects four lanes of a chip that has two fills in for the others."""
    if len(some) < 8 or words.word_order == "cascade":
        return ()
    is_idle = np.mean((some == -1) | (some == 2**15 - 1), axis=0) > 0.5
    if words.lanes == 2 and words.receivers == 4:  # with fewer, zeros are a receiver that is off
        is_idle |= ~some.any(axis=0)
    idle = tuple(np.flatnonzero(is_idle).tolist())
    return idle if idle in _FILLERS else ()


def _is_offset_binary(some: AnyArray, words: Words) -> bool:
    """Whether the words lie far nearer to 32768 than to 0. Fewer bits leave that one out."""
    sizes = np.abs(some.astype(np.float32))
    return words.adc_bits == 16 and bool(sizes.size) and float(sizes.mean()) > 0.7 * 2**15


def live_rows(words: Words, frame: bytes) -> list[int]:
    """The rows that hold the receivers."""
    if words.rows == words.receivers:
        return list(range(words.rows))
    live = np.flatnonzero(words.decode(frame).any(axis=(0, 1, 3))).tolist()
    if len(live) > words.receivers:
        raise InputError(
            f"The radar's description does not fit the capture: it has "
            f"{counted(words.receivers, 'receiver')}, but there is data in {len(live)} lanes."
        )
    silent = [lane for lane in range(words.rows) if lane not in live]
    return sorted(live + silent[: words.receivers - len(live)])


def _is_open(radar: Radar, name: str) -> bool:
    return getattr(radar, name) is None or (name, getattr(radar, name)) in radar.assumed


def choose_words(
    radar: Radar, given: Words, frames: list[bytes], messages: Messages
) -> tuple[Words, Rival | None]:
    """The order that the data shows, among those that the description leaves open."""

    def changes(order: Words) -> list[str]:
        names = _OPTIONS if order.lanes == 2 else _OPTIONS[:2]
        return [name for name in names if getattr(order, name) != getattr(given, name)]

    def is_allowed(order: Words) -> bool:
        return all(_is_open(radar, name) for name in changes(order))

    distinct: dict[bytes, Words] = {}
    for order in sorted(
        [given, *given.others()], key=lambda o: (not is_allowed(o), len(changes(o)))
    ):
        if order.rows == given.rows:
            distinct.setdefault(order.places.tobytes(), order)
    orders = list(distinct.values())
    if len(orders) == 1:
        return given, None

    costs, margin, has_echoes = _costs(orders, frames[0])
    for frame in frames[1:]:
        if np.diff(np.sort(costs)[:2]) > margin:
            break
        more, more_margin, more_echoes = _costs(orders, frame)
        costs, margin = costs + more, math.hypot(margin, more_margin)
        has_echoes |= more_echoes
    if not has_echoes:  # any order gives the same empty list
        return given, None
    allowed = [at for at, order in enumerate(orders) if is_allowed(order)]
    best = min(allowed, key=costs.__getitem__)
    if costs[0] - costs[best] <= margin:
        best = 0
    if costs[best] - costs.min() > margin:
        better = orders[int(costs.argmin())]
        return orders[best], Rival(
            better,
            f"The word order looks wrong. It was given as {_named(orders[best])}, but as "
            f"{_named(better)} the echoes are sharper and have no mirror images. Try "
            f"{_flags(better, orders[best])}.",
        )
    if rivals := [at for at in allowed if at != best and costs[at] - costs[best] <= margin]:
        rival = orders[min(rivals, key=costs.__getitem__)]
        messages.remarks.append(
            f"The settings leave the word order open, and the data hardly tells "
            f"{_named(orders[best])}, which is assumed, from {_named(rival)}. Which is it? Say so "
            f"with --word-order {orders[best].word_order}, or {_flags(rival, orders[best])}."
        )
    elif len(allowed) > 1:
        messages.remarks.append(
            f"The word order is taken to be {_named(orders[best])}, since that gives the sharpest "
            "echoes. --word-order and --lanes override it."
        )
    return orders[best], None


def _costs(orders: list[Words], frame: bytes) -> tuple[np.ndarray, float, bool]:
    """Minus the log-likelihood of each order, the margin that counts, and if there is an echo."""
    powers = []
    for order in orders:
        x = order.decode(frame)
        x = x.reshape(len(x), -1, order.samples)
        powers.append(mean_power(transform(x - x.mean(axis=-1, keepdims=True) * order.is_real)))
    ratios = np.array(powers) / min(map(noise_of, powers))
    loud = _KNEE * (1 + np.log(np.maximum(ratios, _KNEE) / _KNEE))
    costs = np.where(ratios < _KNEE, ratios, loud).sum(axis=(1, 2))
    # The tapers make about 5 cells of noise alike, and a cost is a mean over the channels.
    cells, channels = powers[0].size, orders[0].transmitters * orders[0].receivers
    spread = math.sqrt(2 * 5 * cells / channels)
    margin = max(_MARGIN_SIGMAS * spread, _MARGIN_SHARE * (costs.min() - cells))
    return costs, margin, bool(ratios[:, :, 2:-1].max(initial=0) > ECHO_SNR)


def _named(order: Words) -> str:
    receivers = " with interleaved receivers" if order.lanes == 2 and order.interleaved else ""
    return f"{order.word_order} on {order.lanes} lanes{receivers}"


def _flags(wanted: Words, present: Words) -> str:
    flags = [f"--word-order {wanted.word_order}"]
    if wanted.lanes != present.lanes:
        flags.append(f"--lanes {wanted.lanes}")
    if wanted.lanes == 2 and wanted.interleaved != present.interleaved:
        flags.append("--interleaved" if wanted.interleaved else "--no-interleaved")
    return " ".join(flags)
