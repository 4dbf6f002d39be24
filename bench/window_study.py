"""The tables of docs/window-results.md: what the detector of a window finds, and how it errs."""

import math
from collections.abc import Callable

import numpy as np

import hlvm
from scenes import JAMMERS, OFF_GRID, SPARSE, crowded_scenes, papers_places, scene, strong_scenes
from trials import (
    SECTOR,
    detect,
    exact_share,
    placed_share,
    print_table,
    run_parts,
    split_share,
    statistics,
)

METHODS = ("robust", "gaussian", "compound")
WIDE = (-60, 60)


def bins(effort: float) -> None:
    trials = round(2000 * effort)

    def shares(scenes: list[hlvm.Scenario], method: str) -> str:
        return " / ".join(f"{100 * exact_share(s, trials, method=method):.0f}" for s in scenes)

    print_table(
        [f"Exactly the right rows, % of {trials:,} windows", *METHODS],
        ([name, *(shares(s, m) for m in METHODS)] for name, s in strong_scenes().items()),
    )


def crowded(effort: float) -> None:
    """Several targets in a bin, and echoes that fit no direction."""
    trials, shapes = round(2000 * effort), ((8, 24), (8, 128), (4, 24))

    def seen(source: hlvm.Scenario, trials: int, **options: object) -> float:
        found = detect(source, trials, **options)
        rows = (rows["window"][rows["bin"] == 7] for rows in (found.targets, found.unexplained))
        return np.union1d(*rows).size / trials

    def loud(source: hlvm.Scenario, trials: int, **options: object) -> float:
        return np.unique(detect(source, trials, **options).unexplained["window"]).size / trials

    measures: list[Callable[..., float]] = [placed_share, placed_share, split_share, seen, loud]
    columns = [crowded_scenes(*shape) for shape in shapes]
    print_table(
        [f"% of {trials:,} windows", *(f"{n} x {k}" for n, k in shapes)],
        (
            [
                name,
                *(f"{100 * measure(c[name], trials, sector=WIDE, pfa=1e-3):.1f}" for c in columns),
            ]
            for name, measure in zip(columns[0], measures, strict=True)
        ),
    )


def power(effort: float) -> None:
    trials, levels = round(20_000 * effort), (10, 12, 14, 16)

    def pd(method: str, sinr_db: float) -> str:
        found = detect(scene(papers_places(sinr_db)), trials, pfa=1e-3, method=method)
        return f"{found.detected.mean():.3f}"

    print_table(
        ["Pd at pfa 1e-3", *(f"{level} dB" for level in levels)],
        ([method, *(pd(method, level) for level in levels)] for method in (*METHODS, "paper")),
    )


def accuracy(effort: float) -> None:
    def row(sinr_db: float) -> list[str]:
        source = scene(papers_places(sinr_db, OFF_GRID))
        rows = detect(source, round(4000 * effort)).targets
        truth = np.full(source.bins, np.nan)
        truth[[t.bin for t in source.targets]] = OFF_GRID
        rows = rows[np.isfinite(truth[rows["bin"]])]
        error = rows["angle_deg"] - truth[rows["bin"]]
        bound = hlvm.baselines.cramer_rao_deg(source)
        rmse = math.sqrt(np.mean(error**2))
        return [
            f"{sinr_db} dB",
            f"{rmse:.3f}",
            f"{rmse / math.sqrt(np.mean(np.square(bound))):.2f}",
            f"{100 * np.mean(np.abs(error) < 2 * rows['angle_std_deg']):.1f}",
            f"{np.mean(rows['sinr_db']) - sinr_db:+.2f}",
        ]

    heads = ["SINR", "RMSE, degrees", "Over the bound", "% within 2 std", "Error of sinr_db"]
    print_table(heads, map(row, (20, 25, 30, 40)))


def false_alarms(effort: float) -> None:
    cases = [
        ("4 x 8", scene(n=4, k=8), SECTOR, 250_000),
        ("4 x 64, sector -60 to 60", scene(n=4, k=64), WIDE, 125_000),
        ("6 x 18, the sparse array", scene(k=18, array=SPARSE), SECTOR, 125_000),
        ("8 x 16", scene(k=16), SECTOR, 250_000),
        ("8 x 24", scene(), SECTOR, 3_000_000),
        ("8 x 24, white noise, sector -90 to 90", scene(clutter=None), (-90, 90), 125_000),
        ("8 x 24, two jammers", scene(jammers=JAMMERS), SECTOR, 125_000),
        (
            "8 x 24, 40 dB clutter of correlation 0.99, sector 10 to 14",
            scene(clutter=hlvm.Clutter(40, 0.99)),
            (10, 14),
            125_000,
        ),
        ("8 x 512", scene(k=512), SECTOR, 50_000),
        ("12 x 40, sector 0 to 50", scene(n=12, k=40), (0, 50), 125_000),
        ("16 x 32", scene(n=16, k=32), SECTOR, 125_000),
        ("32 x 64", scene(n=32, k=64), SECTOR, 50_000),
        ("32 x 512", scene(n=32, k=512), SECTOR, 5000),
    ]

    def row(
        name: str, source: hlvm.Scenario, sector: tuple[float, float], count: float
    ) -> list[str]:
        trials = round(count * effort)
        statistic = statistics(source, trials, sector=sector)
        cells = []
        for pfa in (1e-2, 1e-3, 1e-4, 1e-5):
            hits, expected = np.count_nonzero(statistic > -math.log(pfa)), pfa * trials
            cells.append(f"{hits / expected:.2f} ({hits:,})" if expected > 19 else "")
        return [name, f"{trials:,}", *cells]

    heads = ["N x K", "Windows", "1e-2", "1e-3", "1e-4", "1e-5"]
    print_table(heads, (row(*case) for case in cases))


if __name__ == "__main__":
    run_parts(__doc__, [bins, crowded, power, accuracy, false_alarms])
