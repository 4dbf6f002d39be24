"""The directions within each detected cell.

The detector gives a cell one angle. Here its vector z is fitted with up to three plane waves, by
least squares after whitening, and a further wave is kept only if no fault of the array would
explain it.
"""

from dataclasses import dataclass

import numpy as np

from hlvm._util import AnyArray, Booleans, Complexes, Floats, Integers
from hlvm.radar._processing.front_end import FrontEnd

# Whitening adds this share of a cell's own power as noise. No array is better than that, and it
# keeps a strong target's sidelobes, which are in the covariance, from nulling the target.
_MODEL_ERROR = 1e-3
_MAX_SOURCES = 3
# A further wave must take this much whitened energy, where noise gives 1 to each dimension,
_SIGNIFICANT = 25.0
# and either a share of the cell's that gain errors of 30% rms do not reach,
_LARGE_SHARE = 0.12
# or so much of the residual that random gain errors do it with about this chance.
_CHANCE = 1e-5
MIN_SEPARATION = 0.5  # in beamwidths; closer waves only mimic a taper across the array
_STEPS = 8
_BATCH_BYTES = 2**24


@dataclass(frozen=True)
class Sources:
    """One entry for each plane wave, sorted by cell."""

    cell: Integers  # an index into the cells that were given
    row: Integers
    bin: Integers
    sine: Floats
    fold: Integers  # the true Doppler bin is the row's, plus this many times the loops
    height: Floats


@dataclass(frozen=True)
class Waves:
    """A fit of M waves to each of C cells."""

    sines: Floats  # (C, M)
    amplitudes: Complexes
    residual: Floats  # (C,), the whitened energy that is left
    information: Floats  # (C, M, M), about the sines, in noise of power 1


def interference(windows: Complexes, detected: Booleans) -> Complexes:
    """Each window's covariance, from the bins that are neither detected nor far above the rest."""
    power = np.sum(np.abs(windows) ** 2, axis=1)
    median = np.median(power, axis=1, keepdims=True)
    quiet = (power <= median) | (~detected & (power <= 4 * median))
    count, channels = quiet.sum(axis=1)[:, np.newaxis, np.newaxis], windows.shape[1]
    scatter = (windows * quiet[:, np.newaxis]) @ windows.conj().swapaxes(1, 2)
    # White noise, weighted as N more bins, steadies a covariance from few. The median
    # eigenvalue is the noise even where a jammer fills every channel.
    noise = np.median(np.linalg.eigvalsh(scatter), axis=1)[:, np.newaxis, np.newaxis] / count
    covariance: Complexes = scatter / count + channels / count * noise * np.eye(channels)
    return covariance


def whitener(covariance: Complexes, z: Complexes) -> Complexes:
    """(C, N, N), for the cells z, (C, N)."""
    loading = _MODEL_ERROR * np.mean(np.abs(z) ** 2, axis=1)[:, np.newaxis, np.newaxis]
    root = np.linalg.cholesky(covariance + loading * np.eye(z.shape[1]))
    return np.asarray(np.linalg.inv(root), complex)


def fit_waves(front: FrontEnd, white: Complexes, y: Complexes, sines: Floats) -> Waves:
    """Gauss-Newton on the sines, with the amplitudes solved out: y = white V(sines) a + noise."""
    rate = 2j * np.pi * front.array.positions[:, np.newaxis]
    identity, reach = np.eye(sines.shape[1]), front.beamwidth / 4
    for step in range(_STEPS + 1):
        vectors = front.steering(sines).swapaxes(1, 2)
        basis = white @ vectors
        gram = _adjoint(basis) @ basis
        solver = np.linalg.solve(gram * (1 + 1e-9 * identity), _adjoint(basis))
        amplitudes = solver @ y[..., np.newaxis]
        left = y[..., np.newaxis] - basis @ amplitudes
        slopes = white @ (rate * vectors) * amplitudes.swapaxes(1, 2)
        slopes -= basis @ (solver @ slopes)
        information = 2 * (_adjoint(slopes) @ slopes).real * (1 + 1e-9 * identity) + 1e-9 * identity
        move = np.linalg.solve(information, 2 * (_adjoint(slopes) @ left).real)[..., 0]
        if step == _STEPS or np.abs(move).max(initial=0) < 1e-5:
            break
        sines = np.clip(sines + np.clip(move, -reach, reach), -1, 1)
    return Waves(sines, amplitudes[..., 0], np.sum(np.abs(left) ** 2, axis=(1, 2)), information)


