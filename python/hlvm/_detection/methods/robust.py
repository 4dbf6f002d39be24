"""The default detector and its compound form: docs/robust-method.md, docs/compound-method.md."""

import math

import numpy as np

from hlvm._arrays import Search, SineGrid, angle_and_std_deg
from hlvm._core import kernels
from hlvm._detection.detections import target_rows
from hlvm._detection.effort import Effort
from hlvm._detection.methods.base import Outcome
from hlvm._detection.methods.unevenness import blame_unevenness
from hlvm._util import Complexes, InputError, require_memory


class RobustMethod:
    def __init__(self, search: Search, *, compound: bool) -> None:
        self._compound = compound
        self._array = search.array
        self._sector, self._search = search.sector, search
        if search.array.positions.ndim > 1 or any(search.elevation):
            raise InputError("This method needs a line, with its positions as a plain list.")
        self._grid = SineGrid.over(search.array, search.sector, compound)

    def threshold(self, bins: int, pfa: float, effort: Effort) -> float:
        """The statistic is -log of a chance, so no shape needs a threshold of its own."""
        return -math.log(pfa)

    def run(self, z: Complexes, threshold: float, threads: int, alone: bool = False) -> Outcome:
        array, grid = self._array, self._grid
        core = kernels().robust_detect(
            z,
            array.positions,
            array.gains,
            grid.inside,
            grid.outside,
            grid.step,
            self._compound,
            threshold,
            threads,
        )
        if core["status"].any() or not core["listed"].any():
            return Outcome(core["status"], core["statistic"], target_rows(), core["saturated"])
        listed = np.divmod(np.flatnonzero(core["listed"]), z.shape[2])
        angle_deg, std_deg = angle_and_std_deg(core["sine"][listed], core["sine_std"][listed])
        targets = target_rows(
            window=listed[0],
            bin=listed[1],
            angle_deg=np.clip(angle_deg, *self._sector),
            angle_std_deg=std_deg,
            amplitude=core["amplitude"][listed],
            sinr_db=10 * np.log10(core["sinr"][listed]),
        )
        uneven = False if self._compound else blame_unevenness(z, self._search, targets, threads)
        return Outcome(core["status"], core["statistic"], targets, core["saturated"], uneven)

    def window_bytes(self, bins: int) -> float:
        return float((16 * len(self._array) + 41) * bins)

    def check_memory(self, count: int, bins: int, threads: int) -> None:
        n, angles = len(self._array), self._grid.inside.size + self._grid.outside.size
        each = (
            16 * n * (3 * bins + 4 * angles + 10 * n)
            + (240 + 4 * self._grid.inside.size) * bins
            + self.window_bytes(bins)
        )
        require_memory(
            min(count, threads) * each,
            f"Searching N = {n:,} channels by K = {bins:,} bins",
            "Use fewer bins or threads.",
        )
