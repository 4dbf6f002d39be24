"""Each detector's threshold at each point: given, from its own law, or simulated."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from hlvm._detection import EXCEEDANCES, trials_for
from hlvm._simulation import Scenario
from hlvm._util import Floats, InputError, real_number, warn
from hlvm.study import _intervals
from hlvm.study._intervals import Estimate
from hlvm.study._jobs import MAX_TRIALS, Job, Stream, Tally
from hlvm.study._points import Point
from hlvm.study._recorded import same_recording, threshold_share, windows_held

SIMULATED = "simulated"
Known: TypeAlias = list[float | None]  # for each detector of a point; None if it needs simulating


@dataclass(frozen=True)
class ThresholdPlan:
    given: Mapping[str, float | str]
    trials: int | None
    calibration: Scenario | None
    seed: int

    def known(self, points: Sequence[Point]) -> list[Known]:
        """The thresholds that need no simulation."""
        own: dict[object, float | None] = {}
        table = []
        for point in points:
            levels = []
            for entrant in point.entrants:
                given, shape = self.given.get(entrant.label), (point.scenario.bins, point.pfa)
                key = (entrant.identity, shape)
                if given is None and key not in own:
                    own[key] = entrant.own_threshold(*shape)
                levels.append(
                    None if isinstance(given, str) else own[key] if given is None else given
                )
            table.append(levels)
        return table

    def jobs(
        self, points: Sequence[Point], known: Sequence[Known], has_trials: bool
    ) -> list[Job | None]:
        """For each point, the simulation of its other thresholds."""
        return [self._job(*both, has_trials) for both in zip(points, known, strict=True)]

    def trials_wanted(self, pfa: float) -> int:
        return self.trials or trials_for(pfa)

    def _job(self, point: Point, known: Known, has_trials: bool) -> Job | None:
        entrants = [e for e, level in zip(point.entrants, known, strict=True) if level is None]
        if not entrants:
            return None
        if point.pfa < EXCEEDANCES / MAX_TRIALS:
            raise InputError(
                f"A threshold for pfa {point.pfa:g} cannot be simulated, and {entrants[0].label!r} "
                "needs one. Choose a larger pfa, or give the threshold."
            )
        scenario, trials = self.calibration or point.empty, self.trials_wanted(point.pfa)
        if (held := windows_held(scenario)) is not None:
            is_shared = has_trials and same_recording(scenario, point.scenario)
            trials = threshold_share(
                trials, held, point.pfa, entrants[0].label, is_shared=is_shared
            )
        if round(trials * point.pfa) < 1:
            raise InputError(
                f"{trials:,} threshold trials are too few for pfa {point.pfa:g}: none would pass. "
                f"The default is {trials_for(point.pfa):,}."
            )
        theirs, ours = ((len(each.array), each.bins) for each in (scenario, point.empty))
        if theirs != ours:
            raise InputError(
                "calibration must have the same channels and bins as the scenario, "
                f"{ours[0]} and {ours[1]}, but has {theirs[0]} and {theirs[1]}."
            )
        length = _intervals.tail_length(point.pfa, trials)
        return Job(Stream.CALIBRATION, scenario, entrants, trials, self.seed, tail_length=length)


def all_thresholds(point: Point, known: Known, job: Job | None, tails: Tally) -> list[Estimate]:
    """Those that were known, and those that the job has simulated."""
    simulated = {} if job is None else _from_tails(job, tails, point.pfa)
    return [
        simulated[entrant.label] if level is None else _intervals.exact(level)
        for entrant, level in zip(point.entrants, known, strict=True)
    ]


def checked_thresholds(thresholds: object, points: Sequence[Point]) -> dict[str, float | str]:
    labels = list({entrant.label: None for point in points for entrant in point.entrants})
    if isinstance(thresholds, str) and thresholds == SIMULATED:
        return dict.fromkeys(labels, SIMULATED)
    if not isinstance(thresholds, Mapping | None):
        raise InputError(f'thresholds must be "simulated" or a dict by label, not {thresholds!r}.')
    checked: dict[str, float | str] = {}
    for label, level in (thresholds or {}).items():
        if label not in labels:
            raise InputError(f"There is a threshold for {label!r}, but the detectors are {labels}.")
        special = isinstance(level, str | float) and level in (SIMULATED, -math.inf)
        checked[label] = level if special else real_number(f"The threshold of {label!r}", level)
    return checked


def _from_tails(job: Job, tails: Tally, pfa: float) -> dict[str, Estimate]:
    estimates = {}
    for entrant, sums in zip(job.entrants, tails, strict=True):
        estimate = _intervals.quantile(sums["tail"], pfa, job.trials)
        if not math.isfinite(estimate.value):
            raise InputError(
                f"No threshold gives {entrant.label!r} a pfa of {pfa:g}: its statistic "
                "is infinite in too many empty windows. Give more bins or a larger pfa."
            )
        _warn_of_ties(entrant.label, sums["tail"], estimate, pfa)
        estimates[entrant.label] = estimate
    return estimates


def _warn_of_ties(label: str, tail: Floats, level: Estimate, pfa: float) -> None:
    """A statistic with few distinct values may have no threshold near the wanted pfa."""
    passing, wanted = int(np.sum(tail > level.value)), round(pfa * level.trials)
    if passing < wanted - math.sqrt(wanted):
        warn(
            f"No threshold gives {label!r} a pfa of {pfa:g}: its statistic is exactly "
            f"{level.value:g} in many empty windows. It is compared at a pfa of about "
            f"{passing / level.trials:.2g}, which lowers its pd."
        )
