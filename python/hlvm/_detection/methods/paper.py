"""The paper's detector: its EM, the MAP rules and the likelihood-ratio test."""

import numpy as np

from hlvm._arrays import Search, angle_spreads, with_derivatives
from hlvm._core import kernels
from hlvm._detection.detections import target_rows
from hlvm._detection.effort import Effort
from hlvm._detection.em_options import EmOptions
from hlvm._detection.methods.base import Outcome
from hlvm._detection.methods.unevenness import blame_unevenness
from hlvm._detection.thresholds.simulated import NullModel, simulated_threshold
from hlvm._util import AnyArray, Complexes, Floats, require_memory

# Part of every cached threshold's key: raise it whenever the statistic changes.
_STATISTIC_VERSION = 1


class PaperMethod:
    def __init__(self, search: Search, options: EmOptions) -> None:
        self._search, self._options = search, options
        self._steering = search.steering

    def fit(
        self, z: Complexes, threads: int, *, alone: bool = False, whole_state: bool = False
    ) -> dict[str, AnyArray]:
        """The core's fields: cpp/paper/fit.hpp. `whole_state` is all that a `Fit` holds."""
        options = self._options
        return kernels().paper_fit(
            z,
            self._steering,
            options.iterations,
            options.penalty,
            options.tol,
            whole_state,
            alone,
            threads,
        )

    def run(self, z: Complexes, threshold: float, threads: int, alone: bool = False) -> Outcome:
        fit = self.fit(z, threads, alone=alone)
        status, statistic = fit["status"], fit["statistic"]
        if np.count_nonzero(status):
            return Outcome(status, statistic, target_rows(self._search.has_elevation))
        window, bin_ = np.nonzero(
            (fit["target_probability"] > 0.5) & (statistic > threshold)[:, None]
        )
        if not window.size:
            return Outcome(status, statistic, target_rows(self._search.has_elevation))
        grid_index = fit["best_angle"][window, bin_]
        amplitude = fit["best_amplitude"][window, bin_]
        search = self._search
        gain, spread = _gain_and_spread(search, fit["covariance"], window, grid_index)
        sinr = np.abs(amplitude / fit["scale"][window]) ** 2 * gain
        columns = {}
        for axis, name in enumerate(("angle", "elevation")[: spread.shape[1]]):
            variance = spread[:, axis] / (2 * sinr) + search.grid_steps[grid_index, axis] ** 2 / 12
            columns[f"{name}_deg"] = search.directions[grid_index, axis]
            columns[f"{name}_std_deg"] = np.minimum(np.sqrt(variance), 90)
        targets = target_rows(
            window=window, bin=bin_, amplitude=amplitude, sinr_db=10 * np.log10(sinr), **columns
        )
        uneven = blame_unevenness(z, search, targets, threads)
        return Outcome(status, statistic, targets, heterogeneous=uneven)

    def threshold(self, bins: int, pfa: float, effort: Effort) -> float:
        self.check_memory(effort.threads, bins, effort.threads)
        heights = self._search.directions[:, 1]
        model = NullModel(
            channels=len(self._search.array),
            bins=bins,
            multiply_adds=self.multiply_adds(bins),
            statistic=self._null_statistic,
            key={
                "method": "paper",
                "version": _STATISTIC_VERSION,
                "positions": self._search.array.positions.tolist(),
                "gains": self._search.array.gains.view(float).tolist(),
                "angles_deg": self._search.angles.tolist(),
                "iterations": self._options.iterations,
                "rho": self._options.rho,
                **({"elevations_deg": heights.tolist()} if heights.any() else {}),
            },
        )
        return simulated_threshold(model, pfa, effort)

    def multiply_adds(self, bins: int) -> float:
        """About the arithmetic of one fit."""
        n, angles = self._steering.shape
        per_angle = bins * (2 * n * n + 10 * n + 30) + n**3 + 24 * n * n
        return float(self._options.iterations * angles * per_angle)

    def window_bytes(self, bins: int) -> float:
        n, angles = self._steering.shape
        return float(16 * n * (bins + n) + 32 * bins + 8 * (angles + self._options.iterations))

    def workspace_bytes(self, count: int, bins: int, threads: int) -> float:
        n, angles = self._steering.shape
        each = kernels().paper_workspace_bytes(n, bins, angles) + self.window_bytes(bins)
        return min(count, threads) * each

    def check_memory(self, count: int, bins: int, threads: int) -> None:
        require_memory(
            self.workspace_bytes(count, bins, threads),
            f"Fitting K = {bins:,} bins on {self._steering.shape[1]:,} angles",
            "Use fewer bins, angles or threads.",
        )

    def _null_statistic(self, z: Complexes) -> Floats:
        fit = self.fit(z, threads=1)
        # A collapsed fit has an unbounded likelihood, so it is above any threshold.
        return np.where(fit["status"] == 0, fit["statistic"], np.inf)


def _gain_and_spread(
    search: Search, covariance: Complexes, window: AnyArray, grid_index: AnyArray
) -> tuple[Floats, Floats]:
    """A = v' M^-1 v, and 2 SINR times the bound on the variance of each angle that is searched."""
    v = search.steering.T[grid_index]
    vectors = with_derivatives(search.array, v, search.directions[grid_index], search.has_elevation)
    size = vectors.shape[2]
    forms = np.empty((len(v), size, size), complex)
    rows = max(2**20 // len(search.array) ** 2, 1)  # bounds the copies of M
    for first in range(0, len(v), rows):
        part = slice(first, first + rows)
        solved = np.linalg.solve(covariance[window[part]], vectors[part])
        forms[part] = vectors[part].conj().swapaxes(1, 2) @ solved
    return forms[:, 0, 0].real, angle_spreads(forms)
