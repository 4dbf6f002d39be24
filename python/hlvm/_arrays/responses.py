"""The steering vectors that `Steering`'s class methods lay out on grids."""

import math
from collections.abc import Mapping

import numpy as np

from hlvm._arrays.array import Array, places_of
from hlvm._arrays.geometry import unit_vectors
from hlvm._arrays.spline import aligned, angles_between
from hlvm._util import Complexes, Floats, InputError, require_memory

Grid = tuple[Complexes, dict[str, Floats]]

# The angle in C^N between neighbouring vectors. A spline through them errs by less than -80 dB.
_STEP_ANGLE = 0.25
# The angle between the knots of a measured table's fit. It then errs by less than -70 dB.
_KNOT_ANGLE = 0.4


def angle_grid(array: Array, low: float, high: float) -> Floats:
    """Angles in degrees, as close as the array needs them."""
    places = places_of(array)
    radius = math.sqrt(np.mean(np.sum((places - places.mean(axis=0)) ** 2, axis=1)))
    step = min(math.degrees(_STEP_ANGLE / (2 * math.pi * radius)), 3)
    return np.linspace(low, high, max(math.ceil((high - low) / step), 5) + 1)


def space_time(array: Array, pulses: int, sector: tuple[float, float]) -> Grid:
    angles = angle_grid(array, *sector)
    steps = 2 * math.ceil(math.pi * np.arange(pulses).std() / _STEP_ANGLE)
    doppler = np.linspace(-0.5, 0.5, steps + 1)
    _require_room(angles.size * doppler.size, pulses * len(array))
    in_time = np.exp(2j * np.pi * np.outer(doppler, np.arange(pulses)))
    vectors = np.einsum("dp,na->adpn", in_time, array.steering(angles))
    return vectors.reshape(angles.size, doppler.size, -1), {"angle_deg": angles, "doppler": doppler}


def near_field(array: Array, distances: tuple[float, float], sector: tuple[float, float]) -> Grid:
    places = places_of(array) - places_of(array).mean(axis=0)
    squares = np.sum(places**2, axis=1)
    if distances[0] <= math.sqrt(squares.max()):
        raise InputError(
            f"The nearest distance, {distances[0]:g} wavelengths, lies within the array, which "
            f"reaches {math.sqrt(squares.max()):g} from its centre."
        )
    # A wavefront's curvature turns the phases by pi |p|^2 / r, fastest at the nearest distance.
    ratio = 1 + min(_STEP_ANGLE * distances[0] / (math.pi * squares.std() + 1e-9), 0.15)
    count = max(math.ceil(math.log(distances[1] / distances[0], ratio)), 5) + 1
    r, angles = np.geomspace(*distances, count), angle_grid(array, *sector)
    _require_room(angles.size * count, 3 * len(array))
    u = unit_vectors(np.radians(angles), np.zeros_like(angles))
    sources = u[:, np.newaxis, np.newaxis] * r[:, np.newaxis, np.newaxis]
    paths, r_column = np.linalg.norm(sources - places, axis=-1), r[:, np.newaxis]
    vectors = array.gains * r_column / paths * np.exp(-2j * np.pi * (paths - r_column))
    return vectors, {"angle_deg": angles, "distance_wavelengths": r}


def smoothed(vectors: Complexes, axes: Mapping[str, Floats]) -> Complexes:
    """A least-squares spline along each axis, with only as many knots as the vectors need."""
    from scipy.interpolate import make_lsq_spline

    fit, factors = aligned(vectors)
    for axis, values in enumerate(axes.values()):
        along, marks = np.moveaxis(fit, axis, 0), [0]
        for n in range(1, len(values) - 5):
            moved = angles_between(along[marks[-1]], along[n]).max() > _KNOT_ANGLE
            if n >= max(marks[-1] + 2, 5) and (moved or 8 * (n - marks[-1]) > len(values)):
                marks.append(n)
        if 3 * len(marks) < len(values) and len(values) > 12:  # or there is nothing to average
            knots = np.concatenate([[values[0]] * 6, values[marks[1:]], [values[-1]] * 6])
            real = np.ascontiguousarray(along).view(float)
            along = make_lsq_spline(values, real, knots, 5)(values).view(complex)
            fit = np.moveaxis(along, 0, axis)
    return fit * factors[..., np.newaxis]


def _require_room(points: int, channels: int) -> None:
    require_memory(
        64.0 * points * channels,
        f"A grid of {points:,} steering vectors",
        "Use fewer channels or a narrower sector.",
    )
