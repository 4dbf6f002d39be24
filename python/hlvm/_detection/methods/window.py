"""The default detector and its two kin: docs/window-method.md."""

import math

import numpy as np

from hlvm._arrays import AnySearch, as_continuous
from hlvm._core import kernels
from hlvm._detection.detections import edge_rows, target_rows, unexplained_rows
from hlvm._detection.effort import Effort
from hlvm._detection.methods.base import Outcome
from hlvm._util import Complexes, Floats, Integers, require_memory

# What each method assumes of the spread of the bins' scales: window::Prior in the core.
PRIORS = {"gaussian": 0, "robust": 1, "compound": 2}


class WindowMethod:
    """`constants` replaces the core's, for the scripts that justify them."""

    def __init__(self, search: AnySearch, name: str, constants: Floats | None = None) -> None:
        self._name, self._constants = name, constants
        # The whitened channels depend on their order, and the answer must not.
        ordered: tuple[AnySearch, Integers | slice] = as_continuous(search).by_position
        self._search, self._order = ordered
        self._manifold = self._search.manifold

    def threshold(self, bins: int, pfa: float, effort: Effort) -> float:
        """The statistic is -log of a chance, so no shape needs a threshold of its own."""
        return -math.log(pfa)

    def run(
        self, z: Complexes, threshold: float, threads: int, alone: bool = False, training: int = 0
    ) -> Outcome:
        manifold, gains = self._manifold, self._search.gains
        z = np.ascontiguousarray(z[:, self._order])
        core = kernels().window_detect(
            z, manifold, gains, PRIORS[self._name], threshold, training, self._constants, threads
        )
        rows, loud = core["targets"], core["unexplained"]
        targets, uneven = target_rows(self._search.axes), np.zeros(len(z), bool)
        if rows["bin"].size:
            targets = target_rows(
                self._search.axes,
                window=rows["window"],
                bin=rows["bin"],
                sinr_db=10 * np.log10(rows["sinr"]),
                **manifold.columns(rows["direction"], rows["deviation"], rows["amplitude"]),
            )
            if self._name == "robust":
                uneven = core["uneven"]
            elif self._name == "gaussian":  # it has learned no spread to go by
                v = manifold.steering(rows["direction"]) * gains
                uneven = kernels().blame_unevenness(
                    z, gains, rows["window"], rows["bin"], v, threads
                )
        unexplained = unexplained_rows(loud["window"], loud["bin"], 10 * np.log10(loud["power"]))
        return Outcome(
            core["status"],
            core["statistic"],
            targets,
            core["saturated"],
            uneven,
            unexplained,
            edge_rows(core["edges"]["window"], core["edges"]["bin"]),
            core["unsplit"],
            core["unlike_training"],
        )

    def window_bytes(self, bins: int) -> float:
        return float((16 * len(self._search.array) + 41) * bins)

    def check_memory(self, count: int, bins: int, threads: int) -> None:
        n, inside = len(self._search.array), len(self._manifold.inside)
        angles = self._manifold.dimensions * 2 * inside + len(self._manifold.outside)
        each = (
            16 * n * (9 * bins + 12 * angles + 10 * n)
            + (560 + 4 * inside) * bins
            + self.window_bytes(bins)
        )
        require_memory(
            min(count, threads) * each,
            f"Searching N = {n:,} channels by K = {bins:,} bins",
            "Use fewer bins or threads.",
        )
