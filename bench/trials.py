"""What the studies of detection quality share."""

import argparse
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hlvm

SECTOR = (-20.0, 20.0)
Place = tuple[int, float, float]  # a target's bin, angle_deg and sinr_db


def scene(places: Iterable[Place] = (), n: int = 8, k: int = 24, **options: Any) -> hlvm.Scenario:
    """A uniform line in the paper's clutter, unless the options say otherwise."""
    options = {"array": hlvm.Array.ula(n), "clutter": hlvm.Clutter(), **options}
    return hlvm.Scenario(bins=k, targets=[hlvm.Target(*place) for place in places], **options)


def papers_places(sinr_db: float, angles: Sequence[float] = (-16, 4, 12)) -> list[Place]:
    return [(k, angle, sinr_db) for k, angle in zip((5, 12, 15), angles, strict=True)]


def draws(source: hlvm.Scenario, trials: int, seed: int) -> Iterator[NDArray[np.complex128]]:
    size = max(2**21 // (len(source.array) * source.bins), 1)
    for first in range(0, trials, size):
        yield source.sample(min(size, trials - first), seed=np.random.SeedSequence([seed, first]))


def statistics(
    source: hlvm.Scenario, trials: int, seed: int = 0, **options: Any
) -> NDArray[np.float64]:
    detector = hlvm.Detector(source.array, **{"sector": SECTOR, "progress": False, **options})
    return np.concatenate([detector.statistic(z) for z in draws(source, trials, seed)])


def detect(source: hlvm.Scenario, trials: int, seed: int = 0, **options: Any) -> hlvm.Detections:
    options = {"sector": SECTOR, "pfa": 1e-2, "progress": False, **options}
    return hlvm.detect(source.sample(trials, seed=seed), source.array, **options)


def exact_share(source: hlvm.Scenario, trials: int, **options: Any) -> float:
    """The share of windows that list exactly the targets' bins."""
    rows = detect(source, trials, **options).targets
    listed = np.zeros((trials, source.bins), bool)
    listed[rows["window"], rows["bin"]] = True
    truth = np.isin(np.arange(source.bins), [target.bin for target in source.targets])
    return float((listed == truth).all(axis=1).mean())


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
