"""The tables of docs/window-results.md: the four methods in uneven clutter."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hlvm
from scenes import Samples, clutters, in_a_run, lines, papers_places, scene
from trials import SECTOR, detect, draws, plan_for, print_table, rates, run_parts, statistics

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


def edges(effort: float) -> None:
    def row(name: str, source: Any) -> list[str]:
        trials, plan = round(1.28e6 * effort / source.bins), plan_for(source, pfa=1e-2)
        alarms = right = 0
        for z in draws(source, trials, 0):
            found = plan.detect(z)
            rows = found.edges
            near = np.abs(rows["bin"][:, None] - np.array(source.edges)).min(1, initial=99) <= 2
            count, placed = (np.bincount(rows["window"], x, len(z)) for x in (None, near))
            alarms += found.detected.sum()
            right += np.sum((count == len(source.edges)) & (placed == count))
        return [name, f"{alarms / trials / 1e-2:.1f}", f"{100 * right / trials:.0f}"]

    heads = ["Edge", "True over nominal pfa", "Edges right, %"]
    print_table(heads, (row(*item) for item in lines().items()))


def levels(effort: float) -> None:
    def pd(shape: float) -> str:
        source = scene([(40, 4, 15)], k=128, texture=hlvm.Texture("k", shape), steady_noise=True)
        return f"{detect(source, round(3000 * effort)).detected.mean():.2f}"

    print_table(["K over noise", "Pd of 15 dB at 0.01"], ([s, pd(s)] for s in (1, 0.3)))


def long_targets(effort: float) -> None:
    def cell(places: list[Any], method: str) -> str:
        trials = round(3000 * effort)
        rows = detect(scene(places, k=32), trials, pfa=1e-3, method=method).targets
        own = rows[np.isin(rows["bin"], [place[0] for place in places])]
        found, listed = np.unique(own["window"]).size, own.size / len(places)
        return f"{found / trials:.2f} / {listed / trials:.2f}"

    runs = {
        f"{length} bins, {total_db} dB{', Swerling 1' * swerling}": in_a_run(
            length, total_db, swerling
        )
        for length, total_db in ((4, 20), (8, 22))
        for swerling in (0, 1)
    }
    print_table(
        ["Pd / share of bins listed", *METHODS],
        ([name, *(cell(places, m) for m in METHODS)] for name, places in runs.items()),
    )


def scanning_kelly(array: hlvm.Array, z: Samples, tested: int | None = None) -> NDArray[Any]:
    """The best of Kelly's statistics over bins and angles, each against all the other bins."""
    v = array.steering(np.linspace(*SECTOR, 41))
    inverse = np.linalg.inv(z @ z.conj().swapaxes(1, 2))
    solved, gain = inverse @ z[..., :tested], np.sum(v.conj() * (inverse @ v), axis=1).real
    q = np.sum(z[..., :tested].conj() * solved, axis=1).real
    x = (np.abs(v.conj().T @ solved) ** 2 / gain[..., None]).max(axis=1)
    return np.asarray((x / (1 - q + x)).max(axis=1))


def training(effort: float) -> None:
    trials, array = round(4000 * effort), hlvm.Array.ula(8)
    detector = hlvm.Detector(array, sector=SECTOR, progress=False)
    empty = draws(scene(k=264), round(4e4 * effort), 1)
    level = np.quantile(np.concatenate([scanning_kelly(array, z, 8) for z in empty]), 0.999)

    def row(name: str, strays: list[Any]) -> list[str]:
        z = scene([(3, 4, 13), *strays], k=264).sample(trials, seed=0)
        found = detector.detect(z[..., :8], training=z[..., 8:]).detected
        return [name, f"{found.mean():.2f}", f"{np.mean(scanning_kelly(array, z, 8) > level):.2f}"]

    strays = {"Clean": [], "12 strays of 25 dB": [(k, 4, 25) for k in range(20, 260, 20)]}
    print_table(["Training", "robust", "Scanning Kelly"], (row(*each) for each in strays.items()))


def power(effort: float) -> None:
    """The SINR that gives Pd 0.6 and 0.9, at the method's own threshold for a pfa of 1e-3.

    Where that does not hold the rate, the threshold is set for a true pfa of 1e-3.
    """

    def needed(empty: hlvm.Scenario, count: int, method: str) -> str:
        def values(source: hlvm.Scenario, trials: float, seed: int) -> NDArray[Any]:
            if method != "Kelly":
                return statistics(source, round(trials * effort), seed, method=method)
            each = map(
                partial(scanning_kelly, source.array), draws(source, round(trials * effort), seed)
            )
            return np.concatenate(list(each))

        if method == "Kelly" or (empty.texture and method in ("gaussian", "paper")):
            threshold = np.quantile(values(empty, 2e4, 1), 0.999)
        else:
            threshold = plan_for(empty, method=method).threshold(empty.bins)
        sinrs, pd = [], []
        while not pd or (pd[-1] < 0.9 and sinrs[-1] < 60):
            sinrs.append(4 + len(sinrs))
            places = papers_places(sinrs[-1])[1:2] if count == 1 else papers_places(sinrs[-1])
            full = replace(empty, targets=[hlvm.Target(*place) for place in places])
            pd.append(np.mean(values(full, 1000, 0) > threshold))
        return " / ".join(f"{x:.1f}" for x in np.interp([0.6, 0.9], pd, sinrs, right=np.inf))

    textures, methods = (
        {"Gaussian": None, "K, shape 0.5": hlvm.Texture("k", 0.5)},
        (*METHODS, "Kelly"),
    )
    for count, head in ((1, "One target"), (3, "Three targets")):
        print_table(
            [head, *methods],
            (
                [
                    f"{name}, {n} x {k}",
                    *(needed(scene((), n, k, texture=texture), count, m) for m in methods),
                ]
                for name, texture in textures.items()
                for n, k in ((8, 24), (8, 128), (4, 24))
            ),
        )


if __name__ == "__main__":
    run_parts(__doc__, [false_alarms, edges, levels, long_targets, training, power])
