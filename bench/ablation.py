"""What each stage of the window's detector buys, and how much each tuned constant matters.

Every variant sees the same samples. A row lists only the figures that moved by more than `NOTABLE`
allows, so a stage or a constant with an empty row buys nothing on these scenes. The
constants that are there for speed alone should have one.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

import hlvm
from hlvm.reference._constants import TUNED
from scenes import (
    ARRAYS,
    Samples,
    clutters,
    crowded_scenes,
    in_a_run,
    in_line,
    lines,
    papers_places,
    recorded_windows,
    scene,
)
from trials import (
    detect,
    errors_deg,
    exact_share,
    placed_share,
    plan_for,
    print_table,
    run_parts,
    split_share,
)

NEVER = 1e9
WIDE = (-60, 60)
STAGES: dict[str, dict[str, float]] = {
    "Learning the spread": {"even_prior": 1 - 1e-12, "even_bonus": 0},
    "Loud outliers": {"outlier_density": 1e-200},
    "Faint outliers": {"faint_density": 1e-200},
    "Patches": {"patch_density": 0},
    "Second neighbours": {"second_neighbour": NEVER},
    "Choosing witnesses": {"suspect_evidence": 50},
    "Weights": {"most_passes": 0},
    "Energy": {"energy_handicap": NEVER},
    "Evidence off the grid": {"off_grid_handicap": NEVER},
    "Further waves": {"wave_level": NEVER},
    "The diagonal load": {"load_share": 0},
    "Loud bins": {"loud_ratio": 1e30},
    "Pooling": {"most_pooled": 1},
    "Groups": {"least_promise": NEVER},
    "The common angle": {"common_angle": 0},
    "Adaptive filters": {"adaptive_filters": 0},
    "Likeness": {"likeness_cap": 0},
    "Runs": {"run_promise": NEVER},
    "Edges in shape": {"edge_level": NEVER},
    "Steps": {"least_step": NEVER},
    "Levels": {"level_sigmas": NEVER},
    "Crowding": {"crowding_handicap": NEVER},
    "The second estimate": {"estimates": 1},
    "Listing neighbours": {"neighbour_handicap": NEVER},
}
SWITCHES = ("common_angle", "adaptive_filters", "load_share")

# A figure has moved if it changed by more than so much, plus so much of its value.
NOTABLE = {"pfa": (0.15, 0.1), "%": (1.5, 0), "degrees": (0, 0.05), "rows": (0.5, 0.05)}


@dataclass(frozen=True)
class Drawn:
    """A scene whose samples are drawn once."""

    base: Any
    z: Samples

    def __getattr__(self, name: str) -> Any:
        return getattr(self.base, name)

    def sample(self, count: int, *, seed: Any) -> Samples:
        return self.z


Measure = Callable[..., float]


def alarms(source: Drawn, trials: int, **options: Any) -> float:
    """The true rate over the nominal one, at 1e-2."""
    return float(np.mean(plan_for(source, **options).statistic(source.z) > -math.log(1e-2)) / 1e-2)


def pd(source: Drawn, trials: int, **options: Any) -> float:
    return float(np.mean(plan_for(source, **options).statistic(source.z) > -math.log(1e-3)))


def saturated(source: Drawn, trials: int, **options: Any) -> float:
    return float(detect(source, trials, **options).saturated.mean())


def rmse(source: Drawn, trials: int, **options: Any) -> float:
    rows, target = detect(source, trials, **options).targets, source.targets[0]
    return float(np.sqrt(np.mean(errors_deg(rows[rows["bin"] == target.bin], target) ** 2)))


def cases() -> Iterable[tuple[str, str, Any, float, Measure, dict[str, Any]]]:
    """Each figure's name, unit, scene, number of windows, measure and options."""
    empty = clutters()
    for name in (
        "Gaussian",
        "K, shape 5",
        "K, shape 1",
        "t, shape 3",
        "10 dB patch of 4 bins",
        "25 dB patch of 2 bins",
        "Hann-tapered bins",
        "Hann-tapered, K of shape 1",
        "Hann-tapered 25 dB patch",
    ):
        yield f"alarms in {name}", "pfa", empty[name], 1e4, alarms, {}
    long = clutters(k=64)["Hann-tapered 25 dB patch"]
    yield "alarms in that patch at K = 64", "pfa", long, 3000, alarms, {}
    for name in ("Peak moves 10° at bin 112", "Jammed, 30 dB up at bin 16"):
        yield f"alarms where the edge is: {name}", "pfa", lines()[name], 3000, alarms, {}
    steady = clutters(k=128)["K, shape 0.3, over steady noise"]
    yield "alarms over steady noise", "pfa", steady, 1500, alarms, {}
    yield (
        "Pd over steady noise",
        "%",
        replace(steady, targets=[hlvm.Target(40, 4, 17)]),
        500,
        pd,
        {},
    )
    for length, total_db in ((4, 20), (8, 22)):
        long_target = scene(in_a_run(length, total_db), k=32)
        yield f"exact for a run of {length}", "%", long_target, 600, exact_share, {}
    spiky, notched = hlvm.Texture("k", 0.5), [-20 * (k in (0, 1, 23)) for k in range(24)]
    yield "Pd at 12 dB", "%", scene(papers_places(12)), 3000, pd, {}
    yield "Pd beside faint bins", "%", scene(papers_places(12), power_db=notched), 1000, pd, {}
    yield "Pd at 7 dB in K", "%", scene(papers_places(7), texture=spiky), 1000, pd, {}
    for name, source in {
        "20 dB": scene(papers_places(20)),
        "K = 16": scene(papers_places(20), k=16),
        "4 of 18 dB": scene(in_line(4, 18)),
        "6 of 25 dB": scene(in_line(6, 25)),
        "adjacent": scene(in_line(3, 40, 1), gain_error=0.1),
        "30% errors": scene(papers_places(40), gain_error=0.3),
        "50 beside 18 dB": scene([(5, 4, 50), (6, 5, 18), (15, -12, 18)]),
        "30 and 11 dB adjacent": scene([(5, 4, 30), (6, 4, 11)]),
        "N = 4 in K": scene([(7, 3.3, 45)], n=4, texture=spiky),
        "jammed": scene(in_line(4, 22), jammers=[hlvm.Jammer(12, 40)]),
    }.items():
        yield f"exact for {name}", "%", source, 600, exact_share, {}
    few = scene([(7, 3.3, 60)], n=3, texture=spiky)
    yield "exact for N = 3 at 60 dB", "%", few, 300, exact_share, {"pfa": 1e-3}
    far, close, lone, *_ = crowded_scenes().values()
    yield "two far apart", "%", far, 400, placed_share, {"sector": WIDE}
    yield "two close", "%", close, 600, placed_share, {"sector": WIDE}
    yield "one split", "%", lone, 600, split_share, {"sector": WIDE}
    ring = scene([(7, -100, 30), (7, 20, 30)], array=ARRAYS["Ring of 5"])
    yield "two on a ring", "%", ring, 400, placed_share, {"sector": None, "within": 5}
    yield "a crowd flagged", "%", scene(in_line(14, 40, 1)), 200, saturated, {}
    yield "RMSE with errors", "degrees", scene([(7, 4, 50)], gain_error=0.02), 500, rmse, {}


