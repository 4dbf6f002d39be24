"""The measures: what a chunk adds to each one's sums, and the estimates that the sums give."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hlvm._arrays import Antenna, Steering, shape_of
from hlvm._simulation import Scenario, Target, target_point
from hlvm._util import AnyArray, Floats, Integers
from hlvm.study._intervals import Estimate, rate, root_mean
from hlvm.study._protocol import Listing

_RATES = ("all_found", "exact_set", "none_listed")
_ERRORS = ("hausdorff_rms", "count_rmse", "angle_rmse_deg")
_TARGET_ERRORS = ("target_rmse_deg", "target_elevation_rmse_deg")
SUMMARY = ("threshold", "pfa", "pd", *_RATES, *_ERRORS)  # one row each, for the whole window
PER_TARGET = ("pc", *_TARGET_ERRORS)  # one row for each target, in the scenario's order
MEASURES = (*SUMMARY, "ccp", *PER_TARGET, "pc_at")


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
        truth = np.bincount(bins, minlength=scenario.bins)
        listed = np.zeros((count, scenario.bins), int)
        np.add.at(listed, (found.window, found.bin), 1)
        right = listed == truth

        # Rows by true targets; then, for each window that lists anything, the least over its rows.
        starts = np.flatnonzero(np.diff(found.window, prepend=-1))
        bin_gap = np.abs(found.bin[:, None] - bins)
        hausdorff = np.full(count, scenario.bins - 1.0)
        hausdorff[: starts.size] = np.maximum(
            np.minimum.reduceat(bin_gap, starts).max(axis=1),
            np.maximum.reduceat(bin_gap.min(axis=1), starts),
        )
        sums: dict[str, Any] = {
            "all_found": np.sum((listed >= truth).all(axis=1)),
            "exact_set": np.sum(right.all(axis=1)),
            "none_listed": count - starts.size,
            "hausdorff_rms": _moments(hausdorff**2),
            "count_rmse": _moments((listed.sum(axis=1) - truth.sum()) ** 2.0),
            "ccp": right.sum(axis=0),
        }
        angles = _true_angles(scenario.array, tuple(scenario.targets))
        if found.angle_deg is not None and angles is not None:
            gaps = _angle_gaps(scenario, angles, found.angle_deg, found.elevation_deg)
            sums |= self._angle_sums(found, bins, gaps, starts)
            if self.pc_angles is not None:
                sums["pc_at"] = [
                    self._histogram(found.window[own], found.angle_deg[own], count)
                    for own in (found.bin == k for k in np.flatnonzero(truth))
                ]
        return {name: np.asarray(values, float) for name, values in sums.items()}

    def _angle_sums(
        self, found: Listing, bins: Integers, gaps: Floats, starts: Integers
    ) -> dict[str, Any]:
        paired = _paired_rows(found, bins, np.sum(gaps**2, axis=0))
        own_gaps = [gaps[:, rows, target] for target, rows in enumerate(paired)]
        sums: dict[str, Any] = {
            "angle_rmse_deg": _moments(np.mean(np.minimum.reduceat(gaps[0], starts) ** 2, 1)),
            "pc": [np.sum(gap.max(axis=0) <= self.angle_tolerance_deg + 1e-9) for gap in own_gaps],
        }
        for axis, name in enumerate(_TARGET_ERRORS[: len(gaps)]):
            sums[name] = [_moments(gap[axis] ** 2) for gap in own_gaps]
        return sums

    def estimates(
        self, scenario: Scenario, sums: Mapping[str, AnyArray], trials: int
    ) -> Iterator[Measured]:
        for name in _RATES:
            yield Measured(name, rate(float(sums[name]), trials))
        for name in filter(sums.__contains__, _ERRORS):
            yield Measured(name, root_mean(*sums[name]))
        for k, hits in enumerate(sums["ccp"]):
            yield Measured("ccp", rate(hits, trials), k)
        angles = _true_angles(scenario.array, tuple(scenario.targets))
        if "pc" not in sums or angles is None:
            return
        places = [
            (int(t.bin), float(angle)) for t, angle in zip(scenario.targets, angles[0], strict=True)
        ]
        for place, hits in zip(places, sums["pc"], strict=True):
            yield Measured("pc", rate(hits, trials), *place)
        for name in filter(sums.__contains__, _TARGET_ERRORS):
            for place, moments in zip(places, sums[name], strict=True):
                yield Measured(name, root_mean(*moments), *place)
        if self.pc_angles is not None:
            for k, histogram in zip(sorted({k for k, _ in places}), sums["pc_at"], strict=True):
                for angle, hits in zip(self.pc_angles, histogram, strict=True):
                    yield Measured("pc_at", rate(hits, trials), k, angle)

    def _histogram(self, window: Integers, angles: Floats, count: int) -> AnyArray:
        grid = np.array(self.pc_angles)
        seam = (grid[0] + grid[-1]) / 2 - 180  # the azimuth furthest from both ends
        angles = angles - 360 * np.floor((angles - seam) / 360)
        nearest = np.searchsorted((grid[1:] + grid[:-1]) / 2, angles)
        chosen = np.zeros((count, grid.size), bool)
        chosen[window, nearest] = True
        return np.asarray(chosen.sum(axis=0))


@lru_cache(maxsize=16)
def _true_angles(array: Antenna, targets: tuple[Target, ...]) -> Floats | None:
    """The targets' azimuths and elevations, (2, targets), if all of them have some.

    Placing a target's own vector on a `Steering` can take as long as a chunk's trials. The cache
    is not by scenario, which would keep any recorded clutter alive.
    """
    if not isinstance(array, Steering):
        places = [(t.angle_deg, t.elevation_deg) for t in targets]
        return None if any(angle is None for angle, _ in places) else np.array(places).T
    if "angle_deg" not in array.axes:
        return None
    points = [dict(zip(array.axes, target_point(t, array), strict=True)) for t in targets]
    return np.array([(p["angle_deg"], p.get("elevation_deg", 0)) for p in points]).T


def _angle_gaps(
    scenario: Scenario, truth: Floats, angle_deg: Floats, elevation_deg: Floats | None
) -> Floats:
    """The distances in azimuth and in any elevation: (1 or 2, rows, true targets)."""
    azimuth, elevation = truth
    if not isinstance(scenario.array, Steering) and shape_of(scenario.array).along_x:
        # A line measures only the angle from its broadside plane.
        sine = np.sin(np.radians(azimuth)) * np.cos(np.radians(elevation))
        azimuth = np.where(elevation == 0, azimuth, np.degrees(np.arcsin(sine)))
    apart = np.abs(angle_deg[:, None] - azimuth) % 360
    gaps = [np.minimum(apart, 360 - apart)]
    if elevation_deg is not None:
        gaps.append(np.abs(elevation_deg[:, None] - elevation))
    return np.array(gaps)


def _paired_rows(found: Listing, bins: Integers, costs: Floats) -> list[Integers]:
    """For each true target, the rows that stand for it: at most one in a window.

    A row stands for one target of its bin, and the pairs have the least sum of `costs`.
    """
    paired = [np.empty(0, np.intp)] * len(bins)
    for k in np.unique(bins):
        targets, rows = np.flatnonzero(bins == k), np.flatnonzero(found.bin == k)
        starts = np.flatnonzero(np.diff(found.window[rows], prepend=-1))
        if len(targets) == 1:
            nearest_first = np.lexsort((costs[rows, targets[0]], found.window[rows]))
            paired[targets[0]] = rows[nearest_first[starts]]
            continue
        from scipy.optimize import linear_sum_assignment

        owner = np.full(len(costs), -1)
        for of_window in np.split(rows, starts[1:]):
            row, target = linear_sum_assignment(costs[of_window][:, targets])
            owner[of_window[row]] = targets[target]
        for own in targets:
            paired[own] = np.flatnonzero(owner == own)
    return paired


def _moments(squares: Floats) -> tuple[float, float, float]:
    return squares.size, squares.sum(), (squares**2).sum()
