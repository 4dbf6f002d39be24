"""The antenna array."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hlvm._util import (
    MAX_CHANNELS,
    Complexes,
    Floats,
    InputError,
    angles_in_view,
    finite_array,
    read_only,
    real_number,
    whole_number,
)


class Array:
    """Antenna elements on a line.

    Args:
        positions: x_n of each channel, in wavelengths, in the order of the data's rows.
        gains: g_n, each channel's complex response. The default is 1.
    """

    def __init__(self, positions: ArrayLike, gains: ArrayLike | None = None) -> None:
        x = finite_array("positions", positions)
        if x.ndim != 1 or not 2 <= x.size <= MAX_CHANNELS:
            raise InputError(
                f"positions must be a list of 2 to {MAX_CHANNELS:,} places on a line, in "
                f"wavelengths, not an array of shape {x.shape}."
            )
        if np.ptp(x) == 0:
            raise InputError(f"All positions are {x[0]:g}: such an array cannot tell angles apart.")
        g = finite_array("gains", np.ones(x.size) if gains is None else gains, allow_complex=True)
        if g.shape != x.shape:
            raise InputError(
                f"gains must hold one number for each of the {x.size} positions, "
                f"not an array of shape {g.shape}."
            )
        if (unusable := np.flatnonzero((np.abs(g) < 1e-100) | (np.abs(g) > 1e100))).size:
            raise InputError(
                f"The gain of channel {unusable[0]} has the size {abs(g[unusable[0]]):g}; it must "
                "be from 1e-100 to 1e100. Leave a dead channel out with channels= instead."
            )
        self._positions: Floats = read_only(x)
        self._gains: Complexes = read_only(g)
        self._numbers = (x + 0.0).tobytes(), (g + 0.0).tobytes()  # adding 0 turns -0 into 0

    @classmethod
    def ula(cls, elements: int, spacing: float = 0.5, *, gains: ArrayLike | None = None) -> Self:
        """A uniform line of `elements`, `spacing` wavelengths apart, the first at 0."""
        count = whole_number("elements", elements, 2, MAX_CHANNELS)
        return cls(np.arange(count) * real_number("spacing", spacing, 0, exclusive=True), gains)

    @property
    def positions(self) -> Floats:
        """x_n, in wavelengths."""
        return self._positions

    @property
    def gains(self) -> Complexes:
        """g_n."""
        return self._gains

    def steering(self, angles_deg: ArrayLike) -> Complexes:
        """The response v_n = g_n exp(+j 2 pi x_n sin(theta)), of shape (N, *angles.shape).

        theta is in degrees from broadside, positive towards rising x.
        """
        sines = np.sin(np.radians(angles_in_view("angles", angles_deg)))
        phases = np.exp(2j * np.pi * np.multiply.outer(sines, self._positions))
        return np.ascontiguousarray(np.moveaxis(self._gains * phases, -1, 0))

    def select(self, channels: Sequence[int]) -> "Array":
        """The array of just these channels, in this order."""
        kept = channel_indices(channels, len(self))
        return Array(self._positions[kept], self._gains[kept])

    def __len__(self) -> int:
        return self._positions.size

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Array) and self._numbers == other._numbers

    def __reduce__(self) -> tuple[type[Self], tuple[Floats, Complexes]]:
        """A copy is built anew, so that it too is read-only."""
        return type(self), (self._positions, self._gains)

    def __hash__(self) -> int:
        return hash(self._numbers)

    def __repr__(self) -> str:
        gains = "" if (self._gains == 1).all() else f", gains={self._gains.tolist()}"
        return f"Array({self._positions.tolist()}{gains})"


def channel_indices(channels: Sequence[int] | None, available: int) -> list[int]:
    """The checked numbers of the channels to use; all of them for None."""
    if channels is None:
        return list(range(available))
    if isinstance(channels, str) or not np.iterable(channels):
        raise InputError(f"channels must list the channel numbers to use, not {channels!r}.")
    kept = [whole_number("Each of channels", c, 0, available - 1) for c in channels]
    if len(set(kept)) != len(kept) or len(kept) < 2:
        raise InputError(f"channels must name at least 2 channels, each once, not {kept}.")
    return kept


def checked_array(array: object) -> Array:
    if not isinstance(array, Array):
        raise InputError(
            f"array must be an hlvm.Array, not a {type(array).__name__}. "
            "Try hlvm.Array.ula(N) or hlvm.Array(positions)."
        )
    return array
