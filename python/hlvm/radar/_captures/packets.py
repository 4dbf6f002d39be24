"""A DCA1000's packets, saved with their headers or by a network sniffer."""

import struct
from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from hlvm._util import InputError
from hlvm.radar._captures.byte_files import Bytes
from hlvm.radar._captures.sniffers import SNIFFER_MARKS, datagrams

USUAL_PORT = 4098
_PAYLOAD = 1456
_MOST_PAYLOAD = 1472
# On the wire a header is a sequence number and a 48-bit count of the bytes before. TI's recorder
# saves the packet's length between them.
_WIRE, _SAVED = struct.Struct("<IIH"), struct.Struct("<IIIH")
_CHUNK = 2**17
# More lost than this for each byte received is a damaged counter, not a bad network.
_MOST_LOST = 100


class _Packet(NamedTuple):
    offset: int  # among the bytes that the radar sent
    place: int  # of its samples in the file
    length: int


def unpacked(raw: Bytes) -> Bytes:
    """The radar's own bytes: `raw` itself, unless it holds packets."""
    head = raw.read(0, min(raw.end, 4 * _MOST_PAYLOAD))
    if head.startswith(SNIFFER_MARKS):
        return _Packets(raw, _sniffed(raw), "is a network capture")
    for header in (_SAVED, _WIRE):
        if _starts_with_packets(head, header):
            return _Packets(raw, _saved(raw, header), "has packet headers")
    return raw


def piped_packets(
    file: BinaryIO, peek: Callable[[int], bytes]
) -> Iterator[tuple[int, bytes]] | None:
    """Each packet's port, and the packet as it was sent; None if the pipe holds plain samples.

    Damage raises `ValueError`.
    """
    head = peek(_SAVED.size)
    if head.startswith(SNIFFER_MARKS):
        raise InputError("A network capture cannot come through a pipe. Give its path.")
    for header in (_SAVED, _WIRE):
        # Two packets may be more than a frame, so they are awaited only after a sound header.
        is_likely = len(head) >= header.size and _is_sound(*_fields(head, 0, header))
        if is_likely and _starts_with_packets(peek(2 * header.size + _MOST_PAYLOAD), header):
            return _piped(file, header)
    return None


def _piped(file: BinaryIO, header: struct.Struct) -> Iterator[tuple[int, bytes]]:
    while start := file.read(header.size):
        sequence, offset, length = _fields(start.ljust(header.size, b"\0"), 0, header)
        if not _is_sound(sequence, offset, length):
            raise ValueError
        yield USUAL_PORT, _WIRE.pack(sequence, offset % 2**32, offset >> 32) + file.read(length)


def _fields(content: bytes, at: int, header: struct.Struct) -> tuple[int, int, int]:
    """The sequence number, the offset and the length."""
    sequence, *length, low, high = header.unpack_from(content, at)
    return sequence, low | high << 32, length[0] if length else _PAYLOAD


def _is_sound(sequence: int, offset: int, length: int) -> bool:
    return 0 < length <= _MOST_PAYLOAD and sequence - 1 <= offset <= (sequence - 1) * _MOST_PAYLOAD


def _starts_with_packets(head: bytes, header: struct.Struct) -> bool:
    """The first two headers must count the same bytes as packets."""
    if len(head) < header.size:
        return False
    first = _fields(head, 0, header)
    if not _is_sound(*first) or len(head) < 2 * header.size + first[2]:
        return False
    second = _fields(head, header.size + first[2], header)
    return _is_sound(*second) and _are_in_step(first, second)


def _are_in_step(first: tuple[int, int, int], second: tuple[int, int, int]) -> bool:
    return second[1] - first[1] == (second[0] - first[0]) * max(first[2], second[2]) != 0


def _saved(raw: Bytes, header: struct.Struct) -> Iterator[_Packet]:
    place, chunk, chunk_place = 0, b"", 0
    while place + header.size < raw.end:
        if place + header.size > chunk_place + len(chunk):
            chunk, chunk_place = raw.read(place, min(_CHUNK, raw.end - place)), place
        sequence, offset, length = _fields(chunk, place - chunk_place, header)
        if not _is_sound(sequence, offset, length):
            raw.notes.append(
                f"{raw.name} has a damaged packet header at byte {place:,}, so the "
                f"{raw.end - place:,} bytes from there on are left out."
            )
            return
        place += header.size
        yield _Packet(offset, place, min(length, raw.end - place))
        place += length