def _adjoint(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def resolve(
    front: FrontEnd,
    cube: Complexes,
    covariances: Complexes,
    cells: tuple[Integers, Integers, Floats],
    sector_sines: Floats,
) -> Sources:
    """The waves in the cells, given by row, bin and the detector's sine.

    The sine is NaN for a strong cell that the detector left. It tests for one wave, so it may take
    a cell of several, or a folded one, for interference. Such a cell counts if it fits cleanly.
    """
    rows, bins, start = cells
    grid = np.linspace(-1, 1, int(min(16 / front.beamwidth, 8192)) + 1)
    # Of two directions that a sparse array cannot tell apart, the one in the sector is taken.
    favour = np.where((grid >= sector_sines[0]) & (grid <= sector_sines[1]), 1.0, 0.9)
    size = max(_BATCH_BYTES // (16 * len(front.channels) * max(len(grid), len(front.channels))), 1)
    sines = np.full((len(rows), _MAX_SOURCES), np.nan)
    heights, folds = np.zeros_like(sines), np.zeros(len(rows), np.intp)
    for first in range(0, len(rows), size):
        part = slice(first, first + size)
        z = cube[rows[part], :, bins[part]]
        cells_fit = _Cells(front, z, whitener(covariances[rows[part]], z), grid, favour)
        sines[part], heights[part], folds[part] = cells_fit.best(start[part])
    cell, order = np.nonzero(~np.isnan(sines))
    # Of the Doppler bins that fit the turns equally well, the slowest.
    turns, loops = front.radar.transmitters, front.radar.loops
    folds -= turns * (front.doppler_bins[rows] + folds * loops > turns * loops / 2)
    return Sources(
        cell, rows[cell], bins[cell], sines[cell, order], folds[cell], heights[cell, order]
    )


class _Cells:
    def __init__(
        self, front: FrontEnd, z: Complexes, white: Complexes, grid: Floats, favour: Floats
    ) -> None:
        self.front, self.white, self.grid, self.favour = front, white, grid, favour
        self.y = (white @ z[..., np.newaxis])[..., 0]
        self.energy = np.sum(np.abs(self.y) ** 2, axis=1)

    def best(self, start: Floats) -> tuple[Floats, Floats, Integers]:
        """Sines and heights, (C, 3), with NaN for no wave; and the folds."""
        front, count = self.front, len(start)
        sines = np.full((count, _MAX_SOURCES), np.nan)
        heights, folds = np.zeros_like(sines), np.zeros(count, np.intp)

        def keep(at: Integers, waves: Waves, chosen: Booleans) -> None:
            order = waves.sines.shape[1]
            sines[at[chosen]] = np.nan
            sines[at[chosen], :order] = waves.sines[chosen]
            heights[at[chosen], :order] = np.abs(waves.amplitudes[chosen])
            left[at[chosen]] = waves.residual[chosen]

        unlisted = np.isnan(start)
        at = np.flatnonzero(unlisted)
        start = start.copy()
        start[at] = self._add_wave(at, self.white[at], np.empty((len(at), 0))).sines[:, 0]
        one = fit_waves(front, self.white, self.y, start[:, np.newaxis])
        left = one.residual.copy()
        keep(np.arange(count), one, np.ones(count, bool))

        at, found, before = np.arange(count), one.sines, one.residual
        places = len(np.unique(front.array.positions))
        for order in range(2, min(places // 2, _MAX_SOURCES) + 1):
            worth = before > _SIGNIFICANT
            at, found, before = at[worth], found[worth], before[worth]
            more = self._add_wave(at, self.white[at], found)
            gain = before - more.residual
            is_clean = more.residual < before * self._clean_share(order)
            gaps = np.diff(np.sort(more.sines), axis=1).min(axis=1)
            is_apart = gaps > MIN_SEPARATION * front.beamwidth
            is_large = gain > _LARGE_SHARE * self.energy[at]
            keep(at, more, (gain > _SIGNIFICANT) & is_apart & (is_clean | is_large))
            found, before = more.sines, more.residual

        # A target too fast for the Doppler axis gets the wrong correction for the turns, which
        # splits its beam. One wave with the right correction then fits as well as two without.
        at = np.flatnonzero(one.residual > np.maximum(_SIGNIFICANT, _LARGE_SHARE * self.energy))
        for fold in range(1, front.radar.transmitters):
            white = self.white[at] * front.turn_phases(fold * front.radar.loops)
            folded = self._add_wave(at, white, np.empty((len(at), 0)))
            allowed = np.where(folds[at], left[at], 2 * left[at] + len(front.channels))
            better = folded.residual < np.minimum(allowed, one.residual[at] / 3)
            keep(at, folded, better)
            folds[at[better]] = fold

        orders = np.count_nonzero(~np.isnan(sines), axis=1)
        is_clean = left < self.energy * self._clean_share(orders)
        sines[unlisted & ~(is_clean & ((orders > 1) | (folds > 0)))] = np.nan
        return sines, heights, folds

    def _clean_share(self, order: Integers | int) -> Floats:
        """The share of a random vector that `order` waves leave with the chance `_CHANCE`."""
        return np.asarray(_CHANCE ** (1 / (len(self.front.channels) - 1.5 * order + 0.5)))

    def _add_wave(self, at: Integers, white: Complexes, sines: Floats) -> Waves:
        """Start a further wave where it would take the most energy, and fit them all anew."""
        candidates = white @ self.front.steering(self.grid).T
        whole = np.sum(np.abs(candidates) ** 2, axis=1)
        if sines.shape[1]:
            basis = np.linalg.qr(white @ self.front.steering(sines).swapaxes(1, 2))[0]
            candidates -= basis @ (_adjoint(basis) @ candidates)
        taken: AnyArray = np.abs(self.y[at, np.newaxis].conj() @ candidates)[:, 0] ** 2
        taken *= self.favour / (np.sum(np.abs(candidates) ** 2, axis=1) + 0.02 * whole)
        start = np.column_stack([sines, self.grid[taken.argmax(axis=1)]])
        return fit_waves(self.front, white, self.y[at], start)
