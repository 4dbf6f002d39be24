"""The core's manifold and its fit of waves, against exact laws and the NumPy reference."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from hlvm import Array
from hlvm._arrays import plan_search
from hlvm._core import kernels
from hlvm.reference._tails import Extent
from hlvm.reference._waves import Noise, View
from support import ARRAYS

ALL = {"line": Array.ula(8), **ARRAYS}
CELLS = 1e4


def noise(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5


def fit(z, manifold, covariance=None):
    covariance = np.eye(z.shape[1], dtype=complex) if covariance is None else covariance
    return kernels().fit_waves(z, covariance, manifold, CELLS, CELLS, 7.0)


def pairing(ours, theirs):
    """For each of their directions, the index of ours that is nearest to it."""
    apart = np.abs(np.exp(1j * np.asarray(theirs))[:, np.newaxis] - np.exp(1j * ours))
    return linear_sum_assignment(apart.sum(axis=2))[1]


def jammed(array):
    v = array.steering(25, 0)
    return np.eye(len(array)) + 1e3 * np.outer(v, v.conj())


@pytest.mark.parametrize("jammer", [False, True])
@pytest.mark.parametrize("name", [*ALL, "band"])
def test_rices_count_gives_the_chance_of_the_best_beam(name, jammer):
    array = ALL.get(name, ALL["ring"])
    manifold = plan_search(array, None, None, None, (0, 60) if name == "band" else None).manifold
    covariance = jammed(array) if jammer else np.eye(len(array), dtype=complex)
    extent = Extent(*fit(np.zeros((0, len(array)), complex), manifold, covariance)["extent"])
    view = View(manifold, covariance)
    assert vars(extent) == pytest.approx(vars(view.extent))

    # Given that one random beam passes, the mean of 1 / (beams that pass) counts the chances.
    rng, level, trials = np.random.default_rng(0), 8.0, 3000
    beams = view.beams(manifold.inside)
    u, b = noise(rng, len(array), trials), beams[:, rng.integers(beams.shape[1], size=trials)]
    u += b * (np.sqrt(level + rng.exponential(size=trials)) - np.sum(b.conj() * u, axis=0))
    passing = np.sum(np.abs(beams.conj().T @ u) ** 2 > level, axis=0)
    assert beams.shape[1] * np.mean(1 / passing) == pytest.approx(extent.chances(level), rel=0.2)


@pytest.mark.parametrize("name", ALL)
def test_waves_are_found_and_match_the_reference(name, isa):
    array, rng = ALL[name], np.random.default_rng(2)
    manifold = plan_search(array, None, None, None).manifold
    places = {"ring": [[179.9, 0], [60, 0]], "line": [[-27, 0], [19, 0], [48, 0]]}
    places["L"] = [[-27, 12], [19, -20]]  # arms of five pair three waves' angles only mostly right
    truth = np.array(places.get(name, [[-27, 12], [19, -20], [48, 5]]), float)
    for count in range(1, len(truth) + 1):
        amplitudes = 30 * np.exp(2j * np.pi * rng.random((6, count)))
        z = amplitudes @ array.steering(*truth[:count].T).T + noise(rng, 6, len(array))
        core = fit(z, manifold)
        assert (core["count"] == count).all()
        view, level = View(manifold, np.eye(len(array))), Noise(CELLS, CELLS)
        for k, one in enumerate(z):
            plain = view.resolve(one, view.fit_one(one, level), level, view.extent, 7.0, 7.0)
            # The waves are equally strong, so rounding decides which of them is found first.
            order = pairing(core["direction"][k, :count], plain.direction)
            found = core["direction"][k, order], core["deviation"][k, order]
            np.testing.assert_allclose(np.sin(found[0]), np.sin(plain.direction), atol=1e-5)
            np.testing.assert_allclose(found[1], level.deviation(plain), rtol=1e-3)
            np.testing.assert_allclose(core["amplitude"][k, order], plain.amplitude, rtol=1e-3)
            columns = manifold.in_degrees(*found)
            errors = (columns["angle_deg"] - truth[:count, :1] + 180) % 360 - 180
            assert (np.abs(errors).min(axis=0) < 5 * columns["angle_std_deg"]).all()


@pytest.mark.parametrize("name", ALL)
def test_an_arrays_errors_are_not_a_second_wave(name):
    array, rng = ALL[name], np.random.default_rng(3)
    z = 100 * array.steering(10, 0) * (1 + 0.2 * noise(rng, 2000, len(array)))
    core = fit(z + noise(rng, *z.shape), plan_search(array, None, None, None).manifold)
    assert np.mean(core["count"] > 1) < 0.01


def test_a_wave_from_beyond_the_sector_is_marked():
    array = ARRAYS["grid"]
    z = 30 * array.steering([0, 0, 75, 59], [40, 60, 0, 0]).T
    core = fit(z + noise(np.random.default_rng(4), 4, 12), plan_search(array, *[None] * 3).manifold)
    assert core["outside"][:, 0].tolist() == [False, True, True, False]
