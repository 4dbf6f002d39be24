"""Arrays and simulated scenes."""

from dataclasses import replace

import numpy as np
import pytest

import hlvm
from support import SIGMAS, scene


def test_steering_follows_the_sign_convention_and_the_gains():
    array = hlvm.Array([0, 0.5, 1.5], gains=[1, 2, 1j])
    np.testing.assert_allclose(array.steering([30, 0]), [[1, 1], [2j, 2], [1, 1j]], atol=1e-15)
    assert array.steering(30).shape == (3,)
    assert array.select([2, 0]) == hlvm.Array([1.5, 0], [1j, 1])
    assert hash(hlvm.Array.ula(3)) == hash(hlvm.Array([0, 0.5, 1]))


def test_the_papers_scenes():
    paper = hlvm.Scenario.paper(17)
    lag = np.abs(np.subtract.outer(range(8), range(8)))
    np.testing.assert_allclose(paper.covariance, np.eye(8) + 10**1.5 * 0.9**lag)
    assert paper.targets == tuple(hlvm.Target(k, a, 17) for k, a in [(5, -16), (12, 4), (15, 12)])
    assert [t.angle_deg for t in hlvm.Scenario.paper(mismatched=True).targets] == [-15, 5, 12]


def test_interference_is_circular_with_the_stated_covariance():
    array = hlvm.Array([0, 0.4, 1.1, 2], gains=[1, 2j, 0.5, -1])
    jammed = scene(array=array, bins=50, jammers=[hlvm.Jammer(35, 30)])
    v = array.steering(35)
    quiet = replace(jammed, jammers=())
    np.testing.assert_allclose(jammed.covariance - quiet.covariance, 1000 * np.outer(v, v.conj()))
    z = np.hstack(jammed.sample(2000, seed=0))
    white = np.linalg.solve(np.linalg.cholesky(jammed.covariance), z)
    error = SIGMAS * np.sqrt(2 / z.shape[1])
    np.testing.assert_allclose(white @ white.conj().T / z.shape[1], np.eye(4), atol=error)
    np.testing.assert_allclose(white @ white.T / z.shape[1], 0, atol=error)


def test_a_target_has_its_sinr_and_angle():
    with_target = scene(targets=[(3, -12.5, 23)])
    echo = with_target.sample(4, seed=1) - scene().sample(4, seed=1)
    assert not np.delete(echo, 3, axis=2).any()
    for x in echo[:, :, 3]:
        assert np.vdot(x, np.linalg.solve(with_target.covariance, x)) == pytest.approx(10**2.3)
        np.testing.assert_allclose(x / x[0], with_target.array.steering(-12.5))


def test_gain_errors_have_their_rms_and_hold_across_a_window():
    ratio = scene(gain_error=0.1).sample(2000, seed=2) / scene().sample(2000, seed=2)
    np.testing.assert_allclose(ratio, np.broadcast_to(ratio[..., :1], ratio.shape))
    power = np.mean(np.abs(ratio[..., 0] - 1) ** 2)
    assert power == pytest.approx(0.01, rel=SIGMAS / np.sqrt(16_000))


def test_seeds():
    paper = replace(hlvm.Scenario.paper(), gain_error=0.1)
    sequence = np.random.SeedSequence(3)
    assert np.array_equal(paper.sample(5, seed=3), paper.sample(9, seed=3)[:5])
    assert np.array_equal(paper.sample(seed=sequence), paper.sample(seed=sequence))
    assert not np.array_equal(paper.sample(seed=3), paper.sample(seed=4))


def test_any_clutter_covariance():
    matrix = np.array([[2, 1j], [-1j, 2]])
    np.testing.assert_allclose(scene(2, clutter=matrix).covariance, matrix + np.eye(2))


@pytest.mark.parametrize(
    ("build", "pattern"),
    [
        (lambda: hlvm.Array([0]), "2 to 1,024"),
        (lambda: hlvm.Array([[0, 0], [1, 1]]), "on a line"),
        (lambda: hlvm.Array([1, 1]), "cannot tell"),
        (lambda: hlvm.Array([0, np.nan]), "finite"),
        (lambda: hlvm.Array([0, 1], [1]), "each of the 2"),
        (lambda: hlvm.Array([0, 1], [1, 0]), "channel 1"),
        (lambda: hlvm.Array.ula(8, 0), "spacing"),
        (lambda: hlvm.Array.ula(10**12), "elements"),
        (lambda: scene(targets=[(24, 0, 10)]), "0 to 23"),
        (lambda: scene(targets=[(1, 100, 10)]), "angle_deg"),
        (lambda: scene(jammers=[(35, 40)]), "hlvm.Jammer"),
        (lambda: scene(2, clutter=[[1, 2], [2, 1]]), "semidefinite"),
        (lambda: hlvm.Clutter(correlation=1.5), "correlation"),
        (lambda: scene().sample(1, seed=-1), "seed"),
    ],
)
def test_bad_descriptions(build, pattern):
    with pytest.raises(hlvm.InputError, match=pattern):
        build()
