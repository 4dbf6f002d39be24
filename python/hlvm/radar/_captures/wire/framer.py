"""Joins a card's packets into whole frames, and numbers them.

Nothing marks a frame: its number is the count of bytes over its size. Only a whole frame moves the
numbering on, so no stray packet can.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

from .sieve import Packet, steps_between

_MOST_OPEN = 8  # frames that wait for packets
_MOST_LATE = 16  # frames: a count that is further behind has restarted


class Event(NamedTuple):
    """What became of `frames` frames from `first` on, or what else the reader must know."""

    kind: Literal["frame", "cut", "lost", "dropped", "head", "warning", "error", "ready", "end"]
    first: int = 0
    frames: int = 0
    content: bytes = b""
    text: str = ""


class _Open:
    """The pieces of one frame so far, by their places in it."""

    def __init__(self) -> None:
        self.pieces: dict[int, tuple[int, bytes]] = {}
        self.filled = 0

    def add(self, place: int, sequence: int, content: bytes) -> bool:
        """Whether the piece is new."""
        if (known := self.pieces.get(place)) is not None:
            if known == (sequence, content):
                return False
            # The count has restarted within the frame, or one of the two is false.
            is_alone, self.pieces, self.filled = len(self.pieces) == 1, {}, 0
            if is_alone:
                return True
        self.pieces[place] = sequence, content
        self.filled += len(content)
        return True

    def joined(self) -> bytes | None:
        """None unless each piece follows the one before, by both counters."""
        parts, reached, last = [], 0, None
        for place, (sequence, content) in sorted(self.pieces.items()):
            if place != reached or (last is not None and steps_between(last, sequence) != 1):
                return None
            parts.append(content)
            reached, last = place + len(content), sequence
        return b"".join(parts)


class Framer:
    """Gives each frame the moment that it is whole, and gives up those before it.

    It reads no clock, so the same packets at the same times give the same frames.

    Attributes:
        unused: How many packets came twice, or after their frame was given up.
        whole_us: When the last whole frame came.
    """

    def __init__(
        self, size: int, skipped: int, period_us: float | None, tell: Callable[[Event], object]
    ) -> None:
        self._size, self._skipped, self._period_us, self._tell = size, skipped, period_us, tell
        self.unused = self.whole_us = 0
        self._open: dict[int, _Open] = {}
        # Frames are by the card's count here, which `_base` turns into hlvm's numbers.
        self._base = 0
        self._next = -1  # the first frame that is still awaited
        self._cut = -1  # the frame that was under way when the first packet came
        self._whole: int | None = None  # the last
        self._behind = 0  # packets since then that were behind the count
        self._may_restart = self._has_paused = False
        self._held: tuple[int, bytes, int] | None = None  # whole, but behind the count

    def take(self, packet: Packet, now_us: int) -> None:
        sequence, offset, content = packet
        frame, place = divmod(offset - self._skipped, self._size)
        if self._next < 0:
            self._next, self._cut = max(frame, 0), frame if place else -1
        if frame < self._next and not self._has_paused:
            self.unused += 1
            self._behind += 1
            self._may_restart |= frame <= 0 or frame < self._next - _MOST_LATE
        while content:
            piece, content = content[: self._size - place], content[self._size - place :]
            if frame >= 0:
                self._add(frame, place, sequence, piece, now_us)
            frame, place = frame + 1, 0

    def pause(self) -> None:
        """The card has fallen silent, so no more is awaited of the frames that are open."""
        near = [frame for frame in self._open if self._is_near(frame)]
        self._give_up_before(max(near, default=-1) + 1)
        self._open, self._held, self._behind, self._has_paused = {}, None, 0, True

    def _add(self, frame: int, place: int, sequence: int, piece: bytes, now_us: int) -> None:
        if (pieces := self._open.get(frame)) is None:
            if len(self._open) >= _MOST_OPEN:
                self._close_one()
            pieces = self._open[frame] = _Open()
        if not pieces.add(place, sequence, piece):
            self.unused += frame >= self._next and (place > 0 or len(pieces.pieces) > 1)
        elif pieces.filled >= self._size:
            del self._open[frame]
            if (content := pieces.joined()) is not None:
                self._complete(frame, content, now_us)

    def _is_near(self, frame: int) -> bool:
        return self._next <= frame < self._next + _MOST_OPEN

    def _close_one(self) -> None:
        """A lone packet goes before any frame that is under way, and otherwise the oldest."""
        frame = min(self._open, key=lambda n: self._is_near(n) or len(self._open[n].pieces) > 1)
        del self._open[frame]
        if self._is_near(frame):
            self._give_up_before(frame + 1)

    def _complete(self, frame: int, content: bytes, now_us: int) -> None:
        if frame >= self._next:
            self._give(frame, content, now_us)
        elif self._has_paused:
            self._restart(frame, content, now_us)
        elif self._held is not None and self._held[0] < frame:
            self._restart(*self._held)
            self._give(frame, content, now_us)
        elif self._may_restart:  # or else it was repeated, which the next whole frame shows
            self._held = frame, content, now_us

    def _restart(self, frame: int, content: bytes, now_us: int) -> None:
        """The numbers go on by the clock, so that time never runs backwards."""
        was_open = self._next in self._open
        self._open = {n: pieces for n, pieces in self._open.items() if n < self._next}
        self._give_up_before(self._next + was_open)
        number = self._base + self._next
        if self._whole is None:
            number = max(number, frame)
        elif self._period_us:
            elapsed = round((now_us - self.whole_us) / self._period_us)
            number = max(number, self._base + self._whole + elapsed)
        self._base, self._next, self._cut = number - frame, frame, -1
        self.unused -= self._behind
        text = (
            f"The card's count restarted, as it does with each recording. Its frame {frame} is "
            f"listed as frame {number}, so that time runs on."
        )
        self._tell(Event("warning", text=text))
        self._give(frame, content, now_us)

    def _give(self, frame: int, content: bytes, now_us: int) -> None:
        self._give_up_before(frame)
        self._next, self._whole, self.whole_us = frame + 1, frame, now_us
        self._open = {n: pieces for n, pieces in self._open.items() if n > frame}
        self._held, self._behind, self._may_restart, self._has_paused = None, 0, False, False
        self._tell(Event("frame", self._base + frame, 1, content))

    def _give_up_before(self, frame: int) -> None:
        if self._cut == self._next < frame:
            self._tell(Event("cut", self._base + self._next, 1))
            self._next += 1
        if self._next < frame:
            self._tell(Event("lost", self._base + self._next, frame - self._next))
            self._next = frame
