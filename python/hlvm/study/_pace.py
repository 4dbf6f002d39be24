"""Stops a study that would take days, within its first seconds."""

import time
from dataclasses import dataclass

from hlvm._util import InputError, describe_duration

DEFAULT_MAX_STUDY_S = 86_400.0
_TIMED_S = 2.0


@dataclass
class Pace:
    """Times the first chunks, since nothing else tells what a user's detector costs.

    It judges only once, so that a study which slows down later does not lose hours of work.
    """

    max_wait_s: float
    _first_at: float | None = None
    _windows: int = 0
    _judged: bool = False

    def start_stage(self) -> None:
        self._first_at, self._windows = None, 0

    def advance(self, windows: int, left: int) -> None:
        """Count a finished chunk. The first of a stage pays for imports, and is not timed."""
        if self._judged:
            return
        if self._first_at is None:
            self._first_at = time.monotonic()
            return
        self._windows += windows
        elapsed = time.monotonic() - self._first_at
        if elapsed < min(_TIMED_S, self.max_wait_s):
            return
        self._judged = True
        if (seconds := left * elapsed / self._windows) > self.max_wait_s:
            raise InputError(
                f"The study has {left:.3g} windows to go, which will take about "
                f"{describe_duration(seconds)} at its present pace. Choose a larger pfa or fewer "
                "trials, or allow the time with max_wait_s= (--max-wait inf) and keep a checkpoint."
            )
