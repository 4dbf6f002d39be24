"""The frames of what can only be read from start to end: a pipe, or a record of a card."""

import io
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO, cast

from hlvm._util import InputError, counted, growing_file, warn
from hlvm.io import check_format_version, reading
from hlvm.radar._captures.live.feed import Feed
from hlvm.radar._captures.packets import piped_packets
from hlvm.radar._captures.wire import (
    RECORD_VERSION,
    Event,
    Receiver,
    Sender,
    read_record,
    record_version,
)
from hlvm.radar._captures.words import Words
from hlvm.radar._settings import Radar

_ARRAY_MARKS = (b"\x93NUMPY", b"PK\x03\x04", b"MATLAB ", b"\x89HDF")
_MARK_BYTES, _HEAD_BYTES, _CHUNK = 64, 2**16, 2**20
_SILENCE_S = 3


class _Stopped(BaseException):
    """Ends a read that waits."""


class Pipe:
    """Reads no more than it is asked for, lets the next bytes be looked at, and saves them all."""

    def __init__(self, file: Any, name: str, save: Callable[[bytes], object] | None) -> None:
        self._read = getattr(file, "read1", file.read)  # so that a stop loses nothing that came
        self._name, self._save = name, save
        self._ahead, self._has_ended = b"", False
        self.place = 0
        self._is_waiting = self._is_stopped = False

    def stop(self) -> None:
        self._is_stopped = True
        if self._is_waiting:
            raise _Stopped

    def peek(self, size: int) -> bytes:
        parts, missing = [self._ahead], size - len(self._ahead)
        while missing > 0 and (part := self._more(min(missing, _CHUNK))):
            parts.append(part)
            missing -= len(part)
        self._ahead = b"".join(filter(None, parts))
        return self._ahead[:size]

    def read(self, size: int) -> bytes:
        content = self.peek(size)
        self._ahead, self.place = self._ahead[size:], self.place + len(content)
        return content

    def _more(self, size: int) -> bytes:
        if self._has_ended:
            return b""
        try:
            self._is_waiting = True
            if self._is_stopped:
                raise _Stopped
            content: bytes = self._read(size)
        except OSError as error:
            raise InputError(f"Cannot read {self._name}: {error.strerror or error}.") from None
        finally:
            self._is_waiting = False
        self._has_ended = not content
        if content and self._save is not None:
            self._save(content)
        return content


class PipedFeed(Feed):
    """A writer waits for its reader, so no frame is dropped."""

    def __init__(
        self, source: Path | io.IOBase, name: str, radar: Radar, record: Path | None = None
    ) -> None:
        super().__init__(name, radar)
        self._source, self._record = source, record
        self._pipe: Pipe | None = None
        self._is_stopped = False
        self.files = (source,) if isinstance(source, Path) else ()

    def events(self) -> Generator[Event, None, None]:
        if self._pipe is not None and not (
            isinstance(self._source, Path) and self._source.is_file()
        ):
            raise InputError(f"The frames of {self.name} come only once, and have been read.")
        with ExitStack() as files, suppress(_Stopped):
            save = None
            if self._record is not None:
                save = files.enter_context(growing_file(self._record))
            self._pipe = pipe = Pipe(files.enter_context(self._opened()), self.name, save)
            if not self._is_stopped:
                yield from self._events(pipe)

    def stop(self) -> None:
        self._is_stopped = True
        if self._pipe is not None:
            self._pipe.stop()

    def _opened(self) -> AbstractContextManager[Any]:
        if isinstance(self._source, Path):
            with reading(self._source):
                return self._source.open("rb")
        return nullcontext(self._source)

    def _events(self, pipe: Pipe) -> Iterator[Event]:
        mark, file = self._first_bytes(pipe), cast(BinaryIO, pipe)
        if mark.startswith(_ARRAY_MARKS):
            raise InputError(
                f"Only a capture can come through {self.name}, and this is an array's file. "
                "Give its path."
            )
        if (version := record_version(mark)) is not None:
            check_format_version(self.name, version, RECORD_VERSION)
            return self._of_packets(read_record(file), pipe)
        if (packets := piped_packets(file, pipe.peek)) is not None:
            return self._of_packets(((packet, ("", port), 0) for port, packet in packets), pipe)
        return self._of_samples(pipe)

    def _first_bytes(self, pipe: Pipe) -> bytes:
        silence = (
            f"Nothing has come through {self.name} for {_SILENCE_S} s. Check that the program "
            "before hlvm writes the radar's bytes there, and flushes them."
        )
        alarm = threading.Timer(_SILENCE_S, warn, [silence])
        alarm.daemon = True
        alarm.start()
        try:
            return pipe.peek(_MARK_BYTES)
        finally:
            alarm.cancel()

    def _of_samples(self, pipe: Pipe) -> Iterator[Event]:
        while pipe.place < self._radar.skip_bytes:
            if not pipe.read(min(self._radar.skip_bytes - pipe.place, _CHUNK)):
                return
        # On other lanes a frame may have a quarter of the bytes, and none of the next is awaited.
        size = self._frame_bytes(
            pipe.peek(min(Words.of(self._radar).frame_bytes // 4, _HEAD_BYTES))
        )
        for number in count():
            if len(content := pipe.read(size)) < size:
                break
            yield Event("frame", number, 1, content)
        if content:
            text = (
                f"The last {len(content):,} bytes of {self.name} are left out, after "
                f"{counted(number, 'whole frame')} of {size:,} bytes. It is cut in mid-frame, or "
                "else the radar's description does not fit it."
            )
            yield Event("warning" if number else "error", text=text)

    def _of_packets(
        self, datagrams: Iterable[tuple[bytes, Sender, int]], pipe: Pipe
    ) -> Iterator[Event]:
        events: deque[Event] = deque()
        receiver = Receiver(self._radar.skip_bytes, self._radar.frame_ms, events.append)

        def told() -> Iterator[Event]:
            while events:
                if (event := events.popleft()).kind == "head":
                    receiver.start(self._frame_bytes(event.content))
                else:
                    self._sender, self._counts = receiver.sieve.sender, receiver.counts()
                    yield event

        try:
            for datagram in datagrams:
                receiver.take(*datagram)
                if events:
                    yield from told()
        except InputError:
            raise
        except ValueError:
            text = f"The packets of {self.name} are cut or damaged, and end by byte {pipe.place:,}."
            events.append(Event("warning", text=text))
        receiver.finish()
        yield from told()
        self._counts = receiver.counts()
