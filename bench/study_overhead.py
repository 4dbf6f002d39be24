"""A study's time over that of its detector alone, on as many windows, both on two threads."""

import statistics

import numpy as np
from threadpoolctl import threadpool_limits

import hlvm
from hlvm._detect import METHODS
from hlvm.study import Study
from timing import describe_machine, seconds

GRID = np.arange(-20.0, 21, 2)
THREADS, WINDOWS, ROUNDS = 2, 20_480, 7


def compare(method: str, sinr_db: float | None) -> str:
    scene = hlvm.Scenario.paper(sinr_db)
    where = {"angles": GRID} if method == "paper" else {"sector": (-20, 20)}
    detector = hlvm.Detector(scene.array, method=method, threads=THREADS, progress=False, **where)
    counts = {"trials": WINDOWS, "pfa_trials": 0 if scene.targets else WINDOWS}
    study = Study(scene, [detector], thresholds={method: detector.threshold(scene.bins)}, **counts)
    z = scene.sample(WINDOWS, seed=0)
    # In turns, so that other load on the machine falls on both alike.
    pairs = [
        (
            seconds(lambda: detector.detect(z)),
            seconds(lambda: study.run(threads=THREADS, progress=False)),
        )
        for _ in range(ROUNDS)
    ]
    alone, whole = (min(times) / WINDOWS * 1e6 for times in zip(*pairs, strict=True))
    ratio = statistics.median(ours / theirs for theirs, ours in pairs)
    windows = "3 targets" if scene.targets else "empty"
    return f"| {method} | {windows} | {alone:.1f} | {whole:.1f} | {ratio:.2f} |"


def main() -> None:
    print(f"{describe_machine()}\n")
    print("| Method | Windows | Detector, us a window | Study, us a window | Median ratio |")
    print("|---|---|---|---|---|")
    for method in METHODS:
        for sinr_db in (15, None):
            print(compare(method, sinr_db), flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
