"""An `hlvm.Detector`, fitted to the protocol of studies."""

import math
from dataclasses import replace

import numpy as np

from hlvm._detection import DEFAULT_PFA, Detector, Status, plan_of
from hlvm._util import AnyArray, Complexes, Floats, InputError, warn

# Raise it whenever the answers of "robust", "gaussian" or "compound" change.
_WINDOW_REVISION = 3.0


class BuiltIn:
    """The detector at the study's pfa and threshold, on one thread and without a bar."""

    def __init__(self, detector: Detector) -> None:
        self._original = detector

    @property
    def method(self) -> str:
        return plan_of(self._original).name

    @property
    def revision(self) -> list[float]:
        """It joins the answers that a checkpoint keeps, which may not show a change."""
        return [] if self.method == "paper" else [_WINDOW_REVISION]

    def settings(self) -> dict[str, object]:
        plan = plan_of(self._original)
        search = plan.search
        return {
            "type": "Detector",
            "method": plan.name,
            "array": search.array,
            "channels": search.channels,
            "sector": search.sector,
            "angles": search.given_angles,
            "elevation": search.elevation if any(search.elevation or ()) else None,
            "options": plan.em_options,
            "threshold": plan.given_threshold,
        }

    def threshold(self, bins: int, pfa: float) -> float | None:
        plan = plan_of(self._original)
        if plan.given_threshold is not None:
            return plan.given_threshold
        if plan.pfa not in (DEFAULT_PFA, pfa):
            raise InputError(
                f"It has pfa {plan.pfa:g}, but the study compares at {pfa:g}. "
                "Give the pfa to the study."
            )
        if plan.pfa_was_given and plan.pfa != pfa:
            warn(
                f"A Detector of the method {plan.name!r} was given pfa {plan.pfa:g}, but the study "
                "runs it at its own pfa, like all the others. Give the pfa to the study alone."
            )
        if plan.name == "paper":  # no law: the study simulates it, and can resume that
            return None
        return replace(plan, pfa=pfa).threshold(bins)

    def statistic(self, z: Complexes) -> Floats:
        return self.locate(z, math.inf)[0]

    def locate(self, z: Complexes, threshold: float) -> tuple[Floats, AnyArray]:
        plan = plan_of(self._original)
        effort = replace(plan.effort, threads=1, progress=False)
        plan = replace(plan, given_threshold=threshold, effort=effort, on_bad="raise")
        try:
            found = plan.detect(z)
        except InputError:
            plan.checked(z)
            in_use = np.ascontiguousarray(z[:, plan.search.channels])
            sound = np.flatnonzero(plan.method.run(in_use, threshold, 1).status != Status.COLLAPSED)
            if sound.size == len(z):
                raise
            # One window in millions must not end a long study. As in the threshold's own
            # simulation, its likelihood is unbounded, so it is above any threshold.
            found = plan.detect(z[sound])
            statistic, targets = np.full(len(z), np.inf), found.targets.copy()
            statistic[sound], targets["window"] = found.statistic, sound[targets["window"]]
            return statistic, targets
        return found.statistic, found.targets
