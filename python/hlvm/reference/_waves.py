"""The manifold where a scatter matrix R is the identity, and the fit of plane waves to a vector."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from hlvm._arrays import Manifold
from hlvm._util import Booleans, Complexes, Floats, cached_property
from hlvm.reference._tails import Extent, beta_tail_evidence, direction_evidence, kelly_evidence

# cpp/manifold/constants.hpp gives the reason for each.
TYPICAL_EVIDENCE = 8.0
OUTSIDE_MARGIN = 4.0
LEAST_RIVAL = 0.5
CLEAR_RIVAL = 1.1
MAX_RESTARTS = 4
PAIRED_BEAMS = 32
FEW_DIMENSIONS = 3
TELLING_SHARE = 0.25
VALLEY_STEPS = 1.2
MOST_GRID_LOSS = 0.1
LEAST_LEAD = 0.1
LEAST_WAVE_SHARE = 0.01
USUAL_ERROR = 0.04
LEAST_WAVE_NOVELTY = 0.1
MAX_WAVES = 3


@dataclass(frozen=True)
class Waves:
    """A least-squares fit. Each array has a row for each wave."""

    direction: Floats  # (J, 2), in the manifold's coordinates
    outside: Booleans  # whether it comes from beyond the sector
    amplitude: Complexes
    gain: Floats  # v' R^-1 v
    error: Complexes  # the whitened z - sum_j a_j v_j
    tangents: Complexes  # (N, J x dimensions): the whitened a_j dv_j, off the span of the waves
    novelty: float  # the least share of a wave's power outside the span of those before it
    evidence: float = -math.inf  # of the last wave, if `resolve` added it

    def __len__(self) -> int:
        return len(self.direction)

    @property
    def residual(self) -> float:
        return float(np.vdot(self.error, self.error).real)

    @property
    def spread(self) -> Floats:
        """The diagonal of the residual's inverse curvature, (J, 2)."""
        curvature = 2 * (self.tangents.conj().T @ self.tangents).real
        curvature += 1e-20 * np.trace(curvature) * np.eye(len(curvature))
        own = np.diag(np.linalg.inv(curvature)).reshape(len(self), -1)
        return np.asarray(np.pad(own, ((0, 0), (0, 2 - own.shape[1]))))


@dataclass(frozen=True)
class Noise:
    """A residual r has the log-likelihood -dof log(scale + r)."""

    scale: float
    dof: float

    def lead(self, worse: Waves, better: Waves) -> float:
        return self.dof * math.log((self.scale + worse.residual) / (self.scale + better.residual))

    def deviation(self, waves: Waves) -> Floats:
        variance = (self.scale + waves.residual) * waves.spread / max(self.dof - 1, 0.25)
        return np.asarray(np.sqrt(variance))

    def sinr(self, waves: Waves) -> Floats:
        power = np.abs(waves.amplitude) ** 2 * waves.gain
        return np.asarray(power * max(self.dof - 0.5, 0.25) / self.scale)


