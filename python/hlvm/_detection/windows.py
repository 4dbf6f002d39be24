"""The user's data as a batch of windows, checked for shape and type and read in pieces."""

import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays import Antenna, AnySearch, Array, channel_indices
from hlvm._util import MAX_BINS, MAX_CHANNELS, AnyArray, Complexes, InputError

AXES_ADVICE = (
    "If the axes are in another order, transpose the data or name the order with --axes "
    "(channel,range or range,channel)."
)
COMPLEX_ADVICE = (
    "Complex (I/Q) samples are needed, because the angle is in the phases; real samples and "
    "magnitudes have lost them. If I and Q are stored apart, pass I + 1j * Q."
)

_default_array = cache(Array.ula)


class Windows:
    """A view of data shaped (..., N, K). Nothing is copied until `pieces` reads it.

    The core gets each window with its training bins, if it has any, after its own.
    """

    def __init__(self, z: ArrayLike, training: ArrayLike | None = None) -> None:
        self.data = _complex_matrices(z)
        self.batch_shape: tuple[int, ...] = self.data.shape[:-2]
        self.channels: int = self.data.shape[-2]
        self.bins: int = self.data.shape[-1]
        self.count = math.prod(self.batch_shape)
        self.training = None if training is None else self._checked_training(training)
        self.training_bins: int = 0 if self.training is None else self.training.shape[-1]

    def _checked_training(self, training: ArrayLike) -> AnyArray | None:
        bins = _complex_matrices(training, "The training data")
        try:
            if bins.shape[-2] == self.channels:
                shaped = np.broadcast_to(bins, (*self.batch_shape, *bins.shape[-2:]))
                return shaped if bins.shape[-1] else None
        except ValueError:
            pass
        wanted = ", ".join(map(str, self.data.shape[:-1]))
        shared = f", or ({self.channels}, bins) for all windows" if self.batch_shape else ""
        raise InputError(
            f"The training data has the shape {bins.shape}, but data of shape {self.data.shape} "
            f"needs ({wanted}, bins){shared}."
        )

    @property
    def all_bins(self) -> int:
        return self.bins + self.training_bins

    def array_or_default(self, array: Antenna | None, channels: Sequence[int] | None) -> Antenna:
        if array is not None:
            return array
        self._check_size(len(channel_indices(channels, self.channels)))
        return _default_array(self.channels)

    def _check_size(self, channels_in_use: int) -> None:
        if self.training_bins and not (self.bins and self.all_bins > channels_in_use):
            raise InputError(
                f"A window needs a bin to test, and with its training data more bins than its "
                f"{channels_in_use} channels. It has {self.bins} of its own and "
                f"{self.training_bins} for training. {AXES_ADVICE}"
            )
        if self.all_bins <= channels_in_use:
            raise InputError(
                f"A window must have more range bins than channels, but the data's shape "
                f"{self.data.shape} reads as N = {channels_in_use} channels by K = {self.bins} "
                f"bins. {AXES_ADVICE} Otherwise give more bins or training data, or choose "
                "fewer channels."
            )
        if not 2 <= self.channels <= MAX_CHANNELS or self.all_bins > MAX_BINS:
            raise InputError(
                f"The data has N = {self.channels:,} channels by K = {self.all_bins:,} bins. The "
                f"limits are N from 2 to {MAX_CHANNELS:,} and K up to {MAX_BINS:,}."
            )

    def check_against(self, search: AnySearch) -> None:
        if self.channels != search.data_channels:
            raise InputError(
                f"The array has {search.data_channels} elements, but the data's shape "
                f"{self.data.shape} reads as N = {self.channels} channels by K = {self.bins} "
                f"bins. {AXES_ADVICE}"
            )
        self._check_size(len(search.channels))

    def pieces(self, size: int, channels: list[int]) -> Iterator[tuple[int, Complexes]]:
        """Runs of up to `size` windows as the core takes them, each after its first flat index."""
        for first in range(0, self.count, size):
            piece = self._some(self.data, first, size)
            if self.training is not None:
                piece = np.concatenate([piece, self._some(self.training, first, size)], axis=2)
            yield first, self._for_core(piece, channels)

    def _some(self, batch: AnyArray, first: int, size: int) -> AnyArray:
        if batch.ndim <= 3 or batch.flags.c_contiguous:  # or a reshape would copy all of it
            return batch.reshape(self.count, *batch.shape[-2:])[first : first + size]
        indices = np.arange(first, min(first + size, self.count))
        return batch[np.unravel_index(indices, self.batch_shape)]

    def whole(self, channels: list[int]) -> Complexes:
        """All of the windows as the core takes them, without their training bins."""
        return self._for_core(self.data.reshape(self.count, self.channels, self.bins), channels)

    def _for_core(self, piece: AnyArray, channels: list[int]) -> Complexes:
        if channels != list(range(self.channels)):
            piece = piece[:, channels]
        piece = np.ascontiguousarray(piece, np.complex128)
        return piece if piece.flags.aligned else piece.copy()

    def index(self, flat_index: int) -> tuple[int, ...]:
        return tuple(int(i) for i in np.unravel_index(flat_index, self.batch_shape))

    def name(self, flat_index: int) -> str:
        """How a message that starts with it refers to a window."""
        if not self.batch_shape:
            return "The window"
        if len(self.batch_shape) == 1:
            return f"Window {flat_index}"
        return f"Window {flat_index} (at {self.index(flat_index)} in the batch)"


def piece_size(bytes_per_window: float, threads: int) -> int:
    """How many windows to give the core at once: 32 MiB, but one for each thread at least."""
    return max(int(2**25 / bytes_per_window), threads)


def _complex_matrices(z: ArrayLike, name: str = "The data") -> AnyArray:
    if type(z) is not np.ndarray and isinstance(z, np.ma.MaskedArray) and z.mask.any():
        raise InputError(
            f"{name} has masked samples, whose hidden values would be used. Set whole bins to "
            "zero to leave them out, or choose channels with channels=."
        )
    try:
        data = np.asarray(z)
    except ValueError as error:
        raise InputError(f"{name} is not a rectangular array: {error}") from None
    if data.dtype.kind in "biuf":
        raise InputError(f"{name} is real ({data.dtype}). {COMPLEX_ADVICE}")
    if data.dtype.kind != "c":
        raise InputError(
            f"{name} must be an array of complex numbers, not a {type(z).__name__} "
            f"of type {data.dtype}."
        )
    if data.ndim < 2:
        raise InputError(
            f"{name} has the shape {data.shape}. A window is N channels by K range bins, "
            "and a batch is (..., N, K)."
        )
    return data
