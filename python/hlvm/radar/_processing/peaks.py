"""Whether a source is a reflector's peak, rather than its skirt or sidelobe, and where it lies.

Before the correction for turns, a point leaves a v W(Doppler) W(range) in the cube. So under any
fixed channel weights, a sidelobe lies below the window's envelope about a stronger cell of its
own row or column. That holds whatever the angle, and however imperfect the array.
"""

import math
from dataclasses import dataclass

import numpy as np

from hlvm._util import AnyArray, Complexes, Floats, Integers
from hlvm.radar._processing.front_end import FrontEnd
from hlvm.radar._processing.sources import MIN_SEPARATION, Sources, fit_waves, whitener
from hlvm.radar._processing.transform import Transform

_ENVELOPE_MARGIN = 2.0
_NOISE_MARGIN = 3.5  # in standard deviations
_DISTINCT = 0.6  # the most that two steering vectors correlate, if one is to be nulled


@dataclass(frozen=True)
class Peak:
    source: int
    row: int
    bin: int
    weights: Complexes  # for the cube before the correction for turns
    height: float
    snr: float
    doppler: float  # this and the next three are in bins
    doppler_std: float
    range: float
    range_std: float
    sine: float
    sine_std: float


class PeakFinder:
    def __init__(
        self, front: FrontEnd, cube: Complexes, covariances: Complexes, sources: Sources
    ) -> None:
        self._front, self._cube, self._covariances = front, cube, covariances
        self._sources = sources
        self._turns = front.turn_phases(front.doppler_bins)
        self._doppler = front.doppler_bins[sources.row] + sources.fold * front.radar.loops
        self._vectors = front.steering(sources.sine) * front.turn_phases(self._doppler)

    def beam(self, weights: Complexes, rows: AnyArray, bins: AnyArray) -> Complexes:
        """The cube under these weights, (rows, bins). Indices go round."""
        rows, bins = rows % self._cube.shape[0], bins % self._cube.shape[2]
        cells = self._cube[rows[:, np.newaxis], :, bins]
        y: Complexes = (cells @ (weights * self._turns[rows])[..., np.newaxis])[..., 0]
        return y

    def peak(self, source: int, nearby: Integers) -> Peak | None:
        """`nearby` are the other sources within two bins of this one."""
        front, sources = self._front, self._sources
        own_row, own_bin = int(sources.row[source]), int(sources.bin[source])
        white = whitener(self._covariances[[own_row]], self._cube[[own_row], :, own_bin])[0]
        weights = self._weights(source, nearby, white)
        corrected = weights * self._turns[own_row]
        noise = math.sqrt((corrected @ self._covariances[own_row] @ corrected.conj()).real)

        top = self._climb(source, nearby, weights)
        if top is None:
            return None
        row, bin_ = top
        loops, _, samples = self._cube.shape
        along_range = np.abs((weights * self._turns[row]) @ self._cube[row])
        along_doppler = np.abs((self._cube[:, :, bin_] * self._turns) @ weights)
        height = float(along_range[bin_])
        leak = _leak(front.range, along_range, bin_) + _leak(front.doppler, along_doppler, row)
        if height < _ENVELOPE_MARGIN * leak + min(_NOISE_MARGIN * noise, 4 * leak):
            return None

        snr, three = (height / noise) ** 2, np.arange(-1, 2)
        range_, range_std = front.range.locate(bin_, along_range[(bin_ + three) % samples], snr)
        signed = int(front.doppler_bins[row])
        doppler, doppler_std = front.doppler.locate(
            signed, along_doppler[(row + three) % loops], snr
        )
        unfolded = self._doppler[source]
        doppler = float(unfolded + front.doppler.wrapped(doppler - unfolded))
        if front.radar.transmitters == 1:  # no turns tell on which side of the limit it lies
            doppler = float(front.doppler.wrapped(doppler))
        sine, sine_std = self._direction(source, white, doppler)
        return Peak(
            source, row, bin_, weights, height, snr, doppler, doppler_std, range_, range_std,
            sine, sine_std,
        )  # fmt: skip

    def _weights(self, source: int, nearby: Integers, white: Complexes) -> Complexes:
        """They pass the source, and null its cell's others and the stronger ones beside it."""
        sources, vectors = self._sources, self._vectors
        chosen = [source, *nearby[sources.cell[nearby] == sources.cell[source]]]
        stronger = nearby[sources.height[nearby] > sources.height[source]]
        channels = vectors.shape[1]
        for other in stronger[np.argsort(-sources.height[stronger])]:
            if 2 * len(chosen) >= channels + (channels == 2):
                break
            if np.abs(vectors[chosen].conj() @ vectors[other]).max() < _DISTINCT * channels:
                chosen.append(other)
        white = white * self._turns[sources.row[source]].conj()
        weights: Complexes = np.linalg.pinv(white @ vectors[chosen].T)[0] @ white
        return weights

    def _climb(self, source: int, nearby: Integers, weights: Complexes) -> tuple[int, int] | None:
        """The top of the source's beam: its own cell, or one beside it that the detector left."""
        front, sources = self._front, self._sources
        row, bin_ = int(sources.row[source]), int(sources.bin[source])
        for step in range(2):
            rows, bins = self._rows_beside(row), (bin_ + np.arange(-1, 2)) % front.radar.samples
            heights = np.abs(self.beam(weights, rows, bins))
            if step == 0 and heights[1, 1] < sources.height[source] / 2:
                return None  # the nulls took it: it was the skirt of a neighbour
            if heights[1, 1] >= heights.max():
                return row, bin_
            i, j = np.unravel_index(heights.argmax(), heights.shape)
            row, bin_ = int(rows[i]), int(bins[j])
            there = nearby[(sources.row[nearby] == row) & (sources.bin[nearby] == bin_)]
            apart = np.abs(sources.sine[there] - sources.sine[source]) / front.beamwidth
            if there.size and (apart.min() > MIN_SEPARATION):
                return None
        return None

    def _rows_beside(self, row: int) -> Integers:
        """Removing the static echoes mirrors a slow target across zero, so that row is skipped."""
        loops = self._front.radar.loops
        steps = np.arange(-1, 2)
        if self._front.doppler.notch:
            steps *= 1 + (row + steps == loops // 2)
        return (row + steps) % loops

    def _direction(self, source: int, white: Complexes, doppler: float) -> tuple[float, float]:
        """Fit the cell again, now that the turns can be corrected for the exact speed."""
        front, sources = self._front, self._sources
        row, together = sources.row[source], np.flatnonzero(sources.cell == sources.cell[source])
        y = white @ self._cube[row, :, sources.bin[source]]
        white = white * front.turn_phases(doppler - front.doppler_bins[row])
        waves = fit_waves(
            front, white[np.newaxis], y[np.newaxis], sources.sine[np.newaxis, together]
        )
        own = int(source - together[0])
        # What the fit leaves beyond the noise is error of the array, which moves the angle too.
        misfit = max(waves.residual[0] / max(len(y) - 1.5 * len(together), 1), 1)
        variance = np.linalg.inv(waves.information[0])[own, own] * misfit
        return float(waves.sines[0, own]), math.sqrt(variance)


def _leak(transform: Transform, heights: Floats, at: int) -> float:
    """The most that the stronger peaks of a row or column can leave in one of its cells."""
    is_peak = (heights >= np.roll(heights, 1)) & (heights >= np.roll(heights, -1))
    peaks = np.flatnonzero(is_peak & (heights > heights[at]))
    return float(heights[peaks] @ transform.envelope[(peaks - at) % transform.length])
