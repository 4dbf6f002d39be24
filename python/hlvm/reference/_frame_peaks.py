"""From a frame's cells to the plane waves in them, each followed to the top of its own beam."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hlvm._util import Complexes, Floats
from hlvm.reference import _frame_constants as c
from hlvm.reference._frame_cube import THREE, Cube, Peak
from hlvm.reference._frame_noise import Interference
from hlvm.reference._tails import beam_evidence, direction_evidence
from hlvm.reference._waves import Noise, View, Waves


@dataclass(frozen=True)
class Cell:
    row: int
    bin: int
    power: float  # x, of its best beam
    amplitude: float
    cosines: Floats


def _direction(cosines: Floats) -> Floats:
    across, up = cosines[..., 0], cosines[..., 1]
    return np.stack([across / np.sqrt(1 - up**2), np.arcsin(up)], axis=-1)


class PeakFinder:
    def __init__(self, cube: Cube, noise: Interference, *, unfolds: bool) -> None:
        self.cube, self.plan, self.noise, self.unfolds = cube, cube.plan, noise, unfolds
        self.law = Noise(noise.dof, noise.dof)
        self.precision = np.linalg.inv(noise.covariance)
        self.is_large = cube.channels > c.MOST_JOINT_CHANNELS
        white = View(self.plan.manifold, np.eye(cube.channels, dtype=complex))
        self.extent = (white if self.is_large else self._view(0, 1, 0)).extent
        self.threshold = self._threshold()

    def _threshold(self) -> float:
        plan, m = self.plan, self.noise.dof
        bins = max(min(np.ptp(plan.range_limits), plan.bins), 2)
        known = evidence = max(plan.evidence, 0) + math.log(bins)
        for _ in range(4):
            along = [
                max(a.pace * math.sqrt(known / math.pi), 1) for a in (plan.doppler, plan.range)
            ]
            places = c.CHANCES_TAKEN * (1 + math.prod(along))
            known += evidence + math.log(places) - float(beam_evidence(known, self.extent))
        return self.noise.inflation * m * math.expm1(min(known / m, 100))

    def scan(self) -> dict[tuple[int, int], Cell]:
        """The best beam of each cell whose energy could hold an echo."""
        plan, n = self.plan, self.cube.channels
        lattice = np.stack(np.meshgrid(plan.across, plan.up), axis=-1)
        at, (low, high) = _direction(lattice), plan.manifold.sector
        inside = ((at >= low) & (at <= high))[..., : plan.manifold.dimensions].all(axis=-1)
        centre = plan.manifold.places[:, ::2].mean(axis=0)
        steering = plan.manifold.steering(at) * np.exp(-2j * np.pi * lattice @ centre)[..., None]
        least = n + c.FAINT_SHARE * self.threshold - 1 - math.sqrt(n)
        if plan.manifold.dimensions == 2:
            least = max(least, n + math.sqrt(n))
        cells = {}
        for row, bin_ in np.argwhere(self.noise.energy > least * self.noise.level).tolist():
            v = steering * self.cube.response(plan.doppler_bins[row])
            gain = np.sum(v.conj() * (v @ self.precision.T), axis=-1).real
            a = v.conj() @ self.precision @ self.cube.z[row, :, bin_] / gain
            x = np.abs(a) ** 2 * gain
            i, j = np.unravel_index(np.argmax(x * np.where(inside, 1, 0.9)), x.shape)
            power, amplitude, cosines = x[i, j], a[i, j], lattice[i, j].copy()
            for axis, (line, k, values) in enumerate(
                [(np.s_[i], j, plan.across), (np.s_[:, j], i, plan.up)]
            ):
                if (
                    0 < k < len(values) - 1
                    and (top := np.polyfit(THREE, x[line][k + THREE], 2))[0] < 0
                ):
                    shift = np.clip(-top[1] / (2 * top[0]), -1, 1)
                    cosines[axis] += shift * (values[1] - values[0])
                    power += np.polyval(top, shift) - x[i, j]
                    amplitude += (
                        np.polyval(np.polyfit(THREE, a[line][k + THREE], 2), shift) - a[i, j]
                    )
            cells[row, bin_] = Cell(row, bin_, power, abs(amplitude), cosines)
        return cells

    def seeds(self, cells: dict[tuple[int, int], Cell]) -> Iterator[Cell]:
        """Peaks of the best beam, and peaks of what it leaves."""
        cube, n = self.cube, self.cube.channels

        def residual(cell: Cell) -> float:
            return float(self.noise.energy[cell.row, cell.bin] - (1 + c.SCAN_ERROR) * cell.power)

        def seen_from(cell: Cell, other: Cell) -> float:
            apart = cube.beamwidths_apart(cell.cosines, other.cosines)
            return other.power * max(1 - 3 * apart**2, c.NEIGHBOUR_SHARE)

        for cell in cells.values():
            places = [
                (i, j) for i in cube.rows_beside(cell.row) for j in cube.bins_at(cell.bin + THREE)
            ]
            around, level = [cells[at] for at in places if at in cells], self.noise.level[cell.bin]
            is_peak = all(seen_from(cell, other) <= cell.power for other in around)
            hides_more = residual(cell) >= max(map(residual, around))
            if (is_peak and cell.power > c.FAINT_SHARE * self.threshold * level) or (
                hides_more and residual(cell) > (self.threshold + n + 2 * math.sqrt(n)) * level
            ):
                yield cell

    def deserves_fit(self, seed: Cell) -> bool:
        cube, level = self.cube, self.noise.level[seed.bin]
        margin = seed.power / level / self.threshold
        if margin > c.MOST_RAISE:
            return True
        doppler = self.plan.doppler_bins[seed.row]
        v = self.plan.manifold.steering(_direction(seed.cosines)) * cube.response(doppler)
        trial = self._aimed(seed, self.precision @ v)
        side = 2 * c.DIFFUSE_BINS + 1
        around = cube.pedestal(trial, side, side**2 // min(side, cube.rows))
        if cube.rows > 2 * side:
            around = max(around, cube.ridge(trial))
        if around > max(margin, c.DIFFUSE_CONTRAST) * trial.noise * level:
            return False
        if (
            margin >= 1
            or self.noise.energy[seed.row, seed.bin] >= (self.threshold + cube.channels) * level
        ):
            return True
        least = (1 - 2 * c.SCAN_ERROR) * self.threshold
        return self._climb(trial, doppler) and trial.strength > least * trial.noise

    def peaks(self, seed: Cell) -> Iterator[Peak]:
        cube, n, law = self.cube, self.cube.channels, self.law
        z = cube.z[seed.row, :, seed.bin]
        heights = np.abs(cube.beam(self.precision @ z, seed.row + THREE, seed.bin)[:, 0])
        doppler = cube.doppler.locate(self.plan.doppler_bins[seed.row], heights)
        loading = 0 if self.is_large else c.ARRAY_ERROR * seed.amplitude**2

        def look(speed: float) -> tuple[View, Complexes]:
            return self._view(speed, self.noise.level[seed.bin], loading), z / cube.response(speed)

        view, y = look(doppler)
        energy, crowded = float(view.power(y)), n + 4 * math.sqrt(n)
        waves = one = view.fit_one(y, law)
        fits_badly = one.residual - n > c.BAD_FIT_SHARE * (energy - n)
        if one.residual > crowded:
            level = min(c.WAVE_EVIDENCE, n) if fits_badly else c.WAVE_EVIDENCE
            waves = view.resolve(
                y, one, law, self.extent, level, c.WAVE_EVIDENCE,
                hurries=True, least_promise=c.WAVE_PROMISE, least_share=c.WAVE_SHARE,
            )  # fmt: skip
        least_misfit = min(c.BAD_FIT_SHARE, self.plan.fold_misfit / 2) * (energy - n)
        may_be_folded = self.unfolds and one.residual > max(n + least_misfit, crowded)
        least_speed = self.plan.doppler.lobe + 1 if self.plan.doppler.notch else c.MOVING_BINS
        if may_be_folded and abs(doppler) >= least_speed:
            mended = max(c.FOLD_SHARE * (one.residual - n), c.FOLD_ENERGY)
            allowed, slowest = min(one.residual - mended, 2 * waves.residual + n), doppler
            for fold in range(1, self.plan.transmitters):
                faster = math.remainder(
                    slowest + fold * cube.rows, self.plan.transmitters * cube.rows
                )
                other, turned = look(faster)
                if (there := other.fit_one(turned, law)).residual < allowed:
                    doppler, view, waves, allowed = faster, other, there, there.residual

        spare = max(n - len(waves) * (1 + self.plan.manifold.dimensions / 2), 1)
        misfit, odds = max(waves.residual / spare, 1), energy / waves.residual - 1
        for j, weights in enumerate(self._weights(view, waves, doppler)):
            peak = self._aimed(seed, weights)
            peak.direction, peak.outside = waves.direction[j], bool(waves.outside[j])
            peak.deviation = np.sqrt(waves.spread[j] * misfit)
            peak.share = (energy - one.residual) / max(energy - n + 1, 1)
            if waves.residual > crowded:
                evidence = direction_evidence(odds, spare, law.dof, self.extent)
                peak.misfit, peak.has_direction = misfit, bool(evidence > c.DIRECTION_EVIDENCE)
            if self._climb(peak, doppler):
                least = self.threshold * peak.noise
                if peak.seen > c.FAINT_SHARE * least and peak.strength > least:
                    yield peak

    def _view(self, doppler: float, level: float, loading: float) -> View:
        response = self.cube.response(doppler)
        turned = level * self.noise.covariance / np.outer(response, response.conj())
        return View(self.plan.manifold, turned + loading * np.eye(len(response)))

    def _weights(self, view: View, waves: Waves, doppler: float) -> Complexes:
        """A row for each wave, which passes it and nulls the others."""
        white = view.whitener @ self.plan.manifold.steering(waves.direction).T
        return np.asarray(
            np.conj(np.linalg.pinv(white) @ view.whitener / self.cube.response(doppler))
        )

    def _aimed(self, seed: Cell, weights: Complexes) -> Peak:
        noise = np.vdot(weights, self.noise.covariance @ weights).real
        return Peak(weights, float(noise), seed.row, seed.bin)

    def _climb(self, peak: Peak, doppler: float) -> bool:
        """It finds the top and measures it, unless that is more than a bin away."""
        cube, plan = self.cube, self.plan
        peak.seen = abs(cube.beam(peak.weights, peak.row, peak.bin).item()) ** 2
        for step in range(2):
            rows, bins = cube.rows_beside(peak.row), cube.bins_at(peak.bin + THREE)
            heights = np.abs(cube.beam(peak.weights, rows, bins))
            if heights[1, 1] >= heights.max():
                break
            if step:
                return False
            i, j = np.unravel_index(heights.argmax(), (3, 3))
            peak.row, peak.bin = int(rows[i]), int(bins[j])

        y, centre = (
            cube.beam(peak.weights, peak.row + THREE, peak.bin + THREE),
            plan.doppler_bins[peak.row],
        )
        peak.strength = peak.power = abs(y[1, 1]) ** 2
        peak.noise *= float(self.noise.level[peak.bin])
        speed = cube.doppler.locate(centre, np.abs(y[:, 1]))
        peak.range = cube.range.locate(peak.bin, np.abs(y[1]))
        peak.doppler_std = cube.doppler.deviation(centre, speed, peak.power / peak.noise)
        peak.range_std = cube.range.deviation(peak.bin, peak.range, peak.power / peak.noise)
        if 0 < peak.bin < cube.bins - 1:
            down = cube.doppler.matched(centre, speed, plan.doppler.lobe)
            along = cube.range.matched(peak.bin, peak.range, plan.range.lobe)
            peak.strength = max(peak.power, float(abs(down.conj() @ y @ along.conj())) ** 2)
        near = doppler * self.unfolds
        peak.doppler = near + cube.doppler.wrapped(speed - near)
        return True
