"""Warnings of what an array cannot tell apart within a sector."""

import math
from functools import lru_cache

import numpy as np

from hlvm._arrays.array import Array, places_of, shape_of
from hlvm._arrays.manifold import Manifold, Span
from hlvm._util import Floats

# A lobe this close to the main one's height cannot be told from it.
_GRATING_LOBE = 0.99
# Elements that are all this close to a neighbour, or this far from one, suggest another unit.
_CLOSE, _FAR = 0.1, 1.5
_PROBES = 48  # directions whose twins are sought


@lru_cache(maxsize=32)
def ambiguity(array: Array, sector: Span, elevation: Span) -> str | None:
    """A warning, if two directions in the sector look alike or the positions' unit seems wrong."""
    along_x = shape_of(array).along_x
    twins = (_line_twins if along_x else _any_twins)(array, sector, elevation)
    gaps = _nearest_gaps(places_of(array))
    if gaps.max() < _CLOSE:
        unit = (
            f"The elements are at most {gaps.max():.3g} wavelengths from their neighbours, so the "
            "array can hardly tell angles apart. If the positions are in metres, divide them by "
            "the wavelength."
        )
    elif gaps.min() > _FAR and (twins or sector[1] - sector[0] >= 90):
        unit = (
            f"The elements are at least {gaps.min():.3g} wavelengths apart, so the array has very "
            "high sidelobes. If the positions are in millimetres, divide them by the wavelength."
        )
    else:
        return twins and f"{twins} (Positions are in wavelengths.)"
    return f"{twins} {unit}" if twins else unit


def _nearest_gaps(places: Floats) -> Floats:
    gaps = np.linalg.norm(places[:, np.newaxis] - places, axis=-1)
    nearest: Floats = np.where(gaps > 0, gaps, np.inf).min(axis=1)
    return nearest


def _line_twins(array: Array, sector: Span, elevation: Span) -> str | None:
    x = places_of(array)[:, 0] * math.cos(math.radians(elevation[0]))
    aperture = np.ptp(x)
    # Where the vector repeats, the two end elements are a whole number of turns apart.
    shifts = np.arange(1, min(int(2 * aperture), 4096) + 1) / aperture
    height = np.abs(np.exp(2j * np.pi * np.outer(shifts, x)).mean(axis=1))
    period = float(shifts[height > _GRATING_LOBE].min(initial=math.inf))
    low, high = np.sin(np.radians(sector))
    if period > 1.999 or high - low <= period:
        return None
    limit = math.floor(10 * math.degrees(math.asin(period / 2)) + 1e-6) / 10
    return (
        f"The sector {sector[0]:g} to {sector[1]:g} degrees is ambiguous: the array "
        "has grating lobes in it, so a target may be listed at a mirror angle. The unambiguous "
        f"sector about broadside is {-limit:g} to {limit:g} degrees."
    )


def _any_twins(array: Array, sector: Span, elevation: Span) -> str | None:
    manifold = Manifold.over(array, sector, elevation)
    pair = _twin_directions(manifold)
    if pair is None:
        return None
    columns = manifold.in_degrees(pair, np.zeros_like(pair))
    names = [f"azimuth {round(angle) + 0:g}" for angle in columns["angle_deg"]]
    if manifold.dimensions == 2:
        heights = columns["elevation_deg"]
        names = [f"{n}, elevation {round(el) + 0:g}" for n, el in zip(names, heights, strict=True)]
    return (
        f"The sector is ambiguous: the array cannot tell {names[0]} from {names[1]}, since it has "
        "grating lobes or a mirror image there. A target may be listed at the wrong one. Narrow "
        "the sector or the elevation so that it holds only one of each such pair."
    )


def _twin_directions(manifold: Manifold) -> Floats | None:
    """Two directions on separate lobes whose steering vectors are alike, as (2, 2) coordinates."""
    grid, free = manifold.inside, slice(manifold.dimensions)
    channels = len(manifold.places)

    def likeness(a: Floats, b: Floats) -> Floats:
        return np.asarray(np.abs(np.mean(manifold.steering(a).conj() * manifold.steering(b), -1)))

    probes = grid[np.unique(np.linspace(0, len(grid) - 1, _PROBES).astype(int))]
    height = np.abs(manifold.steering(probes).conj() @ manifold.steering(grid).T) / channels
    which, where = np.nonzero(height > 0.95)  # the grid may miss a lobe's top by this much
    probe, twin = probes[which], grid[where]
    if not manifold.pieces:  # the short way round
        twin[:, 0] = probe[:, 0] + (twin[:, 0] - probe[:, 0] + math.pi) % math.tau - math.pi
    valley = np.min([likeness(probe, probe + s * (twin - probe)) for s in (0.3, 0.5)], axis=0)
    probe, twin = probe[valley < 0.9], twin[valley < 0.9]

    for _ in range(4):  # least squares on the phases climbs each lobe
        product = manifold.steering(twin).conj() * manifold.steering(probe)
        phases = np.angle(product * product.mean(axis=-1, keepdims=True).conj())
        rates = manifold.rates(twin)[:, free].swapaxes(1, 2)
        twin[:, free] += (np.linalg.pinv(rates, 1e-6) @ phases[..., np.newaxis])[..., 0]
        twin = np.clip(twin, *manifold.sector)
    alike = likeness(probe, twin)
    if manifold.by_sine:  # at half a wavelength the very ends of the view always look alike
        alike[(np.abs(probe[:, 0] - twin[:, 0]) > 1.9)] = 0
    alike[np.minimum(np.abs(probe[:, 1]), np.abs(twin[:, 1])) > math.radians(80)] = 0
    if alike.max(initial=0) <= _GRATING_LOBE:
        return None
    clearest = np.argmin(np.where(alike > _GRATING_LOBE, np.abs(probe[:, 0]), np.inf))
    return np.array([probe[clearest], twin[clearest]])
