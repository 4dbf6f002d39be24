"""A study's time over that of its detector alone, on as many windows, both on two threads."""

import time
from collections.abc import Callable

import numpy as np

import hlvm
from hlvm._detection import METHODS
from hlvm.study import Study
from timing import describe_machine

GRID = np.arange(-20.0, 21, 2)
THREADS, WINDOWS, ROUNDS = 2, 16_384, 7


def wall_and_cpu(work: Callable[[], object]) -> tuple[float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def compare(method: str, sinr_db: float | None) -> str:
    scene = hlvm.Scenario.paper(sinr_db)
    detector = hlvm.Detector(
        scene.array, method=method, angles=GRID, threads=THREADS, progress=False
    )
    counts = {"trials": WINDOWS, "pfa_trials": 0 if scene.targets else WINDOWS}
    study = Study(scene, [detector], thresholds={method: detector.threshold(scene.bins)}, **counts)
    z = scene.sample(WINDOWS, seed=0)
    works = (lambda: detector.detect(z), lambda: study.run(threads=THREADS, progress=False))
    # In turns, so that other load on the machine falls on both alike.
    times = np.array([[wall_and_cpu(work) for work in works] for _ in range(ROUNDS)])
    alone, whole = np.median(times[:, :, 1], axis=0) / WINDOWS * 1e6
    wall, cpu = np.median(times[:, 1] / times[:, 0], axis=0)
    windows = "3 targets" if scene.targets else "empty"
    return f"| {method} | {windows} | {alone:.0f} | {whole:.0f} | {cpu:.2f} | {wall:.2f} |"


def main() -> None:
    print(f"{describe_machine()}\n")
    print("| Method | Windows | Detector, CPU us | Study, CPU us | CPU ratio | Wall ratio |")
    print("|---" * 6 + "|")
    for method in METHODS:
        for sinr_db in (15, None):
            print(compare(method, sinr_db), flush=True)


if __name__ == "__main__":
    main()
