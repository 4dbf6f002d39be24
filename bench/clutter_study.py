"""The tables of docs/choosing-a-method.md: the three methods in uneven clutter."""

from dataclasses import replace

import numpy as np

import hlvm
from trials import detect, exact_share, papers_places, print_table, run_parts, scene, statistics

METHODS = ("compound", "robust", "paper")


def clutters(k: int) -> dict[str, hlvm.Scenario]:
    level = scene(k=k)
    spiky = {
        f"{name}, shape {shape}": replace(level, texture=hlvm.Texture(name.lower(), shape))
        for name, shape in (("K", 5), ("K", 1), ("K", 0.3), ("Weibull", 0.8), ("t", 1.5))
    }
    return {
        "Gaussian": level,
        **spiky,
        "10 dB edge, last eighth": level.with_edge(k - k // 8, 10),
        "30 dB edge, last eighth": level.with_edge(k - k // 8, 30),
        "30 dB edge, middle": level.with_edge(k // 2, 30),
        "30 dB edge, first eighth": level.with_edge(k // 8, 30),
        "30 dB slope": level.with_slope(30),
        "K, shape 1, over steady noise": replace(spiky["K, shape 1"], steady_noise=True),
        "K, shape 0.3, over steady noise": replace(spiky["K, shape 0.3"], steady_noise=True),
    }


def false_alarms(effort: float) -> None:
    def ratios(source: hlvm.Scenario, trials: float) -> str:
        statistic = statistics(source, round(trials * effort), method="compound")
        return " / ".join(f"{np.mean(statistic > -np.log(pfa)) / pfa:.2f}" for pfa in (1e-2, 1e-3))

    def others(source: hlvm.Scenario, method: str) -> str:
        found = detect(source, round(4000 * effort), method=method)
        flagged = found.heterogeneous[found.detected].mean()
        return f"{found.detected.mean() / 1e-2:.1f} ({100 * flagged:.0f}%)"

    long = clutters(128)
    print_table(
        ["Clutter", "compound, K = 24", "compound, K = 128", "robust, K = 24", "paper, K = 24"],
        (
            [name, ratios(s, 6e4), ratios(long[name], 4e4), others(s, "robust"), others(s, "paper")]
            for name, s in clutters(24).items()
        ),
    )


def power(effort: float) -> None:
    """The SINR that gives Pd 0.6 and 0.9, with each threshold set for a true pfa of 1e-3."""

    def needed(empty: hlvm.Scenario, method: str) -> str:
        null = statistics(empty, round(4e4 * effort), 1, method=method)
        threshold, levels, pd = np.quantile(null, 1 - 1e-3), [], []
        while not pd or (pd[-1] < 0.9 and levels[-1] < 60):
            levels.append(6 + len(levels))
            targets = [hlvm.Target(*place) for place in papers_places(levels[-1])]
            statistic = statistics(
                replace(empty, targets=targets), round(1000 * effort), method=method
            )
            pd.append(np.mean(statistic > threshold))
        return " / ".join(f"{x:.1f}" for x in np.interp([0.6, 0.9], pd, levels, right=np.inf))

    names = ("Gaussian", "K, shape 0.5")
    print_table(
        ["SINR in dB for Pd 0.6 / 0.9", *METHODS],
        (
            [f"{name}, K = {k}", *(needed(scene(k=k, texture=texture), m) for m in METHODS)]
            for k in (24, 128)
            for name, texture in zip(names, (None, hlvm.Texture("k", 0.5)), strict=True)
        ),
    )


def bins(effort: float) -> None:
    cases = {
        "Four targets at one angle, 30 dB": [(k, 7.3, 30) for k in (3, 8, 13, 18)],
        "Six": [(k, 7.3, 30) for k in range(3, 21, 3)],
        "Off the grid, 25 dB": papers_places(25, (-15, 5, 12)),
        "Off the grid, 60 dB": papers_places(60, (-15, 5, 12)),
    }
    kinds = [(k, texture) for k in (24, 128) for texture in (None, hlvm.Texture("k", 0.5))]
    trials = round(1000 * effort)
    print_table(
        [
            "Exactly the right bins, %",
            *(f"{'K 0.5' if t else 'Gaussian'}, K = {k}" for k, t in kinds),
        ],
        (
            [name]
            + [
                f"{100 * exact_share(scene(places, k=k, texture=t), trials, method='compound'):.1f}"
                for k, t in kinds
            ]
            for name, places in cases.items()
        ),
    )


if __name__ == "__main__":
    run_parts(__doc__, [false_alarms, power, bins])
