"""Where the parts of a scene lie on a `Steering`, which knows no positions of elements."""

import numpy as np

from hlvm._arrays import Steering, box_of, named_point
from hlvm._util import Complexes, Floats, InputError

_PATCHES = 720  # of clutter, each with an equal share of its power


def source_covariance(steering: Steering, angle_deg: float, elevation_deg: float) -> Complexes:
    """Of unit power from one direction, and even along any other axis: white in Doppler, say."""
    _require_angles(steering, "A jammer")
    point = named_point(steering, angle_deg, elevation_deg, {})
    return _mean_outer(steering, {name: np.array([x]) for name, x in point.items()})


def clutter_covariance(
    steering: Steering, correlation: float, angle_deg: float, elevation_deg: float, ridge: float
) -> Complexes:
    """Of unit power, from patches over all the azimuths of the grid.

    Correlations of rho ** lag have the spectrum of Poisson's kernel in pi sin(azimuth).
    """
    _require_angles(steering, "A Clutter")
    if ridge and "doppler" not in steering.axes:
        raise InputError("A clutter ridge needs an axis doppler, as hlvm.Steering.space_time has.")
    shares = (np.arange(_PATCHES) + 0.5) / _PATCHES - 0.5
    offsets = np.arctan((1 - correlation) / (1 + correlation) * np.tan(np.pi * shares)) * 2 / np.pi
    sines = (np.sin(np.radians(angle_deg)) + offsets + 1) % 2 - 1
    low, high = box_of(steering)[:, list(steering.axes).index("angle_deg")]
    angles = np.degrees(np.arcsin(sines))
    angles += 360 * (angles < low)
    if not (seen := (low <= angles) & (angles <= high)).any():
        raise InputError(f"None of the clutter lies within the grid's {low:g} to {high:g} degrees.")
    point = named_point(steering, 0, elevation_deg, {})
    patches = {name: np.full(seen.sum(), x) for name, x in point.items()}
    patches["angle_deg"] = angles[seen]
    if "doppler" in steering.axes:
        patches["doppler"] = ridge * sines[seen] / 2
    return _mean_outer(steering, patches)


def _require_angles(steering: Steering, who: str) -> None:
    if "angle_deg" not in steering.axes:
        raise InputError(
            f"{who} is placed by its angle_deg, but these steering vectors have only the axes "
            f"{', '.join(steering.axes)}. Give a covariance matrix in its place, as clutter=."
        )


def _mean_outer(steering: Steering, points: dict[str, Floats]) -> Complexes:
    """The mean of v v' over some points, and over the axes that they leave open."""
    point = dict(points)
    for name, low, high in zip(steering.axes, *box_of(steering), strict=True):
        if name not in points:
            count = steering.axes[name].size
            point = {other: x[..., np.newaxis] for other, x in point.items()}
            point[name] = low + (high - low) * (np.arange(count) + 0.5) / count
    v = steering.at(**point).reshape(len(steering), -1)
    matrix: Complexes = v @ v.conj().T / v.shape[1]
    return matrix
