"""The detector of a frame, from its cube to its points: docs/frames.md."""

import math
from dataclasses import dataclass

import numpy as np

from hlvm._util import Complexes, Floats
from hlvm.radar import Plan
from hlvm.reference import _frame_constants as c
from hlvm.reference._frame_cube import Cube, Peak
from hlvm.reference._frame_noise import learn
from hlvm.reference._frame_peaks import Cell, PeakFinder


@dataclass(frozen=True)
class Findings:
    threshold: float
    cells: list[Cell]  # that pass it
    points: list[Peak]  # the strongest first


def detect_frame(
    plan: Plan, z: Complexes, floor: float, removed: Floats, *, unfolds: bool
) -> Findings:
    """`removed` is the power that a channel had at rest in each bin; empty if none was removed."""
    cube, noise = Cube(plan, z), learn(plan, z, floor)
    finder = PeakFinder(cube, noise, unfolds=unfolds)
    cells, threshold = finder.scan(), finder.threshold
    seeds = filter(finder.deserves_fit, finder.seeds(cells))
    peaks = [peak for seed in seeds for peak in finder.peaks(seed)]

    distinct: list[Peak] = []
    for peak in sorted(peaks, key=lambda peak: -peak.seen):
        if not any(_are_twins(cube, peak, other) for other in distinct):
            distinct.append(peak)
    echoes: list[Peak] = []
    for peak in sorted(distinct, key=lambda peak: -peak.power):
        gone = float(removed[peak.bin]) if removed.size else 0.0
        if not _is_explained(cube, peak, echoes, gone, threshold):
            is_image = plan.has_images and any(_mirrors(cube, peak, other) for other in echoes)
            peak.listed = _is_in_view(cube, peak) and not is_image
            echoes.append(peak)
    points = [echo for echo in echoes if echo.listed]
    passed = [cell for cell in cells.values() if cell.power > threshold * noise.level[cell.bin]]
    return Findings(threshold, passed, points)


def _apart(cube: Cube, a: Peak, b: Peak) -> tuple[int, int]:
    """In rows and in bins."""
    rows, bins = cube.doppler.wrapped(a.row - b.row), cube.range.wrapped(a.bin - b.bin)
    return round(abs(rows)), round(abs(bins))


def _are_twins(cube: Cube, a: Peak, b: Peak) -> bool:
    return (
        max(_apart(cube, a, b)) <= 1 and cube.beamwidths_apart(a.cosines, b.cosines) < c.RESOLUTION
    )


def _is_explained(
    cube: Cube, peak: Peak, stronger: list[Peak], removed: float, threshold: float
) -> bool:
    """By sidelobes, by phase noise, or by the crowd in its own cell."""
    plan, bearable, leak = cube.plan, peak.strength / threshold, 0.0
    is_slow = abs(plan.doppler_bins[peak.row]) <= plan.doppler.lobe
    loudest = max([removed, *(at.power for at in stronger if _apart(cube, peak, at)[1] <= 2)])
    if (is_slow and peak.power < c.STATIC_WANDER * removed) or (
        min(c.DOPPLER_PHASE_NOISE * loudest, cube.ridge(peak)) > bearable
    ):
        return True
    for other in stronger:
        rows, bins = _apart(cube, peak, other)
        there = abs(cube.beam(peak.weights, other.row, other.bin).item()) ** 2
        along = max(plan.range.envelope[bins], c.LEAST_SIDELOBE)
        reaches = (along * plan.doppler.envelope[rows]) ** 2 * other.power >= 1e-3 * peak.noise
        if max(rows, bins) > 1 and there > peak.power and reaches:
            down = plan.doppler.envelope[rows] ** 2 * there
            if not (other.moves or plan.doppler.notch or rows < plan.doppler.lobe):
                offset = round(cube.doppler.wrapped(other.row - peak.row))
                mirror = cube.beam(peak.weights, other.row + offset - np.sign(offset), other.bin)
                down = np.clip(abs(mirror.item()) ** 2 - c.DIFFUSE_CONTRAST * peak.noise, 0, down)
            leak += along * math.sqrt(down)
        if (
            rows <= 2
            and min(c.RANGE_PHASE_NOISE * there, cube.pedestal(peak, 1, cube.bins)) > bearable
        ):
            return True
    noise = min(c.NOISE_MARGIN * math.sqrt(peak.noise), 4 * leak)
    return (
        math.sqrt(peak.power) < c.SIDELOBE_MARGIN * leak + noise
        or bearable < peak.noise * min(peak.misfit, c.MOST_RAISE)
        or (not peak.has_direction and cube.pedestal(peak, 1, 2 * c.DIFFUSE_BINS + 1) > peak.power)
    )


def _is_in_view(cube: Cube, peak: Peak) -> bool:
    """And no leakage."""
    plan = cube.plan
    nearest = plan.leakage_bins[int(peak.share < c.PLANE_WAVE_SHARE)]
    if peak.moves:
        nearest = c.POSITION_SLACK + 3 * peak.range_std
    true_range = peak.range - peak.doppler * plan.range_per_doppler - plan.range_bias
    low, high = plan.range_limits
    return bool(
        abs(cube.range.wrapped(peak.range)) >= nearest
        and low <= true_range <= high
        and not peak.outside
    )


def _mirrors(cube: Cube, peak: Peak, source: Peak) -> bool:
    z, other = (cube.z[at.row, :, at.bin] for at in (peak, source))
    is_conjugate = abs(z @ other) ** 2 > np.vdot(z, z).real * np.vdot(other, other).real / 2
    return bool(
        peak.power <= c.IMAGE_SHARE * source.power
        and abs(cube.range.wrapped(peak.range + source.range))
        < c.POSITION_SLACK + 3 * peak.range_std
        and abs(cube.doppler.wrapped(peak.doppler + source.doppler))
        < c.POSITION_SLACK + 3 * peak.doppler_std
        and (is_conjugate or (peak.moves and peak.share < c.PLANE_WAVE_SHARE))
    )
