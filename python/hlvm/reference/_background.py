"""The part of a window that is taken for interference."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from hlvm._util import Booleans, Complexes, Floats
from hlvm.reference._echo import Echo, Metric, Model, estimate


def tyler_weights(model: Model, e: Complexes, trust: Floats, passes: int) -> Floats:
    weight = trust
    for _ in range(passes):
        power = Metric(model, (weight * e) @ e.conj().T).power(e)
        weight = trust * len(e) / trust.sum() / power
    return weight


@dataclass(frozen=True)
class Background:
    """S = sum_k weight_k e_k e_k'. A bin is a member (e_k = z_k), set aside, or explained."""

    model: Model
    z: Complexes
    log_share: Floats  # of the false-alarm rate, over an equal one; it adds to the evidence
    e: Complexes
    member: Booleans
    trust: Floats  # the weight, before any scale
    dof: Floats  # what each bin adds to the degrees of freedom

    @classmethod
    def whole(cls, model: Model, z: Complexes, log_share: Floats) -> Self:
        ones = np.ones(z.shape[1])
        return cls(model, z, log_share, z, ones > 0, ones, ones)

    @property
    def bins(self) -> int:
        return int(self.z.shape[1])

    @property
    def capacity(self) -> int:
        return max(1, (self.bins - len(self.z)) // 2)

    def set_aside(self, bins: Iterable[int]) -> Self:
        for k in bins:
            self = self._with(k, self.z[:, k], 0, 0)
        return self

    def explain(self, echoes: Iterable[Echo]) -> Self:
        for echo in echoes:
            self = self._with(echo.bin, self._residual(echo, 1), echo.weight, 0.3 * echo.weight)
        return self

    def explain_in_part(self, echo: Echo) -> Self:
        residual = self._residual(echo, 1 / (1 + echo.residual))
        return self._with(echo.bin, residual, echo.weight, echo.weight)

    def _residual(self, echo: Echo, share: float) -> Complexes:
        return self.z[:, echo.bin] - share * echo.amplitude * self.model.steering(echo.sine)

    def _with(self, k: int, e: Complexes, trust: float, dof: float) -> Self:
        this = np.arange(self.bins) == k
        return replace(
            self,
            e=np.where(this, e[:, np.newaxis], self.e),
            member=self.member & ~this,
            trust=np.where(this, trust, self.trust),
            dof=np.where(this, dof, self.dof),
        )

    @cached_property
    def _weight(self) -> Floats:
        return tyler_weights(self.model, self.e, self.trust, 2 if self.model.compound else 0)

    @cached_property
    def metric(self) -> Metric:
        return Metric(self.model, (self._weight * self.e) @ self.e.conj().T)

    def without(self, k: int) -> tuple[Complexes, float]:
        """R, the scatter matrix of the other bins, and its degrees of freedom m."""
        n, others = len(self.z), np.arange(self.bins) != k
        e = self.e[:, others]
        m = self.dof[others].sum() - n + 1
        if self.model.compound and not self.member[k]:
            m *= n / (n + 1)
        return (self._weight[others] * e) @ e.conj().T, float(m)

    def scan(self) -> Floats:
        """Every bin's evidence against its own R, with the path length of S."""
        x, q, m = np.empty((3, self.bins))
        for k, z in enumerate(self.z.T):
            scatter, m[k] = self.without(k)
            metric = Metric(self.model, scatter)
            x[k], q[k] = metric.beam_powers(z, self.model.grid.inside).max(), metric.power(z)
        return self.model.evidence(x, q, m, self.metric.path_length()) + self.log_share

    def estimate(self, k: int) -> Echo:
        echo = estimate(self.model, k, self.z[:, k], *self.without(k))
        return replace(echo, evidence=echo.evidence + self.log_share[k])

    def sparsest_output(self) -> Floats:
        """Each bin's power in the beam or whitened channel that the fewest bins hold."""
        return self._most_clipped(1, self.metric.beam_powers(self.z, self.model.grid.inside))

    def faintest_output(self) -> Floats:
        """The same for the fixed beam or whitened channel in which most bins are faint."""
        return self._most_clipped(0.1)

    def _most_clipped(self, level: float, *others: Floats) -> Floats:
        fixed = np.abs(self.model.steering(self.model.grid.inside[::4]).conj().T @ self.z) ** 2
        channels = np.abs(self.metric.whitener @ self.z) ** 2
        outputs = np.concatenate([*others, fixed / fixed.sum(axis=1, keepdims=True), channels])
        return np.asarray(outputs[np.minimum(outputs, level / self.bins).sum(axis=1).argmin()])
