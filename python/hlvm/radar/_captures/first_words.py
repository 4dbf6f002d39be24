"""What a capture's first words show by themselves: foreign data, idle lanes, offset binary."""

from dataclasses import replace

import numpy as np

from hlvm._util import AnyArray, InputError, counted
from hlvm.radar._captures.byte_files import Bytes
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
# Of each eight words: as the card sends them, and as TI's recorder reorders them.
_FILLERS = ((2, 3, 6, 7), (4, 5, 6, 7))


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
    if not filler and radar.receivers < 4 and is_open(radar, "lanes") and head.strip(b"\0"):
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


def is_open(radar: Radar, name: str) -> bool:
    return getattr(radar, name) is None or (name, getattr(radar, name)) in radar.assumed
