"""Tells one card's packets from whatever else comes to its port."""

import struct
from typing import TypeAlias

Sender: TypeAlias = tuple[str, int]
# The sequence number, the count of the bytes before it, and the samples.
Packet: TypeAlias = tuple[int, int, bytes]

_HEADER = struct.Struct("<IIH")
_MOST_PAYLOAD = 1472
_NEAR = 64  # packets, between the two that show a sender to be a card
_MOST_SENDERS = 16


def steps_between(earlier: int, later: int) -> int:
    """Of two sequence numbers, which wrap after 20 hours at the card's fastest."""
    return (later - earlier + 2**31) % 2**32 - 2**31


def _are_in_step(one: Packet, other: Packet) -> bool:
    """Whether the packets between them could hold the bytes between them."""
    steps, span = steps_between(one[0], other[0]), other[1] - one[1]
    return steps <= span <= steps * _MOST_PAYLOAD or steps >= span >= steps * _MOST_PAYLOAD


def _are_neighbours(one: Packet, other: Packet) -> bool:
    return 0 < abs(steps_between(one[0], other[0])) <= _NEAR and _are_in_step(one, other)


class Sieve:
    """Keeps to the first sender whose two counters go up together.

    Attributes:
        sender: The card, once it is known.
        stranger: The last sender of anything else.
        packets: How many of the card's have passed.
        foreign: How many datagrams have not.
    """

    def __init__(self) -> None:
        self.sender: Sender | None = None
        self.stranger: Sender | None = None
        self.packets = self.foreign = 0
        self._last: Packet | None = None
        self._strays: dict[Sender, Packet] = {}  # the next packet may bear one out

    def passed(self, datagram: bytes, sender: Sender) -> tuple[Packet, ...]:
        length = len(datagram) - _HEADER.size
        if 0 < length <= _MOST_PAYLOAD and self.sender in (sender, None):
            sequence, low, high = _HEADER.unpack_from(datagram)
            packet = sequence, low | high << 32, datagram[_HEADER.size :]
            if self._last is not None and _are_in_step(self._last, packet):
                self._last = packet
                self.packets += 1
                return (packet,)
            stray = self._strays.pop(sender, None)
            if stray is not None and _are_neighbours(stray, packet):
                self.sender, self._last = sender, packet
                self.packets, self.foreign = self.packets + 2, self.foreign - 1
                return stray, packet
            self._strays[sender] = packet
            if len(self._strays) > _MOST_SENDERS:
                del self._strays[next(iter(self._strays))]
        self.foreign += 1
        if sender != self.sender:
            self.stranger = sender
        return ()
