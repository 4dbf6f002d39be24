"""The tables of docs/choosing-a-method.md: the four methods in uneven clutter."""

from dataclasses import replace

import numpy as np

import hlvm
from scenes import clutters, papers_places, scene
from trials import detect, plan_for, print_table, rates, run_parts, statistics

METHODS = ("robust", "gaussian", "compound", "paper")


def false_alarms(effort: float) -> None:
    def assuming_even(source: hlvm.Scenario, method: str) -> str:
        return f"{detect(source, round(4000 * effort), method=method).detected.mean() / 1e-2:.0f}"

    long, narrow = clutters(k=128), clutters(n=4)
    print_table(
        ["Clutter", "robust", "robust, K = 128", "robust, N = 4", "compound", "gaussian", "paper"],
        (
            [
                name,
                rates(source, 1e5 * effort),
                rates(long[name], 4e4 * effort),
                rates(narrow[name], 1e5 * effort),
                rates(source, 4e4 * effort, method="compound"),
                assuming_even(source, "gaussian"),
                assuming_even(source, "paper"),
            ]
            for name, source in clutters().items()
        ),
    )


def power(effort: float) -> None:
    """The SINR that gives Pd 0.6 and 0.9, at the method's own threshold for a pfa of 1e-3.

    Where that does not hold the rate, the threshold is set for a true pfa of 1e-3.
    """

    def needed(empty: hlvm.Scenario, method: str) -> str:
        threshold = plan_for(empty, method=method).threshold(empty.bins)
        if empty.texture and method in ("gaussian", "paper"):
            threshold = np.quantile(statistics(empty, round(2e4 * effort), 1, method=method), 0.999)
        levels, pd = [], []
        while not pd or (pd[-1] < 0.9 and levels[-1] < 60):
            levels.append(4 + len(levels))
            targets = [hlvm.Target(*place) for place in papers_places(levels[-1])]
            full = replace(empty, targets=targets)
            pd.append(np.mean(statistics(full, round(1000 * effort), method=method) > threshold))
        return " / ".join(f"{x:.1f}" for x in np.interp([0.6, 0.9], pd, levels, right=np.inf))

    textures = {"Gaussian": None, "K, shape 0.5": hlvm.Texture("k", 0.5)}
    print_table(
        ["SINR in dB for Pd 0.6 / 0.9", *METHODS],
        (
            [f"{name}, {n} x {k}", *(needed(scene((), n, k, texture=texture), m) for m in METHODS)]
            for name, texture in textures.items()
            for n, k in ((8, 24), (8, 128), (4, 24))
        ),
    )


if __name__ == "__main__":
    run_parts(__doc__, [false_alarms, power])
