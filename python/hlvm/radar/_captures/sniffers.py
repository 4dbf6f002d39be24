"""The UDP datagrams in a network sniffer's file, pcap or pcapng, and where each lies in it.

dpkt parses the packets. Its readers of files tell no places, and know one interface and one kind of
block, so the records are walked here.
"""

import struct
from collections.abc import Iterator
from typing import Any, BinaryIO

from hlvm._util import InputError
from hlvm.io import reading
from hlvm.radar._captures.byte_files import Bytes

_SECTION = b"\x0a\x0d\x0d\x0a"
_PCAP_ORDERS = {
    b"\xd4\xc3\xb2\xa1": "<", b"\xa1\xb2\xc3\xd4": ">",
    b"\x4d\x3c\xb2\xa1": "<", b"\xa1\xb2\x3c\x4d": ">",
}  # fmt: skip
SNIFFER_MARKS = (*_PCAP_ORDERS, _SECTION)
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 2, 3, 6
_LONGEST_RECORD = 2**24

Record = tuple[int, int, bytes]  # the type of its link, its place in the file, its bytes


def datagrams(raw: Bytes) -> Iterator[tuple[int, int, bytes]]:
    """The port that each was sent to, the place of its payload, and the payload."""
    path, payloads = raw.files[0], _Payloads()
    with reading(path, "a network capture"), path.open("rb") as file:
        order, place = _PCAP_ORDERS.get(file.read(4)), 0
        file.seek(0)
        try:
            for link, place, record in _pcap(file, order) if order else _pcapng(file):
                if found := payloads.of(link, record):
                    yield found[0], place + found[1].start, record[found[1]]
        except (ValueError, IndexError, struct.error):
            if not payloads.has_any:
                raise InputError(f"{path} is a network capture, but is cut or damaged.") from None
            raw.notes.append(f"{path} is cut or damaged after byte {place:,}, and ends there.")
    if payloads.strange_links and not payloads.has_any:
        link = min(payloads.strange_links)
        raise InputError(f"{path} was captured on a link of type {link}, not Ethernet.")


def _exactly(file: BinaryIO, count: int) -> bytes:
    if not 0 <= count <= _LONGEST_RECORD or len(content := file.read(count)) < count:
        raise ValueError
    return content


def _pcap(file: BinaryIO, order: str) -> Iterator[Record]:
    # The upper half of the link's word tells of a checksum after each packet.
    link = struct.unpack(order + "20xI", file.read(24))[0] & 0xFFFF
    header, place = struct.Struct(order + "8xI4x"), 24
    while start := file.read(header.size):
        (length,) = header.unpack(start)
        yield link, place + header.size, _exactly(file, length)
        place += header.size + length


def _pcapng(file: BinaryIO) -> Iterator[Record]:
    order, place = "<", 0
    links: list[int] = []
    while start := file.read(12):
        if start.startswith(_SECTION):
            order, links = "<" if start[8:9] == b"\x4d" else ">", []
        kind, length = struct.unpack_from(order + "II", start)
        block = start + _exactly(file, length - 12)
        if kind == _INTERFACE:
            links.append(struct.unpack_from(order + "H", block, 8)[0])
        elif kind == _SIMPLE_PACKET:
            (count,) = struct.unpack_from(order + "I", block, 8)
            yield links[0], place + 12, block[12:-4][:count]
        elif kind in (_OLD_PACKET, _ENHANCED_PACKET):
            form = "H10xI" if kind == _OLD_PACKET else "I8xI"
            interface, count = struct.unpack_from(order + form, block, 8)
            yield links[interface], place + 28, block[28:-4][:count]
        place += length


class _Payloads:
    def __init__(self) -> None:
        import dpkt  # type: ignore[import-untyped]  # here, since it is slow to import

        self._dpkt = dpkt
        self._links = {
            dpkt.pcap.DLT_EN10MB: dpkt.ethernet.Ethernet,
            dpkt.pcap.DLT_LINUX_SLL: dpkt.sll.SLL,
            dpkt.pcap.DLT_NULL: dpkt.loopback.Loopback,
            276: dpkt.sll2.SLL2,
            **dict.fromkeys((12, 101, 228), dpkt.ip.IP),
        }
        self.strange_links: set[int] = set()
        self.has_any = False
        self._last, self._known = (0, slice(0, 0)), (0, 0, b"")

    def of(self, link: int, record: bytes) -> tuple[int, slice] | None:
        """The port, and the payload's part of the record, if it is a UDP datagram."""
        # Parsing is slow, and a record with the last one's size, addresses and ports is like it.
        if self.has_any and self._marks(link, record) == self._known:
            return self._last
        if (udp := self._parsed(link, record)) is None:
            return None
        payload = bytes(udp.data)[: max(udp.ulen - 8, 0)]
        if not payload or (start := record.rfind(payload)) < 16:
            return None
        self._last, self.has_any = (udp.dport, slice(start, start + len(payload))), True
        self._known = self._marks(link, record)
        return self._last

    def _marks(self, link: int, record: bytes) -> tuple[int, int, bytes]:
        start = self._last[1].start
        return link, len(record), record[start - 16 : start - 2]

    def _parsed(self, link: int, record: bytes) -> Any:
        if link not in self._links:
            self.strange_links.add(link)
            return None
        try:
            layer = self._links[link](record)
        except Exception:  # dpkt raises many kinds on other programs' traffic
            return None
        while isinstance(layer, self._dpkt.Packet) and not isinstance(layer, self._dpkt.udp.UDP):
            layer = layer.data
        return layer if isinstance(layer, self._dpkt.Packet) else None
