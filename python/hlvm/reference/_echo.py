"""One bin's echo, judged against a scatter matrix R that leaves the bin out."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from hlvm._arrays import SineGrid
from hlvm._util import Complexes, Floats
from hlvm.reference._laws import compound_evidence, gaussian_evidence


@dataclass(frozen=True)
class Model:
    positions: Floats
    grid: SineGrid
    compound: bool

    def steering(self, sine: Floats | float) -> Complexes:
        return np.asarray(np.exp(2j * np.pi * np.multiply.outer(self.positions, sine)))

    def evidence(self, x: Floats, q: Floats, m: Floats, length: float) -> Floats:
        law = compound_evidence if self.compound else gaussian_evidence
        return law(x, q, m, length, self.positions.size)

    def scale(self, residual: float, m: float) -> float:
        """The bin's power over the background's."""
        return residual * m / max(self.positions.size - 2, 0.5) if self.compound else 1.0


@dataclass(frozen=True)
class Echo:
    bin: int
    evidence: float
    outside: bool
    sine: float
    sine_std: float
    sinr: float
    amplitude: complex
    residual: float
    weight: float


class Metric:
    """The space in which R is the identity."""

    def __init__(self, model: Model, scatter: Complexes) -> None:
        self.model = model
        self.whitener = np.linalg.inv(np.linalg.cholesky(scatter))
        self.inverse_trace = float(np.sum(np.abs(self.whitener) ** 2))

    def beams(self, sines: Floats) -> Complexes:
        b = self.whitener @ self.model.steering(sines)
        return np.asarray(b / np.linalg.norm(b, axis=0))

    def beam_powers(self, z: Complexes, sines: Floats) -> Floats:
        return np.asarray(np.abs(self.beams(sines).conj().T @ self.whitener @ z) ** 2)

    def power(self, z: Complexes) -> Floats:
        return np.asarray(np.sum(np.abs(self.whitener @ z) ** 2, axis=0))

    def path_length(self) -> float:
        """Of the beams across the sector. A long step counts for less: it gives one chance."""
        b = self.beams(self.model.grid.inside)
        cosine = np.minimum(np.abs(np.sum(b[:, :-1].conj() * b[:, 1:], axis=0)), 1)
        tangent2 = (1 - cosine) / (1 + cosine)
        return float(np.sum(2 * np.sqrt(tangent2 / (1 + 16 / 3 * tangent2))))

    def evidence(self, z: Complexes, m: float) -> float:
        inside, q, length = self.model.grid.inside, self.power(z), self.path_length()
        powers = self.beam_powers(z, inside)
        on_grid = float(self.model.evidence(powers.max(), q, np.asarray(m), length))
        if not self.model.compound:
            return on_grid
        residual = self.fit(z, self.refine(z, inside[powers.argmax()], inside[0], inside[-1]))[1]
        return max(on_grid, float(self.model.evidence(q - residual, q, np.asarray(m), length)) - 1)

    def fit(self, z: Complexes, sine: float) -> tuple[complex, float]:
        """The amplitude a, and the whitened power of z - a v."""
        v = self.model.steering(sine)
        a = complex(np.vdot(self.whitener @ v, self.whitener @ z) / self.power(v))
        return a, float(self.power(z - a * v))

    def refine(self, z: Complexes, start: float, low: float, high: float) -> float:
        step = self.model.grid.step
        ends = max(low, start - step), min(high, start + step)
        found = optimize.minimize_scalar(
            lambda shift: self.fit(z, start + shift)[1],
            bounds=(ends[0] - start, ends[1] - start),
            method="bounded",
            options={"xatol": 1e-11},
        )
        return min((*ends, start + float(found.x)), key=lambda sine: self.fit(z, sine)[1])

    def locate(self, z: Complexes, m: float) -> tuple[float, bool, float]:
        """The sine, whether it is outside the sector, and the least residual on either side."""
        inside, outside = self.model.grid.inside, self.model.grid.outside
        powers, rivals = self.beam_powers(z, inside), self.beam_powers(z, outside)
        within = self.refine(z, inside[powers.argmax()], inside[0], inside[-1])
        r_within = self.fit(z, within)[1]
        if rivals.max(initial=0) < powers.max() / 2:
            return within, False, r_within
        start = outside[rivals.argmax()]
        beyond = self.refine(
            z, start, *((-2, inside[0]) if start <= inside[0] else (inside[-1], 2))
        )
        r_beyond = self.fit(z, beyond)[1]
        least = min(r_within, r_beyond)
        own = self.model.scale(least, m)
        is_outside = m * math.log((own + r_within) / (own + r_beyond)) > 4
        return (beyond if is_outside else within), is_outside, least


def estimate(model: Model, k: int, z: Complexes, scatter: Complexes, m: float) -> Echo:
    n = z.size
    plain = metric = Metric(model, scatter)
    sine, outside, least = plain.locate(z, m)

    # A residual too large for interference is steering error, and loads the diagonal.
    ceiling = (n - 1) / (m + 1) * math.exp(2.5 * math.sqrt(1 / (n - 1) + 1 / (m + 1)))
    if least > ceiling and not model.compound:
        metric = Metric(model, scatter + m * (least - ceiling) / plain.inverse_trace * np.eye(n))
        sine, outside, _ = metric.locate(z, m)

    a, r = metric.fit(z, sine)
    v = model.steering(sine)
    own = model.scale(r, m)
    white_v, white_d = metric.whitener @ v, metric.whitener @ (2j * np.pi * model.positions * v)
    across = white_d - white_v * np.vdot(white_v, white_d) / np.vdot(white_v, white_v)
    curvature = 2 * abs(a) ** 2 * np.vdot(across, across).real
    return Echo(
        bin=k,
        evidence=plain.evidence(z, m),
        outside=outside,
        sine=sine,
        sine_std=math.sqrt((own + r) / (max(m - 1, 0.25) * curvature)),
        sinr=abs(a) ** 2 * float(plain.power(v)) * max(m - 0.5, 0.25) / own,
        amplitude=a,
        residual=r,
        weight=min(1.0, own * ceiling / float(plain.power(z - a * v))) ** 2,
    )
