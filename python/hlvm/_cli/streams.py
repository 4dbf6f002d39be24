"""Standard output and error that fail with a message, or not at all."""

import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

from hlvm._util import InputError


class ReaderLeft(BaseException):
    """The other end of the pipe is closed, as it is when `head` has read enough."""


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Results that cannot be written end the command. Remarks that cannot be written do not."""
    with (
        redirect_stdout(cast(TextIO, _Guarded(sys.stdout, _lose_results))),
        redirect_stderr(cast(TextIO, _Guarded(sys.stderr, lambda _: None))),
    ):
        yield


def _lose_results(error: OSError) -> None:
    # On Windows, a write to a closed pipe may give EINVAL in place of EPIPE.
    if error.errno == errno.EPIPE or (sys.platform == "win32" and error.errno == errno.EINVAL):
        raise ReaderLeft from None
    raise InputError(f"Cannot write to standard output: {error.strerror or error}.") from None


class _Guarded:
    def __init__(self, stream: TextIO | None, on_failure: Callable[[OSError], None]) -> None:
        self._stream, self._on_failure = stream, on_failure

    def write(self, text: str) -> int:
        if (stream := self._stream) is None:
            self._on_failure(OSError(errno.EBADF, "it is closed"))
            return 0
        with self._watched(stream):
            try:
                stream.write(text)
            except UnicodeEncodeError:  # the console's code page lacks a character
                escaped = text.encode(stream.encoding, "backslashreplace")
                stream.write(escaped.decode(stream.encoding))
        return len(text)

    def write_bytes(self, content: bytes) -> None:
        if (stream := self._stream) is None:
            self._on_failure(OSError(errno.EBADF, "it is closed"))
            return
        with self._watched(stream):
            stream.buffer.write(content)

    def flush(self) -> None:
        if self._stream is not None:
            with self._watched(self._stream):
                self._stream.flush()

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _watched(self, stream: TextIO) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Python would meet the same fault, and report it, when it flushes at exit.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), stream.fileno())
            self._on_failure(error)


def say_notes(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        print(f"hlvm: note: {note}", file=sys.stderr)