@cache
def drawn(effort: float) -> list[tuple[str, str, Drawn, Measure, dict[str, Any]]]:
    return [
        (name, unit, Drawn(source, source.sample(round(count * effort), seed=1)), measure, options)
        for name, unit, source, count, measure, options in cases()
    ]


def figures(effort: float, constants: dict[str, float]) -> dict[str, tuple[float, str]]:
    found = {}
    for name, unit, source, measure, options in drawn(effort):
        value = measure(source, len(source.z), constants=constants, **options)
        found[name] = value * (100 if unit == "%" else 1), unit
    for name, (z, array) in recorded_windows().items():
        plan = plan_for(hlvm.Scenario(array, z.shape[-1]), constants, sector=WIDE)
        found[f"rows of {name}"] = plan.detect(z).targets.size, "rows"
    return found


def changes(effort: float, variants: dict[str, dict[str, float]], head: str) -> None:
    base = figures(effort, {})
    print_table(["Figure", "Value"], ([name, f"{x:.3g}"] for name, (x, _) in base.items()))

    def moved(constants: dict[str, float]) -> str:
        return "; ".join(
            f"{name} {before:.3g} to {now:.3g}"
            for name, (now, unit) in figures(effort, constants).items()
            if abs(now - (before := base[name][0])) > np.dot(NOTABLE[unit], (1, before))
        )

    print_table([head, "What changes"], ([name, moved(c)] for name, c in variants.items()))


def stages(effort: float) -> None:
    changes(effort, STAGES, "Without")


def constants(effort: float) -> None:
    variants = {
        f"{name} = {value * factor:g}": {name: value * factor}
        for name, value in TUNED._asdict().items()
        if name not in SWITCHES
        for factor in (0.5, 2)
    }
    changes(effort, variants, "Halved or doubled")


if __name__ == "__main__":
    run_parts(__doc__, [stages, constants])
