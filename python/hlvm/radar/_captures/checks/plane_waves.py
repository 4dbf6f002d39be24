"""How likely strong echoes are on given antennas.

A channel's phase is that of a plane wave, plus the errors of its two antennas, which all echoes
share, plus an error of the echo's own, which is small unless the echo is not alone in its cell. The
direction is searched for, and the rest is linear, so Laplace's method integrates it out.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hlvm._util import AnyArray, Floats, Integers
from hlvm.radar._captures.checks import tuned

# An echo's own errors: their sizes, and how often each occurs. The rest fit no wave at all.
_SPREADS, _SHARES = np.radians([3.0, 8.0, 20.0]), np.array([0.4, 0.3, 0.2])
_ROUNDS = 4
_MAX_STEPS, _RIDGE = 512, 0.01
_BEAM_UP = 8.0  # as `tuned.BEAM` is across
_ANY_DIRECTION = 0.03  # the share of echoes that ignore the beam


class Waves(NamedTuple):
    """Each echo's best plane wave."""

    scores: Floats  # its share of the echo's energy, less what its direction costs
    phases: Floats  # (echo, channel): what it leaves, in radians
    sines: Floats  # (2, echo): of its direction, across and up


@lru_cache(128)
def _scan(positions: tuple[float, ...]) -> tuple[Floats, AnyArray]:
    """Sines from -1 to 1, and (sine, channel)."""
    steps = min(int(24 * (max(positions) - min(positions))), _MAX_STEPS)
    sines = np.linspace(-1, 1, steps + 1) if steps else np.zeros(1)
    return sines, np.exp(-2j * np.pi * np.outer(sines, positions))


def best_waves(vectors: AnyArray, places: Floats) -> Waves:
    """`vectors` is (echo, fold, channel), of phases alone: each speed that the echo may have."""
    (x, across), (z, up) = (_scan(tuple(axis)) for axis in places.T.tolist())
    count, folds, channels = vectors.shape
    beams = (vectors[..., np.newaxis, :] * up).reshape(-1, channels) @ across.T
    fits = (beams.real**2 + beams.imag**2).reshape(count, folds, -1) / channels**2
    squares = np.add.outer(z**2, x**2).ravel()
    fits -= tuned.SIDE_COST * squares
    fold, at = np.divmod(fits.reshape(count, -1).argmax(axis=1), len(squares))
    each = np.arange(count)
    left = vectors[each, fold] * up[at // len(x)] * across[at % len(x)]
    phases = np.angle(left * left.sum(axis=1, keepdims=True).conj())
    return Waves(fits[each, fold, at], phases, np.array([x[at % len(x)], z[at // len(x)]]))


@lru_cache(64)
def _beyond_a_wave(places: bytes) -> tuple[Floats, Floats]:
    """A basis of the phases that no plane wave makes, and the scales of those that one does."""
    x_and_z = np.frombuffer(places).reshape(-1, 2)
    basis, sizes, _ = np.linalg.svd(np.column_stack([np.ones(len(x_and_z)), 2 * np.pi * x_and_z]))
    sizes = sizes[sizes > 1e-6]
    return basis[:, len(sizes) :], sizes


def shared_errors(waves: Waves, places: Floats, senders: Integers) -> Floats:
    """Each later transmitter's phase over the first's, by least squares: the echoes' median."""
    phases = waves.phases @ _to_errors(places.tobytes(), tuple(senders.tolist()))
    return np.asarray(np.sort(phases, axis=0)[[(len(phases) - 1) // 2, len(phases) // 2]].mean(0))


@lru_cache(16)
def _to_errors(places: bytes, senders: tuple[int, ...]) -> Floats:
    basis, _ = _beyond_a_wave(places)
    made = basis.T @ np.equal.outer(senders, sorted(set(senders))[1:])
    # What a plane wave nearly mimics cannot be measured, and counts as none.
    return np.asarray(basis @ made @ np.linalg.inv(made.T @ made + _RIDGE * np.eye(made.shape[1])))


def _log_density(squared_cosines: Floats, power: float) -> Floats:
    area = math.sqrt(math.pi) * math.gamma(power / 2 + 1) / math.gamma(power / 2 + 1.5)
    return np.log((1 - _ANY_DIRECTION) * squared_cosines ** (power / 2) / area + _ANY_DIRECTION / 2)


def log_likelihood(waves: Waves, places: Floats, errors: Floats) -> float:
    """Against echoes of random phases.

    `errors` is (channel, error): the phases that one standard deviation of each shared error makes.
    """
    basis, sizes = _beyond_a_wave(places.tobytes())
    phases, errors = waves.phases @ basis, basis.T @ errors
    # Antennas see little to their sides, and less above and below. Each density is of a sine.
    across, up = np.maximum(1 - waves.sines**2, 0)
    density = _log_density(across, tuned.BEAM) - np.log(sizes).sum()
    density += _log_density(up, _BEAM_UP) * (len(sizes) > 2)
    density += (len(places) - 1) * math.log(2 * np.pi)
    scales = np.log(_SHARES) - phases.shape[1] * np.log(_SPREADS * math.sqrt(2 * np.pi))

    gram, weights = errors.T @ errors, np.full(len(phases), _SPREADS[-1] ** -2)
    for _ in range(_ROUNDS):
        precision = np.eye(len(gram)) + weights.sum() * gram
        shared = np.linalg.solve(precision, errors.T @ (weights @ phases))
        left = np.square(phases - errors @ shared).sum(axis=1, keepdims=True)
        parts = density[:, np.newaxis] + scales - left / (2 * _SPREADS**2)
        totals = np.logaddexp(np.logaddexp.reduce(parts, axis=1), math.log(1 - _SHARES.sum()))
        weights = np.exp(parts - totals[:, np.newaxis]) @ _SPREADS**-2
    return float(totals.sum() - (shared @ shared + np.linalg.slogdet(precision)[1]) / 2)
