"""The paper's detector: its EM, the MAP rules and the likelihood-ratio test."""

import math
from typing import Any

import numpy as np

from hlvm._arrays import AnySearch
from hlvm._core import kernels
from hlvm._detection.detections import target_rows
from hlvm._detection.effort import Effort
from hlvm._detection.em_options import EmOptions
from hlvm._detection.methods.base import Outcome
from hlvm._detection.thresholds.simulated import NullModel, simulated_threshold
from hlvm._util import AnyArray, Complexes, Floats, InputError, cached_property, require_memory

# Part of every cached threshold's key: raise it whenever the statistic changes.
_STATISTIC_VERSION = 1


class PaperMethod:
    def __init__(self, search: AnySearch, options: EmOptions) -> None:
        self._search, self._options = search, options
        self._steering = search.steering

    def fit(self, z: Complexes, threads: int, alone: bool) -> dict[str, AnyArray]:
        """The status, and all that a `Fit` holds: cpp/paper/fit.hpp."""
        em = self._options
        return kernels().paper_fit(
            z, self._steering, em.iterations, em.penalty, em.tol, alone, threads
        )

    def run(
        self, z: Complexes, threshold: float, threads: int, alone: bool = False, training: int = 0
    ) -> Outcome:
        if training:
            raise InputError(
                "The paper's method takes no training data, and stays as it was published. Use the "
                "default method, or join the bins into one window."
            )
        search, em = self._search, self._options
        status, statistic, targets, grid_index = kernels().paper_detect(
            z,
            self._steering,
            em.iterations,
            em.penalty,
            em.tol,
            alone,
            threads,
            *self._grid,
            threshold,
        )
        if not grid_index.size:
            return Outcome(status, statistic, targets)
        v, gains = self._steering.T[grid_index], search.gains
        uneven = kernels().blame_unevenness(z, gains, targets["window"], targets["bin"], v, threads)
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
                "iterations": self._options.iterations,
                "rho": self._options.rho,
                **self._search.identity,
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
        outcome = self.run(z, math.inf, threads=1)
        # A collapsed fit has an unbounded likelihood, so it is above any threshold.
        return np.where(outcome.status == 0, outcome.statistic, np.inf)

    @cached_property
    def _grid(self) -> tuple[Complexes, Floats, Floats, Floats, np.dtype[Any]]:
        """The grid of cpp/paper/echoes.hpp, its points, the largest errors, and a row's type."""
        search = self._search
        grid = search.derivatives, search.point_steps, search.points, search.widest_errors
        return *grid, target_rows(search.axes).dtype
