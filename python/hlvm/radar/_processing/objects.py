"""From the detector's cells to a row for each object, in metres, metres a second and degrees."""

import math

import numpy as np

from hlvm._util import AnyArray, Booleans, Floats
from hlvm.radar._processing.front_end import Cube, FrontEnd
from hlvm.radar._processing.grouping import BODY_DEPTH, MOVING_BINS, Group, group_sources
from hlvm.radar._processing.peaks import PeakFinder
from hlvm.radar._processing.sources import Sources, interference, resolve

_KEYS = [("frame", np.int64), ("time_s", np.float64), ("object", np.int64)]
_MEASURES = (
    "range_m", "velocity_mps", "angle_deg", "x_m", "y_m",
    "range_std_m", "velocity_std_mps", "angle_std_deg",
    "range_extent_m", "velocity_extent_mps", "angle_extent_deg",
    "angle_rad", "angle_std_rad", "sinr_db",
)  # fmt: skip
OBJECT_DTYPE = np.dtype(
    [*_KEYS, *((name, np.float64) for name in _MEASURES), ("cells", np.int64), ("moving", np.bool_)]
)
CELL_DTYPE = np.dtype(
    [
        *_KEYS,
        ("doppler_bin", np.int64),
        ("bin", np.int64),
        *((name, np.float64) for name in ("range_m", "velocity_mps", "angle_deg", "angle_std_deg")),
        ("amplitude", np.complex128),
        ("sinr_db", np.float64),
    ]
)
_STANDING = 10.0


def find_objects(
    front: FrontEnd, cube: Cube, targets: AnyArray, sector: tuple[float, float], evidence: float
) -> tuple[AnyArray, AnyArray]:
    """The objects and the cells, but for their frame and time, from the detector's targets.

    `evidence` is -log of the chance that noise may have of making an object in a window.
    """
    targets = targets[np.lexsort((targets["bin"], targets["window"]))]
    targets = targets[np.abs(targets["amplitude"]) > cube.weakest]
    rows, bins = front.rows[targets["window"]], front.bins.start + targets["bin"]
    cells = np.zeros(len(targets), CELL_DTYPE)
    cells["object"], cells["doppler_bin"], cells["bin"] = -1, front.doppler_bins[rows], bins
    cells["velocity_mps"] = cells["doppler_bin"] * front.radar.velocity_bin_mps
    cells["range_m"] = front.range_m(bins, cells["velocity_mps"])
    for name in ("angle_deg", "angle_std_deg", "amplitude", "sinr_db"):
        cells[name] = targets[name]

    loops, channels, samples = cube.z.shape
    listed = np.full((loops, samples), -1)
    listed[rows, bins] = np.arange(len(targets))
    examined = (listed >= 0) | _stands_out(front, cube)
    if not examined.any():
        return np.zeros(0, OBJECT_DTYPE), cells
    rows, bins = np.nonzero(examined)
    listed = listed[rows, bins]
    busy = np.unique(rows)
    covariances = np.zeros((loops, channels, channels), complex)
    covariances[busy] = interference(cube.z[busy, :, front.bins], examined[busy, front.bins])
    sines = np.append(np.sin(np.radians(targets["angle_deg"])), np.nan)[listed]
    sources = resolve(front, cube.z, covariances, (rows, bins, sines), np.sin(np.radians(sector)))
    groups = group_sources(front, sources, PeakFinder(front, cube.z, covariances, sources))
    least = least_snr(front, sector, evidence)
    groups = [group for group in groups if group.peaks[0].snr > least]

    objects = np.zeros(len(groups), OBJECT_DTYPE)
    for row, group in zip(objects, groups, strict=True):
        for name, value in _describe(front, sources, group).items():
            row[name] = value
    kept = np.flatnonzero(_in_view(front, cube, objects, groups, sector))
    kept = kept[np.argsort(objects["range_m"][kept], kind="stable")]
    objects = objects[kept]
    objects["object"] = np.arange(len(kept))

    owner = np.full(len(sources.cell), -1)
    for number, at in enumerate(kept):
        owner[groups[at].sources] = number
    for source in np.argsort(sources.height):  # a shared cell goes to its strongest object
        if owner[source] >= 0 and (cell := listed[sources.cell[source]]) >= 0:
            cells["object"][cell] = owner[source]
    low, high = front.limits_m
    inside = (cells["range_m"] >= low) & (cells["range_m"] <= high)
    return objects, cells[inside | (cells["object"] >= 0)]


