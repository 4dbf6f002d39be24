"""The options that bear on time alone."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    """How the work is done. None of it changes a result."""

    threads: int
    progress: bool
    max_wait_s: float
    before_waiting: Callable[[], object] | None = None  # called before a simulation starts
