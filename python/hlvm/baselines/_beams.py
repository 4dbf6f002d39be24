"""Detectors that form fixed beams, and test each bin of each."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays import AnySearch, TableSearch, checked_elevation, plan_any_search
from hlvm._detection import TARGET_DTYPE, Windows
from hlvm._util import (
    AnyArray,
    Complexes,
    Floats,
    InputError,
    cached_property,
    finite_array,
    read_only,
    real_number,
    whole_number,
)
from hlvm.baselines._base import Baseline, adjoint, power


@dataclass(frozen=True, eq=False, kw_only=True)
class _Beams(Baseline):
    sector: tuple[float, float] | None = None
    angles: ArrayLike | None = None
    elevation: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if isinstance(search := self._search, TableSearch):
            return
        # Settings that give the same grid are kept in one form.
        grid = search.directions if search.has_elevation else search.angles
        angles = tuple(map(tuple, grid.tolist())) if search.has_elevation else tuple(grid.tolist())
        implied = search.has_elevation or search.elevation == checked_elevation(None, search.array)
        object.__setattr__(self, "sector", None)
        object.__setattr__(self, "angles", angles)
        object.__setattr__(self, "elevation", None if implied else search.elevation)

    def locate(self, z: ArrayLike, threshold: float) -> tuple[Floats, AnyArray]:
        """List each bin in which a beam passes a threshold.

        Args:
            z: Complex windows, (..., N, K).
            threshold: The level that the statistic must pass.

        Returns:
            Each window's statistic, and the rows. A row has `window` (a flat index), `bin`, and the
            `angle_deg` of the strongest beam that passes; and `elevation_deg` if that is searched.
            With a `Steering` it has the beam's value on each axis.

        Raises:
            InputError: For data that does not fit the detector, or is not finite.
        """
        if threshold not in (-np.inf, np.inf):
            real_number("threshold", threshold)
        windows, grid, names = Windows(z), self._search.points, self._search.axes
        kind = np.dtype([*TARGET_DTYPE.descr[:2], *((name, float) for name in names)])
        statistic, found = np.empty(windows.count), [np.empty(0, kind)]
        for first, both in self._evaluated(windows, partial(self._best_beams, threshold)):
            best, beam = both[:, 0], both[:, 1]
            statistic[first : first + len(best)] = best.max(axis=1)
            window, bin_ = np.nonzero(best > threshold)
            rows = np.empty(window.size, kind)
            rows["window"], rows["bin"] = first + window, bin_
            for name, angles in zip(names, grid.T, strict=True):
                rows[name] = angles[beam[window, bin_].astype(int)]
            found.append(rows)
        return read_only(statistic.reshape(windows.batch_shape)), np.concatenate(found)

    @abstractmethod
    def _powers(self, z: Complexes) -> Floats:
        """The output of each beam in each bin, (count, G, K)."""

    def _tests(self, powers: Floats) -> Floats:
        """What is compared with the threshold."""
        return powers

    def _best_beams(self, threshold: float, z: Complexes) -> Floats:
        """For each bin, its largest test and the index of its strongest beam that passes."""
        powers = self._powers(z)
        tests = self._tests(powers)
        best = tests.max(axis=1)
        window, bin_ = np.nonzero(best > threshold)
        passing = np.where(tests[window, :, bin_] > threshold, powers[window, :, bin_], -1)
        beam = np.zeros_like(best)
        beam[window, bin_] = passing.argmax(axis=1)
        return np.stack([best, beam], axis=1)

    @cached_property
    def _search(self) -> AnySearch:
        return plan_any_search(self.array, self.sector, self.angles, None, self.elevation)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_search"}

    def _values_a_bin(self) -> int:
        return max(len(self.array), len(self._search.points) // 8)

    def _statistic(self, z: Complexes) -> Floats:
        statistic: Floats = self._tests(self._powers(z)).max(axis=(1, 2))
        return statistic


class CellAveragingCfar(_Beams):
    """A plain beamformer, then cell-averaging CFAR along each beam.

    A cell's power |v' z_k|^2 is divided by the mean of all the other bins in its beam, and the
    statistic is the largest such ratio.

    Args:
        array: The antenna, of N channels.
        sector: The lowest and highest azimuth of the beams, in degrees, as in `hlvm.detect`.
        angles: Their directions themselves, in degrees, in place of `sector`.
        elevation: Their lowest and highest elevation, in degrees.

    Raises:
        InputError: For directions that the array cannot search.

    Examples:
        >>> scene = hlvm.Scenario.paper(sinr_db=25)
        >>> cfar = hlvm.baselines.CellAveragingCfar(scene.array, sector=(-20, 20))
        >>> z, level = scene.sample(seed=0), cfar.cell_threshold(24, pfa=1e-5)
        >>> bool(cfar.statistic(z) > level), cfar.locate(z, level)[1]["bin"].tolist()
        (True, [5, 12, 15])
    """

    def cell_threshold(self, bins: int, pfa: float) -> float:
        """Return the level that *one* cell passes with a given probability.

        A whole window's rate depends on how the interference correlates the beams, so a study
        simulates that threshold.

        Args:
            bins: The number K of range bins in a window.
            pfa: The probability that a cell with no target passes.

        Returns:
            The level e for which pfa = (1 + e / (K - 1)) ^ (1 - K).

        Raises:
            InputError: For fewer than 2 bins, or a pfa out of range.
        """
        others = whole_number("bins", bins, 2) - 1
        pfa = real_number("pfa", pfa, 0, 1, exclusive=True)
        return others * float(np.expm1(-np.log(pfa) / others))

    def _check_bins(self, bins: int) -> None:
        whole_number("The number of bins", bins, 2)

    def _powers(self, z: Complexes) -> Floats:
        return power(adjoint(self._search.steering) @ z)

    def _tests(self, powers: Floats) -> Floats:
        others = powers.sum(axis=2, keepdims=True) - powers
        ratio: Floats = (powers.shape[2] - 1) * powers / others
        return ratio


@dataclass(frozen=True, eq=False)
class MatchedFilter(_Beams):
    """The largest |v' M^-1 z_k|^2 / (v' M^-1 v) over bins and angles, with M *known*.

    It lists a bin at its maximum-likelihood angle, and so shows what is lost by having to learn M.

    Args:
        array: The antenna, of N channels.
        covariance: M, the true (N, N) covariance of the interference, such as a `Scenario`'s.
        sector: The lowest and highest azimuth of the beams, in degrees, as in `hlvm.detect`.
        angles: Their directions themselves, in degrees, in place of `sector`.
        elevation: Their lowest and highest elevation, in degrees.

    Raises:
        InputError: For directions that the array cannot search, or a matrix that is no covariance.

    Examples:
        >>> scene = hlvm.Scenario.paper(sinr_db=25)
        >>> ideal = hlvm.baselines.MatchedFilter(scene.array, scene.covariance, sector=(-20, 20))
        >>> z = scene.sample(seed=0)
        >>> bool(ideal.statistic(z) > 15), ideal.locate(z, 15)[1]["angle_deg"].tolist()
        (True, [-16.0, 4.0, 12.0])
    """

    covariance: Complexes

    def __post_init__(self) -> None:
        super().__post_init__()
        size = len(self.array)
        matrix = finite_array("covariance", self.covariance, allow_complex=True)
        if (
            matrix.shape != (size, size)
            or np.abs(matrix - adjoint(matrix)).max() > 1e-12 * np.abs(matrix).max()
            or np.linalg.eigvalsh(matrix)[0] <= 0
        ):
            raise InputError(
                f"covariance must be a {size} x {size} Hermitian positive definite matrix, such "
                "as a Scenario's."
            )
        object.__setattr__(self, "covariance", read_only(matrix))

    def _check_bins(self, bins: int) -> None:
        whole_number("The number of bins", bins, 1)

    def _powers(self, z: Complexes) -> Floats:
        steering = self._search.steering
        weights = np.linalg.solve(self.covariance, steering)
        gains = (steering.conj() * weights).sum(axis=0).real
        return power(adjoint(weights / np.sqrt(gains)) @ z)
