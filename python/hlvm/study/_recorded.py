"""Shares out a recording's windows, so that no estimate counts one twice.

The windows are shuffled once. Simulated thresholds take theirs from the front, and the trials from
the back, so no threshold is tested on windows that made it.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hlvm._simulation import RecordedClutter, Scenario, digest_of, window_count
from hlvm._util import InputError, Integers, warn
from hlvm.study._intervals import FEWEST_ALARMS


class Share(NamedTuple):
    estimate: str
    held: int
    wanted: int
    given: int
    pfa: float | None  # if the estimate rests on false alarms


def windows_held(scenario: Scenario) -> int | None:
    """None for simulated interference, which has no end."""
    clutter = scenario.clutter
    return window_count(clutter, scenario.bins) if isinstance(clutter, RecordedClutter) else None


def same_recording(one: Scenario, other: Scenario) -> bool:
    a, b = one.clutter, other.clutter
    are_recorded = isinstance(a, RecordedClutter) and isinstance(b, RecordedClutter)
    return are_recorded and digest_of(a) == digest_of(b)  # type: ignore[arg-type]


def shuffled(held: int, seed: int, *, from_front: bool) -> Integers:
    order = np.random.default_rng(seed).permutation(held)
    return order if from_front else order[::-1]


def threshold_share(wanted: int, held: int, pfa: float, label: str, *, is_shared: bool) -> int:
    """How many windows a simulated threshold gets: up to half, if trials need the rest."""
    trials = min(wanted, held // 2 if is_shared else held)
    if trials < wanted and round(trials * pfa) < 1:
        raise InputError(
            f"{_too_few(held, pfa)} The threshold of {label!r} would rest on {trials:,}, of which "
            "none would pass. Choose a larger pfa, give the threshold, or have it simulated in "
            "another scene with calibration= (--calibration)."
        )
    return trials


def warn_of_shortages(shares: Iterable[Share]) -> None:
    """One warning for each kind of estimate, however many points there are."""
    said: dict[str, str] = {}
    for name, held, wanted, given, pfa in shares:
        if pfa is not None and given * pfa < FEWEST_ALARMS:
            said[name] = (
                f"{_too_few(held, pfa)} The {name} rests on {given:,}, with "
                f"{given * pfa:.2g} due to pass. Record more, or choose a larger pfa."
            )
        elif given < wanted:
            said.setdefault(
                name,
                f"The recording holds {held:,} independent windows, and none is used twice. So the "
                f"{name} rests on {given:,} trials, not {wanted:,}.",
            )
    for message in said.values():
        warn(message)


def _too_few(held: int, pfa: float) -> str:
    return (
        f"The recording holds {held:,} independent windows, which is too few for pfa {pfa:g}: an "
        f"estimate at that rate needs {FEWEST_ALARMS / pfa:,.0f} at the least."
    )
