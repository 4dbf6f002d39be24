"""The tables of docs/speed.md and of the README here. Every ratio is within this one run."""

import multiprocessing
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

import hlvm
from hlvm.study import Study
from scenes import papers_places, scene
from timing import MATRIX_PRODUCT, describe_machine, race
from trials import print_table, run_parts

GRID = np.arange(-20.0, 21, 2)
STREET = Path(__file__).resolve().parents[2] / "shared/data/street/slices.npy"
PAPERS_THRESHOLD = 21.3  # for pfa 1e-3 on that grid, given so that none is simulated
WINDOW_METHODS = ("gaussian", "robust", "compound")
Cube = NDArray[np.complex128]
fit = partial(hlvm.fit, angles=GRID, threads=1)
reference_fit = partial(hlvm.reference.fit, angles=GRID)


def one_by_one(work: Callable[[Cube], object], z: Cube) -> None:
    for window in z:
        work(window)


def cpu_times(works: Sequence[Callable[[], object]], rounds: float) -> list[float]:
    """For work on one thread, CPU time leaves out the waits of a busy machine."""
    return race(works, max(round(rounds), 1), time.process_time)


def papers_method(effort: float) -> None:
    z = hlvm.Scenario.paper(20).sample(1000, seed=0)
    detector = hlvm.Detector(
        hlvm.Array.ula(8), method="paper", angles=GRID, threshold=PAPERS_THRESHOLD, threads=1
    )
    cases = {
        "`fit`, a batch": (1000, fit),
        "`fit`, a window a call": (300, partial(one_by_one, fit)),
        "`Detector.statistic`, a batch": (1000, detector.statistic),
        "`Detector.detect`, a batch": (1000, detector.detect),
        "`Detector.detect`, a window a call": (300, partial(one_by_one, detector.detect)),
        "NumPy reference, a batch": (30, reference_fit),
    }
    product, *times = cpu_times(
        [MATRIX_PRODUCT, *(partial(work, z[:count]) for count, work in cases.values())], 15 * effort
    )
    print(f"{describe_machine()}; {1 / product:.1f} G multiply-adds a second")
    print_table(
        ["Call", "Microseconds a window", "Millions of multiply-adds"],
        (
            [name, f"{total / count * 1e6:.0f}", f"{total / count / product * 1e3:.2f}"]
            for total, (name, (count, _)) in zip(times, cases.items(), strict=True)
        ),
    )


def window_methods(effort: float) -> None:
    def row(name: str, z: Cube, lone: bool = False, **search: tuple[int, int]) -> list[str]:
        array = hlvm.Array.ula(z.shape[1])
        calls = [hlvm.Detector(array, method=m, threads=1, **search).detect for m in WINDOW_METHODS]
        works = [partial(one_by_one, call, z) if lone else partial(call, z) for call in calls]
        return [name, *(f"{each / len(z) * 1e6:,.0f}" for each in cpu_times(works, 5 * effort))]

    def rows() -> Iterator[list[str]]:
        empty, full = (hlvm.Scenario.paper(db).sample(500, seed=0) for db in (None, 20))
        yield row("8 x 24, empty", empty, sector=(-20, 20))
        yield row("8 x 24, three targets", full, sector=(-20, 20))
        yield row("The same, a window a call", full[:100], lone=True, sector=(-20, 20))
        if STREET.exists():
            yield row("8 x 128, the street's Doppler slices", np.load(STREET).astype(complex))

    print_table(["Microseconds a window", *(f"`{m}`" for m in WINDOW_METHODS)], rows())


def studies(effort: float) -> None:
    def row(method: str, sinr_db: float | None) -> list[str]:
        source, count = hlvm.Scenario.paper(sinr_db), 2048
        level = PAPERS_THRESHOLD if method == "paper" else None
        options = {"method": method, "angles": GRID, "threshold": level, "threads": 1}
        detector = hlvm.Detector(source.array, **options)
        study = Study(source, [detector], trials=count, pfa_trials=0 if source.targets else count)
        works = [
            partial(detector.detect, source.sample(count, seed=0)),
            partial(study.run, threads=1, progress=False),
        ]
        times = [f"{each / count * 1e6:.0f}" for each in cpu_times(works, 5 * effort)]
        return [f"`{method}`, {'three targets' if source.targets else 'empty'}", *times]

    print_table(
        ["Microseconds a window", "The detector alone", "In a study"],
        (row(method, sinr_db) for method in ("robust", "paper") for sinr_db in (None, 15)),
    )


