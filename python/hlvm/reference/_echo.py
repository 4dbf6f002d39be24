"""One bin's echo, judged against a scatter matrix R that leaves the bin out."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hlvm._arrays import Manifold
from hlvm._util import Complexes, Floats
from hlvm.reference._constants import PLAIN_SIGMAS, TUNED
from hlvm.reference._scales import Scales
from hlvm.reference._spread import LEAST_DOF, Reading
from hlvm.reference._tails import Extent, direction_evidence
from hlvm.reference._waves import Noise, View, Waves


@dataclass(frozen=True)
class Echo:
    bin: int
    evidence: float
    fits: bool  # plane waves explain it, but for errors that an array may have
    waves: Waves  # with their gains against R
    noise: Noise  # its scale is the bin's own
    trust: float  # in the residual as a sample of the interference: below 1 if it is too large

    @property
    def outside(self) -> bool:
        return bool(self.waves.outside.all())


class Estimator:
    """Bin k, whose samples are z, against a scatter matrix with m degrees of freedom to spare."""

    def __init__(
        self, manifold: Manifold, scales: Scales, k: int, z: Complexes, scatter: Complexes, m: float
    ) -> None:
        self._manifold, self._scales, self._k, self._z = manifold, scales, k, z
        self._scatter, self._m = scatter, max(m, LEAST_DOF)
        self._view = View(manifold, scatter)
        self._q, self._floor = float(self._view.power(z)), float(scales.floor[k])

    def evidence_at(self, direction: Floats, extent: Extent) -> float:
        """Of a wave from one direction, which was sought over a sector of this extent."""
        waves = self._view.fit_at(self._z, direction[np.newaxis], np.array([False]))
        return self._directed(waves.residual, extent)

    def evidence_of_energy(self) -> float:
        energy = self._scales.spread.energy_evidence(self._q, self._z.size, self._m, self._floor)
        return energy - TUNED.energy_handicap

    def evidence_of_likeness(self, other: Complexes) -> float:
        """That z is a multiple of another vector, whatever its scale."""
        u, v = self._view.whitener @ self._z, self._view.whitener @ other
        x = abs(np.vdot(v, u)) ** 2 / np.vdot(v, v).real
        odds = x / max(self._q - x, 1e-15 * x)
        return float(direction_evidence(odds, u.size - 1, self._m, Extent()))

    def estimate(self, loud: bool, near: Floats | None = None) -> Echo:
        """A loud bin's residual is taken for the array's errors, unless a neighbour is loud too."""
        view, z, q, m = self._view, self._z, self._q, self._m
        spread, extent = self._scales.spread, self._scales.extent
        usual = self._ceiling(0)
        most = usual if loud else self._ceiling(spread.variance)

        def reading(residual: float, waves: int) -> Reading:
            return Reading.of(residual, z.size - waves * (1 + self._manifold.dimensions / 2), m)

        def noise_given(residual: float, waves: int) -> Noise:
            y, variance = reading(min(residual, most), waves)
            log_scale, deviation = float(y * spread.belief(variance)), math.sqrt(variance)
            own = float(reading(residual, waves).log_scale)
            if min(own, self._floor) >= PLAIN_SIGMAS * deviation and spread.variances.any():
                log_scale = max(log_scale, min(own, self._floor + deviation))
            return Noise(math.exp(log_scale), m)

        x = float(view.beam_powers(z).max())
        rivals = np.abs(view.beams(self._manifold.outside).conj().T @ view.whitener @ z) ** 2
        if near is None:
            first = view.fit_one(z, noise_given(max(q - rivals.max(initial=x), 1e-15 * q), 1))
        else:
            first = view.refine(z, near[np.newaxis], np.array([False]))

        # A further wave is tested against the scale only as far as the window vouches for it.
        r = first.residual
        scale = (1 - spread.belief(reading(r, 1).variance)) * min(noise_given(r, 1).scale, 1)
        sure = spread.energy_evidence(r, z.size - 1, m, self._floor) if r > usual else 0
        waves = view.resolve(
            z,
            first,
            Noise(scale, m),
            extent,
            TUNED.wave_level,
            sure,
            least_promise=TUNED.wave_promise,
            clean_fit_ease=TUNED.clean_fit_ease,
        )
        several, further = len(waves) > 1, waves.evidence
        noise, fits = noise_given(waves.residual, len(waves)), True
        if (excess := waves.residual - max(most, usual * noise.scale)) > 0:
            error_power = excess / view.inverse_trace
            waves = self._refit_with_errors(waves, error_power, noise)
            fits = several or error_power < TUNED.largest_error * abs(waves.amplitude[0]) ** 2
        residual = float(view.power(z - waves.amplitude @ self._manifold.steering(waves.direction)))

        evidence = [further]
        if not (several and first.outside[0] and not waves.outside.all()):
            refined = self._directed(r, extent) - TUNED.off_grid_handicap
            evidence += [self._directed(q - x, extent), refined]
            evidence += [self.evidence_of_energy()] * bool(fits)
        trust = min(1.0, noise.scale * usual / max(residual, 1e-300)) ** 2
        return Echo(self._k, max(evidence), bool(fits), waves, noise, trust)

    def _directed(self, r: float, extent: Extent) -> float:
        n = self._z.size - 1
        spread = self._scales.spread
        return float(spread.beam_evidence(self._q - r, r, n, self._m, self._floor, extent))

    def _ceiling(self, scale_variance: float) -> float:
        """The most that interference is likely to leave in a residual."""
        n, m = self._z.size - 1, self._m
        deviation = math.sqrt(1 / n + 1 / (m + 1) + scale_variance)
        return n / (m + 1) * math.exp(min(TUNED.residual_sigmas * deviation, 600))

    def _refit_with_errors(self, waves: Waves, error_power: float, noise: Noise) -> Waves:
        """An array's errors are white across the channels, so they load the diagonal."""
        load = TUNED.load_share * self._m * error_power
        loaded = View(self._manifold, self._scatter + load * np.eye(self._z.size))
        if len(waves) == 1:
            waves = loaded.fit_one(self._z, noise)
        else:
            waves = loaded.refine(self._z, waves.direction, waves.outside)
        return replace(waves, gain=self._view.power(self._manifold.steering(waves.direction).T))
