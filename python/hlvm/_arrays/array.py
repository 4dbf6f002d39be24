"""The antenna array."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays.geometry import Shape, plane_waves, unit_vectors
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
    """The elements of an antenna: on a line, on a plane, or anywhere.

    The axes are x across, y ahead and z up. A direction of azimuth az and elevation el is
    u = (cos el sin az, cos el cos az, sin el). `len(array)` is the number N of channels.

    Args:
        positions: p_n of each channel, in wavelengths, in the order of the data's rows: either
            (N,) places along x, or (N, 3) rows of x, y and z.
        gains: g_n, each channel's complex response. The default is 1.

    Raises:
        InputError: For positions of another shape or all in one place, and for a gain of zero.

    Examples:
        >>> len(hlvm.Array([0, 0.5, 2, 3]))
        4
        >>> corner = hlvm.Array([[0, 0, 0], [0.5, 0, 0], [0, 0, 0.5]])
    """

    def __init__(self, positions: ArrayLike, gains: ArrayLike | None = None) -> None:
        x = finite_array("positions", positions)
        if x.ndim == 0 or x.shape[1:] not in ((), (3,)) or not 2 <= len(x) <= MAX_CHANNELS:
            raise InputError(
                f"positions must be a list of 2 to {MAX_CHANNELS:,} places on a line, or as many "
                f"rows of x, y, z, in wavelengths, not an array of shape {x.shape}."
                + " For an upright plane give rows of x, 0, z."
                * (x.shape[1:] == (2,))
            )
        if not np.ptp(x, axis=0).any():
            place = f"{x[0]:g}" if x.ndim == 1 else x[0].tolist()
            raise InputError(f"All positions are {place}: such an array cannot tell angles apart.")
        g = finite_array("gains", np.ones(len(x)) if gains is None else gains, allow_complex=True)
        if g.shape != (len(x),):
            raise InputError(
                f"gains must hold one number for each of the {len(x)} positions, "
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
        """Return a uniform line along x, with its first element at 0.

        Args:
            elements: The number N of elements.
            spacing: The distance between neighbours, in wavelengths.
            gains: g_n, each channel's complex response. The default is 1.

        Returns:
            The line.

        Raises:
            InputError: For fewer than 2 elements, or a spacing that is not positive.

        Examples:
            >>> hlvm.Array.ula(3)
            Array([0.0, 0.5, 1.0])
        """
        count = whole_number("elements", elements, 2, MAX_CHANNELS)
        return cls(np.arange(count) * real_number("spacing", spacing, 0, exclusive=True), gains)

    @classmethod
    def ura(
        cls, columns: int, rows: int, spacing: float = 0.5, *, gains: ArrayLike | None = None
    ) -> Self:
        """Return a uniform grid in the x-z plane. The channels run along x first, then upwards.

        Args:
            columns: The number of elements along x.
            rows: The number along z.
            spacing: The distance between neighbours, in wavelengths.
            gains: g_n, each channel's complex response. The default is 1.

        Returns:
            The grid, of N = columns x rows elements.

        Raises:
            InputError: For fewer than 2 elements, or a spacing that is not positive.

        Examples:
            >>> hlvm.Array.ura(4, 3).positions[5].tolist()
            [0.5, 0.0, 0.5]
        """
        columns = whole_number("columns", columns, 1, MAX_CHANNELS)
        rows = whole_number("rows", rows, 1, MAX_CHANNELS // columns)
        z, x = np.divmod(np.arange(rows * columns), columns)
        spacing = real_number("spacing", spacing, 0, exclusive=True)
        return cls(np.column_stack([x, 0 * x, z]) * spacing, gains)

    @classmethod
    def uca(cls, n: int, radius: float, *, gains: ArrayLike | None = None) -> Self:
        """Return a uniform ring in the x-y plane. Element i lies at the azimuth 360 i / n.

        Args:
            n: The number N of elements.
            radius: The ring's radius, in wavelengths.
            gains: g_n, each channel's complex response. The default is 1.

        Returns:
            The ring.

        Raises:
            InputError: For fewer than 3 elements, or a radius that is not positive.

        Examples:
            >>> hlvm.Array.uca(5, 0.4).positions[0].tolist()
            [0.0, 0.4, 0.0]
        """
        count = whole_number("n", n, 3, MAX_CHANNELS)
        around = unit_vectors(np.linspace(0, 2 * np.pi, count, endpoint=False), np.zeros(count))
        return cls(around * real_number("radius", radius, 0, exclusive=True), gains)

    @property
    def positions(self) -> Floats:
        """The places p_n in wavelengths, in the shape that was given: (N,) or (N, 3)."""
        return self._positions

    @property
    def gains(self) -> Complexes:
        """Each channel's complex response g_n, (N,)."""
        return self._gains

    def steering(self, angles_deg: ArrayLike, elevations_deg: ArrayLike = 0) -> Complexes:
        """Return the response v_n = g_n exp(+j 2 pi p_n . u) to plane waves.

        Args:
            angles_deg: Azimuths, in degrees from broadside, positive towards rising x.
            elevations_deg: Elevations in degrees, positive upwards. They broadcast with the
                azimuths.

        Returns:
            The steering vectors, of shape (N, *angles.shape).

        Raises:
            InputError: For an elevation past 90 degrees, or on a line an azimuth past 90.

        Examples:
            >>> hlvm.Array.ura(4, 3).steering([-10, 0, 10], 5).shape
            (12, 3)
        """
        azimuths = checked_azimuths("angles", angles_deg, self)
        elevations = checked_elevations("elevations", elevations_deg)
        try:
            u = unit_vectors(np.radians(azimuths), np.radians(elevations))
        except ValueError:
            raise InputError(
                f"Give one elevation, or one for each angle. The angles have the shape "
                f"{azimuths.shape}, and the elevations {elevations.shape}."
            ) from None
        if self._positions.ndim == 1:
            phases = np.exp(2j * np.pi * np.multiply.outer(u[..., 0], self._positions))
        else:
            phases = plane_waves(self._positions, u)
        return np.ascontiguousarray(np.moveaxis(self._gains * phases, -1, 0))

    def select(self, channels: Sequence[int]) -> "Array":
        """Return the array of some of the channels.

        Args:
            channels: At least two channel numbers, counted from 0, in the order that is wanted.

        Returns:
            An array with those channels' positions and gains.

        Raises:
            InputError: For a channel that does not exist, or is named twice.

        Examples:
            >>> hlvm.Array.ula(4).select([0, 1, 3])
            Array([0.0, 0.5, 1.5])
        """
        kept = channel_indices(channels, len(self))
        return Array(self._positions[kept], self._gains[kept])

    def __len__(self) -> int:
        return len(self._positions)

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


