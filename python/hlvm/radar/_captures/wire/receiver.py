"""From datagrams to frames, the same from a socket as from a record."""

from collections import deque
from collections.abc import Callable

from .framer import Event, Framer
from .sieve import Packet, Sender, Sieve

_LEAST_SILENCE_US, _SILENT_FRAMES = 3_000_000, 3
_MOST_EARLY = 2**15  # packets, of which the first ones wait for the size of a frame
_HEAD_BYTES, _WORD_BLOCK = 2**10, 16


class Receiver:
    """Tells of the first samples, which show a frame's size, and then of each frame.

    Attributes:
        sieve: It knows the sender.
        silence_us: After this long with no packet, the card has stopped.
        heard_us: When its last packet came.
    """

    def __init__(
        self, skipped: int, period_ms: float | None, tell: Callable[[Event], object]
    ) -> None:
        self._skipped, self._tell = skipped, tell
        self._period_us = period_ms and 1e3 * period_ms
        self.silence_us = max(_LEAST_SILENCE_US, _SILENT_FRAMES * (self._period_us or 0))
        self.sieve, self.heard_us = Sieve(), 0
        self.framer: Framer | None = None
        self._early: deque[tuple[Packet, int]] = deque(maxlen=_MOST_EARLY)
        self._head: bytes | None = b""

    def take(self, datagram: bytes, sender: Sender, now_us: int) -> None:
        for packet in self.sieve.passed(datagram, sender):
            if self.framer is None:
                self._keep(packet, now_us)
            else:
                self._frame(self.framer, packet, now_us)

    def start(self, frame_bytes: int) -> None:
        self.framer = Framer(frame_bytes, self._skipped, self._period_us, self._tell)
        while self._early:
            self._frame(self.framer, *self._early.popleft())

    def wait(self, now_us: int) -> None:
        """Nothing has come until now."""
        if self.framer is not None and self.heard_us and now_us - self.heard_us > self.silence_us:
            self.framer.pause()

    def finish(self) -> None:
        if self.framer is not None:
            self.framer.pause()

    def counts(self) -> tuple[int, int, int]:
        """The card's packets, those of them that were late or repeated, and the foreign ones."""
        return self.sieve.packets, self.framer.unused if self.framer else 0, self.sieve.foreign

    def _keep(self, packet: Packet, now_us: int) -> None:
        self._early.append((packet, now_us))
        _, offset, content = packet
        if self._head is not None and offset >= self._skipped and any(content):
            blocks = content[(self._skipped - offset) % _WORD_BLOCK :]
            self._head += blocks[: len(blocks) // _WORD_BLOCK * _WORD_BLOCK]
            if len(self._head) >= _HEAD_BYTES:
                head, self._head = self._head, None
                self._tell(Event("head", content=head))

    def _frame(self, framer: Framer, packet: Packet, now_us: int) -> None:
        self.wait(now_us)
        self.heard_us = now_us
        framer.take(packet, now_us)
