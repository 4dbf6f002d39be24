"""What the studies of detection quality share."""

import argparse
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hlvm
from hlvm._detection.detector import plan_of
from hlvm._detection.methods.window import WindowMethod
from hlvm._detection.plan import Plan
from hlvm.reference._constants import TUNED

SECTOR = (-20.0, 20.0)


def plan_for(
    source: hlvm.Scenario, constants: dict[str, float] | None = None, **options: Any
) -> Plan[Any]:
    """A detector, in which `constants` replace those of cpp/window/constants.hpp."""
    options = {"sector": SECTOR, "progress": False, **options}
    plan = plan_of(hlvm.Detector(source.array, **options))
    if not constants:
        return plan
    values = np.array(TUNED._replace(**constants))
    return replace(plan, method=WindowMethod(plan.search, plan.name, values))


def draws(source: hlvm.Scenario, trials: int, seed: int) -> Iterator[NDArray[np.complex128]]:
    size = max(2**21 // (len(source.array) * source.bins), 1)
    for first in range(0, trials, size):
        yield source.sample(min(size, trials - first), seed=np.random.SeedSequence([seed, first]))


def statistics(
    source: hlvm.Scenario, trials: int, seed: int = 0, **options: Any
) -> NDArray[np.float64]:
    plan = plan_for(source, **options)
    return np.concatenate([plan.statistic(z) for z in draws(source, trials, seed)])


def rates(source: hlvm.Scenario, trials: float, digits: int = 1, **options: Any) -> str:
    """The true false-alarm rate over the nominal one, at 1e-2 and 1e-3."""
    statistic = statistics(source, round(trials), **options)
    return " / ".join(f"{np.mean(statistic > -math.log(p)) / p:.{digits}f}" for p in (1e-2, 1e-3))


def detect(source: hlvm.Scenario, trials: int, seed: int = 0, **options: Any) -> hlvm.Detections:
    return plan_for(source, **{"pfa": 1e-2, **options}).detect(source.sample(trials, seed=seed))


def exact_share(source: hlvm.Scenario, trials: int, **options: Any) -> float:
    """The share of windows that list a row for each target, in its bin, and no other."""
    rows = detect(source, trials, **options).targets
    listed = np.zeros((trials, source.bins), int)
    np.add.at(listed, (rows["window"], rows["bin"]), 1)
    truth = np.bincount([target.bin for target in source.targets], minlength=source.bins)
    return float((listed == truth).all(axis=1).mean())


def errors_deg(rows: NDArray[Any], target: hlvm.Target) -> NDArray[np.float64]:
    """Of each row's azimuth and, where it was searched, its elevation."""
    errors = [(rows["angle_deg"] - target.angle_deg + 180) % 360 - 180]
    if "elevation_deg" in (rows.dtype.names or ()):
        errors.append(rows["elevation_deg"] - target.elevation_deg)
    return np.array(errors)


def placed_share(source: hlvm.Scenario, trials: int, within: float = 3, **options: Any) -> float:
    """The share of windows in which each target has a row within so many degrees."""
    rows, placed = detect(source, trials, **options).targets, np.full(trials, True)
    for target in source.targets:
        near = (rows["bin"] == target.bin) & (abs(errors_deg(rows, target)) < within).all(axis=0)
        placed &= np.isin(np.arange(trials), rows["window"][near])
    return float(placed.mean())


def split_share(source: hlvm.Scenario, trials: int, **options: Any) -> float:
    """The share of windows in which the bin of a lone target gives several rows."""
    rows = detect(source, trials, **options).targets
    own = rows[rows["bin"] == source.targets[0].bin]
    return float(np.mean(np.bincount(own["window"], minlength=trials) > 1))


def print_table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, a row as soon as it is measured."""
    print("\n| " + " | ".join(heads) + " |\n" + "|---" * len(heads) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def run_parts(description: str | None, parts: Sequence[Callable[[float], None]]) -> None:
    """Run the parts that the command line names. Each is given the factor on its trial counts."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--part", nargs="+", choices=by_name, default=list(by_name))
    parser.add_argument("--effort", type=float, default=1.0, help="a factor on the trial counts")
    arguments = parser.parse_args()
    for name in arguments.part:
        by_name[name](arguments.effort)
