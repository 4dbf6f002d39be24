"""What a scene is made of: targets, jammers and clutter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays import (
    Antenna,
    Steering,
    checked_others,
    checked_points,
    named_point,
    places_of,
    spline_of,
    vector_at,
)
from hlvm._simulation.on_steering import clutter_covariance, source_covariance
from hlvm._util import Complexes, Floats, InputError, finite_array, real_number, whole_number

MAX_DB = 150.0


@dataclass(frozen=True)
class Target:
    """A point target of random phase. Several may share a bin.

    Its SINR is E|a|^2 v' M^-1 v, for the amplitude a, the steering vector v, and the mean
    covariance M of the target's own bin.

    Args:
        bin: Its range bin, counted from 0.
        angle_deg: Its azimuth in degrees: -90 to 90 on a line, and any on another array. It is None
            on a `Steering` with no such axis.
        sinr_db: Its mean SINR, in dB.
        elevation_deg: Its elevation in degrees, positive upwards.
        swerling: How its power |a|^2 fluctuates. 0 holds it fixed; 1 and 2 draw it from an
            exponential law, and 3 and 4 from a chi-square law with four degrees of freedom. A
            window is one look, so each pair is one law here, drawn anew for every window.
        at: Its values on the other axes of a `Steering`, such as `{"doppler": 0.2}`.
        vector: Its steering vector itself, in place of all of those. `from_vector` sets it.

    Raises:
        InputError: For a value out of its range.

    Examples:
        >>> hlvm.Target(5, -16, 20, swerling=1).elevation_deg
        0.0
    """

    bin: int
    angle_deg: float | None
    sinr_db: float
    elevation_deg: float = 0.0
    swerling: int = 0
    at: Mapping[str, float] | Sequence[tuple[str, float]] = field(default=(), repr=False)
    vector: Sequence[complex] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        whole_number("A target's bin", self.bin, 0)
        object.__setattr__(self, "at", checked_others(self.at))
        is_unplaced = self.angle_deg is None and (self.at or self.vector is not None)
        _check_direction("A target's", 0 if is_unplaced else self.angle_deg, self.elevation_deg)
        real_number("A target's sinr_db", self.sinr_db, -300, MAX_DB)
        whole_number("A target's swerling", self.swerling, 0, 4)
        if self.vector is not None:
            v = finite_array("A target's vector", self.vector, allow_complex=True)
            if v.ndim != 1 or not v.any():
                raise InputError(
                    f"A target's vector must be N numbers, not all zero, but it is {v!r:.80}."
                )
            if self.angle_deg is not None or self.elevation_deg or self.at:
                raise InputError("A target with a vector of its own has no angles, and no at=.")
            object.__setattr__(self, "vector", tuple(v.tolist()))

    @classmethod
    def from_vector(cls, bin: int, vector: ArrayLike, sinr_db: float, *, swerling: int = 0) -> Self:
        """Return a target with any steering vector, which the detector need not know.

        Args:
            bin: Its range bin, counted from 0.
            vector: The response of each of the N channels, in any unit.
            sinr_db: Its mean SINR, in dB.
            swerling: How its power fluctuates.

        Returns:
            The target, whose `angle_deg` is None.

        Raises:
            InputError: For a value out of its range, or a vector that is all zero.

        Examples:
            >>> hlvm.Target.from_vector(5, [1, 1j, -1, -1j], 20).vector[1]
            1j
        """
        v = finite_array("A target's vector", vector, allow_complex=True)
        return cls(bin, None, sinr_db, swerling=swerling, vector=v.tolist())


def target_vector(target: Target, array: Antenna) -> Complexes:
    if target.vector is None:
        return vector_at(array, target.angle_deg, target.elevation_deg, dict(target.at))
    if len(target.vector) != len(array):
        raise InputError(
            f"The vector of the target in bin {target.bin} has {len(target.vector)} entries, but "
            f"there are {len(array)} channels."
        )
    return np.array(target.vector)


def target_point(target: Target, steering: Steering) -> Floats:
    """Its value on each axis; for a vector of its own, those that fit it best."""
    if target.vector is not None:
        return spline_of(steering).nearest(np.array(target.vector))
    point = named_point(steering, target.angle_deg, target.elevation_deg, dict(target.at))
    return checked_points(steering, point)


@dataclass(frozen=True)
class Jammer:
    """Gaussian noise from one direction, in every bin.

    On a `Steering` it is spread evenly along any other axis, and so is white in Doppler.

    Args:
        angle_deg: Its azimuth, in degrees.
        jnr_db: Its power over a channel's own noise, in dB.
        elevation_deg: Its elevation, in degrees.

    Raises:
        InputError: For a value out of its range.

    Examples:
        >>> hlvm.Jammer(35, 40, elevation_deg=10)
        Jammer(angle_deg=35, jnr_db=40, elevation_deg=10)
    """

    angle_deg: float
    jnr_db: float
    elevation_deg: float = 0.0

    def __post_init__(self) -> None:
        _check_direction("A jammer's", self.angle_deg, self.elevation_deg)
        real_number("A jammer's jnr_db", self.jnr_db, -300, MAX_DB)


@dataclass(frozen=True)
class Clutter:
    """Gaussian clutter. The defaults are the paper's.

    Channels i and j correlate by rho_c ** (2 |p_i - p_j|), with the distance in wavelengths: on a
    half-wavelength line, that is the paper's rho_c ** |i - j|. On a `Steering` it has the
    spectrum in azimuth that gives those correlations, which for rho_c = 0 is even in the sine.

    Args:
        cnr_db: Its power over the noise, in dB.
        correlation: rho_c, from 0 to 1.
        angle_deg: The azimuth at which it is strongest, in degrees.
        elevation_deg: The elevation at which it is strongest, in degrees.
        ridge: The slope beta of the clutter ridge, on a `Steering` with the axis `doppler`. Clutter
            at the azimuth az has the Doppler beta sin(az) / 2, so 0 is a radar at rest.

    Raises:
        InputError: For a value out of its range.

    Examples:
        >>> hlvm.Clutter().covariance(hlvm.Array.ura(4, 3)).shape
        (12, 12)
    """

    cnr_db: float = 15.0
    correlation: float = 0.9
    angle_deg: float = 0.0
    elevation_deg: float = 0.0
    ridge: float = field(default=0.0, repr=False)

    def __post_init__(self) -> None:
        real_number("cnr_db", self.cnr_db, -300, MAX_DB)
        real_number("correlation", self.correlation, 0, 1)
        real_number("ridge", self.ridge)
        _check_direction("The clutter's", self.angle_deg, self.elevation_deg)

    def covariance(self, array: Antenna) -> Complexes:
        """Return the clutter's covariance at an array's outputs.

        Args:
            array: The antenna, of N channels.

        Returns:
            An (N, N) matrix, in units of the noise's power.

        Raises:
            InputError: If the array is a line, and the clutter lies behind it; or if it lacks an
                axis that the clutter needs.
        """
        if isinstance(array, Steering):
            place = self.angle_deg, self.elevation_deg, self.ridge
            return clutter_covariance(array, self.correlation, *place) * as_power(self.cnr_db)
        if self.ridge:
            raise InputError(
                "A clutter ridge needs pulses: use hlvm.Steering.space_time(array, ...)."
            )
        places = places_of(array)
        lag = 2 * np.linalg.norm(places[:, np.newaxis] - places, axis=2)
        v = array.steering(self.angle_deg, self.elevation_deg)
        matrix: Complexes = np.outer(v, v.conj()) * float(self.correlation) ** lag
        return matrix * as_power(self.cnr_db)


def jammer_covariance(jammer: Jammer, array: Antenna) -> Complexes:
    if isinstance(array, Steering):
        unit = source_covariance(array, jammer.angle_deg, jammer.elevation_deg)
    else:
        v = array.steering(jammer.angle_deg, jammer.elevation_deg)
        unit = np.outer(v, v.conj())
    return as_power(jammer.jnr_db) * unit


def as_power(decibels: float) -> float:
    return float(10 ** (decibels / 10))


def _check_direction(whose: str, angle_deg: float | None, elevation_deg: float) -> None:
    real_number(f"{whose} angle_deg", angle_deg, -360, 360)
    real_number(f"{whose} elevation_deg", elevation_deg, -90, 90)
