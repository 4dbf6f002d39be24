"""How finely an array measures angles: the geometry of Cramér and Rao's bound."""

import numpy as np

from hlvm._arrays.array import Array, places_of
from hlvm._arrays.geometry import phase_rates, unit_tangents
from hlvm._util import Complexes, Floats


def with_derivatives(
    array: Array, v: Complexes, directions_deg: Floats, has_elevation: bool
) -> Complexes:
    """Each row of v beside its derivatives by the angles in degrees: (rows, N, 2 or 3)."""
    azimuth, elevation = np.radians(directions_deg).T
    rates = phase_rates(places_of(array), unit_tangents(azimuth, elevation))[:, : 1 + has_elevation]
    factors = np.concatenate([np.ones_like(rates[:, :1]), 1j * np.radians(rates)], axis=1)
    vectors: Complexes = (factors * v[:, np.newaxis]).swapaxes(1, 2)
    return vectors


def angle_spreads(forms: Complexes) -> Floats:
    """2 SINR times the least variance of each angle, from X' M^-1 X of those vectors X.

    With A = v' M^-1 v, the information is 2 SINR Re(D' M^-1 D / A - D' M^-1 v v' M^-1 D / A^2).
    """
    forms = forms / forms[:, :1, :1].real
    information = (forms[:, 1:, 1:] - forms[:, 1:, :1] * forms[:, :1, 1:]).real
    axes = range(information.shape[1])
    spreads = np.empty((len(information), len(axes)))
    for axis in axes:
        left = information
        for other in set(axes) - {axis}:  # it loses what the others can mimic
            pivot = np.maximum(left[:, other, other], 1e-200)[:, np.newaxis, np.newaxis]
            left = left - left[:, :, [other]] * left[:, [other]] / pivot
        spreads[:, axis] = 1 / np.maximum(left[:, axis, axis], 1e-200)
    return spreads
