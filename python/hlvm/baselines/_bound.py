"""The Cramér-Rao bound on a target's angle."""

import numpy as np

from hlvm._arrays import Steering, angle_spreads, checked_elevation, spline_of, with_derivatives
from hlvm._simulation import Scenario, Target, bin_covariance, target_point, target_vector
from hlvm._util import Floats, InputError


def cramer_rao_deg(scenario: Scenario, *, elevation: tuple[float, float] | None = None) -> Floats:
    """Return the least standard deviation of an unbiased estimate of each target's angles.

    For one snapshot of unknown amplitude in Gaussian interference of known covariance M, with D
    the derivatives of v by the unknown angles and A = v' M^-1 v, the information is

        2 SINR Re(D' M^-1 D / A - D' M^-1 v v' M^-1 D / A^2).

    M is that of the target's own bin, in which it is taken to be alone. Gain errors are ignored.

    Args:
        scenario: The array, the interference and the targets.
        elevation: As for `hlvm.detect`. It says only whether the elevation is unknown too, as it
            is by default on an array with height. Two equal values make it known.

    Returns:
        The bound in degrees on each target's azimuth, (targets,). Where the elevation is unknown,
        it is (targets, 2): on the azimuth and on the elevation. With a `Steering` it has a column
        for each axis, in that axis's unit, if there are several.

    Raises:
        InputError: If the scenario has a texture, since the bound is for Gaussian interference.

    Examples:
        >>> hlvm.baselines.cramer_rao_deg(hlvm.Scenario.paper(20)).round(2).tolist()
        [0.65, 0.38, 0.62]
    """
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be an hlvm.Scenario, not a {type(scenario).__name__}.")
    if scenario.texture is not None:
        raise InputError(
            "The bound holds in Gaussian interference, but this scenario has a texture. Use "
            "dataclasses.replace(scenario, texture=None) for the Gaussian one of equal power."
        )
    if isinstance(scenario.array, Steering):
        if elevation is not None:
            raise InputError("Every axis of a Steering is taken as unknown. Leave elevation out.")
        axes = len(scenario.array.axes)
    else:
        low, high = checked_elevation(elevation, scenario.array)
        axes = 1 + (low < high)
    bounds = [_bounds(scenario, target, axes) for target in scenario.targets]
    return np.array(bounds, float).reshape((-1, axes) if axes > 1 else -1)


def _bounds(scenario: Scenario, target: Target, axes: int) -> Floats:
    level = 10 ** (scenario.power_db[target.bin] / 10) if scenario.power_db else 1.0
    root = np.linalg.cholesky(bin_covariance(scenario, level))
    if isinstance(scenario.array, Steering):
        spline, at = spline_of(scenario.array), target_point(target, scenario.array)[np.newaxis]
        vectors = np.hstack([spline.vectors(at)[:, np.newaxis], spline.derivatives(at)]).swapaxes(
            1, 2
        )
    elif target.angle_deg is None:
        raise InputError("The bound is on a target's angles, but one has only a vector.")
    else:
        direction = np.array([[target.angle_deg, target.elevation_deg]])
        v = target_vector(target, scenario.array)[np.newaxis]
        vectors = with_derivatives(scenario.array, v, direction, axes == 2)
    white = np.linalg.solve(root, vectors)
    spreads = angle_spreads(white.conj().swapaxes(1, 2) @ white)[0]
    bounds: Floats = np.sqrt(spreads / (2 * 10 ** (target.sinr_db / 10)))
    return bounds