def _sniffed(raw: Bytes) -> Iterator[_Packet]:
    """The card's data port is the first whose datagrams count their bytes as the card does."""
    data_port: int | None = None
    waiting: dict[int, tuple[tuple[int, int, int], _Packet]] = {}
    for port, place, payload in datagrams(raw):
        if len(payload) <= _WIRE.size or data_port not in (None, port):
            continue
        sequence, offset, _ = _fields(payload, 0, _WIRE)
        fields = sequence, offset, len(payload) - _WIRE.size
        if not _is_sound(*fields):
            continue
        packet = _Packet(offset, place + _WIRE.size, fields[2])
        if data_port is None:
            if port in waiting and _are_in_step(waiting[port][0], fields):
                yield waiting[port][1]
            elif port != USUAL_PORT:
                waiting[port] = fields, packet
                continue
            data_port = port
        yield packet


class _Packets(Bytes):
    """Packets that follow evenly make one run, so the index grows only with the irregular ones."""

    counts_bytes = True

    def __init__(self, raw: Bytes, packets: Iterable[_Packet], form: str) -> None:
        self.files, self.name, self.notes, self._raw = raw.files, raw.name, raw.notes, raw
        runs = np.frombuffer(_as_runs(packets), np.int64).reshape(-1, 5)
        if not len(runs):
            raise InputError(
                f"{self.name} {form}, but holds no DCA1000 packets: UDP to port {USUAL_PORT}, "
                "or to another port with the card's counters."
            )
        self._runs = runs[np.argsort(runs[:, 0], kind="stable")]
        self._starts = self._runs[:, 0]
        self._ends = self._starts + self._runs[:, 2] * self._runs[:, 4]
        self._reach = np.maximum.accumulate(self._ends)
        self.start, self.end = int(self._starts[0]), int(self._reach[-1])
        if self.end - self.start > _MOST_LOST * raw.end:
            raise InputError(
                f"{self.name} has {raw.end:,} bytes, but its packets count "
                f"{self.end - self.start:,}. It is damaged, or nearly all of it was lost."
            )
        self._check_one_recording()

    def _check_one_recording(self) -> None:
        """A packet may come twice, but not with other samples."""
        for run in (np.flatnonzero(self._starts[1:] < self._reach[:-1]) + 1)[:16].tolist():
            start = int(self._starts[run])
            later = min(int(self._ends[each]) for each in self._over(start, 1))
            stop = min(later, start + _PAYLOAD)
            copies = {self._of_run(each, start, stop) for each in self._over(start, 1)}
            if len(copies) > 1:
                raise InputError(
                    f"{self.name} has different packets for byte {start:,}. It holds more than "
                    "one recording, or those of two cards, or is damaged. Save each by itself."
                )

    def _over(self, start: int, count: int) -> list[int]:
        """The runs that hold any of these bytes."""
        first = int(np.searchsorted(self._reach, start, "right"))
        last = int(np.searchsorted(self._starts, start + count))
        return [run for run in range(first, last) if self._ends[run] > start]

    def _of_run(self, run: int, start: int, stop: int) -> bytes:
        offset, place, length, stride, _ = self._runs[run].tolist()
        first, last = (start - offset) // length, (stop - 1 - offset) // length
        content = self._raw.read(place + first * stride, (last - first) * stride + length)
        packets = np.ndarray((last - first + 1, length), np.uint8, content, strides=(stride, 1))
        return packets.tobytes()[start - offset - first * length :][: stop - start]

    def read(self, start: int, count: int) -> bytes:
        content = bytearray(count)
        for run in self._over(start, count):
            low, high = max(start, int(self._starts[run])), min(start + count, int(self._ends[run]))
            content[low - start : high - start] = self._of_run(run, low, high)
        return bytes(content)

    def missing(self, start: int, count: int) -> int:
        reached, lost = start, 0
        for run in self._over(start, count):
            lost += max(int(self._starts[run]) - reached, 0)
            reached = max(reached, int(self._ends[run]))
        return lost + max(start + count - reached, 0)


def _as_runs(packets: Iterable[_Packet]) -> "array[int]":
    """Five numbers a run: offset, place, a packet's length, the stride in the file, the count."""
    runs = array("q")
    for offset, place, length in packets:
        if runs and length == runs[-3] and offset == runs[-5] + runs[-1] * length:
            if runs[-1] == 1 and place - runs[-4] < 2 * _MOST_PAYLOAD:
                runs[-2] = place - runs[-4]
            if place == runs[-4] + runs[-1] * runs[-2]:
                runs[-1] += 1
                continue
        runs.extend((offset, place, length, length, 1))
    return runs
