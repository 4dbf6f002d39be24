"""The Cramér-Rao bound on a target's angle."""

import numpy as np

from hlvm._errors import InputError
from hlvm._scenario import Scenario
from hlvm._types import Floats


def cramer_rao_deg(scenario: Scenario) -> Floats:
    """The least standard deviation of an unbiased estimate of each target's angle, in degrees.

    For one snapshot of unknown amplitude in Gaussian interference of known covariance M, with
    d = dv/dtheta and A = v' M^-1 v:

        var(theta) >= 1 / (2 SINR (d' M^-1 d / A - |v' M^-1 d|^2 / A^2))

    M is `scenario.covariance`, and each target is taken to be alone in its bin.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be an hlvm.Scenario, not a {type(scenario).__name__}.")
    angles = np.array([target.angle_deg for target in scenario.targets], float)
    sinr = 10 ** (np.array([target.sinr_db for target in scenario.targets], float) / 10)
    steering = scenario.array.steering(angles)
    slope = 2j * np.pi * np.outer(scenario.array.positions, np.cos(np.radians(angles)))
    root = np.linalg.cholesky(scenario.covariance)
    v, d = np.linalg.solve(root, steering), np.linalg.solve(root, slope * steering)
    gain = np.sum(np.abs(v) ** 2, axis=0)
    across = d - v * np.sum(v.conj() * d, axis=0) / gain
    bound: Floats = np.degrees(np.sqrt(gain / (2 * sinr * np.sum(np.abs(across) ** 2, axis=0))))
    return bound
