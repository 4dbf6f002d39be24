"""What a scene is made of: targets, jammers and clutter."""

from dataclasses import dataclass

import numpy as np

from hlvm._arrays import Array, places_of
from hlvm._util import Complexes, real_number, whole_number

MAX_DB = 150.0


@dataclass(frozen=True)
class Target:
    """A point target of random phase. Several may share a bin.

    Its SINR is E|a|^2 v' M^-1 v, for the amplitude a, the steering vector v, and the mean
    covariance M of the target's own bin.

    Args:
        bin: Its range bin, counted from 0.
        angle_deg: Its azimuth in degrees: -90 to 90 on a line, and any on another array.
        sinr_db: Its mean SINR, in dB.
        elevation_deg: Its elevation in degrees, positive upwards.
        swerling: How its power |a|^2 fluctuates. 0 holds it fixed; 1 and 2 draw it from an
            exponential law, and 3 and 4 from a chi-square law with four degrees of freedom. A
            window is one look, so each pair is one law here, drawn anew for every window.

    Raises:
        InputError: For a value out of its range.

    Examples:
        >>> hlvm.Target(5, -16, 20, swerling=1).elevation_deg
        0.0
    """

    bin: int
    angle_deg: float
    sinr_db: float
    elevation_deg: float = 0.0
    swerling: int = 0

    def __post_init__(self) -> None:
        whole_number("A target's bin", self.bin, 0)
        _check_direction("A target's", self.angle_deg, self.elevation_deg)
        real_number("A target's sinr_db", self.sinr_db, -300, MAX_DB)
        whole_number("A target's swerling", self.swerling, 0, 4)


@dataclass(frozen=True)
class Jammer:
    """Gaussian noise from one direction, in every bin.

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
    half-wavelength line, that is the paper's rho_c ** |i - j|.

    Args:
        cnr_db: Its power over the noise, in dB.
        correlation: rho_c, from 0 to 1.
        angle_deg: The azimuth at which it is strongest, in degrees.
        elevation_deg: The elevation at which it is strongest, in degrees.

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

    def __post_init__(self) -> None:
        real_number("cnr_db", self.cnr_db, -300, MAX_DB)
        real_number("correlation", self.correlation, 0, 1)
        _check_direction("The clutter's", self.angle_deg, self.elevation_deg)

    def covariance(self, array: Array) -> Complexes:
        """Return the clutter's covariance at an array's outputs.

        Args:
            array: The antenna, of N channels.

        Returns:
            An (N, N) matrix, in units of the noise's power.

        Raises:
            InputError: If the array is a line, and the clutter lies behind it.
        """
        places = places_of(array)
        lag = 2 * np.linalg.norm(places[:, np.newaxis] - places, axis=2)
        v = array.steering(self.angle_deg, self.elevation_deg)
        matrix: Complexes = np.outer(v, v.conj()) * float(self.correlation) ** lag
        return matrix * as_power(self.cnr_db)


def as_power(decibels: float) -> float:
    return float(10 ** (decibels / 10))


def _check_direction(whose: str, angle_deg: float, elevation_deg: float) -> None:
    real_number(f"{whose} angle_deg", angle_deg, -360, 360)
    real_number(f"{whose} elevation_deg", elevation_deg, -90, 90)
