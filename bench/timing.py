"""Times in multiply-adds: seconds, times the rate of NumPy's one-thread matrix product."""

import platform
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from hlvm import _core

_MATRIX = np.random.default_rng(0).random((1000, 1000))
MATRIX_PRODUCT = partial(np.matmul, _MATRIX, _MATRIX)  # 1e9 multiply-adds


def race(
    works: Sequence[Callable[[], object]],
    rounds: int,
    clock: Callable[[], float] = time.perf_counter,
) -> list[float]:
    """The best time of each. They take turns, so that other load on the machine favours none."""

    def seconds(work: Callable[[], object]) -> float:
        start = clock()
        work()
        return clock() - start

    times = np.array([[seconds(work) for work in works] for _ in range(rounds)])
    return list(times.min(axis=0))


def describe_machine() -> str:
    cpu = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        names = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        cpu = names[0].partition(":")[2].strip() if names else cpu
    blas = next((pool for pool in threadpool_info() if pool["user_api"] == "blas"), {})
    return (
        f"{cpu}; {_core.kernels().compiler}; {_core.instruction_set()}; NumPy {np.__version__} "
        f"with {blas.get('internal_api')} for {blas.get('architecture')}"
    )
