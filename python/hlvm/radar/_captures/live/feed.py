"""What every live source has."""

from collections.abc import Generator
from pathlib import Path

from hlvm._util import counted
from hlvm.radar._captures.first_words import words_for
from hlvm.radar._captures.wire import Event, Sender
from hlvm.radar._captures.words import Words
from hlvm.radar._settings import Radar


class Feed:
    """Gives the events of a source: its frames, its losses, and warnings.

    Attributes:
        name: For messages.
        words: Their order, once the first samples have shown a frame's size.
    """

    files: tuple[Path, ...] = ()

    def __init__(self, name: str, radar: Radar) -> None:
        self.name, self._radar = name, radar
        self.words: Words | None = None
        self._sender: Sender | None = None
        self._counts = (0, 0, 0)

    def events(self) -> Generator[Event, None, None]:
        raise NotImplementedError

    def stop(self) -> None:
        """Ends the frames after those that have come. A signal's handler may call it."""
        raise NotImplementedError

    def remarks(self) -> list[str]:
        packets, unused, foreign = self._counts
        if not packets:
            return []
        host, port = self._sender or ("", 0)
        sender = f" from {host}:{port}" * bool(host)
        late = f", {unused:,} of them late or repeated" * bool(unused)
        others = f" So did {counted(foreign, 'foreign one')}, of which none is used." * bool(
            foreign
        )
        return [f"{counted(packets, 'packet')} came{sender}{late}.{others}"]

    def _frame_bytes(self, head: bytes) -> int:
        self.words = words_for(self._radar, head, f"The data of {self.name}")
        return self.words.frame_bytes
