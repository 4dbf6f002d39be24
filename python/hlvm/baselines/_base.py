"""What the baselines share: checks of their input, and a little linear algebra."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays import (
    Antenna,
    Array,
    checked_antenna,
    checked_azimuths,
    checked_others,
    vector_at,
)
from hlvm._detection import AXES_ADVICE, Status, Windows, raise_for_status
from hlvm._util import AnyArray, Complexes, Floats, InputError, read_only, real_number, whole_number

_PIECE_SAMPLES = 2**17
# A channel that keeps less of its power than this, after the others, is lost in rounding.
_SINGULAR = 1e-13


@dataclass(frozen=True, eq=False)
class Baseline(ABC):
    array: Antenna

    def __post_init__(self) -> None:
        checked_antenna(self.array)

    def statistic(self, z: ArrayLike) -> Floats:
        """Return each window's statistic.

        Args:
            z: Complex windows, (..., N, K).

        Returns:
            A number for each window, in the shape of the batch.

        Raises:
            InputError: For data that does not fit the detector, or is not finite or singular.
        """
        windows = Windows(z)
        statistic = np.empty(windows.count)
        for first, values in self._evaluated(windows, self._statistic):
            statistic[first : first + len(values)] = values
        shaped: Floats = read_only(statistic.reshape(windows.batch_shape))
        return shaped

    @abstractmethod
    def _statistic(self, z: Complexes) -> Floats:
        """For finite windows shaped (count, N, K). NaN marks a singular one."""

    @abstractmethod
    def _check_bins(self, bins: int) -> None:
        """Refuse a K that the detector cannot work with."""

    def _values_a_bin(self) -> int:
        """It sets how many windows are taken at a time."""
        return len(self.array)

    def _evaluated(
        self, windows: Windows, function: Callable[[Complexes], AnyArray]
    ) -> Iterator[tuple[int, AnyArray]]:
        """The function of each piece of the batch, after the piece's first flat index."""
        if windows.channels != len(self.array):
            raise InputError(
                f"The array has {len(self.array)} elements, but the data's shape "
                f"{windows.data.shape} reads as N = {windows.channels} channels. {AXES_ADVICE}"
            )
        self._check_bins(windows.bins)
        channels = list(range(windows.channels))
        size = max(_PIECE_SAMPLES // (self._values_a_bin() * windows.bins), 1)
        for first, z in windows.pieces(size, channels):
            bad = ~np.isfinite(z.view(float)).all(axis=(1, 2))
            raise_for_status(np.where(bad, Status.NOT_FINITE, 0), first, windows, channels)
            with np.errstate(all="ignore"):
                values = function(z)
            bad = np.isnan(values).reshape(len(z), -1).any(axis=1)
            raise_for_status(np.where(bad, Status.SINGULAR, 0), first, windows, channels)
            yield first, values


@dataclass(frozen=True, eq=False)
class Pointed(Baseline):
    """A detector that is told the targets' direction."""

    angle_deg: float | None
    # A default of the class also serves pickles that have no elevation.
    elevation_deg: float = field(default=0.0, kw_only=True)
    at: Mapping[str, float] | Sequence[tuple[str, float]] = field(
        default=(), kw_only=True, repr=False
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.array, Array):
            checked_azimuths("angle_deg", real_number("angle_deg", self.angle_deg), self.array)
        elif self.angle_deg is not None:
            real_number("angle_deg", self.angle_deg)
        real_number("elevation_deg", self.elevation_deg, -90, 90)
        object.__setattr__(self, "at", checked_others(self.at))
        vector_at(self.array, self.angle_deg, self.elevation_deg, dict(self.at))

    @property
    def _steering(self) -> Complexes:
        return vector_at(self.array, self.angle_deg, self.elevation_deg, dict(self.at))

    def _require_training(self, count: int) -> None:
        if count < len(self.array):
            raise InputError(
                f"{type(self).__name__} needs at least as many training bins as its "
                f"{len(self.array)} channels, but has {max(count, 0)}. Give more bins."
            )


def bin_numbers(name: str, values: object) -> tuple[int, ...]:
    if isinstance(values, str) or not np.iterable(values):
        raise InputError(f"{name} must list bin numbers, not {values!r}.")
    bins = tuple(whole_number(f"Each of {name}", k, 0) for k in values)
    if not bins or len(set(bins)) != len(bins):
        raise InputError(f"{name} must name at least one bin, each once, not {list(bins)}.")
    return bins


def require_inside(name: str, last: int, bins: int) -> None:
    if last >= bins:
        raise InputError(f"{name} names bin {last}, but the bins are 0 to {bins - 1}.")


def adjoint(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def power(values: Complexes) -> Floats:
    return values.real**2 + values.imag**2


def inverse_scatter_times(z: Complexes, right: Complexes) -> Complexes:
    """(Z Z')^-1 right for each window, and NaN where Z Z' is singular."""
    scatter = z @ adjoint(z)
    diagonal = np.einsum("wii->wi", scatter).real
    try:
        pivots = np.einsum("wii->wi", np.linalg.cholesky(scatter)).real ** 2
        sound = (pivots > _SINGULAR * diagonal).all(axis=1)
    except np.linalg.LinAlgError:  # it does not say which window
        if len(z) == 1:
            return np.full((1, *right.shape[-2:]), np.nan, complex)
        rights = np.broadcast_to(right, (len(z), *right.shape[-2:]))
        pairs = zip(z, rights, strict=True)
        return np.concatenate([inverse_scatter_times(one[None], r) for one, r in pairs])
    scatter[~sound] = np.eye(z.shape[1])
    solved = np.linalg.solve(scatter, np.broadcast_to(right, (len(z), *right.shape[-2:])))
    return np.where(sound[:, None, None], solved, np.nan)


def adaptive_filter(training: Complexes, v: Complexes) -> tuple[Complexes, Floats]:
    """The row v' R^-1, (count, 1, N), and the gain v' R^-1 v, for the training bins' scatter R."""
    row = adjoint(inverse_scatter_times(training, v[:, None]))
    return row, (row[:, 0] @ v).real
