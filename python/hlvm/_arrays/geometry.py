"""Directions, and what the places of an array's elements let it measure.

The axes are x across, y ahead and z up. A direction is u = (cos el sin az, cos el cos az, sin el).
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from hlvm._util import Complexes, Floats

# Places that differ by less than this share of the array's size are taken to be level.
_FLAT = 1e-6
# An array that is at least this deep for its width tells front from back, and looks all round.
_ROUND = 0.25


@dataclass(frozen=True)
class Shape:
    wide: bool  # its elements differ in x
    deep: bool  # in y
    high: bool  # in z
    rank: int  # 1 for a line, 2 for a plane, 3 for a body
    round: bool  # it sees every azimuth alike, or nearly

    @classmethod
    def of(cls, places: Floats) -> Self:
        centred = places - places.mean(axis=0)
        centred /= np.abs(centred).max()
        wide, deep, high = (bool(span > _FLAT) for span in np.ptp(centred, axis=0))
        rank = int(np.count_nonzero(np.linalg.svd(centred, compute_uv=False) > _FLAT))
        # A plane that leans is no deeper than one that stands upright.
        across, up = centred[:, :2], centred[:, 2:]
        if high:
            across = across - up @ (up.T @ across) / np.sum(up**2)
        most, least = np.linalg.svd(across, compute_uv=False)
        return cls(wide, deep, high, rank, bool(least > max(_ROUND * most, _FLAT)))

    @property
    def along_x(self) -> bool:
        return not (self.deep or self.high)


def unit_vectors(azimuth: Floats, elevation: Floats) -> Floats:
    """u of each direction, (..., 3), from angles in radians."""
    azimuth, elevation = np.broadcast_arrays(azimuth, elevation)
    level = np.cos(elevation)
    return np.stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)], axis=-1)


def unit_tangents(azimuth: Floats, elevation: Floats) -> Floats:
    """The derivatives of u by azimuth and by elevation, (..., 2, 3)."""
    level = np.cos(elevation)[..., np.newaxis]
    sideways = unit_vectors(azimuth + math.pi / 2, np.zeros_like(elevation))
    return np.stack([level * sideways, unit_vectors(azimuth, elevation + math.pi / 2)], axis=-2)


def phase_rates(places: Floats, tangents: Floats) -> Floats:
    """How fast each element's phase turns about the mean as u follows the tangents: (..., N)."""
    rates: Floats = 2 * np.pi * tangents @ (places - places.mean(axis=0)).T
    return rates


def plane_waves(places: Floats, u: Floats) -> Complexes:
    """exp(+j 2 pi p_n . u), of shape (..., N)."""
    waves: Complexes = np.exp(2j * np.pi * (u @ places.T))
    return waves
