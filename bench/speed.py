"""The compiled core beside the NumPy reference, in one run."""

import numpy as np
from threadpoolctl import threadpool_limits

import hlvm
from timing import best_seconds, describe_machine, multiply_add_rate

GRID = np.arange(-20.0, 21, 2)


def main() -> None:
    z = hlvm.Scenario.paper(20).sample(2000, seed=0)
    cases = {
        "Core, a batch": (2000, lambda: hlvm.fit(z, angles=GRID, threads=1)),
        "Core, a window a call": (1, lambda: hlvm.fit(z[0], angles=GRID, threads=1)),
        "NumPy, a batch": (200, lambda: hlvm.reference.fit(z[:200], angles=GRID)),
        "NumPy, a window a call": (1, lambda: hlvm.reference.fit(z[0], angles=GRID)),
    }
    times = {name: best_seconds(work) / count for name, (count, work) in cases.items()}
    rate = multiply_add_rate()
    print(f"{describe_machine()}; {rate / 1e9:.1f} G multiply-adds a second\n")
    print("| N=8, K=24, G=21, one thread | us a fit | M multiply-adds | Against the core's batch |")
    print("|---|---|---|---|")
    for name, each in times.items():
        ratio = each / times["Core, a batch"]
        print(f"| {name} | {each * 1e6:.0f} | {each * rate / 1e6:.2f} | {ratio:.1f} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
