"""Reconstructions of the five competitors in the paper of Yan, Hao, Han, Ricci, Hu and Orlando.

v is the nominal steering vector, S = Z Z', and S_T is the scatter of the bins outside a set T.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hlvm._arrays import Steering
from hlvm._detection import EmOptions, Fit, fit
from hlvm._util import Complexes, Floats, InputError, real_number, whole_number
from hlvm.baselines._base import (
    Pointed,
    adaptive_filter,
    adjoint,
    bin_numbers,
    inverse_scatter_times,
    power,
    require_inside,
)
from hlvm.baselines._laws import loss_factor, threshold_for

_MAX_SETS = 10**7


@dataclass(frozen=True, eq=False)
class _RangeSpread(Pointed):
    primary: Sequence[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "primary", bin_numbers("primary", self.primary))

    def _check_bins(self, bins: int) -> None:
        require_inside("primary", max(self.primary), bins)
        self._require_training(bins - len(self.primary))

    def _degrees_of_freedom(self, bins: int) -> int:
        self._check_bins(whole_number("bins", bins, 1))
        return bins - len(self.primary) - len(self.array) + 1

    def _filter(self, z: Complexes) -> tuple[Complexes, Floats]:
        return adaptive_filter(np.delete(z, list(self.primary), axis=2), self._steering)


class ConteOneStep(_RangeSpread):
    """The one-step GLRT for a range-spread target, G(T) = (v' S_T^-1 v) / (v' S^-1 v).

    S is the scatter matrix of all the bins, and S_T that of those outside T. It reconstructs (12)
    of Conte, De Maio and Ricci (2001).

    Args:
        array: The antenna, of N channels.
        angle_deg: The azimuth that it looks at, in degrees. Its steering vector is v.
        primary: T, the bins that may hold the target. The others are training data.
        elevation_deg: The elevation that it looks at, in degrees.
        at: Where it looks on the other axes of a `Steering`, such as `{"doppler": 0.2}`.

    Raises:
        InputError: For a direction out of view, or bins that are named twice.

    Examples:
        >>> scene = hlvm.Scenario.paper(sinr_db=40)
        >>> test = hlvm.baselines.ConteOneStep(scene.array, angle_deg=4, primary=range(3, 18))
        >>> round(test.threshold(24, pfa=1e-3), 1)
        341.7
        >>> test.statistic(scene.sample(5, seed=0)).shape
        (5,)
    """

    def threshold(self, bins: int, pfa: float) -> float:
        """Return the exact threshold for a false-alarm rate.

        With no target, 1 / G is Beta(K - |T| - N + 1, |T|).

        Args:
            bins: The number K of range bins in a window.
            pfa: The probability that a window with no target passes.

        Returns:
            The level that the statistic must pass.

        Raises:
            InputError: If the window leaves fewer than N training bins, or pfa is out of range.
        """
        from scipy import special

        pfa = real_number("pfa", pfa, 0, 1, exclusive=True)
        return 1 / float(special.betaincinv(self._degrees_of_freedom(bins), len(self.primary), pfa))

    def _statistic(self, z: Complexes) -> Floats:
        return self._filter(z)[1] / adaptive_filter(z, self._steering)[1]


class ConteTwoStep(_RangeSpread):
    """The two-step GLRT, the sum over T of |v' S_T^-1 z_k|^2 / (v' S_T^-1 v).

    S_T is the scatter matrix of the bins outside T. It reconstructs (25) of Conte, De Maio and
    Ricci (2001).

    Args:
        array: The antenna, of N channels.
        angle_deg: The azimuth that it looks at, in degrees. Its steering vector is v.
        primary: T, the bins that may hold the target. The others are training data.
        elevation_deg: The elevation that it looks at, in degrees.
        at: Where it looks on the other axes of a `Steering`, such as `{"doppler": 0.2}`.

    Raises:
        InputError: For a direction out of view, or bins that are named twice.

    Examples:
        >>> scene = hlvm.Scenario.paper(sinr_db=40)
        >>> test = hlvm.baselines.ConteTwoStep(scene.array, angle_deg=4, primary=range(3, 18))
        >>> round(test.threshold(24, pfa=1e-3), 1)
        1941.9
        >>> test.statistic(scene.sample(5, seed=0)).shape
        (5,)
    """

    def threshold(self, bins: int, pfa: float) -> float:
        """Return the exact threshold for a false-alarm rate.

        With no target the statistic is Gamma(|T|) / (b Gamma(L)), where L = K - |T| - N + 1 and
        the loss factor b is Beta(L + 1, N - 1), all three independent.

        Args:
            bins: The number K of range bins in a window.
            pfa: The probability that a window with no target passes.

        Returns:
            The level that the statistic must pass.

        Raises:
            InputError: If the window leaves fewer than N training bins, or pfa is out of range.
        """
        from scipy import special

        dof, size = self._degrees_of_freedom(bins), len(self.primary)
        loss, _, weight = loss_factor(dof, len(self.array))
        return threshold_for(
            pfa, lambda level: float(weight @ special.betainc(dof, size, 1 / (1 + level * loss)))
        )

    def _statistic(self, z: Complexes) -> Floats:
        row, gain = self._filter(z)
        statistic: Floats = power(row @ z[:, :, list(self.primary)]).sum(axis=(1, 2)) / gain
        return statistic


@dataclass(frozen=True, eq=False)
class Bandiera(Pointed):
    """The largest G(T) of `ConteOneStep` over every set T of `count` bins.

    It reconstructs (4) of Bandiera, Orlando and Ricci (2006). Its time grows as K ** count.

    Args:
        array: The antenna, of N channels.
        angle_deg: The azimuth that it looks at, in degrees. Its steering vector is v.
        count: The number |T| of bins that may hold the target.
        elevation_deg: The elevation that it looks at, in degrees.
        at: Where it looks on the other axes of a `Steering`, such as `{"doppler": 0.2}`.

    Raises:
        InputError: For a direction out of view, or a count that is not from 1 to 64.

    Examples:
        >>> scene = hlvm.Scenario.paper(sinr_db=25)
        >>> test = hlvm.baselines.Bandiera(scene.array, angle_deg=4)
        >>> empty = hlvm.Scenario.paper(None).sample(20, seed=1)
        >>> bool(test.statistic(scene.sample(seed=0)) > test.statistic(empty).max())
        True
    """

    count: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("count", self.count, 1, 64)

    def _check_bins(self, bins: int) -> None:
        self._require_training(bins - self.count)
        if math.comb(bins, self.count) > _MAX_SETS or bins**2 > _MAX_SETS:
            raise InputError(
                f"Bandiera's detector tries every set of {self.count} of the {bins:,} bins, which "
                "is too many. Use fewer bins or a smaller count."
            )

    def _statistic(self, z: Complexes) -> Floats:
        size = max(2**16 // z.shape[2] ** 2, 1)  # keeps the K x K matrices in the cache
        return np.concatenate([self._largest(z[i : i + size]) for i in range(0, len(z), size)])

    def _largest(self, z: Complexes) -> Floats:
        # G(T) = 1 + w_T' (Q_TT)^-1 w_T, with w = Z' S^-1 v / sqrt(v' S^-1 v), Q = I - Z' S^-1 Z
        inverse = inverse_scatter_times(z, np.eye(z.shape[1], dtype=complex))
        v = self._steering
        left = adjoint(z) @ inverse
        w = left @ v / np.sqrt((inverse @ v @ v.conj()).real)[:, None]
        q = np.eye(z.shape[2]) - left @ z
        return 1 + _best_form(q.transpose(1, 2, 0).copy(), w.T.copy(), self.count)


def _best_form(q: Complexes, w: Complexes, count: int) -> Floats:
    """The largest w_T' (Q_TT)^-1 w_T over sets of `count` bins. Windows run along the last axis.

    Choosing bin i adds |w_i|^2 / Q_ii and leaves the Schur complement to the later bins.
    """
    diagonal = np.einsum("iiw->iw", q).real
    single = power(w) / diagonal
    best: Floats = single.max(axis=0)
    if count == 2:
        i, j = np.triu_indices(len(w), 1)
        cross = q[j, i]
        second = power(w[j] - cross * (w / diagonal)[i])
        second /= diagonal[j] - power(cross) / diagonal[i]
        best = (single[i] + second).max(axis=0)
    elif count > 2:
        for first in range(len(w) - count + 1):
            later = slice(first + 1, None)
            column = q[later, first] / diagonal[first]
            rest = _best_form(
                q[later, later] - column[:, None] * q[first, later],
                w[later] - column * w[first],
                count - 1,
            )
            best = np.maximum(best, single[first] + rest)
    return best


@dataclass(frozen=True, eq=False)
class _OneAngleEm(Pointed):
    iterations: int = 4
    rho: float = 3.0

    def __post_init__(self) -> None:
        super().__post_init__()
        EmOptions.checked(self.iterations, self.rho, None)

    def _check_bins(self, bins: int) -> None:
        self._require_training(bins - 1)

    def _fit(self, z: Complexes) -> Fit:
        return fit(
            z,
            Steering([self._steering], look=[0]),
            iterations=self.iterations,
            rho=self.rho,
            threads=1,
        )


class YanMixture(_OneAngleEm):
    """The EM of `hlvm.fit` on a grid of one angle, with its mixture statistic.

    It reconstructs (11) of Yan, Han, Hao, Orlando and Ricci (2023), and is the least certain of
    the reconstructions.

    Args:
        array: The antenna, of N channels.
        angle_deg: The azimuth that it looks at, in degrees. Its steering vector is v.
        iterations: How many times the EM repeats its steps.
        rho: A target bin pays the penalty c = 1.5 (1 + rho).
        elevation_deg: The elevation that it looks at, in degrees.
        at: Where it looks on the other axes of a `Steering`, such as `{"doppler": 0.2}`.

    Raises:
        InputError: For a direction out of view, or an option out of its range.

    Examples:
        >>> scene = hlvm.Scenario.paper(sinr_db=25)
        >>> test = hlvm.baselines.YanMixture(scene.array, angle_deg=4)
        >>> empty = hlvm.Scenario.paper(None).sample(20, seed=1)
        >>> bool(test.statistic(scene.sample(seed=0)) > test.statistic(empty).max())
        True
    """

    def _statistic(self, z: Complexes) -> Floats:
        return self._fit(z).statistic


class YanHard(_OneAngleEm):
    """As `YanMixture`, but each bin contributes the density of its likelier class alone.

    It reconstructs (16) of the same paper. The statistic is at most 0 unless some bin is likelier
    to hold a target, so no threshold gives a pfa above the few percent at which that happens.

    Args:
        array: The antenna, of N channels.
        angle_deg: The azimuth that it looks at, in degrees. Its steering vector is v.
        iterations: How many times the EM repeats its steps.
        rho: A target bin pays the penalty c = 1.5 (1 + rho).
        elevation_deg: The elevation that it looks at, in degrees.
        at: Where it looks on the other axes of a `Steering`, such as `{"doppler": 0.2}`.

    Raises:
        InputError: For a direction out of view, or an option out of its range.

    Examples:
        >>> scene = hlvm.Scenario.paper(sinr_db=25)
        >>> test = hlvm.baselines.YanHard(scene.array, angle_deg=4)
        >>> empty = hlvm.Scenario.paper(None).sample(20, seed=1)
        >>> bool(test.statistic(scene.sample(seed=0)) > test.statistic(empty).max())
        True
    """

    def _statistic(self, z: Complexes) -> Floats:
        state = self._fit(z)
        channels, bins = z.shape[1:]
        listed = state.target_probability > 0.5
        amplitudes = np.where(listed, state.amplitudes[:, :, 0], 0)
        residual = z - self._steering[:, None] * amplitudes[:, None]
        whitened = np.linalg.solve(state.covariance, residual @ adjoint(residual))
        empty = np.linalg.slogdet(z @ adjoint(z) / bins)[1] + channels
        statistic: Floats = bins * (empty - np.linalg.slogdet(state.covariance)[1])
        statistic -= np.einsum("wii->w", whitened).real
        # With no bin listed, no M beats Z Z' / K: whatever is above 0 is rounding.
        return np.where(listed.any(axis=1), statistic, np.minimum(statistic, 0))
