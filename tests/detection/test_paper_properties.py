"""Invariances of the paper's EM, on random scenes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

import hlvm
from hlvm import _core
from support import GRID, noise, scene

seeds = st.integers(0, 2**32 - 1)


@st.composite
def windows(draw):
    channels = draw(st.sampled_from([2, 3, 4, 8, 11, 18]))
    bins = draw(st.integers(2 * channels + 6, 4 * channels + 6))
    target = st.tuples(st.integers(0, bins - 1), st.floats(-20, 20), st.floats(0, 30))
    return scene(channels, bins, draw(st.lists(target, max_size=3))).sample(seed=draw(seeds))


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-7, atol=1e-7)


@given(windows(), seeds)
def test_mixing_data_and_steering_alike_changes_nothing(z, seed):
    n = len(z)
    mix = (
        np.linalg.qr(noise(n, n, seed=seed))[0] * np.geomspace(1, 30, n) @ np.tril(np.ones((n, n)))
    )
    v = hlvm.Array.ula(n).steering(GRID)
    plain, mixed = (
        _core.kernels().paper_fit((a @ z)[None], a @ v, 4, 6.0, 0.0, False, 1)
        for a in (np.eye(n), mix)
    )
    for name in ("statistic", "target_probability", "angle_prior"):
        close(mixed[name], plain[name])


@given(windows(), seeds)
def test_known_gains_change_nothing(z, seed):
    gains = np.exp(noise(len(z), seed=seed))
    plain = hlvm.fit(z, angles=GRID)
    gained = hlvm.fit(gains[:, None] * z, hlvm.Array.ula(len(z), gains=gains), angles=GRID)
    close(gained.statistic, plain.statistic)
    close(gained.amplitudes, plain.amplitudes)


@pytest.mark.parametrize("fit", [hlvm.fit, hlvm.reference.fit])
@given(z=windows(), scale=st.sampled_from([1e-100, 1e100, -3j, 1e-7]))
def test_scaling_the_data_scales_only_what_has_a_unit(fit, z, scale):
    plain, scaled = fit(z, angles=GRID), fit(z * scale, angles=GRID)
    close(scaled.statistic, plain.statistic)
    close(scaled.angle_probability, plain.angle_probability)
    close(scaled.amplitudes / scale, plain.amplitudes)
    close(scaled.covariance / abs(scale) ** 2, plain.covariance)
    close(scaled.log_likelihood + 2 * z.size * np.log(abs(scale)), plain.log_likelihood)


@given(windows(), seeds)
def test_permuting_bins_permutes_the_result(z, seed):
    order = np.random.default_rng(seed).permutation(z.shape[1])
    plain, shuffled = hlvm.fit(z, angles=GRID), hlvm.fit(z[:, order], angles=GRID)
    close(shuffled.statistic, plain.statistic)
    close(shuffled.target_probability, plain.target_probability[order])
    close(shuffled.amplitudes, plain.amplitudes[order])


@given(windows())
def test_probabilities_sum_to_one_and_the_covariance_is_one(z):
    result = hlvm.fit(z, angles=GRID)
    close(result.angle_probability.sum(axis=1), 1)
    close(result.angle_prior.sum(), 1)
    close(result.target_prior, result.target_probability.mean())
    assert np.array_equal(result.covariance, result.covariance.conj().T)
    assert np.linalg.eigvalsh(result.covariance)[0] > 0


@given(windows())
def test_the_penalised_likelihood_never_falls(z):
    v = hlvm.Array.ula(len(z)).steering(GRID)

    def penalised(fit):
        inverse = np.linalg.inv(fit.covariance)
        e = z.T[:, None] - fit.amplitudes[..., None] * v.T
        empty = -np.einsum("ik,ij,jk->k", z.conj(), inverse, z).real
        occupied = -np.einsum("kni,ij,knj->kn", e.conj(), inverse, e).real - 6
        weights = [1 - fit.target_prior, *(fit.target_prior * fit.angle_prior)]
        mixture = logsumexp(np.column_stack([empty, occupied]), b=weights, axis=1)
        return mixture.sum() + z.shape[1] * np.linalg.slogdet(inverse)[1]

    values = [penalised(hlvm.fit(z, angles=GRID, iterations=m)) for m in range(1, 6)]
    assert np.diff(values).min() > -1e-7
