"""The tables of docs/robust-method.md: what the default method finds, and how often it errs."""

import math

import numpy as np

import hlvm
from trials import (
    SECTOR,
    detect,
    exact_share,
    papers_places,
    print_table,
    run_parts,
    scene,
    statistics,
)

OFF_GRID = (-15, 5, 12)
JAMMERS = [hlvm.Jammer(-40, 30), hlvm.Jammer(9, 40)]
SPARSE = hlvm.Array([0, 0.5, 2, 3, 4.5, 6.5])


def in_line(count: int, sinr_db: float, step: int = 3) -> list[tuple[int, float, float]]:
    return [(2 + step * i, 7.3, sinr_db) for i in range(count)]


def bins(effort: float) -> None:
    few = [(3, -16, 25), (8, 4, 25), (12, 12, 25)]
    cases = {
        "The paper's, 20 / 30 / 40 / 60 dB": [scene(papers_places(s)) for s in (20, 30, 40, 60)],
        "The same, off the grid": [scene(papers_places(s, OFF_GRID)) for s in (20, 30, 40, 60)],
        "3 / 4 / 6 targets at one angle, 25 dB": [scene(in_line(n, 25)) for n in (3, 4, 6)],
        "Three adjacent bins, 40 dB, 10% gain errors": [scene(in_line(3, 40, 1), gain_error=0.1)],
        "50 dB beside two of 18 dB": [scene([(5, 4, 50), (6, 5, 18), (15, -12, 18)])],
        "First and last bin, 25 dB": [scene([(0, -9, 25), (23, 13, 25)])],
        "K = 16, 20 / 25 / 40 dB": [scene(papers_places(s), k=16) for s in (20, 25, 40)],
        "Two jammers, 20 / 40 dB": [scene(papers_places(s), jammers=JAMMERS) for s in (20, 40)],
        "N x K = 4 x 16 / 16 x 48 / 32 x 96, 25 dB": [
            scene(few, n, k) for n, k in ((4, 16), (16, 48), (32, 96))
        ],
        "K = 128, 20 targets at one angle, 25 dB": [scene(in_line(20, 25), k=128)],
        "A sparse array of 6, 25 dB": [scene(few, array=SPARSE)],
        "4 targets at one angle, 18 dB": [scene(in_line(4, 18))],
    }
    trials = round(2000 * effort)
    print_table(
        ["Scene", f"Exactly the right bins, % of {trials:,} windows"],
        (
            [name, " / ".join(f"{100 * exact_share(s, trials):.1f}" for s in scenes)]
            for name, scenes in cases.items()
        ),
    )


def power(effort: float) -> None:
    trials, levels = round(5000 * effort), (10, 12, 14, 16)

    def pd(method: str, sinr_db: float) -> str:
        found = detect(scene(papers_places(sinr_db)), trials, pfa=1e-3, method=method)
        return f"{found.detected.mean():.2f}"

    print_table(
        ["Pd at pfa 1e-3", *(f"{level} dB" for level in levels)],
        ([method, *(pd(method, level) for level in levels)] for method in ("robust", "paper")),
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
    wide = (-60, 60)
    cases = [
        ("4 x 8", scene(n=4, k=8), SECTOR, 1e6),
        ("4 x 64, sector -60 to 60", scene(n=4, k=64), wide, 5e5),
        ("6 x 18, the sparse array", scene(k=18, array=SPARSE), SECTOR, 5e5),
        ("8 x 16", scene(k=16), SECTOR, 1e6),
        ("8 x 24", scene(), SECTOR, 2e6),
        ("8 x 24, white noise, sector -90 to 90", scene(clutter=None), (-90, 90), 5e5),
        ("8 x 24, two jammers", scene(jammers=JAMMERS), SECTOR, 5e5),
        (
            "8 x 24, 40 dB clutter of correlation 0.99, sector 10 to 14",
            scene(clutter=hlvm.Clutter(40, 0.99)),
            (10, 14),
            5e5,
        ),
        ("8 x 512", scene(k=512), SECTOR, 2e5),
        ("12 x 40, sector 0 to 50", scene(n=12, k=40), (0, 50), 5e5),
        ("16 x 32", scene(n=16, k=32), SECTOR, 5e5),
        ("32 x 64", scene(n=32, k=64), SECTOR, 2e5),
        ("32 x 512", scene(n=32, k=512), SECTOR, 2e4),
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
    run_parts(__doc__, [bins, power, accuracy, false_alarms])
