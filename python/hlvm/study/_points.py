"""The points of a sweep: each one's scenario, detectors and pfa."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from hlvm._detection import Detector
from hlvm._simulation import Scenario
from hlvm._util import InputError, cached_property, real_number
from hlvm.study._built_in import BuiltIn
from hlvm.study._describe import table_cell
from hlvm.study._protocol import Entrant, describe_fault
from hlvm.study._results import COLUMNS, CSV_EXTRAS
from hlvm.study._scenes import varied

Scenes: TypeAlias = Scenario | Callable[..., Scenario]
DetectorList: TypeAlias = Mapping[str, Any] | list[Any] | tuple[Any, ...]
Detectors: TypeAlias = DetectorList | Callable[[Scenario], DetectorList]

MAX_POINTS = 100_000


@dataclass(frozen=True, eq=False)
class Point:
    cells: dict[str, Any]  # the swept values, as the table shows them
    scenario: Scenario
    entrants: list[Entrant]
    pfa: float

    @cached_property
    def empty(self) -> Scenario:
        return replace(self.scenario, targets=())


def checked_sweep(sweep: Mapping[str, Iterable[Any]] | None) -> dict[str, list[Any]]:
    if not isinstance(sweep, Mapping | None):
        raise InputError(f'sweep must be a dict such as {{"sinr_db": [10, 15]}}, not {sweep!r}.')
    lists = {}
    for name, values in (sweep or {}).items():
        if not isinstance(name, str) or name in (*COLUMNS, *CSV_EXTRAS):
            raise InputError(
                f"A sweep cannot be called {name!r}: its name heads a column, beside "
                f"{', '.join(COLUMNS)}. Use a full path such as targets.angle_deg, or another name."
            )
        listable = np.iterable(values) and not isinstance(values, str | Mapping)
        items = list(itertools.islice(values, MAX_POINTS + 1)) if listable else []
        if not items:
            raise InputError(f"The sweep of {name!r} must be a list of values, not {values!r}.")
        lists[name] = [item.item() if isinstance(item, np.generic) else item for item in items]
    if math.prod(map(len, lists.values())) > MAX_POINTS:
        raise InputError(f"The sweep has over {MAX_POINTS:,} points, the limit. Use fewer values.")
    return lists


def sweep_points(
    scenes: Scenes, detectors: Detectors, sweep: Mapping[str, list[Any]], pfa: float
) -> list[Point]:
    fixed = None if callable(detectors) else _entrants(detectors)
    points = []
    shown = itertools.product(*map(_cells, sweep.values()))
    for combination, row in zip(itertools.product(*sweep.values()), shown, strict=True):
        values = dict(zip(sweep, combination, strict=True))
        cells = dict(zip(sweep, row, strict=True))
        level = real_number("pfa", values.pop("pfa", pfa), 0, 1, exclusive=True)
        scenario = scenes(**values) if callable(scenes) else scenes
        if not isinstance(scenario, Scenario):
            raise InputError(
                "scenario must be an hlvm.Scenario, or a function of the swept names that "
                f"returns one, not {scenario!r}."
            )
        if not callable(scenes):
            scenario = varied(scenario, values)
        points.append(Point(cells, scenario, fixed or _entrants(_made(detectors, scenario)), level))
    return points


def _cells(values: list[Any]) -> list[object]:
    """The values as the table shows them. Functions of one name, such as lambdas, are numbered."""
    cells = [table_cell(value) for value in values]
    repeats = Counter(cells)
    return [
        f"{cell} #{place}" if callable(value) and repeats[cell] > 1 else cell
        for place, (value, cell) in enumerate(zip(values, cells, strict=True))
    ]


def _made(factory: Any, scenario: Scenario) -> Any:
    try:
        return factory(scenario)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            "A function given as detectors is called with the scenario, to make them, and it "
            f"raised {describe_fault(error)}. If it is itself a detector, put it in a list."
        ) from error


def _entrants(detectors: DetectorList) -> list[Entrant]:
    if isinstance(detectors, list | tuple):
        labels = [_label(detector) for detector in detectors]
        if twice := [label for label in labels if labels.count(label) > 1]:
            raise InputError(f"Two detectors are called {twice[0]!r}. Label them, in a dict.")
        detectors = dict(zip(labels, detectors, strict=True))
    if not isinstance(detectors, Mapping) or not detectors:
        raise InputError(
            "detectors must be a list of detectors, a dict of them by label, or a function of the "
            f"scenario that returns either, not {detectors!r}."
        )
    if not all(isinstance(label, str) and label for label in detectors):
        raise InputError(f"The detectors' labels must be text, not {list(detectors)}.")
    return [Entrant(label, detector) for label, detector in detectors.items()]


def _label(detector: object) -> str:
    if isinstance(detector, Detector):
        return BuiltIn(detector).method
    return str(getattr(detector, "__name__", type(detector).__name__))
