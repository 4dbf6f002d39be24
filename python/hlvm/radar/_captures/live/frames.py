"""A feed's events as numbered frames, with an account of those that never came."""

import copy
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NoReturn

from hlvm._util import InputError, counted, warn
from hlvm.radar._captures.byte_files import Bytes
from hlvm.radar._captures.capture import Capture
from hlvm.radar._captures.decoder import Decoder, Read
from hlvm.radar._captures.faults import FrameFault
from hlvm.radar._captures.live.feed import Feed
from hlvm.radar._captures.wire import Event

_CAUSES = {
    "cut": "began before the first packet came",
    "lost": "lacks packets",
    "dropped": "was dropped, since detection fell behind",
}
# Beyond these, frames and warnings are counted and not listed, so that memory stays flat.
_LONGEST_GAP, _MOST_LISTED, _MOST_WARNINGS = 1000, 10_000, 20
_FRAMING_TRIES = 16  # frames, of which the first with echoes is held against the description


class FedFrames:
    """Iterates over (number, read) for the frames from `first` to before `stop`."""

    def __init__(self, feed: Feed, decoder: Decoder, first: int, stop: int) -> None:
        self._feed, self._decoder, self._first, self._stop = feed, decoder, first, stop
        self._tries = _FRAMING_TRIES
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.warnings: list[str] = []
        self._counts: Counter[str] = Counter()
        self._listed = 0

    def __iter__(self) -> Iterator[tuple[int, Read]]:
        self._start_afresh()
        seen: Event | None = None
        with closing(self._feed.events()) as events:
            for event in events:
                if event.kind == "error":
                    raise InputError(event.text)
                if event.kind == "warning":
                    self._warn(event.text)
                    continue
                seen = event
                yield from self._frames_of(event)
                if event.first + event.frames >= self._stop:
                    break
        if not self._counts:
            self._refuse(seen)

    def remarks(self) -> list[str]:
        remarks, dropped = self._feed.remarks(), self._counts["dropped"]
        if dropped:
            remarks.append(
                f"Detection fell behind, so it dropped {dropped:,} of "
                f"{counted(dropped + self._counts['frame'], 'whole frame')}. Give it more "
                "--threads, or --record them all and replay that."
            )
        if (missing := self._counts.total() - self._counts["frame"]) > self._listed:
            remarks.append(
                f"In all, {missing:,} frames never came whole or were dropped. Only "
                f"{self._listed:,} are listed as skipped."
            )
        return remarks

    def _frames_of(self, event: Event) -> Iterator[tuple[int, Read]]:
        numbers = range(max(event.first, self._first), min(event.first + event.frames, self._stop))
        if not numbers:
            return
        self._counts[event.kind] += len(numbers)
        if event.kind == "frame":
            yield event.first, self._reader(event.content)
        elif event.kind == "lost" and len(numbers) > _LONGEST_GAP:
            self._warn(
                f"The card's count leapt from frame {event.first} to frame "
                f"{event.first + event.frames}. Nothing came of those between."
            )
        else:
            for number in numbers[: _MOST_LISTED - self._listed]:
                self._listed += 1
                yield number, Read(partial(_fail, _CAUSES[event.kind]), False)

    def _reader(self, content: bytes) -> Read:
        decoder = self._decoder
        decoder.words = decoder.words or self._feed.words
        if not self._tries:
            return decoder.reader(content)
        self._tries -= 1
        if decoder.weigh(content):
            assert decoder.words is not None
            self._tries = 0
            radar = replace(decoder.radar, frames=None)
            frame = _OneFrame(content, radar.skip_bytes, f"a frame of {self._feed.name}")
            decoder.warnings += Capture(frame, decoder.words, radar).check(decoder, 0)
        decoder.report()
        return Read(partial(copy.copy(decoder).samples, content), decoder.phases_in_doubt)

    def _warn(self, text: str) -> None:
        if len(self.warnings) < _MOST_WARNINGS:
            self.warnings.append(text)
            warn(text + " No more is said of this source." * (len(self.warnings) == _MOST_WARNINGS))

    def _refuse(self, seen: Event | None) -> NoReturn:
        name = self._feed.name
        if seen is None:
            raise InputError(" ".join([f"No frame came from {name}.", *self._feed.remarks()]))
        raise InputError(
            f"None of the frames that --frames (frames=) asks for came from {name}, which "
            f"{'was already at' if seen.first >= self._stop else 'ended with'} frame {seen.first}. "
            "Frames count from the start of the card's recording."
        )


def _fail(cause: str) -> NoReturn:
    raise FrameFault(cause)


class _OneFrame(Bytes):
    counts_bytes = True

    def __init__(self, content: bytes, skipped: int, name: str) -> None:
        self.files, self.name, self.notes = (), name, []
        self.start, self.end = skipped, skipped + len(content)
        self._content = content

    def read(self, start: int, count: int) -> bytes:
        return self._content[start - self.start :][:count]
