"""The tables of docs/speed.md. Every ratio is between times of this one run."""

import argparse
import multiprocessing
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

import hlvm
from scenes import papers_places, scene
from timing import MATRIX_PRODUCT, describe_machine, race
from trials import print_table

GRID = np.arange(-20.0, 21, 2)
STREET = Path(__file__).resolve().parents[2] / "shared/data/street/slices.npy"
Cube = NDArray[np.complex128]
fit = partial(hlvm.fit, angles=GRID, threads=1)
reference_fit = partial(hlvm.reference.fit, angles=GRID)


def one_by_one(work: Callable[[Cube], object], z: Cube) -> None:
    for window in z:
        work(window)


def papers_method() -> None:
    z = hlvm.Scenario.paper(20).sample(1000, seed=0)
    detector = hlvm.Detector(
        hlvm.Array.ula(8), method="paper", angles=GRID, threshold=21.3, threads=1
    )
    cases = {
        "`fit`, a batch": (1000, fit, ""),
        "`fit`, a window a call": (200, partial(one_by_one, fit), "3.0"),
        "`Detector.statistic`, a batch": (1000, detector.statistic, ""),
        "`Detector.detect`, a batch": (1000, detector.detect, "0.8"),
        "`Detector.detect`, a window a call": (100, partial(one_by_one, detector.detect), "3.5"),
        "NumPy reference, a batch": (50, reference_fit, ""),
        "NumPy reference, a window a call": (5, partial(one_by_one, reference_fit), ""),
    }
    product, *times = race(
        [MATRIX_PRODUCT, *(partial(work, z[:count]) for count, work, _ in cases.values())], 15
    )
    each = [time / count for time, (count, _, _) in zip(times, cases.values(), strict=True)]
    print(f"{describe_machine()}; {1 / product:.1f} G multiply-adds a second")
    print_table(
        [
            "The paper's method, N=8, K=24, G=21",
            "us a fit",
            "M multiply-adds",
            "Target",
            "Over the first row",
        ],
        (
            [
                name,
                f"{time * 1e6:.0f}",
                f"{time / product * 1e3:.2f}",
                target,
                f"{time / each[0]:.1f}",
            ]
            for time, (name, (_, _, target)) in zip(each, cases.items(), strict=True)
        ),
    )


def text_files() -> None:
    def row(folder: str, style: str, n: int, k: int) -> list[str]:
        numpys, path = Path(folder, "numpy.txt"), Path(folder, "z.txt")
        z = scene([], n, k).sample(seed=0) if n < k else scene([], k, n).sample(seed=0).T
        np.savetxt(numpys, z)
        np.savetxt(path, z, **({} if style == "NumPy" else {"fmt": ",".join(["%.18e%+.18ei"] * k)}))
        ours, theirs = race([partial(hlvm.io.load, path), partial(np.loadtxt, numpys, complex)], 7)
        return [f"{n:,} x {k:,}, as {style} writes it", f"{ours * 1e3:.2f}", f"{ours / theirs:.1f}"]

    shapes = [(8, 24), (64, 4096), (20_000, 8)]
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            ["A clean text matrix", "ms", "Over `numpy.loadtxt` (target: 4)"],
            (row(folder, style, *shape) for shape in shapes for style in ("NumPy", "MATLAB")),
        )


def operations(n: int, k: int) -> float:
    """The multiply-adds that a fit needs: five E-steps, and four scatter sums and sweeps."""
    densities = 5 * (k * (8 * n + 25) + 4 * n * n)
    sweeps = 4 * (k * n * n + 2 * n**3 / 3 + 24 * n * n)
    return GRID.size * (densities + sweeps) + 16 * k * n * n


