"""The tables of docs/window-results.md: the default method on arrays that are no line."""

from dataclasses import replace
from functools import partial

import numpy as np

import hlvm
from scenes import ARRAYS, Place, scene
from timing import race
from trials import detect, errors_deg, exact_share, placed_share, print_table, rates, run_parts

WHOLE = {"sector": None}


def scene_on(
    array: hlvm.Array, places: list[Place], jammed: bool = False, **options: float
) -> hlvm.Scenario:
    """White noise, and perhaps a jammer of 40 dB. A level array sees everything at the horizon."""
    rise = float(array.positions.ndim == 2 and np.ptp(array.positions[:, 2]) > 0)
    jammers = [hlvm.Jammer(-45, 40, elevation_deg=-20 * rise)] * jammed
    places = [(*place[:3], place[3] * rise) for place in places]
    bins = max(4 * len(array), 24)
    return scene(places, k=bins, array=array, clutter=None, jammers=jammers, **options)


def laws(effort: float) -> None:
    def row(name: str, jammed: bool) -> list[str]:
        source = scene_on(ARRAYS[name], [(7, 17, 30, 11)], jammed)
        rows = detect(source, round(4000 * effort), **WHOLE).targets
        rows = rows[rows["bin"] == 7]
        errors = errors_deg(rows, source.targets[0])
        deviations = [rows[name] for name in ("angle_std_deg", "elevation_std_deg")[: len(errors)]]
        ratios = np.sqrt(np.mean(errors**2, axis=1)) / hlvm.baselines.cramer_rao_deg(source)[0]
        within = 100 * np.mean(np.abs(errors) < 2 * np.array(deviations), axis=1)
        return [
            name + ", jammed" * jammed,
            rates(replace(source, targets=()), 6e4 * effort, digits=2, **WHOLE),
            " / ".join(f"{x:.2f}" for x in ratios),
            " / ".join(f"{x:.1f}" for x in within),
        ]

    print_table(
        ["Array", "True over nominal pfa", "RMSE over the bound", "% within 2 deviations"],
        (row(name, jammed) for name in ARRAYS for jammed in (False, True)),
    )


def bins(effort: float) -> None:
    apart = [(5, -15, 20), (12, 5, -8), (15, 42, 0)]
    cases: dict[str, tuple[list[Place], float]] = {
        "Three of 25 dB": ([(k, az, 25, el) for k, az, el in apart], 0),
        "Three of 60 dB": ([(k, az, 60, el) for k, az, el in apart], 0),
        "Three of 40 dB, 10% gain errors": ([(k, az, 40, el) for k, az, el in apart], 0.1),
        "Four of 25 dB in one direction": ([(k, 7, 25, 13) for k in (2, 5, 8, 11)], 0),
        "Two of 30 dB in a bin": ([(7, -37, 30, -15), (7, 39, 30, 20)], 0),
        "38 and 26 dB in a bin": ([(7, -37, 38, -15), (7, 39, 26, 20)], 0),
        "One of 45 dB, 5% gain errors": ([(7, 14, 45, 9)], 0.05),
    }
    arrays, trials = {"Line of 8": hlvm.Array.ula(8), **ARRAYS}, round(1000 * effort)

    def shares(array: hlvm.Array, places: list[Place], error: float) -> str:
        scenes = (scene_on(array, places, jammed, gain_error=error) for jammed in (False, True))
        return " / ".join(f"{100 * exact_share(s, trials, **WHOLE):.0f}" for s in scenes)

    print_table(
        ["Exactly the right rows, %", *arrays],
        ([name, *(shares(a, *case) for a in arrays.values())] for name, case in cases.items()),
    )

    def placed(array: hlvm.Array, places: list[Place]) -> str:
        scenes = (scene_on(array, places, jammed) for jammed in (False, True))
        return " / ".join(f"{100 * placed_share(s, trials, 10, **WHOLE):.0f}" for s in scenes)

    print_table(
        ["Both within 10 degrees, %", *arrays],
        (
            [name, *(placed(array, places) for array in arrays.values())]
            for name, (places, _) in cases.items()
            if name.endswith("in a bin")
        ),
    )


def speed(effort: float) -> None:
    z = scene(n=12, k=64, clutter=None).sample(200, seed=0)
    arrays = {"Line of 12": hlvm.Array.ula(12)} | {n: a for n, a in ARRAYS.items() if len(a) == 12}
    works = [partial(hlvm.Detector(array, threads=1).detect, z) for array in arrays.values()]
    times = race(works, round(20 * effort))
    print_table(
        ["An empty 12 x 64 window", "Microseconds", "Over the line"],
        (
            [name, f"{1e6 * t / len(z):.0f}", f"{t / times[0]:.1f}"]
            for name, t in zip(arrays, times, strict=True)
        ),
    )


if __name__ == "__main__":
    run_parts(__doc__, [laws, bins, speed])
