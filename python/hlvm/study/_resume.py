"""Decides how much of a checkpoint's work still holds.

Settings tell one study from another. They cannot tell whether a detector has changed inside, by an
edit to any module or file that it uses or by another release. So it is run again on windows that it
has seen, and its answers are compared.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hlvm._util import InputError, warn
from hlvm.study._checkpoint import REMEDY, State, Witness
from hlvm.study._describe import differing_settings
from hlvm.study._jobs import Job, Stream
from hlvm.study._points import Point
from hlvm.study._stored import write_bytes

_PROBE_WINDOWS = 8
_ROUNDING = 1e-6  # relative; what another CPU or BLAS may change
_VERSIONS = ("hlvm_version", "numpy_version")
# The probe stands for this digest, which any new field of a scenario or detector would change.
_NOT_COMPARED = (*_VERSIONS, "detectors_at_every_point")


def probe(
    points: Sequence[Point], known: Sequence[Sequence[float | None]], seed: int
) -> dict[str, list[float]]:
    """By label: the statistics, threshold and listed targets of the first windows of each point."""
    answers: dict[str, list[float]] = {}
    for point, levels in zip(points, known, strict=True):
        z = Job(Stream.TARGETS, point.scenario, (), _PROBE_WINDOWS, seed).windows(0)
        for entrant, level in zip(point.entrants, levels, strict=True):
            statistic, listing = entrant.locate(
                z, math.inf if level is None else level, point.scenario.array
            )
            listed = 0.0
            if listing is not None:
                angles = 0 if listing.angle_deg is None else listing.angle_deg
                listed = float(np.sum(angles**2 + listing.bin))
            answers.setdefault(entrant.label, []).extend(
                [*statistic, level or 0.0, listed, *entrant.revision]
            )
    return answers


def resumed(path: Path, fresh: State, planned: Mapping[str, Job]) -> State:
    """The fresh state, with all the work in the file that it can use.

    Raises:
        InputError: If the file is of another study, or a user's own detector has changed.
    """
    old = State.read(path, planned)
    differing = differing_settings(old.settings, fresh.settings)
    _refuse_for(path, [name for name in differing if name not in _NOT_COMPARED])
    changed = [
        label
        for label, answers in fresh.probe.items()
        if not _agree(old.probe.get(label, []), answers)
        or not all(_repeats(label, w, planned) for w in old.witnesses.get(label, {}).values())
    ]
    if not set(_VERSIONS) & set(differing):  # or a new version could be the cause for any detector
        users = {e.label for job in planned.values() for e in job.entrants if not e.is_built_in}
        _refuse_for(path, [f"the answers of detector {x!r}" for x in changed if x in users])
    if changed:
        copy = _copied(path)
        old.forget(changed)
        for label in changed:
            warn(
                f"The answers of detector {label!r} have changed since {path} was written by hlvm "
                f"{old.settings['hlvm_version']} with NumPy {old.settings['numpy_version']}, so it "
                f"is run again. The work of unchanged detectors is kept. The old file is {copy}."
            )
    return replace(fresh, jobs=old.jobs, witnesses=old.witnesses)


def _refuse_for(path: Path, differences: list[str]) -> None:
    if differences:
        raise InputError(
            f"The checkpoint {path} belongs to another study, which differs in "
            f"{', '.join(differences)}. {REMEDY}"
        )


def _repeats(label: str, witness: Witness, planned: Mapping[str, Job]) -> bool:
    job = planned.get(witness.job)
    entrants = [] if job is None else [e for e in job.entrants if e.label == label]
    if job is None or not entrants:
        return False
    alone = replace(job, entrants=entrants, thresholds=[witness.threshold])
    (answers,) = alone.run(witness.chunk, [0], with_statistics=True)
    return all(_agree(witness.answers.get(name, []), values) for name, values in answers.items())


def _agree(then: ArrayLike, now: ArrayLike) -> bool:
    old, new = np.asarray(then, float), np.asarray(now, float)
    if old.shape != new.shape:
        return False
    sizes = np.abs(old[np.isfinite(old)])
    # A value near 0 is a difference of larger ones, and has their rounding error.
    floor = _ROUNDING / 1000 * sizes.max(initial=0)
    return bool(np.allclose(new, old, rtol=_ROUNDING, atol=floor))


def _copied(path: Path) -> Path:
    endings = itertools.chain([".old"], (f".old{n}" for n in itertools.count(2)))
    copy = next(name for end in endings if not (name := path.with_name(path.name + end)).exists())
    write_bytes(copy, path.read_bytes())
    return copy
