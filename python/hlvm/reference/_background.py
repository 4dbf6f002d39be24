"""The part of a window that is taken for interference."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hlvm._arrays import Manifold
from hlvm._util import Booleans, Complexes, Floats, cached_property
from hlvm.reference._constants import TUNED
from hlvm.reference._echo import Echo, Estimator
from hlvm.reference._scales import Scales, powers
from hlvm.reference._spread import LEAST_DOF
from hlvm.reference._waves import View

FIXED_STRIDE = 4  # fixed beams this many grid steps apart lose about 1 dB between them


@dataclass(frozen=True)
class Background:
    """S = sum_k weight_k e_k e_k'. A bin is a member (e_k = z_k), set aside, or explained."""

    manifold: Manifold
    z: Complexes
    scales: Scales
    has_powers: bool  # whether a bin's power means anything
    e: Complexes
    member: Booleans
    weight: Floats
    dof: Floats  # what each bin adds to the degrees of freedom

    @classmethod
    def whole(cls, manifold: Manifold, z: Complexes, method: str) -> Self:
        scales, ones = Scales.of(manifold, z, method), np.ones(z.shape[1])
        return cls(manifold, z, scales, method != "compound", z, ones > 0, scales.weight, ones)

    @property
    def stands_alone(self) -> Booleans:
        """Whether each bin's loudness speaks for it."""
        return np.asarray((self.scales.loudness > 0) & self.has_powers)

    @property
    def bins(self) -> int:
        return int(self.z.shape[1])

    @property
    def capacity(self) -> int:
        return max(1, (self.bins - len(self.z)) // 2)

    @property
    def is_full(self) -> bool:
        return bool(np.count_nonzero(~self.member) >= self.capacity)

    def set_aside(self, bins: Iterable[int]) -> Self:
        for k in bins:
            self = self._with(k, self.z[:, k], 0, 0)
        return self

    def explain(self, echo: Echo, dof: float = TUNED.residual_dof) -> Self:
        """Take the echo out, but leave as much along v as interference would have put there."""
        waves = echo.waves
        taken = waves.amplitude * (1 - np.maximum(echo.noise.sinr(waves), 1) ** -0.5)
        e = self.z[:, echo.bin] - taken @ self.manifold.steering(waves.direction)
        return self._with(echo.bin, e, echo.trust / echo.noise.scale, echo.trust * dof)

    def _with(self, k: int, e: Complexes, weight: float, dof: float) -> Self:
        this = np.arange(self.bins) == k
        return replace(
            self,
            e=np.where(this, e[:, np.newaxis], self.e),
            member=self.member & ~this,
            weight=np.where(this, weight, self.weight),
            dof=np.where(this, dof, self.dof),
        )

    @property
    def _spare_dof(self) -> Floats:
        """m of each bin: the others' degrees of freedom, less N - 1."""
        return np.asarray(self.dof.sum() - self.dof - len(self.z) + 1)

    def without(self, k: int) -> Estimator:
        others = np.delete(self.e * np.sqrt(self.weight), k, axis=1)
        scatter, m = others @ others.conj().T, float(self._spare_dof[k])
        return Estimator(self.manifold, self.scales, k, self.z[:, k], scatter, m)

    def estimate(self, k: int, near: Floats | None = None) -> Echo:
        echo = self.without(k).estimate(bool(self.stands_alone[k]), near)
        return replace(echo, evidence=echo.evidence + self.scales.log_share[k])

    @cached_property
    def scan(self) -> Floats:
        """Every bin's evidence against its own R: that of its best beam, or of its energy."""
        q, x = powers(self.manifold, self.z, self.e, self.weight)
        n, m = len(self.z), np.maximum(self._spare_dof, LEAST_DOF)
        spread, floor = self.scales.spread, self.scales.floor
        directed = spread.beam_evidence(x, q - x, n - 1, m, floor, self.scales.extent)
        directed += self.scales.log_share
        energy = np.array([spread.energy_evidence(q[k], n, m[k], floor[k]) for k in range(q.size)])
        energy -= TUNED.energy_handicap
        return np.where(energy > 0, np.maximum(directed, energy), directed)

    def sparsest_output(self) -> Floats:
        """Each bin's power in the beam or whitened channel that the fewest bins hold."""
        return self._most_clipped(1, adaptive=True)

    def faintest_output(self) -> Floats:
        """The same for the fixed beam or whitened channel in which most bins are faint."""
        return self._most_clipped(0.1, adaptive=False)

    def _most_clipped(self, level: float, *, adaptive: bool) -> Floats:
        z = self.z * np.sqrt(self.weight)
        view = View(self.manifold, z @ z.conj().T)
        fixed = np.abs(self.manifold.steering(self.manifold.inside[::FIXED_STRIDE]).conj() @ z) ** 2
        filters = [view.beam_powers(z)] if adaptive else []
        filters += [fixed / fixed.sum(axis=1, keepdims=True), np.abs(view.whitener @ z) ** 2]
        outputs = np.concatenate(filters)
        return np.asarray(outputs[np.minimum(outputs, level / self.bins).sum(axis=1).argmin()])
