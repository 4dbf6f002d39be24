"""The paper's detector: its EM, the MAP rules and the likelihood-ratio test."""

import numpy as np

from hlvm._arrays import Array, Search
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
            return Outcome(status, statistic, target_rows())
        window, bin_ = np.nonzero(
            (fit["target_probability"] > 0.5) & (statistic > threshold)[:, None]
        )
        if not window.size:
            return Outcome(status, statistic, target_rows())
        grid_index = fit["best_angle"][window, bin_]
        amplitude = fit["best_amplitude"][window, bin_]
        array = self._search.array
        angle_deg = self._search.angles[grid_index]
        gain, curvature = _gain_and_curvature(
            array, fit["covariance"], window, self._steering.T[grid_index], angle_deg
        )
        sinr = np.abs(amplitude / fit["scale"][window]) ** 2 * gain
        with np.errstate(divide="ignore"):
            variance = 1 / (2 * sinr * curvature) + self._search.angle_steps[grid_index] ** 2 / 12
        targets = target_rows(
            window=window,
            bin=bin_,
            angle_deg=angle_deg,
            angle_std_deg=np.minimum(np.sqrt(variance), 90),
            amplitude=amplitude,
            sinr_db=10 * np.log10(sinr),
        )
        uneven = blame_unevenness(z, array, targets, threads)
        return Outcome(status, statistic, targets, heterogeneous=uneven)

    def threshold(self, bins: int, pfa: float, effort: Effort) -> float:
        self.check_memory(effort.threads, bins, effort.threads)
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


def _gain_and_curvature(
    array: Array, covariance: Complexes, window: AnyArray, v: Complexes, angle_deg: Floats
) -> tuple[Floats, Floats]:
    """A = v' M^-1 v and d' M^-1 d / A - |v' M^-1 d|^2 / A^2, with d = dv/dtheta in degrees."""
    slope = np.radians(np.cos(np.radians(angle_deg)))[:, None] * 2j * np.pi
    pair = np.stack([v, slope * (array.positions - array.positions.mean()) * v], axis=-1)
    forms = np.empty((len(v), 2, 2), complex)
    rows = max(2**20 // len(array) ** 2, 1)  # bounds the copies of M
    for first in range(0, len(v), rows):
        part = slice(first, first + rows)
        solved = np.linalg.solve(covariance[window[part]], pair[part])
        forms[part] = pair[part].conj().swapaxes(1, 2) @ solved
    gain = forms[:, 0, 0].real
    return gain, np.maximum(forms[:, 1, 1].real / gain - np.abs(forms[:, 0, 1] / gain) ** 2, 0)
