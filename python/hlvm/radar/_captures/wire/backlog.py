"""The frames that wait for the detector."""

import threading
from collections import deque
from time import monotonic

from .framer import Event

_STALE_S = 1.0
_MOST_BYTES, _MOST_EVENTS = 2**27, 2**14


class Backlog:
    """A queue between two threads, which drops whole frames rather than fall behind or grow.

    Once a frame has waited a second, all but the newest are dropped. The wait for the first frame's
    answer does not count, since the settings are checked against that frame.
    """

    def __init__(self) -> None:
        self._events: deque[tuple[Event, float]] = deque()
        self._changed = threading.Condition()
        self._bytes = self._frames_taken = 0
        self._warm_s: float | None = None

    def put(self, event: Event) -> None:
        with self._changed:
            self._events.append((event, monotonic()))
            self._bytes += len(event.content)
            if self._bytes > _MOST_BYTES or len(self._events) > _MOST_EVENTS:
                self._catch_up()
            self._changed.notify()

    def take(self) -> Event:
        with self._changed:
            now_s = monotonic()
            if self._frames_taken and self._warm_s is None:
                self._warm_s = now_s
            self._changed.wait_for(lambda: self._events)
            if (
                self._warm_s is not None
                and now_s - max(self._events[0][1], self._warm_s) > _STALE_S
            ):
                self._catch_up()
            event, _ = self._events.popleft()
            self._bytes -= len(event.content)
            self._frames_taken += event.kind == "frame"
            return event

    def _catch_up(self) -> None:
        newest = next((event for event, _ in reversed(self._events) if event.kind == "frame"), None)
        kept: list[Event] = []
        for event, _ in self._events:
            if event.kind == "frame" and event is not newest:
                event = Event("dropped", event.first, 1)
            last = kept[-1] if kept else event
            # Past the limit, not even the cause of each loss is kept.
            is_alike = last.kind == event.kind or len(kept) > _MOST_EVENTS // 2
            is_loss = {last.kind, event.kind} <= {"lost", "dropped"}
            if is_loss and is_alike and last.first + last.frames == event.first:
                kept[-1] = last._replace(frames=last.frames + event.frames)
            else:
                kept.append(event)
        self._events = deque((event, monotonic()) for event in kept)
        self._bytes = sum(len(event.content) for event in kept)
