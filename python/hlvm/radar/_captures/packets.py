"""A DCA1000's packets, saved with their headers or by a network sniffer."""

import struct
from array import array
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from hlvm._util import InputError
from hlvm.io import reading
from hlvm.radar._captures.byte_files import Bytes

_PORT = 4098
_PAYLOAD = 1456
_MOST_PAYLOAD = 1472
# On the wire a header is a sequence number and a 48-bit count of the bytes before. TI's recorder
# saves the packet's length between them.
_WIRE, _SAVED = struct.Struct("<IIH"), struct.Struct("<IIIH")
_SNIFFER_MARKS = (
    b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\x3c\x4d",
    b"\x0a\x0d\x0d\x0a",
)  # fmt: skip
_CHUNK = 2**20
# More lost than this for each byte received is a damaged counter, not a bad network.
_MOST_LOST = 100


class _Packet(NamedTuple):
    offset: int  # among the bytes that the radar sent
    place: int  # of its samples in the file
    length: int


def unpacked(raw: Bytes) -> Bytes:
    """The radar's own bytes: `raw` itself, unless it holds packets."""
    head = raw.read(0, min(raw.end, 4 * _MOST_PAYLOAD))
    if head.startswith(_SNIFFER_MARKS):
        return _Packets(raw, _sniffed(raw), "is a network capture")
    for header in (_SAVED, _WIRE):
        if _starts_with_packets(head, header):
            return _Packets(raw, _saved(raw, header), "has packet headers")
    return raw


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
    step = max(first[2], second[2])
    return _is_sound(*second) and second[1] - first[1] == (second[0] - first[0]) * step != 0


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


class _Watched:
    """Keeps the last read, since dpkt tells a packet's content but not its place."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self.seek = file, file.seek
        self.last, self.place = b"", 0

    def read(self, count: int) -> bytes:
        if not 0 <= count <= _CHUNK:
            raise ValueError(f"a record of {count:,} bytes")
        self.place, self.last = self._file.tell(), self._file.read(count)
        return self.last


def _sniffed(raw: Bytes) -> Iterator[_Packet]:
    import dpkt  # type: ignore[import-untyped]  # here, since it is slow to import

    path, found = raw.files[0], False
    with reading(path, "a network capture"), path.open("rb") as file:
        watched = _Watched(file)
        reader = dpkt.pcap.UniversalReader(watched)
        links = {
            dpkt.pcap.DLT_EN10MB: dpkt.ethernet.Ethernet,
            dpkt.pcap.DLT_LINUX_SLL: dpkt.sll.SLL,
            dpkt.pcap.DLT_NULL: dpkt.loopback.Loopback,
            276: dpkt.sll2.SLL2,
            **dict.fromkeys((12, 101, 228), dpkt.ip.IP),
        }
        if (link := links.get(reader.datalink())) is None:
            raise InputError(
                f"{path} was captured on a link of type {reader.datalink()}, not Ethernet."
            )
        records, payload_of = iter(reader), _Payloads(dpkt, link)
        while True:
            try:
                record = next(records)[1]
            except StopIteration:
                return
            except (dpkt.Error, ValueError, struct.error):
                if not found:
                    raise
                raw.notes.append(
                    f"{path} is cut or damaged at byte {watched.place:,}, and ends there."
                )
                return
            if len(payload := payload_of(record)) > _WIRE.size:
                sequence, offset, _ = _fields(payload, 0, _WIRE)
                if _is_sound(sequence, offset, length := len(payload) - _WIRE.size):
                    found = True
                    place = watched.place + watched.last.find(payload) + _WIRE.size
                    yield _Packet(offset, place, length)


class _Payloads:
    """Gives a record's UDP payload if it is for the card's data port, and otherwise nothing."""

    def __init__(self, dpkt: Any, link: Any) -> None:
        self._dpkt, self._link = dpkt, link
        self._place, self._known = slice(0), (0, b"")

    def __call__(self, record: bytes) -> bytes:
        # Parsing is slow, and a record with the last one's size, addresses and ports is like it.
        if self._marks(record) == self._known:
            return record[self._place]
        if payload := self._parsed(record):
            start = record.rfind(payload)
            self._place = slice(start, start + len(payload))
            self._known = self._marks(record)
        return payload

    def _marks(self, record: bytes) -> tuple[int, bytes]:
        start = self._place.start or 0
        return len(record), record[start - 16 : start - 2]

    def _parsed(self, record: bytes) -> bytes:
        try:
            layer = self._link(record)
        except Exception:  # dpkt raises many kinds on other programs' traffic
            return b""
        while isinstance(layer, self._dpkt.Packet):
            if isinstance(layer, self._dpkt.udp.UDP):
                return bytes(layer.data)[: layer.ulen - 8] if layer.dport == _PORT else b""
            layer = layer.data
        return b""


class _Packets(Bytes):
    """Packets that follow evenly make one run, so the index grows only with the irregular ones."""

    def __init__(self, raw: Bytes, packets: Iterable[_Packet], form: str) -> None:
        self.files, self.name, self.notes, self._raw = raw.files, raw.name, raw.notes, raw
        runs = np.frombuffer(_as_runs(packets), np.int64).reshape(-1, 5)
        if not len(runs):
            raise InputError(
                f"{self.name} {form}, but holds no DCA1000 packets: UDP to port {_PORT}."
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
