"""Steering vectors of any kind, given on a grid."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays import responses
from hlvm._arrays.array import Array, channel_indices, checked_array, checked_azimuths
from hlvm._arrays.spline import Spline
from hlvm._util import (
    MAX_CHANNELS,
    Complexes,
    Floats,
    InputError,
    cached_property,
    finite_array,
    read_only,
    real_number,
    whole_number,
)

_OTHER_COLUMNS = ("window", "bin", "amplitude", "amplitude_re", "amplitude_im", "sinr_db")
_UNIT = re.compile(r"(?=_(?:deg|rad|[kmc]?m|[mun]?s|[kmg]?hz|mps|db|wavelengths)$)|$")


class Steering:
    """Steering vectors on a grid of one to three named axes. It goes wherever an `Array` does.

    A spline through the vectors gives those between the grid's points, so neighbours should
    correlate by 0.8 or more. The vectors may have any size and any reference of phase. An axis
    whose ends meet, as those of Doppler do, is found to be periodic. `len(steering)` is N.

    Each axis gives the targets two columns, such as `doppler` and `doppler_std`, or `range_m` and
    `range_std_m`. The axes `angle_deg` and `elevation_deg` are also those that `sector`,
    `elevation`, and the parts of a `Scenario` refer to.

    Args:
        vectors: The complex responses of the N channels, (*grid, N).
        **axes: For each axis of the grid, in order, its name and its distinct values.

    Raises:
        InputError: For axes that do not fit the vectors, and for a vector that is all zero.

    Examples:
        >>> tones = np.linspace(-0.3, 0.3, 41)
        >>> steering = hlvm.Steering(np.exp(2j * np.pi * np.outer(tones, range(8))), tone=tones)
        >>> target = hlvm.Target.from_vector(5, steering.at(tone=0.123), 40)
        >>> z = hlvm.Scenario(steering, 32, targets=[target]).sample(seed=0)
        >>> hlvm.detect(z, steering).targets["tone"].round(2).tolist()
        [0.12]
    """

    _files: tuple[Path, ...] = ()

    def __init__(self, vectors: ArrayLike, /, **axes: ArrayLike) -> None:
        table = finite_array("vectors", vectors, allow_complex=True)
        named = _checked_axes(axes, table.shape)
        for axis, (name, values) in enumerate(named.items()):
            order = np.argsort(values)
            table, named[name] = table.take(order, axis), read_only(values[order])
        if (blank := np.argwhere(~(np.abs(table).max(axis=-1) > 1e-150))).size:
            place = zip(named.items(), blank[0], strict=True)
            where = ", ".join(f"{name} = {values[i]:g}" for (name, values), i in place)
            raise InputError(f"The vector at {where} is zero. Leave that part of the grid out.")
        self._vectors: Complexes = read_only(table)
        self._axes: dict[str, Floats] = named

    @classmethod
    def space_time(
        cls, array: Array, pulses: int, *, sector: tuple[float, float] = (-90, 90)
    ) -> Self:
        """Return the vectors of space-time adaptive processing (STAP).

        Channel `p * len(array) + n` is pulse p of element n, whose response is that of the element
        times exp(+j 2 pi doppler p). `Clutter(ridge=...)` simulates a clutter ridge on them.

        Args:
            array: The antenna.
            pulses: The number of pulses in a snapshot.
            sector: The lowest and highest azimuth, in degrees.

        Returns:
            Vectors on the axes `angle_deg` and `doppler`, from -0.5 to 0.5 cycles a pulse.

        Raises:
            InputError: For fewer than 2 pulses, or too many channels in all.

        Examples:
            >>> len(hlvm.Steering.space_time(hlvm.Array.ula(4), pulses=8))
            32
        """
        count = whole_number("pulses", pulses, 2, MAX_CHANNELS // len(checked_array(array)))
        vectors, axes = responses.space_time(array, count, _checked_sector(sector, array))
        return cls(vectors, **axes)

    @classmethod
    def near_field(
        cls,
        array: Array,
        distance_wavelengths: tuple[float, float],
        *,
        sector: tuple[float, float] = (-60, 60),
    ) -> Self:
        """Return the responses to spherical waves, from points at the height of the array's centre.

        An element at the distance d from a point responds with (r / d) exp(-j 2 pi (d - r)) times
        its gain, where r is the distance of that point from the centre.

        Args:
            array: The antenna.
            distance_wavelengths: The least and the greatest r.
            sector: The lowest and highest azimuth from the centre, in degrees.

        Returns:
            Vectors on the axes `angle_deg` and `distance_wavelengths`.

        Raises:
            InputError: For distances that are not in order, or that reach into the array.

        Examples:
            >>> list(hlvm.Steering.near_field(hlvm.Array.ula(16), (8, 100)).axes)
            ['angle_deg', 'distance_wavelengths']
        """
        span = _checked_span("distance_wavelengths", distance_wavelengths)
        ends = _checked_sector(sector, checked_array(array))
        vectors, axes = responses.near_field(array, span, ends)
        return cls(vectors, **axes)

    @classmethod
    def measured(cls, vectors: ArrayLike, /, **axes: ArrayLike) -> Self:
        """Return the vectors of a measured table, with its noise smoothed away.

        A spline through noisy vectors would follow the noise, and overstate how well they tell
        directions apart. This one has only as many knots as their true change needs.

        Args:
            vectors: The measured responses, (*grid, N), each with any size and phase.
            **axes: For each axis of the grid, in order, its name and its distinct values.

        Returns:
            Vectors on the same grid.

        Raises:
            InputError: For axes that do not fit the vectors, and for a vector that is all zero.

        Examples:
            >>> angles = np.arange(-60, 61)
            >>> table = hlvm.Array.ula(8).steering(angles).T
            >>> hlvm.Steering.measured(table, angle_deg=angles)
            <Steering of 8 channels: angle_deg -60 to 60 (121)>
        """
        raw = cls(vectors, **axes)
        return cls(responses.smoothed(raw._vectors, raw._axes), **raw._axes)

    @property
    def vectors(self) -> Complexes:
        """The grid's vectors, (*grid, N), with each axis in rising order."""
        return self._vectors

    @property
    def axes(self) -> dict[str, Floats]:
        """The rising values of each axis, by its name."""
        return dict(self._axes)

    def at(self, **point: ArrayLike) -> Complexes:
        """Return the vectors at any points within the grid.

        Args:
            **point: The values on each axis, which broadcast together.

        Returns:
            The steering vectors, of shape (N, *values.shape).

        Raises:
            InputError: Unless every axis is named, and its values lie within the grid.

        Examples:
            >>> steering = hlvm.Steering.space_time(hlvm.Array.ula(4), pulses=8)
            >>> steering.at(angle_deg=10, doppler=[0.1, 0.2]).shape
            (32, 2)
        """
        at = checked_points(self, point)
        flat = spline_of(self).vectors(at.reshape(-1, at.shape[-1]))
        return np.ascontiguousarray(flat.T).reshape(len(self), *at.shape[:-1])

    def select(self, channels: Sequence[int]) -> "Steering":
        """Return the vectors of some of the channels.

        Args:
            channels: At least two channel numbers, counted from 0, in the order that is wanted.

        Returns:
            Those channels' responses, on the same grid.

        Raises:
            InputError: For a channel that does not exist, or is named twice.

        Examples:
            >>> len(hlvm.Steering.space_time(hlvm.Array.ula(4), pulses=2).select([0, 1, 4, 5]))
            4
        """
        return Steering(self._vectors[..., channel_indices(channels, len(self))], **self._axes)

    @cached_property
    def _spline(self) -> Spline:
        vectors, axes = self._vectors, list(self._axes.values())
        for axis, values in enumerate(axes):
            if values.size == 1:  # the same vector at a second value, which is never searched
                vectors = vectors.repeat(2, axis)
                axes[axis] = values[0] + np.array([0, max(abs(values[0]), 1)])
        return Spline(vectors, axes)

    @cached_property
    def _digest(self) -> str:
        numbers = (self._vectors, *self._axes.values())
        parts = [repr((*self._axes, self._vectors.shape)).encode()]
        return hashlib.sha256(b"".join(parts + [(x + 0.0).tobytes() for x in numbers])).hexdigest()

    def __len__(self) -> int:
        return int(self._vectors.shape[-1])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Steering) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __getstate__(self) -> dict[str, Any]:
        return {"vectors": self._vectors, "axes": self._axes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Steering.__init__(self, state["vectors"], **state["axes"])

    def __repr__(self) -> str:
        spans = (f"{name} {x[0]:g} to {x[-1]:g} ({x.size})" for name, x in self._axes.items())
        return f"<Steering of {len(self)} channels: {', '.join(spans)}>"


Antenna = Array | Steering


def checked_antenna(array: object) -> Antenna:
    return array if isinstance(array, Steering) else checked_array(array)


def spline_of(steering: Steering) -> Spline:
    return steering._spline


def digest_of_steering(steering: Steering) -> str:
    return steering._digest


def from_file(steering: Steering, file: Path) -> Steering:
    steering._files = (file,)
    return steering


def steering_files(steering: Steering) -> tuple[Path, ...]:
    return steering._files


def std_column(axis: str) -> str:
    """The name of an axis's standard deviation, with the unit last."""
    return _UNIT.sub("_std", axis, count=1)


def box_of(steering: Steering) -> Floats:
    """The lowest and the highest value of each axis, (2, axes). A closed one spans a period."""
    low, high = spline_of(steering).box
    return np.array([low, np.where([x.size > 1 for x in steering.axes.values()], high, low)])


def checked_points(steering: Steering, point: Mapping[str, ArrayLike]) -> Floats:
    """(..., axes), in the order of the grid. An axis of one value need not be named."""
    axes = steering.axes
    point = {name: values[0] for name, values in axes.items() if values.size == 1} | dict(point)
    if point.keys() != axes.keys():
        raise InputError(
            f"These steering vectors need a value for each of {', '.join(axes)}, but got "
            f"{', '.join(point) or 'none'}."
        )
    try:
        at = np.stack(np.broadcast_arrays(*(finite_array(n, point[n]) for n in axes)), axis=-1)
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"The values of {' and '.join(axes)} do not broadcast together.") from None
    at = spline_of(steering).wrapped(at)
    for name, x, low, high in zip(axes, np.moveaxis(at, -1, 0), *box_of(steering), strict=True):
        if (beyond := np.abs(x - np.clip(x, low, high)) > 1e-9 * (abs(low) + abs(high))).any():
            raise InputError(
                f"{name} = {np.ravel(x)[np.argmax(beyond)]:g} lies beyond the steering vectors' "
                f"grid, which runs from {low:g} to {high:g}."
            )
    return at


