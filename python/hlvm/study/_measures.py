"""The measures: what a chunk adds to each one's sums, and the estimates that the sums give."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hlvm._simulation import Scenario
from hlvm._util import AnyArray, Booleans, Floats
from hlvm.study._intervals import Estimate, rate, root_mean
from hlvm.study._protocol import Listing

_RATES = ("all_found", "exact_set", "none_listed")
_ERRORS = ("hausdorff_rms", "count_rmse", "angle_rmse_deg")
SUMMARY = ("threshold", "pfa", "pd", *_RATES, *_ERRORS)  # one row each, for the whole window
MEASURES = (*SUMMARY, "ccp", "pc", "target_rmse_deg", "pc_at")


class Measured(NamedTuple):
    measure: str
    estimate: Estimate
    bin: int | None = None
    angle_deg: float | None = None


@dataclass(frozen=True)
class Scoring:
    """How listed targets are compared with the true ones."""

    angle_tolerance_deg: float
    pc_angles: tuple[float, ...] | None  # in rising order

    def sums(self, scenario: Scenario, found: Listing, count: int) -> dict[str, AnyArray]:
        bins = np.array([target.bin for target in scenario.targets])
        angles = np.array([target.angle_deg for target in scenario.targets])
        truth = np.zeros(scenario.bins, bool)
        truth[bins] = True
        listed = np.zeros((count, scenario.bins), bool)
        listed[found.window, found.bin] = True
        right = listed == truth

        # Rows by true targets; then, for each window that lists anything, the least over its rows.
        starts = np.flatnonzero(np.diff(found.window, prepend=-1))
        bin_gap = np.abs(found.bin[:, None] - bins)
        angle_gap = np.abs(found.angle_deg[:, None] - angles)
        own_gap = np.minimum.reduceat(np.where(bin_gap == 0, angle_gap, np.inf), starts)
        hausdorff = np.full(count, scenario.bins - 1.0)
        hausdorff[: starts.size] = np.maximum(
            np.minimum.reduceat(bin_gap, starts).max(axis=1),
            np.maximum.reduceat(bin_gap.min(axis=1), starts),
        )
        sums = {
            "all_found": np.sum(listed[:, bins].all(axis=1)),
            "exact_set": np.sum(right.all(axis=1)),
            "none_listed": count - starts.size,
            "hausdorff_rms": _moments(hausdorff**2),
            "count_rmse": _moments((listed.sum(axis=1) - truth.sum()) ** 2.0),
            "angle_rmse_deg": _moments(np.mean(np.minimum.reduceat(angle_gap, starts) ** 2, 1)),
            "ccp": right.sum(axis=0),
            "pc": np.sum(own_gap <= self.angle_tolerance_deg + 1e-9, axis=0),
            "target_rmse_deg": [_moments(gap[gap < np.inf] ** 2) for gap in own_gap.T],
        }
        if self.pc_angles is not None:
            sums["pc_at"] = [
                self._histogram(found, found.bin == k, count) for k in np.flatnonzero(truth)
            ]
        return {name: np.asarray(values, float) for name, values in sums.items()}

    def estimates(
        self, scenario: Scenario, sums: Mapping[str, AnyArray], trials: int
    ) -> Iterator[Measured]:
        for name in _RATES:
            yield Measured(name, rate(float(sums[name]), trials))
        for name in _ERRORS:
            yield Measured(name, root_mean(*sums[name]))
        for k, hits in enumerate(sums["ccp"]):
            yield Measured("ccp", rate(hits, trials), k)
        places = [(int(target.bin), float(target.angle_deg)) for target in scenario.targets]
        for place, hits in zip(places, sums["pc"], strict=True):
            yield Measured("pc", rate(hits, trials), *place)
        for place, moments in zip(places, sums["target_rmse_deg"], strict=True):
            yield Measured("target_rmse_deg", root_mean(*moments), *place)
        if self.pc_angles is not None:
            for k, histogram in zip(sorted({k for k, _ in places}), sums["pc_at"], strict=True):
                for angle, hits in zip(self.pc_angles, histogram, strict=True):
                    yield Measured("pc_at", rate(hits, trials), k, angle)

    def _histogram(self, found: Listing, rows: Booleans, count: int) -> AnyArray:
        grid = np.array(self.pc_angles)
        nearest = np.searchsorted((grid[1:] + grid[:-1]) / 2, found.angle_deg[rows])
        chosen = np.zeros((count, grid.size), bool)
        chosen[found.window[rows], nearest] = True
        return np.asarray(chosen.sum(axis=0))


def _moments(squares: Floats) -> tuple[float, float, float]:
    return squares.size, squares.sum(), (squares**2).sum()
