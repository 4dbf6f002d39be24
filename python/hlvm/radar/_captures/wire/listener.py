"""The process that listens for a card. It sends nothing to the network.

Its orders come on standard input, each a number and a value, and each `NEXT` is answered with one
event on standard output. It also quits if its input is closed, so it never outlives its reader.
"""

import errno
import pickle
import select
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

from .backlog import Backlog
from .framer import Event
from .receiver import Receiver
from .record import Recorder

NEXT, SIZE, STOP, QUIT = range(4)
_BUFFER_BYTES = 2**25  # asked of the system, which may grant less
_LEAST_BUFFER_BYTES = 2**21  # about 15 ms at the card's fastest, with the system's overhead
_PIPE_BYTES = 2**20  # the most that Linux grants by default
_BATCH = 256
# Within a burst, a nap for every 30 packets costs far less than a wakening for each.
_NAP_S, _IDLE_S = 0.0005, 0.05
_CHECK = (
    "Check that the card is recording and the radar has started, that the card sends to this "
    "address and port, and that no firewall is in the way."
)


@dataclass(frozen=True)
class _Settings:
    host: str
    port: int
    skipped: int
    period_ms: float | None
    last: int  # the frame to end with
    record: str | None


def serve() -> None:
    for name in ("SIGINT", "SIGTERM"):  # the reader gets them too, and has files to finish
        signal.signal(getattr(signal, name), signal.SIG_IGN)
    if sys.platform == "linux":  # so that a frame passes at once, and not in many turns
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(sys.stdout, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    _Listener(_Settings(**pickle.load(sys.stdin.buffer))).run()


class _Listener:
    def __init__(self, settings: _Settings) -> None:
        self._settings, self._backlog = settings, Backlog()
        self._receiver = Receiver(settings.skipped, settings.period_ms, self._tell)
        self._asked = threading.Semaphore(0)
        self._frame_bytes = self._buffer_bytes = 0
        self._is_stopped = self._has_lost = False
        self._epoch_ns = time.time_ns() - time.monotonic_ns()  # the clock may be set back
        self._news_us, self._counts_then = self._now_us(), (0, 0, 0)
        self._said = ""

    def run(self) -> None:
        orders = threading.Thread(target=self._obey)
        orders.start()
        threading.Thread(target=self._answer, daemon=True).start()
        try:
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as port:
                self._bind(port)
                self._listen(port)
        except OSError as error:
            self._backlog.put(Event("error", text=_cause_of(error)))
        finally:
            self._backlog.put(Event("end"))
        orders.join()

    def _obey(self) -> None:
        with suppress(EOFError, OSError):
            for order, value in iter(lambda: pickle.load(sys.stdin.buffer), (QUIT, 0)):
                if order == NEXT:
                    self._asked.release()
                elif order == SIZE:
                    self._frame_bytes = value
                else:
                    self._is_stopped = True
        self._is_stopped = True

    def _answer(self) -> None:
        with suppress(OSError), open(sys.stdout.fileno(), "wb", closefd=False) as reader:
            while self._asked.acquire():
                event = tuple(self._backlog.take())
                pickle.dump((event, self._receiver.sieve.sender, self._receiver.counts()), reader)
                reader.flush()

    def _bind(self, port: socket.socket) -> None:
        asked = _BUFFER_BYTES
        while asked > 2**16:  # Linux grants what it can, but other systems refuse
            with suppress(OSError):
                port.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, asked)
                break
            asked //= 2
        self._buffer_bytes = port.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)
        port.bind((self._settings.host, self._settings.port))
        port.setblocking(False)
        self._backlog.put(Event("ready", port.getsockname()[1]))

    def _listen(self, port: socket.socket) -> None:
        path, receiver = self._settings.record, self._receiver
        recorder = Recorder(path, port.getsockname(), self._cannot_record) if path else None
        buffer = memoryview(bytearray(2**16))
        try:
            count = 0
            while not self._is_stopped:
                if self._frame_bytes and receiver.framer is None:
                    receiver.start(self._frame_bytes)
                before, count = count, self._drain(port, buffer, recorder)
                self._watch()
                if count == before == 0:
                    if recorder is not None:
                        recorder.flush()
                    is_starting = receiver.framer is None and receiver.sieve.packets
                    select.select([port], [], [], _NAP_S if is_starting else _IDLE_S)
                elif count < _BATCH:
                    time.sleep(_NAP_S)
        finally:
            if recorder is not None:
                recorder.close()
        receiver.finish()

    def _drain(self, port: socket.socket, buffer: memoryview, recorder: Recorder | None) -> int:
        now_us, take = self._now_us(), self._receiver.take
        for count in range(_BATCH):
            try:
                length, sender = port.recvfrom_into(buffer)
            except BlockingIOError:
                self._receiver.wait(now_us)
                return count
            datagram = bytes(buffer[:length])
            if recorder is not None:
                recorder.add(datagram, sender, now_us)
            take(datagram, sender, now_us)
            if self._is_stopped:
                break
        return _BATCH

    def _now_us(self) -> int:
        return (self._epoch_ns + time.monotonic_ns()) // 1000

    def _tell(self, event: Event) -> None:
        self._backlog.put(event)
        if event.kind == "frame":
            self._news_us, self._said = self._now_us(), ""
            self._counts_then = self._receiver.counts()
        if event.kind == "lost" and not self._has_lost and self._buffer_bytes < _LEAST_BUFFER_BYTES:
            self._has_lost = True
            self._warn(
                f"Packets were lost, and the system buffers only {self._buffer_bytes:,} bytes of "
                f"them. On Linux, raise that with: sysctl -w net.core.rmem_max={_BUFFER_BYTES}"
            )
        if event.frames and event.first + event.frames > self._settings.last:
            self._is_stopped = True

    def _watch(self) -> None:
        """Says why no frame has come for a while, once for each cause."""
        if self._now_us() - self._news_us <= self._receiver.silence_us:
            return
        sieve, counts = self._receiver.sieve, self._receiver.counts()
        packets, _, foreign = self._counts_then
        wait = f"{self._receiver.silence_us / 1e6:.0f} s"
        text = f"No packet has come for {wait}. {_CHECK}"
        if sieve.packets > packets and self._now_us() - self._receiver.heard_us < 1e6:
            text = (
                f"Packets have come for {wait}, but no whole frame. Check the cable and the "
                "radar's description, and give the card a longer delay between packets."
            )
        elif sieve.packets > packets and self._receiver.framer is None:
            text = self._said  # the reader has yet to ask for them
        elif sieve.foreign > foreign and sieve.stranger is not None:
            stranger = ":".join(map(str, sieve.stranger))
            text = (
                f"For {wait} only {stranger} has sent anything, and hlvm keeps to its first "
                "sender. If that is the card now, start hlvm again."
                if sieve.sender
                else f"For {wait} only {stranger} has sent anything, and not a DCA1000's data. "
                "Check that this is the card's data port, usually 4098, and not its command port."
            )
        if text != self._said:
            self._warn(text)
        self._news_us, self._counts_then, self._said = self._now_us(), counts, text

    def _cannot_record(self, error: OSError) -> None:
        self._warn(f"Cannot write {self._settings.record}: {error.strerror}. The record ends here.")

    def _warn(self, text: str) -> None:
        self._backlog.put(Event("warning", text=text))


def _cause_of(error: OSError) -> str:
    if error.errno == errno.EADDRINUSE:
        return "another program has that port. If it is the card's driver, pipe its frames to hlvm"
    if error.errno == errno.EADDRNOTAVAIL:
        return "no interface of this computer has that address. Give its own, not the card's"
    return error.strerror or str(error)