def named_point(
    steering: Steering, angle_deg: float | None, elevation_deg: float, others: Mapping[str, float]
) -> dict[str, float]:
    """The values on its axes of something that is placed by its angles, and by any others."""
    point = {} if angle_deg is None else {"angle_deg": angle_deg}
    if elevation_deg or "elevation_deg" in steering.axes:
        point["elevation_deg"] = elevation_deg
    return point | dict(others)


def vector_at(
    array: Antenna, angle_deg: float | None, elevation_deg: float, others: Mapping[str, float]
) -> Complexes:
    """The steering vector of something that is placed by its angles, and by any other axes."""
    if isinstance(array, Steering):
        return array.at(**named_point(array, angle_deg, elevation_deg, others))
    if others or angle_deg is None:
        raise InputError(
            "On an Array a direction is an angle_deg and an elevation_deg. Other axes, in at=, "
            "need an hlvm.Steering."
        )
    return array.steering(angle_deg, elevation_deg)


def checked_others(at: object) -> tuple[tuple[str, float], ...]:
    """Values by the names of their axes, in a form that cannot change."""
    try:
        pairs = dict(at or ())  # type: ignore[call-overload]
    except (TypeError, ValueError):
        raise InputError(f'at must be a dict such as {{"doppler": 0.2}}, not {at!r}.') from None
    return tuple((str(name), real_number(str(name), value)) for name, value in pairs.items())