def sizes() -> None:
    def measure(n: int, k: int) -> tuple[float, float]:
        count = 8 * max(round(4e7 / operations(n, k)), 1)
        z = scene([(1, 4, 20)], n, k).sample(count, seed=0)
        few = z[: max(count // 16, 2)]
        core, numpy, product = race(
            [partial(fit, z), partial(reference_fit, few), MATRIX_PRODUCT], 4
        )
        return core / count / product * 1e9 / operations(n, k), numpy / len(few) / (core / count)

    shapes = [(n, per_channel * n) for n in (8, 4, 12, 16, 32, 64) for per_channel in (3, 16)]
    results = {shape: measure(*shape) for shape in shapes}
    print_table(
        [
            "N x K",
            "Cost per operation",
            "Over N = 8 (target: under 2.5)",
            "Speed over batched NumPy (target: 3)",
        ],
        (
            [f"{n} x {k}", f"{cost:.2f}", f"{cost / results[8, 8 * k // n][0]:.2f}", f"{gain:.0f}"]
            for (n, k), (cost, gain) in sorted(results.items())
        ),
    )


def openradar_chain(z: Cube) -> Callable[[], object] | None:
    """Its Capon beamformer in each range bin, over the Doppler bins, and its CFAR along range."""
    try:
        from mmwave import dsp
    except ImportError:
        return None
    # Its own gen_steering_vec does not run on NumPy 2.
    steering = hlvm.Array.ula(z.shape[1]).steering(np.arange(-60, 61, 2)).T

    def chain() -> object:
        spectra = [dsp.aoa_capon(snapshots, steering, magnitude=True)[0] for snapshots in z.T]
        level = np.log2(spectra)
        return level > np.apply_along_axis(lambda x: dsp.ca_(x, l_bound=1.5)[0], 0, level)

    return chain


def frame(z: Cube) -> None:
    cases = {
        "`abs(numpy.fft.fft(z, 64, axis=1))`": lambda: np.abs(np.fft.fft(z, 64, axis=1)),
        "Default method, two threads (target: 2)": partial(hlvm.detect, z, threads=2),
        "Default method, one thread": partial(hlvm.detect, z, threads=1),
        "Compound method, two threads": partial(hlvm.detect, z, method="compound", threads=2),
        "OpenRadar's Capon and CFAR": openradar_chain(z),
    }
    works = {name: work for name, work in cases.items() if work is not None}
    times = dict(zip(works, race(list(works.values()), 11), strict=True))
    times["NumPy reference of the default method"] = (
        16 * race([partial(hlvm.reference.detect, z[::16])], 1)[0]
    )
    fft = next(iter(times.values()))
    print_table(
        [f"A frame of {' x '.join(map(str, z.shape))}", "ms", "Over the FFT"],
        ([name, f"{time * 1e3:,.1f}", f"{time / fft:,.2f}"] for name, time in times.items()),
    )
    if len(works) < len(cases):
        print("\nFor OpenRadar's row: pip install openradar scikit-learn numba matplotlib")


_BATCH = hlvm.Scenario.paper(20).sample(4000, seed=0)


def statistics(method: str, threads: int) -> None:
    hlvm.Detector(hlvm.Array.ula(8), method=method, angles=GRID, threads=threads).statistic(_BATCH)


def threads() -> None:
    def rows(pool: ProcessPoolExecutor) -> Iterator[list[str]]:
        for method in ("paper", "robust"):
            one, two, pair = race(
                [
                    partial(statistics, method, 1),
                    partial(statistics, method, 2),
                    lambda method=method: list(pool.map(statistics, [method] * 2, [1, 1])),
                ],
                9,
            )
            yield [method, f"{one / two:.2f}", f"{2 * one / pair:.2f}", f"{50 * pair / two:.0f}%"]

    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        print_table(
            ["Method", "Gain of two threads", "Gain of two processes", "Share (target: 90%)"],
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


def growth() -> None:
    def row(k: int) -> list[str]:
        count = 128_000 // k
        z = scene(papers_places(25), k=k).sample(count, seed=0)
        time = race([partial(hlvm.detect, z, sector=(-20, 20), threads=1)], 3)[0] / count
        return [
            f"{k:,}",
            f"{time * 1e3:.2f}",
            f"{time / k * 1e6:.2f}",
            peak_megabytes("robust", 1, k),
        ]

    print_table(
        ["Default method, N=8: K", "ms a window", "us a bin", "Peak MB"],
        map(row, (128, 1280, 12_800, 128_000)),
    )
    print_table(
        ["Peak MB beyond the data", "10,000 windows of 8 x 24", "100,000"],
        (
            [m, *(peak_megabytes(m, count, 24) for count in (10**4, 10**5))]
            for m in ("paper", "robust")
        ),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frame", type=Path, default=STREET, help="an .npy cube, (slices, N, K)")
    path = parser.parse_args().frame
    papers_method()
    text_files()
    if path.exists():
        frame(np.load(path).astype(complex))
    else:
        print(f"\nNo frame at {path}: give one with --frame.")
    threads()
    sizes()
    growth()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
