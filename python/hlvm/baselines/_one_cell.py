"""Kelly's detector, the AMF and the ACE, and their exact laws.

With Ks training bins and L = Ks - N + 1, all three are a test of t > tau(loss). The loss factor
is Beta(L + 1, N - 1), and given it, t is a complex F(1, L) variable of noncentrality loss * SINR.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hlvm._util import Complexes, Floats, InputError, real_number, whole_number
from hlvm.baselines._base import Pointed, bin_numbers, inverse_scatter_times, power, require_inside
from hlvm.baselines._laws import loss_factor, threshold_for


@dataclass(frozen=True, eq=False)
class OneCell(Pointed):
    bin: int
    training: Sequence[int] | None = None

    _ceiling: ClassVar[float] = 1.0  # of the statistic

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("bin", self.bin, 0)
        if self.training is not None:
            training = bin_numbers("training", self.training)
            if self.bin in training:
                raise InputError(f"training must leave out bin {self.bin}, the one under test.")
            object.__setattr__(self, "training", training)

    def pfa(self, bins: int, threshold: float) -> float:
        """Return the exact probability that a window with no target passes a threshold.

        Args:
            bins: The number K of range bins in a window.
            threshold: The level that the statistic must pass.

        Returns:
            The probability, in Gaussian interference of any covariance.

        Raises:
            InputError: If the window leaves fewer than N training bins.
        """
        return self.pd(bins, threshold, -math.inf)

    def pd(self, bins: int, threshold: float, sinr_db: float) -> float:
        """Return the exact probability that a steady target in the tested bin passes a threshold.

        Args:
            bins: The number K of range bins in a window.
            threshold: The level that the statistic must pass.
            sinr_db: The target's SINR, in dB.

        Returns:
            The probability, if the target lies along v and the training bins hold none.

        Raises:
            InputError: If the window leaves fewer than N training bins.
        """
        from scipy import special, stats

        sinr = 0 if sinr_db == -math.inf else 10 ** (real_number("sinr_db", sinr_db, high=300) / 10)
        dof = self._degrees_of_freedom(bins)
        if not 0 < real_number("threshold", threshold) < self._ceiling:
            return float(threshold <= 0)
        loss, complement, weight = loss_factor(dof, len(self.array))
        tau = self._tau(threshold, loss, complement)
        # P(t > tau) = sum_k Binomial(k; L, tau / (1 + tau)) P(Gamma(k) <= loss SINR / (1 + tau))
        passing = np.exp(-dof * np.log1p(tau))
        if sinr:
            share, signal = tau / (1 + tau), loss * sinr / (1 + tau)
            for k in range(1, dof + 1):
                term = stats.binom.pmf(k, dof, share) * special.gammainc(k, signal)
                passing += term
                if k > dof * (weight @ share) and weight @ term < 1e-17 * (weight @ passing):
                    break
        return min(float(weight @ passing), 1.0)

    def threshold(self, bins: int, pfa: float) -> float:
        """Return the exact threshold for a false-alarm rate.

        Args:
            bins: The number K of range bins in a window.
            pfa: The probability that a window with no target passes.

        Returns:
            The level that the statistic must pass.

        Raises:
            InputError: If the window leaves fewer than N training bins, or pfa is out of range.
        """
        return threshold_for(pfa, lambda level: self.pfa(bins, level), self._ceiling)

    @abstractmethod
    def _from_forms(self, amf: Floats, energy: Floats) -> Floats:
        """The statistic, from the AMF's and from z' R^-1 z."""

    @abstractmethod
    def _tau(self, threshold: float, loss: Floats, complement: Floats) -> Floats:
        """The level that t must pass. `complement` is 1 - loss."""

    def _training_bins(self, bins: int) -> list[int]:
        if self.training is None:
            return [k for k in range(bins) if k != self.bin]
        return list(self.training)

    def _degrees_of_freedom(self, bins: int) -> int:
        self._check_bins(whole_number("bins", bins, 1))
        return (bins - 1 if self.training is None else len(self.training)) - len(self.array) + 1

    def _check_bins(self, bins: int) -> None:
        require_inside("bin", self.bin, bins)
        require_inside("training", max(self.training or [0]), bins)
        self._require_training(bins - 1 if self.training is None else len(self.training))

    def _statistic(self, z: Complexes) -> Floats:
        cell = z[:, :, self.bin]
        pair = np.stack([np.broadcast_to(self._steering, cell.shape), cell], axis=-1)
        solved = inverse_scatter_times(z[:, :, self._training_bins(z.shape[2])], pair)
        forms = pair.conj().swapaxes(1, 2) @ solved
        return self._from_forms(power(forms[:, 0, 1]) / forms[:, 0, 0].real, forms[:, 1, 1].real)


class Amf(OneCell):
    """The adaptive matched filter, |v' R^-1 z|^2 / (v' R^-1 v).

    Args:
        array: The antenna, of N channels.
        angle_deg: The azimuth that it looks at, in degrees. Its steering vector is v.
        bin: The bin under test, whose samples are z.
        training: The bins whose scatter matrix is R; all the others by default.
        elevation_deg: The elevation that it looks at, in degrees.
        at: Where it looks on the other axes of a `Steering`, such as `{"doppler": 0.2}`.

    Raises:
        InputError: For a direction out of view, or training bins that include the one under test.

    Examples:
        >>> scene = hlvm.Scenario.paper(sinr_db=25)
        >>> test = hlvm.baselines.Amf(scene.array, angle_deg=4, bin=12, training=range(16, 32))
        >>> level = test.threshold(32, pfa=1e-3)
        >>> round(level, 3), round(test.pfa(32, level), 6), round(test.pd(32, level, 15), 2)
        (2.251, 0.001, 0.86)
        >>> test = hlvm.baselines.Amf(scene.array, angle_deg=4, bin=12)
        >>> bool(test.statistic(scene.sample(seed=0)) > test.threshold(24, 1e-3))
        True
    """

    _ceiling = math.inf

    def _from_forms(self, amf: Floats, energy: Floats) -> Floats:
        return amf

    def _tau(self, threshold: float, loss: Floats, complement: Floats) -> Floats:
        return threshold * loss


class Kelly(OneCell):
    """Kelly's generalised likelihood-ratio test: the statistic of `Amf` over 1 + z' R^-1 z.

    Args:
        array: The antenna, of N channels.
        angle_deg: The azimuth that it looks at, in degrees. Its steering vector is v.
        bin: The bin under test, whose samples are z.
        training: The bins whose scatter matrix is R; all the others by default.
        elevation_deg: The elevation that it looks at, in degrees.
        at: Where it looks on the other axes of a `Steering`, such as `{"doppler": 0.2}`.

    Raises:
        InputError: For a direction out of view, or training bins that include the one under test.

    Examples:
        >>> scene = hlvm.Scenario.paper(sinr_db=25)
        >>> test = hlvm.baselines.Kelly(scene.array, angle_deg=4, bin=12, training=range(16, 32))
        >>> level = test.threshold(32, pfa=1e-3)
        >>> round(level, 3), round(test.pfa(32, level), 6), round(test.pd(32, level, 15), 2)
        (0.536, 0.001, 0.88)
        >>> test = hlvm.baselines.Kelly(scene.array, angle_deg=4, bin=12)
        >>> bool(test.statistic(scene.sample(seed=0)) > test.threshold(24, 1e-3))
        True
    """

    def _from_forms(self, amf: Floats, energy: Floats) -> Floats:
        return amf / (1 + energy)

    def _tau(self, threshold: float, loss: Floats, complement: Floats) -> Floats:
        return np.full_like(loss, threshold / (1 - threshold))


class Ace(OneCell):
    """The adaptive coherence estimator: the statistic of `Amf` over z' R^-1 z.

    Args:
        array: The antenna, of N channels.
        angle_deg: The azimuth that it looks at, in degrees. Its steering vector is v.
        bin: The bin under test, whose samples are z.
        training: The bins whose scatter matrix is R; all the others by default.
        elevation_deg: The elevation that it looks at, in degrees.
        at: Where it looks on the other axes of a `Steering`, such as `{"doppler": 0.2}`.

    Raises:
        InputError: For a direction out of view, or training bins that include the one under test.

    Examples:
        >>> scene = hlvm.Scenario.paper(sinr_db=25)
        >>> test = hlvm.baselines.Ace(scene.array, angle_deg=4, bin=12, training=range(16, 32))
        >>> level = test.threshold(32, pfa=1e-3)
        >>> round(level, 3), round(test.pfa(32, level), 6), round(test.pd(32, level, 15), 2)
        (0.789, 0.001, 0.71)
        >>> test = hlvm.baselines.Ace(scene.array, angle_deg=4, bin=12)
        >>> bool(test.statistic(scene.sample(seed=0)) > test.threshold(24, 1e-3))
        True
    """

    def _from_forms(self, amf: Floats, energy: Floats) -> Floats:
        return np.where(energy == 0, 0, amf / energy)

    def _tau(self, threshold: float, loss: Floats, complement: Floats) -> Floats:
        return complement * threshold / (1 - threshold)
