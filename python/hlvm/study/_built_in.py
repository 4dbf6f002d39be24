"""An `hlvm.Detector`, fitted to the protocol of studies. Only this file knows its insides."""

import copy
import math
from dataclasses import replace

import numpy as np

from hlvm._detect import DEFAULT_PFA, Detector
from hlvm._diagnosis import Status
from hlvm._errors import InputError
from hlvm._types import AnyArray, Complexes, Floats


class BuiltIn:
    """The detector at the study's pfa and threshold, on one thread and without a bar."""

    def __init__(self, detector: Detector) -> None:
        self._original = detector

    @property
    def method(self) -> str:
        return self._original._name

    def settings(self) -> dict[str, object]:
        detector, search = self._original, self._original._search
        return {
            "type": "Detector",
            "method": detector._name,
            "array": search.array,
            "channels": search.channels,
            "sector": search.sector,
            "angles": search.given_angles,
            "options": getattr(detector._method, "_options", None),
            "threshold": detector._given_threshold,
        }

    def threshold(self, bins: int, pfa: float) -> float | None:
        detector = copy.copy(self._original)
        if detector._given_threshold is not None:
            return detector._given_threshold
        if detector._pfa not in (DEFAULT_PFA, pfa):
            raise InputError(
                f"It has pfa {detector._pfa:g}, but the study compares at {pfa:g}. "
                "Give the pfa to the study."
            )
        if detector._name == "paper":  # no law: the study simulates it, and can resume that
            return None
        detector._pfa, detector._thresholds = pfa, {}
        return detector.threshold(bins)

    def statistic(self, z: Complexes) -> Floats:
        return self.locate(z, math.inf)[0]

    def locate(self, z: Complexes, threshold: float) -> tuple[Floats, AnyArray]:
        detector = copy.copy(self._original)
        detector._given_threshold = threshold
        detector._effort = replace(detector._effort, threads=1, progress=False)
        try:
            found = detector.detect(z)
        except InputError:
            detector._checked(z)
            in_use = np.ascontiguousarray(z[:, detector._search.channels])
            sound = np.flatnonzero(
                detector._method.run(in_use, threshold, 1).status != Status.COLLAPSED
            )
            if sound.size == len(z):
                raise
            # One window in millions must not end a long study. As in the threshold's own
            # simulation, its likelihood is unbounded, so it is above any threshold.
            found = detector.detect(z[sound])
            statistic, targets = np.full(len(z), np.inf), found.targets.copy()
            statistic[sound], targets["window"] = found.statistic, sound[targets["window"]]
            return statistic, targets
        return found.statistic, found.targets