def text_files(effort: float) -> None:
    def row(folder: str, style: str, n: int, k: int) -> list[str]:
        numpys, path = Path(folder, "numpy.txt"), Path(folder, "z.txt")
        z = scene([], n, k).sample(seed=0) if n < k else scene([], k, n).sample(seed=0).T
        np.savetxt(numpys, z)
        np.savetxt(path, z, **({} if style == "NumPy" else {"fmt": ",".join(["%.18e%+.18ei"] * k)}))
        ours, theirs = cpu_times(
            [partial(hlvm.io.load, path), partial(np.loadtxt, numpys, complex)], 5 * effort
        )
        return [f"{n:,} x {k:,}, as {style} writes it", f"{ours * 1e3:.2f}", f"{ours / theirs:.1f}"]

    shapes = [(8, 24), (64, 4096), (20_000, 8)]
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            ["A clean text matrix", "Milliseconds", "Over `numpy.loadtxt`"],
            (row(folder, style, *shape) for shape in shapes for style in ("NumPy", "MATLAB")),
        )


def operations(n: int, k: int) -> float:
    """The multiply-adds that a fit needs: five E-steps, and four scatter sums and sweeps."""
    densities = 5 * (k * (8 * n + 25) + 4 * n * n)
    sweeps = 4 * (k * n * n + 2 * n**3 / 3 + 24 * n * n)
    return GRID.size * (densities + sweeps) + 16 * k * n * n


def sizes(effort: float) -> None:
    def measure(n: int, k: int) -> tuple[float, float]:
        count = 8 * max(round(4e7 / operations(n, k)), 1)
        z = scene([(1, 4, 20)], n, k).sample(count, seed=0)
        few = z[: max(count // 16, 2)]
        core, numpy, product = cpu_times(
            [partial(fit, z), partial(reference_fit, few), MATRIX_PRODUCT], 3 * effort
        )
        return core / count / product * 1e9 / operations(n, k), numpy / len(few) / (core / count)

    shapes = [(n, per_channel * n) for n in (8, 4, 12, 16, 32, 64) for per_channel in (3, 16)]
    results = {shape: measure(*shape) for shape in shapes}
    print_table(
        [
            "N x K",
            "Cost per operation",
            "Over N = 8",
            "Speed over batched NumPy",
        ],
        (
            [f"{n} x {k}", f"{cost:.2f}", f"{cost / results[8, 8 * k // n][0]:.2f}", f"{gain:.0f}"]
            for (n, k), (cost, gain) in sorted(results.items())
        ),
    )


_BATCH = hlvm.Scenario.paper(20).sample(4000, seed=0)


def statistics(method: str, threads: int) -> None:
    hlvm.Detector(hlvm.Array.ula(8), method=method, angles=GRID, threads=threads).statistic(_BATCH)


def threads(effort: float) -> None:
    def rows(pool: ProcessPoolExecutor) -> Iterator[list[str]]:
        for method in ("paper", "robust"):
            one, two, pair = race(
                [
                    partial(statistics, method, 1),
                    partial(statistics, method, 2),
                    lambda method=method: list(pool.map(statistics, [method] * 2, [1, 1])),
                ],
                max(round(9 * effort), 1),
            )
            yield [method, f"{one / two:.2f}", f"{2 * one / pair:.2f}", f"{50 * pair / two:.0f}%"]

    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        print_table(
            ["Method", "Gain of two threads", "Gain of two processes", "Share"],
            rows(pool),
        )


_PEAK = """
import re, sys, hlvm, numpy as np
def megabytes(name):
    return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1e3
count, k = map(int, sys.argv[2:])
hlvm.detect(hlvm.Scenario.paper().sample(seed=0), method=sys.argv[1], threshold=20)
z = np.random.default_rng(0).standard_normal((count, 8, 2 * k)).view(complex)
before = megabytes("VmRSS")
hlvm.detect(z, method=sys.argv[1], sector=(-20, 20), threshold=20, threads=1, progress=False)
print(f"{megabytes('VmHWM') - before:.1f}")
"""


def peak_megabytes(method: str, count: int, k: int) -> str:
    """How far a call raises a new process's resident memory. Linux only."""
    if sys.platform != "linux":
        return ""
    command = [sys.executable, "-c", _PEAK, method, str(count), str(k)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def growth(effort: float) -> None:
    def row(k: int) -> list[str]:
        count = 128_000 // k
        z = scene(papers_places(25), k=k).sample(count, seed=0)
        work = partial(hlvm.detect, z, sector=(-20, 20), threads=1, progress=False)
        each = cpu_times([work], 2 * effort)[0] / count
        return [
            f"{k:,}",
            f"{each * 1e3:.2f}",
            f"{each / k * 1e6:.2f}",
            peak_megabytes("robust", 1, k),
        ]

    print_table(
        ["K", "Milliseconds a window", "Microseconds a bin", "Peak MB"],
        map(row, (128, 1280, 12_800, 128_000)),
    )
    print_table(
        ["Peak MB beyond the data", "10,000 windows of 8 x 24", "100,000"],
        (
            [m, *(peak_megabytes(m, count, 24) for count in (10**4, 10**5))]
            for m in ("paper", "robust")
        ),
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        parts = [papers_method, window_methods, studies, text_files, threads, sizes, growth]
        run_parts(__doc__, parts)
