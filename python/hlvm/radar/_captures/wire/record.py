"""A record of every datagram that came, with its sender and its time.

It is a pcapng file, which network tools open too. Its first block names hlvm and the version, so
that hlvm replays it by the rules under which it was received.
"""

import re
import socket
import struct
import threading
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path
from queue import Queue
from typing import BinaryIO

from .sieve import Sender

RECORD_VERSION = 1
_MARK = "hlvm-record, format_version "
_SECTION, _INTERFACE, _PACKET = 0x0A0D0D0A, 1, 6
_APPLICATION, _LINK_IPV4 = 4, 228
_BLOCK = struct.Struct("<II")  # its kind and its length
_PACKET_START = struct.Struct("<7I")  # those, the interface, the time, and the length twice
_IP_AND_UDP = struct.Struct(">BxH4xBBH4s4sHHH2x")
_LONGEST_BLOCK = 2**17
_CHUNK_PACKETS, _MOST_CHUNKS = 256, 512  # so the disk may stall for 190 MB


def _block(kind: int, body: bytes) -> bytes:
    return _BLOCK.pack(kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)


def _start() -> bytes:
    name = f"{_MARK}{RECORD_VERSION}".encode()
    section = struct.pack("<IHHqHH", 0x1A2B3C4D, 1, 0, -1, _APPLICATION, len(name))
    interface = struct.pack("<HHI", _LINK_IPV4, 0, 0)
    return _block(_SECTION, section + name + bytes(-len(name) % 4 + 4)) + _block(
        _INTERFACE, interface
    )


def record_version(head: bytes) -> int | None:
    """None unless these are the first bytes of a record."""
    found = re.match(rb"\n\r\r\n.{24}%b(\d+)" % _MARK.encode(), head, re.S)
    return int(found[1]) if found else None


@lru_cache(16)
def _wrapping(sender: Sender, own: Sender, length: int) -> tuple[bytes, bytes]:
    """The IP and UDP headers before a datagram, and the end of the block after it."""
    size = _IP_AND_UDP.size + length
    ends = socket.inet_aton(sender[0]), socket.inet_aton(own[0]), sender[1], own[1], length + 8
    unchecked = _IP_AND_UDP.pack(0x45, size, 64, socket.IPPROTO_UDP, 0, *ends)
    checksum = -sum(struct.unpack_from(">10H", unchecked)) % 0xFFFF
    headers = _IP_AND_UDP.pack(0x45, size, 64, socket.IPPROTO_UDP, checksum, *ends)
    return headers, bytes(-size % 4) + struct.pack("<I", size + -size % 4 + 32)


class Recorder:
    """Writes on a thread of its own. An older file stays until something has come."""

    def __init__(self, path: str, own: Sender, on_failure: Callable[[OSError], object]) -> None:
        self._path, self._own, self._on_failure = Path(path), own, on_failure
        self._parts: list[bytes] = []
        self._chunks: Queue[bytes] = Queue(_MOST_CHUNKS)
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()

    def add(self, datagram: bytes, sender: Sender, now_us: int) -> None:
        headers, end = _wrapping(sender, self._own, len(datagram))
        size = len(headers) + len(datagram)
        whole = _PACKET_START.size + size + len(end)
        start = _PACKET_START.pack(_PACKET, whole, 0, now_us >> 32, now_us % 2**32, size, size)
        self._parts += start, headers, datagram, end
        if len(self._parts) >= 4 * _CHUNK_PACKETS:
            self.flush()

    def flush(self) -> None:
        if self._parts:
            self._chunks.put(b"".join(self._parts))
            self._parts = []

    def close(self) -> None:
        self.flush()
        self._chunks.put(b"")
        self._writer.join()

    def _write(self) -> None:
        if not (chunk := self._chunks.get()):
            return
        try:
            with self._path.open("wb") as file:
                file.write(_start())
                while chunk:
                    file.write(chunk)
                    file.flush()
                    chunk = self._chunks.get()
        except OSError as error:
            self._on_failure(error)
            while chunk:
                chunk = self._chunks.get()


def read_record(file: BinaryIO) -> Iterator[tuple[bytes, Sender, int]]:
    """Each datagram, its sender and its time. Raises `ValueError` where the file is damaged."""
    headers = _PACKET_START.size - _BLOCK.size
    while start := file.read(_BLOCK.size):
        kind, length = _BLOCK.unpack(start.ljust(_BLOCK.size, b"\0"))
        least = _PACKET_START.size + _IP_AND_UDP.size + 4 if kind == _PACKET else 12
        if not least <= length <= _LONGEST_BLOCK:
            raise ValueError
        body = file.read(length - _BLOCK.size)
        if len(body) < length - _BLOCK.size or body[-4:] != start[4:]:
            raise ValueError
        if kind == _PACKET:
            high, low, size = struct.unpack_from("<3I", body, 4)
            address, _, port = _IP_AND_UDP.unpack_from(body, headers)[5:8]
            datagram = body[headers + _IP_AND_UDP.size : headers + size]
            yield datagram, (socket.inet_ntoa(address), port), high << 32 | low
