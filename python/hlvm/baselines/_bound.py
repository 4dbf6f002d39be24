"""The Cramér-Rao bound on a target's angle."""

import numpy as np

from hlvm._simulation import Scenario, Target, bin_covariance
from hlvm._util import Floats, InputError


def cramer_rao_deg(scenario: Scenario) -> Floats:
    """The least standard deviation of an unbiased estimate of each target's angle, in degrees.

    For one snapshot of unknown amplitude in Gaussian interference of known covariance M, with
    d = dv/dtheta and A = v' M^-1 v:

        var(theta) >= 1 / (2 SINR (d' M^-1 d / A - |v' M^-1 d|^2 / A^2))

    M is that of the target's own bin, in which it is taken to be alone. Gain errors are ignored.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be an hlvm.Scenario, not a {type(scenario).__name__}.")
    if scenario.texture is not None:
        raise InputError(
            "The bound holds in Gaussian interference, but this scenario has a texture. Use "
            "dataclasses.replace(scenario, texture=None) for the Gaussian one of equal power."
        )
    return np.array([_bound_deg(scenario, target) for target in scenario.targets], float)


def _bound_deg(scenario: Scenario, target: Target) -> float:
    level = 10 ** (scenario.power_db[target.bin] / 10) if scenario.power_db else 1.0
    root = np.linalg.cholesky(bin_covariance(scenario, level))
    steering = scenario.array.steering(target.angle_deg)
    slope = 2j * np.pi * scenario.array.positions * np.cos(np.radians(target.angle_deg))
    v, d = np.linalg.solve(root, steering), np.linalg.solve(root, slope * steering)
    across = d - v * np.vdot(v, d) / np.vdot(v, v)
    information = 2 * 10 ** (target.sinr_db / 10) * np.vdot(across, across) / np.vdot(v, v)
    return float(np.degrees(information.real**-0.5))