class View:
    """The space in which R is the identity. Its methods take data that is not yet whitened."""

    def __init__(self, manifold: Manifold, scatter: Complexes) -> None:
        self.manifold = manifold
        self.whitener = np.linalg.inv(np.linalg.cholesky(scatter))
        self.inverse_trace = float(np.sum(np.abs(self.whitener) ** 2))

    def power(self, z: Complexes) -> Floats:
        """z' R^-1 z of each column."""
        return np.asarray(np.sum(np.abs(self.whitener @ z) ** 2, axis=0))

    @cached_property
    def filled_dimensions(self) -> float:
        """tr(R^-1)^2 / tr(R^-2): how many dimensions a white vector fills once it is whitened."""
        inverse = self.whitener.conj().T @ self.whitener
        return self.inverse_trace**2 / float(np.sum(np.abs(inverse) ** 2))

    def beams(self, directions: Floats) -> Complexes:
        b = self.whitener @ self.manifold.steering(directions).T
        return np.asarray(b / np.linalg.norm(b, axis=0))

    def beam_powers(self, z: Complexes) -> Floats:
        """|v' R^-1 z|^2 / (v' R^-1 v), for each direction of the sector's grid."""
        return np.asarray(
            np.abs(self.beams(self.manifold.inside).conj().T @ self.whitener @ z) ** 2
        )

    @cached_property
    def extent(self) -> Extent:
        """A long step or a large cell counts for less than its size: it gives only one chance."""
        manifold = self.manifold
        b = self.beams(manifold.inside if manifold.dimensions == 1 else manifold.rim)
        cosine = np.minimum(np.abs(np.sum(b[:, :-1].conj() * b[:, 1:], axis=0)), 1)
        tangent2 = (1 - cosine) / (1 + cosine)
        steps = 2 * np.sqrt(tangent2 / (1 + TYPICAL_EVIDENCE * 2 / 3 * tangent2))
        length = float(steps @ manifold.rim_shares[:-1])
        if manifold.dimensions == 1:
            return Extent(manifold.pieces, length)

        v = manifold.steering(manifold.inside)[:, np.newaxis]
        w, d = v @ self.whitener.T, (1j * manifold.rates(manifold.inside) * v) @ self.whitener.T
        gain = np.sum(np.abs(w) ** 2, axis=2, keepdims=True)
        d -= np.sum(w.conj() * d, axis=2, keepdims=True) * w / gain
        metric = (d.conj() @ d.swapaxes(1, 2)).real / gain
        cells = np.sqrt(np.maximum(np.linalg.det(metric), 0)) * manifold.cell_areas
        load = cells * TYPICAL_EVIDENCE
        area = np.sum(cells / np.sqrt(1 + load / 3 + (load / math.pi) ** 2))
        return Extent(manifold.pieces, length, float(area))

    def fit_at(self, z: Complexes, direction: Floats, outside: Booleans) -> Waves:
        v = self.manifold.steering(direction)
        basis, triangle = np.linalg.qr(white := self.whitener @ v.T)
        amplitude = np.asarray(np.linalg.lstsq(white, self.whitener @ z, rcond=None)[0], complex)
        rates = self.manifold.rates(direction)[:, : self.manifold.dimensions]
        d = (1j * rates * (amplitude[:, np.newaxis] * v)[:, np.newaxis]).reshape(-1, len(z))
        d = self.whitener @ d.T
        gain = np.sum(np.abs(white) ** 2, axis=0)
        error = np.asarray(self.whitener @ z - white @ amplitude, complex)
        novelty = float(np.min(np.abs(np.diag(triangle)) ** 2 / gain, initial=1))
        across = d - basis @ (basis.conj().T @ d)
        return Waves(direction, outside, amplitude, gain, error, across, novelty)

    def refine(self, z: Complexes, start: Floats, outside: Booleans) -> Waves:
        """The best fit near these directions. Those that are not outside stay in the sector."""
        manifold, free = self.manifold, slice(self.manifold.dimensions)
        boxes = np.where(outside[:, np.newaxis, np.newaxis], manifold.view, manifold.sector)
        start = np.clip(start, boxes[:, 0], boxes[:, 1])
        unit = np.tile(manifold.reach[free], len(start)) / 2

        def moved(shift: Floats) -> Waves:
            direction = start.copy()
            direction[:, free] += (shift * unit).reshape(len(start), -1)
            return self.fit_at(z, np.clip(direction, boxes[:, 0], boxes[:, 1]), outside)

        def cost(shift: Floats) -> tuple[float, Floats]:
            waves = moved(shift)
            slope = -2 * (waves.tangents.conj().T @ waves.error).real
            return math.log(waves.residual), slope * unit / waves.residual

        low, high = ((boxes[:, side] - start)[:, free].ravel() / unit for side in (0, 1))
        bounds = list(zip(low, high, strict=True))
        found = optimize.minimize(cost, 0 * unit, jac=True, bounds=bounds, tol=1e-13)
        return moved(found.x)

    def fit_one(self, z: Complexes, noise: Noise) -> Waves:
        """The one wave that fits best, anywhere in the view."""
        return self._add_wave(z, np.empty((0, 2)), noise)

    def resolve(
        self,
        z: Complexes,
        first: Waves,
        noise: Noise,
        extent: Extent,
        level: float,
        sure_of_scale: float,
        *,
        hurries: bool = False,
        least_promise: float = 0.0,
        least_share: float = LEAST_WAVE_SHARE,
        clean_fit_ease: float = 0.0,
    ) -> Waves:
        """Add waves while each stands out from the noise, and keep those that fit well."""
        q, half = float(self.power(z)), self.manifold.dimensions / 2

        def stands_out(added: float, residual: float) -> bool:
            evidence = kelly_evidence(added / (noise.scale + residual), noise.dof, extent)
            return added > least_share * (q - residual) and bool(evidence > level)

        def past_noise(waves: Waves) -> float:
            slack = max(noise.scale / (noise.scale + waves.residual), 1e-300)
            return float(beta_tail_evidence(slack, noise.dof, len(z) - len(waves) * (1 + half)))

        def surprise(waves: Waves) -> float:
            """Errors of mean square e in the channels leave a residual of e |a|^2 tr(R^-1)."""
            error = waves.residual / (abs(first.amplitude[0]) ** 2 * self.inverse_trace)
            return math.log1p((error / USUAL_ERROR) ** 2)

        kept = known = first
        while len(known) < MAX_WAVES:
            spare = len(z) - 1 - len(known) * (1 + half)
            if spare < half + 0.75 or not stands_out(known.residual, known.residual):
                break
            promise = least_promise * known.residual / (MAX_WAVES - len(known))
            more = self._add_wave(z, known.direction, noise, promise, hurries)
            if len(more) == len(known):
                break
            may_be_wrong = (
                spare < FEW_DIMENSIONS
                or first.residual > TELLING_SHARE * q
                or more.residual < TELLING_SHARE * known.residual
            )
            if not hurries and may_be_wrong and past_noise(more) > 0:
                more = self._search_again(z, more, noise)
            added = known.residual - more.residual
            if more.novelty < LEAST_WAVE_NOVELTY or not stands_out(added, known.residual):
                break
            odds = added / max(more.residual, 1e-15 * q)
            clean = max(min(past_noise(known) - level, clean_fit_ease) - past_noise(more), 0)
            clean *= min(max(spare - len(z) + self.filled_dimensions, 0), 1)
            ease = min(max(surprise(known) - surprise(more) + clean, 0), sure_of_scale)
            evidence = float(direction_evidence(odds, spare, noise.dof, extent)) + ease
            if evidence > level:
                kept = replace(more, evidence=evidence)
            known = more
        return kept

    def _add_wave(
        self,
        z: Complexes,
        known: Floats,
        noise: Noise,
        least_power: float = 0,
        hurries: bool = False,
    ) -> Waves:
        """It adds none if no beam takes `least_power` of what the known ones leave."""
        taken = np.linalg.qr(self.beams(known))[0]
        error = (np.eye(len(z)) - taken @ taken.conj().T) @ self.whitener @ z

        def peak(grid: Floats) -> tuple[float, Floats]:
            b = self.beams(grid).conj().T
            novelty = 1 - np.sum(np.abs(b @ taken) ** 2, axis=1)
            powers = np.abs(b @ error) ** 2 / np.maximum(novelty, LEAST_WAVE_NOVELTY)
            return (powers.max(), grid[powers.argmax()]) if len(grid) else (0.0, grid)

        power, start = peak(self.manifold.inside)
        rival_power, rival = peak(self.manifold.outside)
        if max(power, rival_power) < least_power:
            return self.fit_at(z, known, np.full(len(known), True))
        if hurries:
            start = rival if rival_power > CLEAR_RIVAL * power else start
            return self._settle(z, np.vstack([known, start]), noise)
        within = self._settle(z, np.vstack([known, start]), noise)
        least_left = max(np.vdot(error, error).real - rival_power / LEAST_RIVAL, 0)
        most_lead = noise.lead(within, replace(within, error=np.sqrt([least_left + 0j])))
        if rival_power <= LEAST_RIVAL * power or most_lead <= OUTSIDE_MARGIN:
            return within
        beyond = self._settle(z, np.vstack([known, rival]), noise)
        return beyond if noise.lead(within, beyond) > OUTSIDE_MARGIN else within

    def _pairs(self, z: Complexes) -> tuple[Floats, Floats]:
        """The strongest beams with their best partners, (P, 2, 2), and their falling powers."""
        grid, u = self.manifold.inside, self.whitener @ z
        b = self.beams(grid)
        output = b.conj().T @ u
        first = np.argsort(-np.abs(output), kind="stable")[:PAIRED_BEAMS]
        overlap = b[:, first].T @ b.conj()
        added = np.abs(output - overlap * output[first, np.newaxis]) ** 2
        added /= np.maximum(1 - np.abs(overlap) ** 2, LEAST_WAVE_NOVELTY)
        power = np.abs(output[first]) ** 2 + added.max(axis=1)
        order = np.argsort(-power, kind="stable")
        pairs = grid[np.column_stack([first, added.argmax(axis=1)])[order]]
        return np.array([sorted(pair) for pair in pairs.tolist()]), power[order]

    def _search_again(self, z: Complexes, waves: Waves, noise: Noise) -> Waves:
        """Give the best pairs of the grid their turn, each from another valley of the residual."""

        def is_beside(pair: Floats, other: Floats) -> bool:
            width = VALLEY_STEPS * self.manifold.reach
            return any(np.all(np.abs(pair - same) < width) for same in (other, other[::-1]))

        (pairs, powers), restarts = self._pairs(z), 0
        for i, (pair, power) in enumerate(zip(pairs, powers, strict=True)):
            if len(waves) == 2 and power < (1 - MOST_GRID_LOSS) * self.power(z) - waves.residual:
                break
            tried = [*pairs[:i], waves.direction] if len(waves) == 2 else list(pairs[:i])
            if any(is_beside(pair, other) for other in tried):
                continue
            more = self._settle(z, pair, noise)
            while len(more) < len(waves):
                more = self._add_wave(z, more.direction, noise)
            if noise.lead(waves, more) > LEAST_LEAD and more.novelty >= LEAST_WAVE_NOVELTY:
                waves = more
            if (restarts := restarts + 1) == MAX_RESTARTS:
                break
        return waves

    def _settle(self, z: Complexes, start: Floats, noise: Noise) -> Waves:
        """Fit freely. Then bring each wave into the sector, unless it fits far better outside."""
        direction = self.refine(z, start, np.full(len(start), True)).direction
        low, high = self.manifold.sector
        waves = self.fit_at(z, direction, np.any((direction < low) | (direction > high), axis=1))
        for j in np.flatnonzero(waves.outside):
            trial = self.refine(z, waves.direction, waves.outside & (np.arange(len(waves)) != j))
            if noise.lead(trial, waves) <= OUTSIDE_MARGIN:
                waves = trial
        return waves
