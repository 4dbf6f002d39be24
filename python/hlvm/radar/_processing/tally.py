"""Counts what goes wrong over a recording, so that each kind is told once."""

from collections import Counter

import numpy as np

from hlvm._detection import Detections
from hlvm._util import Booleans, InputError, counted
from hlvm.radar._captures import ChannelFault, FrameFault
from hlvm.radar._processing.pipeline import Outcome
from hlvm.radar._processing.results import Frame
from hlvm.radar._processing.sightings import Log

# After this many frames with a bad channel and no good one, the rest need not be read.
_HOPELESS = 3
_MAX_RUNS = 8


class Skips:
    """The frames that could not be used."""

    def __init__(self) -> None:
        self._frames: dict[str, list[int]] = {}
        self._first: dict[str, str] = {}
        self._channel_fault: str | None = None

    @property
    def frames(self) -> tuple[int, ...]:
        return tuple(sorted(frame for frames in self._frames.values() for frame in frames))

    def add(self, frame: int, fault: FrameFault, good_so_far: int) -> None:
        self._frames.setdefault(fault.kind, []).append(frame)
        first = self._first.setdefault(fault.kind, f"Frame {frame} {fault}.")
        if isinstance(fault, ChannelFault) and not good_so_far:
            self._channel_fault = first
            if len(self._frames[fault.kind]) >= _HOPELESS:
                raise self.nothing_left()

    def nothing_left(self) -> InputError:
        if not self._first:
            return InputError("The source gave no frames.")
        cause = self._channel_fault or next(iter(self._first.values()))
        return InputError(cause + (" No other frame is usable." if self.frames[1:] else ""))

    def notes(self) -> list[str]:
        return [
            f"{self._first[kind]} It is skipped"
            + (f", as are those like it: frames {_runs(frames[1:])}." if frames[1:] else ".")
            for kind, frames in self._frames.items()
        ]


def _runs(numbers: list[int]) -> str:
    runs = np.split(np.array(numbers), np.flatnonzero(np.diff(numbers) > 1) + 1)
    shown = ", ".join(f"{r[0]} to {r[-1]}" if len(r) > 1 else f"{r[0]}" for r in runs[:_MAX_RUNS])
    more = sum(map(len, runs[_MAX_RUNS:]))
    return shown + (f" and {more:,} more" if more else "")


class Tally:
    """The frames that were used, and what was seen in them."""

    def __init__(self) -> None:
        self.frames = self.last = self.objects = self.moving = 0
        self._log = Log()
        self._doubts = Doubts()

    def add(self, outcome: Outcome, frame: Frame) -> None:
        self.frames += 1
        self.last = frame.index
        self.objects += len(frame.objects)
        self.moving += int(np.count_nonzero(frame.objects["moving"]))
        self._log.add(outcome.sightings, outcome.plan)
        if outcome.judged is not None and outcome.is_static is not None:
            self._doubts.add(outcome.judged, outcome.is_static)

    def notes(self) -> list[str]:
        return [*self._doubts.notes(), *self._log.notes()]


class Doubts:
    """The windows that a method flagged, if it takes each Doppler bin as one."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()

    def add(self, found: Detections, is_static: Booleans) -> None:
        self._counts["all"] += len(is_static)
        for name, flags in (("saturated", found.saturated), ("heterogeneous", found.heterogeneous)):
            self._counts[name] += int(np.count_nonzero(flags))
            self._counts[f"static {name}"] += int(np.count_nonzero(flags & is_static))

    def notes(self) -> list[str]:
        return [
            f"{count:,} of {counted(self._counts['all'], 'window')} (one for each Doppler bin of "
            f"each frame) {'is' if count == 1 else 'are'} {name}: {meaning}"
            + (
                f" {static:,} of them {'holds' if static == 1 else 'hold'} static clutter, which "
                "--remove-static takes away."
                if (static := self._counts[f"static {name}"])
                else ""
            )
            for name, meaning in _MEANINGS.items()
            if (count := self._counts[name])
        ]


_MEANINGS = {
    "saturated": "more bins hold targets than the method can list, so weak ones may be missing.",
    "heterogeneous": "the power is uneven along range, so false alarms may exceed the pfa; "
    "the default method allows for that.",
}
