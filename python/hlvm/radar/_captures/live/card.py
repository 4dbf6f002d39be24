"""A DCA1000's frames from a UDP port, by way of the process that listens there."""

import ipaddress
import os
import pickle
import subprocess
import sys
import weakref
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from hlvm._util import InputError
from hlvm.radar._captures import wire
from hlvm.radar._captures.live.feed import Feed
from hlvm.radar._captures.packets import USUAL_PORT
from hlvm.radar._captures.wire import NEXT, QUIT, SIZE, STOP, Event
from hlvm.radar._settings import Radar
from hlvm.radar._weights import fft

_PROGRAM = "import sys; sys.path.append(sys.argv[1]); from wire.listener import serve; serve()"


class CardFeed(Feed):
    """It listens from when it is made until its frames end."""

    def __init__(self, address: str, radar: Radar, last: int, record: Path | None) -> None:
        super().__init__(address, radar)
        host, port = _host_and_port(address)
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _PROGRAM, str(Path(wire.__file__).parents[1])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self._close = weakref.finalize(self, _end, self._process, os.getpid())
        settings = {"host": host, "port": port, "last": last, "record": record and str(record)}
        _send(self._process, settings | {"skipped": radar.skip_bytes, "period_ms": radar.frame_ms})
        try:
            self.name = f"udp://{host}:{self._next().first}"
            fft()  # its import takes half a second, which the first frame should not wait for
        except BaseException:
            self._close()
            raise

    def events(self) -> Generator[Event, None, None]:
        if not self._close.alive:
            raise InputError(f"This stream no longer listens on {self.name}. Make a new one.")
        try:
            while (event := self._next()).kind != "end":
                if event.kind == "head":
                    _send(self._process, (SIZE, self._frame_bytes(event.content)))
                else:
                    yield event
        finally:
            self._close()

    def stop(self) -> None:
        _send(self._process, (STOP, 0))

    def _next(self) -> Event:
        assert self._process.stdout is not None
        _send(self._process, (NEXT, 0))
        try:
            fields, self._sender, self._counts = pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            raise InputError(f"The process that listened on {self.name} has died.") from None
        if (event := Event(*fields)).kind == "error":
            raise InputError(f"Cannot listen on {self.name}: {event.text}.")
        return event


def _send(process: subprocess.Popen[bytes], order: object) -> None:
    """Unbuffered, since a signal's handler may come between any two steps."""
    with suppress(OSError, ValueError):  # it has ended, as the next answer shows
        process.stdin.raw.write(pickle.dumps(order))  # type: ignore[union-attr]


def _end(process: subprocess.Popen[bytes], owner: int) -> None:
    """Waits until it has finished the record. A fork may hold its pipes open, so it is told."""
    if os.getpid() == owner:
        with process:
            _send(process, (QUIT, 0))


def _host_and_port(address: str) -> tuple[str, int]:
    """A name is not looked up, since that would send something."""
    with suppress(ValueError):
        parts = urlsplit(address)
        host = "127.0.0.1" if parts.hostname == "localhost" else parts.hostname
        if not (parts.path.strip("/") or parts.query or parts.fragment or parts.username):
            return str(
                ipaddress.IPv4Address(host)
            ), USUAL_PORT if parts.port is None else parts.port
    raise InputError(
        f"{address} is not udp://ADDRESS:PORT. Give the IPv4 address of this computer to which "
        f"the card sends, by default udp://192.168.33.30:{USUAL_PORT}."
    )
