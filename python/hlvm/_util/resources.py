"""The size limits, and what the machine can give: threads, memory and time."""

import os
import sys
from pathlib import Path

from hlvm._util.checks import whole_number
from hlvm._util.errors import InputError

MAX_CHANNELS = 1024
MAX_BINS = 1_048_576
MAX_ANGLES = 16_384
MAX_THREADS = 4096

# A modest core, in multiply-adds a second. Estimates from it only have to tell minutes from days.
_NOMINAL_RATE = 5e9


def usable_cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    return usable_cores() if threads is None else whole_number("threads", threads, 1, MAX_THREADS)


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Refuse work that needs more bytes than are free."""
    if needed < 2**27:  # too little to be worth the look
        return
    free = free_memory()
    if needed > free:
        raise InputError(
            f"{what} needs about {needed / 2**30:,.1f} GiB of memory, and "
            f"{free / 2**30:,.1f} GiB is free. {remedy}"
        )


def free_memory() -> float:
    import psutil

    free = float(psutil.virtual_memory().available)
    if sys.platform == "linux":  # ulimit -v
        process = psutil.Process()
        if (cap := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            free = min(free, max(cap - process.memory_info().vms, 0))
    # A container's allowance, which the system's own figure ignores.
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            free = min(free, int(Path("/sys/fs/cgroup", name).read_text()))
        except (OSError, ValueError):
            continue
    return free


def estimated_seconds(multiply_adds: float, threads: int) -> float:
    return multiply_adds / (_NOMINAL_RATE * min(threads, usable_cores()))


def describe_duration(seconds: float) -> str:
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}" if seconds < 1e17 else "forever"
    return f"{seconds:.0f} seconds"