def places_of(array: Array) -> Floats:
    """The positions as (N, 3), however they were given."""
    x = array.positions
    return x if x.ndim == 2 else np.column_stack([x, np.zeros((x.size, 2))])


@lru_cache(maxsize=32)
def shape_of(array: Array) -> Shape:
    return Shape.of(places_of(array))


def checked_azimuths(
    name: str, values: object, array: Array | None, *, searched: bool = False
) -> Floats:
    """Azimuths that this array can be given, or with `searched` can tell apart. None is a line."""
    if array is None or array.positions.ndim == 1 or shape_of(array).along_x:
        return angles_in_view(name, values)
    angles = finite_array(name, values)
    furthest = angles.flat[np.abs(angles).argmax()] if angles.size else 0.0
    if searched and abs(furthest) > 90 and not shape_of(array).deep:
        raise InputError(
            f"{name} must lie from -90 to 90 degrees, but {furthest:g} was given. The elements lie "
            "in one upright plane, and such an array cannot tell front from back."
        )
    if abs(furthest) > 360:
        raise InputError(f"{name} must lie from -360 to 360 degrees, but {furthest:g} was given.")
    return angles


def checked_elevations(name: str, values: object) -> Floats:
    angles = finite_array(name, values)
    if (np.abs(angles) > 90).any():
        raise InputError(
            f"{name} must lie from -90 to 90 degrees, measured from the horizon, but "
            f"{angles.flat[np.abs(angles).argmax()]:g} was given."
        )
    return angles