def _stands_out(front: FrontEnd, cube: Cube) -> Booleans:
    """The cells far above the rest of their Doppler bin, whatever their direction."""
    power = cube.power[:, front.bins]
    level = np.maximum(_STANDING * np.median(power, axis=1, keepdims=True), cube.weakest**2)
    found = np.zeros(cube.power.shape, bool)
    found[:, front.bins] = power > level
    return found


def least_snr(front: FrontEnd, sector: tuple[float, float], evidence: float) -> float:
    """What noise passes with the chance exp(-evidence), anywhere in a window's bins and sector.

    A detector pools weak cells, so a bin of noise may be listed with the skirt of a strong echo.
    An object must stand on its own. By Rice's formula, the chance for a bin is
    exp(-snr) (1 + path sqrt(snr / pi)).
    """
    path = 2 * np.pi * front.array.positions.std() * np.ptp(np.sin(np.radians(sector)))
    snr = one_angle = math.log(front.bins.stop - front.bins.start) + max(evidence, 0)
    for _ in range(3):
        snr = one_angle + math.log1p(path * math.sqrt(snr / math.pi))
    return snr


def _describe(front: FrontEnd, sources: Sources, group: Group) -> dict[str, float]:
    radar, top = front.radar, group.peaks[0]
    velocity = top.doppler * radar.velocity_bin_mps
    range_m, angle = float(front.range_m(top.range, velocity)), math.asin(top.sine)

    # Where an object has several peaks, another may be the strongest in the next frame.
    shares = np.array([peak.height**2 for peak in group.peaks])

    def std(noise: float, offsets: Floats) -> float:
        return math.sqrt(noise**2 + np.average(offsets**2, weights=shares))

    ranges, dopplers, sines = np.array([(p.range, p.doppler, p.sine) for p in group.peaks]).T
    sine_std = std(top.sine_std, sines - top.sine)
    angle_std = (
        float(np.ptp(np.arcsin(np.clip([top.sine - sine_std, top.sine + sine_std], -1, 1)))) / 2
    )
    heights = sources.height[group.sources]
    body = group.sources[heights >= BODY_DEPTH * heights.max()]
    range_bins = float(np.ptp(front.range.wrapped(sources.bin[body] - top.bin))) + 1
    doppler_bins = float(np.ptp(front.doppler.wrapped(sources.row[body] - top.row))) + 1
    return {
        "range_m": range_m,
        "velocity_mps": velocity,
        "angle_deg": math.degrees(angle),
        "x_m": range_m * math.sin(angle),
        "y_m": range_m * math.cos(angle),
        "range_std_m": radar.range_bin_m
        * std(top.range_std, front.range.wrapped(ranges - top.range)),
        "velocity_std_mps": radar.velocity_bin_mps
        * std(top.doppler_std, front.doppler.wrapped(dopplers - top.doppler)),
        "angle_std_deg": math.degrees(angle_std),
        "range_extent_m": radar.range_bin_m * range_bins,
        "velocity_extent_mps": radar.velocity_bin_mps * doppler_bins,
        "angle_extent_deg": math.degrees(np.ptp(np.arcsin(sources.sine[body]))),
        "angle_rad": angle,
        "angle_std_rad": angle_std,
        "sinr_db": 10 * math.log10(top.snr),
        "cells": len(np.unique(sources.cell[group.sources])),
        "moving": abs(top.doppler) >= MOVING_BINS,
    }


def _in_view(
    front: FrontEnd, cube: Cube, objects: AnyArray, groups: list[Group], sector: tuple[float, float]
) -> AnyArray:
    tops = [group.peaks[0] for group in groups]
    slack = np.minimum(2 * objects["angle_std_deg"], 2)
    is_echo = [
        top.bin != 0 and top.height > cube.weakest for top in tops
    ]  # bin 0 is the ADC's offset
    in_view: AnyArray = (
        np.array(is_echo, bool)
        & (objects["range_m"] >= max(front.limits_m[0], 0))
        & (objects["range_m"] <= front.limits_m[1])
        & (objects["angle_deg"] >= sector[0] - slack)
        & (objects["angle_deg"] <= sector[1] + slack)
    )
    return in_view
