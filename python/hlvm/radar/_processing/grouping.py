"""Gathers sources into objects, as a watershed over range, Doppler and angle.

Each source flows to its strongest neighbour at a like angle, which makes a basin about each
peak. Basins that a shallow valley joins are one extended object, unless a few points explain them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from hlvm._util import AnyArray, Complexes, Integers
from hlvm.radar._processing.front_end import FrontEnd
from hlvm.radar._processing.peaks import Peak, PeakFinder
from hlvm.radar._processing.sources import MIN_SEPARATION, Sources

_REACH = 2  # in bins, so that one undetected cell does not cut an object in two
_DEEP_VALLEY = 10 ** (-20 / 20)  # below the lower of two peaks
MOVING_BINS = 1.0  # slower than this, an echo is within the main lobe of the static ones
_MAX_POINTS = 8
_POINT_MISFIT = 0.01  # of a peak's energy, beyond the noise
_POINT_SNR = 10**1.7  # any weaker echo looks like a point
BODY_DEPTH = 10 ** (-20 / 20)  # an object's body is what lies no farther below its peak
_FAINT_SNR = 10**2.0
_CONTRAST = 10**1.2  # about what the detector asks of a cell in even noise
_AROUND = 6  # in bins

Pass: TypeAlias = tuple[float, int, int]  # the valley's height, and the two basins


@dataclass(frozen=True)
class Group:
    peaks: list[Peak]  # the strongest first
    sources: Integers


def group_sources(front: FrontEnd, sources: Sources, finder: PeakFinder) -> list[Group]:
    count = len(sources.cell)
    first, second, distance = _neighbours(front, sources)
    starts = np.searchsorted(first, np.arange(count + 1))
    rank = np.argsort(np.argsort(-sources.height, kind="stable"))
    alike = np.abs(sources.sine[first] - sources.sine[second]) < MIN_SEPARATION * front.beamwidth

    basin = np.arange(count)
    peaks: dict[int, Peak] = {}
    tops: dict[tuple[int, int], list[Peak]] = {}
    for source in np.argsort(rank).tolist():
        own = slice(starts[source], starts[source + 1])
        above = alike[own] & (rank[second[own]] < rank[source])
        uphill = second[own][above & (distance[own] == 1)]
        if not uphill.size:
            if (peak := finder.peak(source, second[own])) is None:
                uphill = second[own][above]
            elif (twin := _twin(front, peak, tops)) is not None:
                basin[source] = twin.source
            else:
                peaks[source] = peak
        if uphill.size:
            basin[source] = basin[uphill[rank[uphill].argmin()]]

    crossing = alike & (basin[first] < basin[second])
    valleys = np.minimum(sources.height[first], sources.height[second])[crossing]
    ends = basin[first[crossing]].tolist(), basin[second[crossing]].tolist()
    passes = sorted(zip(valleys.tolist(), *ends, strict=True), reverse=True)
    bodies = []
    for joined in _join(peaks, passes):
        are_points = 1 < len(joined) <= _MAX_POINTS and _are_points(
            front, finder, joined, _beside(front, joined, peaks.values())
        )
        bodies += [[peak] for peak in joined] if are_points else [joined]
    return [
        Group(body, np.flatnonzero(np.isin(basin, [peak.source for peak in body])))
        for body in _with_fringes(bodies, passes)
        if not _is_speckle(front, finder, body[0])
    ]


def _neighbours(front: FrontEnd, sources: Sources) -> tuple[Integers, Integers, Integers]:
    """Every ordered pair of sources within reach, sorted by the first, and its distance in bins."""
    loops, samples = front.radar.loops, front.radar.samples
    steps = np.arange(-_REACH, _REACH + 1)
    down, across = (grid.ravel() for grid in np.meshgrid(steps, steps))
    places = sources.row * samples + sources.bin  # rising, as the cells are
    wanted = (sources.row[:, np.newaxis] + down) % loops * samples
    wanted += (sources.bin[:, np.newaxis] + across) % samples
    low = np.searchsorted(places, wanted.ravel())
    counts = np.searchsorted(places, wanted.ravel(), "right") - low
    lookup = np.repeat(np.arange(wanted.size), counts)
    second = low[lookup] + np.arange(lookup.size) - (np.cumsum(counts) - counts)[lookup]
    pairs = np.unique(lookup // len(down) * len(places) + second)  # a short axis goes round twice
    first, second = np.divmod(pairs, max(len(places), 1))
    first, second = first[first != second], second[first != second]
    distance = np.maximum(
        np.abs(front.doppler.wrapped(sources.row[first] - sources.row[second])),
        np.abs(front.range.wrapped(sources.bin[first] - sources.bin[second])),
    )
    return first, second, distance.astype(np.intp)


def _twin(front: FrontEnd, peak: Peak, tops: dict[tuple[int, int], list[Peak]]) -> Peak | None:
    """An earlier peak that climbed to the same place. Without one, this peak is recorded."""
    others = tops.setdefault((peak.row, peak.bin), [])
    for other in others:
        if abs(other.sine - peak.sine) < MIN_SEPARATION * front.beamwidth:
            return other
    others.append(peak)
    return None


def _join(peaks: dict[int, Peak], passes: list[Pass]) -> list[list[Peak]]:
    """Join basins over the passes between them, the highest first."""
    owner = {source: source for source in peaks}
    groups = {source: [peak] for source, peak in peaks.items()}
    for valley, one, other in passes:
        if one not in owner or other not in owner or owner[one] == owner[other]:
            continue
        high, low = sorted((owner[one], owner[other]), key=lambda top: -peaks[top].height)
        # Static echoes touch one another all along the range axis, and touch whatever is slow.
        both_move = min(abs(peaks[top].doppler) for top in (high, low)) >= MOVING_BINS
        share_a_cell = {(p.row, p.bin) for p in groups[high]} & {(peaks[low].row, peaks[low].bin)}
        if both_move and not share_a_cell and valley > _DEEP_VALLEY * peaks[low].height:
            owner.update((peak.source, high) for peak in groups[low])
            groups[high] += groups.pop(low)
    return list(groups.values())


def _with_fringes(bodies: list[list[Peak]], passes: list[Pass]) -> list[list[Peak]]:
    """Give an extended body the far weaker ones that touch it, such as its limbs and wheels."""
    owner = {peak.source: body for body in bodies for peak in body}
    for _, one, other in passes:
        if one in owner and other in owner:
            host, guest = sorted((owner[one], owner[other]), key=lambda body: -body[0].height)
            is_fringe = guest[0].height < BODY_DEPTH * host[0].height
            if len(host) > 2 and is_fringe and abs(guest[0].doppler) >= MOVING_BINS:
                owner.update((peak.source, host) for peak in guest)
                host += guest
                guest.clear()
    return [body for body in bodies if body]


def _is_speckle(front: FrontEnd, finder: PeakFinder, peak: Peak) -> bool:
    """Whether a faint peak is just a bright spot in a diffuse echo, such as multipath leaves.

    The detector compares a cell with its whole Doppler bin, so it lists much of such a patch.
    """
    if peak.snr >= _FAINT_SNR:
        return False
    rows = np.unique((peak.row + np.arange(-_AROUND, _AROUND + 1)) % front.radar.loops)
    reach = (2 * _AROUND + 1) ** 2 // (2 * len(rows))  # as many cells, however few the loops
    bins = np.unique((peak.bin + np.arange(-reach, reach + 1)) % front.radar.samples)
    level = np.median(np.abs(finder.beam(peak.weights, rows, bins)) ** 2) / np.log(2)
    contrast = peak.height**2 / level
    return bool(contrast < min(_CONTRAST, peak.snr / 2))


def _beside(front: FrontEnd, peaks: list[Peak], everyone: Iterable[Peak]) -> list[Peak]:
    """The strongest of the other peaks whose main lobes reach the cells around these."""
    own = {peak.source for peak in peaks}
    others = [peak for peak in everyone if peak.source not in own]
    offsets = np.reshape([(p.row, p.bin) for p in others], (-1, 1, 2)) - [
        (p.row, p.bin) for p in peaks
    ]
    distance = np.maximum(
        np.abs(front.doppler.wrapped(offsets[..., 0])), np.abs(front.range.wrapped(offsets[..., 1]))
    )
    near = np.flatnonzero(distance.min(axis=1) <= 2 * _REACH)
    return sorted((others[at] for at in near), key=lambda peak: -peak.height)[:_MAX_POINTS]


def _are_points(front: FrontEnd, finder: PeakFinder, peaks: list[Peak], beside: list[Peak]) -> bool:
    """Whether a point at each peak explains all the cells around it, as it cannot for a body.

    The peaks `beside` them are fitted too, but not judged.
    """
    if min(peak.snr for peak in peaks) < _POINT_SNR:
        return False
    steps = np.arange(-2, 3)
    rows = np.unique([(peak.row + steps) % front.radar.loops for peak in peaks])
    bins = np.unique([(peak.bin + steps) % front.radar.samples for peak in peaks])
    y = finder.beam(peaks[0].weights, rows, bins)

    def shapes(places: AnyArray) -> Complexes:
        doppler = front.doppler.response(front.doppler_bins[rows, np.newaxis], places[0])
        range_ = front.range.response(bins[:, np.newaxis], places[1])
        return (doppler[:, np.newaxis] * range_).reshape(y.size, -1)

    places = np.array([(peak.doppler, peak.range) for peak in peaks + beside]).T
    for _ in range(4):  # Gauss-Newton: close points pull each other's three-bin estimates
        basis = shapes(places)
        solver = np.linalg.pinv(basis)
        amplitudes = solver @ y.ravel()
        left = y.ravel() - basis @ amplitudes
        nudges = 1e-4 * np.eye(2)[..., np.newaxis]
        slopes = np.hstack([(shapes(places + n) - basis) * amplitudes / 1e-4 for n in nudges])
        slopes -= basis @ (solver @ slopes)
        move = np.linalg.lstsq(
            (slopes.conj().T @ slopes).real, (slopes.conj().T @ left).real, rcond=None
        )[0]
        places += np.clip(move, -0.25, 0.25).reshape(2, -1)

    energy = np.abs(left.reshape(y.shape)) ** 2
    for peak, own in zip(peaks, np.sum(np.abs(basis * amplitudes) ** 2, axis=0), strict=False):
        around = energy[np.abs(front.doppler.wrapped(rows - peak.row)) <= 2]
        around = around[:, np.abs(front.range.wrapped(bins - peak.bin)) <= 2]
        if around.sum() > _POINT_MISFIT * own + 2 * around.size * peak.height**2 / peak.snr:
            return False
    return True