def _checked_axes(axes: Mapping[str, ArrayLike], shape: tuple[int, ...]) -> dict[str, Floats]:
    if not 1 <= len(axes) <= 3:
        raise InputError(
            f"Steering needs one to three named axes, not {len(axes)}, as in "
            "hlvm.Steering(vectors, angle_deg=angles)."
        )
    named = {name: finite_array(name, values) for name, values in axes.items()}
    columns = [*_OTHER_COLUMNS, *named, *map(std_column, named)]
    for name, values in named.items():
        if not name.isidentifier() or columns.count(name) > 1:
            raise InputError(f"An axis cannot be called {name!r}, since it names a column.")
        if values.ndim != 1 or not values.size:
            raise InputError(f"{name} must list its values, not have the shape {values.shape}.")
        if not np.all(np.diff(np.sort(values)) > 1e-12 * np.abs(values).max()):
            raise InputError(f"{name} repeats a value. Give each once.")
    grid = tuple(values.size for values in named.values())
    if shape[:-1] != grid or not 2 <= shape[-1] <= MAX_CHANNELS:
        raise InputError(
            f"vectors has the shape {shape}, but the axes {', '.join(named)} need "
            f"({', '.join(map(str, grid))}, N), with 2 to {MAX_CHANNELS:,} channels last."
            + " Move its first axis to the end."
            * (shape[1:] == grid)
        )
    return named


def _checked_span(name: str, values: object) -> tuple[float, float]:
    ends = finite_array(name, values)
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise InputError(f"{name} must be two numbers, the lower first, not {ends.tolist()}.")
    return float(ends[0]), float(ends[1])


def _checked_sector(sector: object, array: Array) -> tuple[float, float]:
    return _checked_span("sector", checked_azimuths("sector", sector, array, searched=True))
