"""Arrays and simulated scenes."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import hlvm
from support import SIGMAS, assert_rate, scene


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


def _one_channel(count, **options):
    scene = hlvm.Scenario(hlvm.Array.ula(2), 50, **options)
    return scene.sample(count, seed=5)[:, 0].ravel()


@pytest.mark.parametrize("shape", [0.5, 0.8, 1.5])
def test_a_weibull_texture_gives_weibull_amplitudes_of_unit_power(shape):
    amplitude = np.abs(_one_channel(400, texture=hlvm.Texture("weibull", shape)))
    law = stats.weibull_min(shape, scale=special.gamma(1 + 2 / shape) ** -0.5)
    assert stats.kstest(amplitude, law.cdf).pvalue > 1e-4


@pytest.mark.parametrize("shape", [0.3, 1.0, 5.0])
def test_a_k_texture_gives_the_k_law(shape):
    def cdf(power):
        x = shape * power
        return 1 - 2 * x ** (shape / 2) * special.kv(shape, 2 * np.sqrt(x)) / special.gamma(shape)

    power = np.abs(_one_channel(400, texture=hlvm.Texture("k", shape))) ** 2
    assert stats.kstest(power, cdf).pvalue > 1e-4


def test_a_t_texture_gives_students_law():
    real = _one_channel(400, texture=hlvm.Texture("t", 2.5)).real
    assert stats.kstest(real, stats.t(5, scale=np.sqrt(0.5 * 1.5 / 2.5)).cdf).pvalue > 1e-4


def test_steady_noise_keeps_a_texture_off_the_noise():
    faint = {"clutter": hlvm.Clutter(-100), "texture": hlvm.Texture("k", 0.3)}
    for steady in (True, False):
        power = np.abs(_one_channel(400, steady_noise=steady, **faint)) ** 2
        assert (stats.kstest(power, stats.expon.cdf).pvalue > 1e-4) == steady


def test_an_edge_and_a_slope_scale_the_clutter():
    level = hlvm.Scenario(hlvm.Array.ula(4), 5, clutter=hlvm.Clutter(3))
    uneven = level.with_edge(3, 10).with_slope(8)
    assert uneven.power_db == (8, 6, 4, 12, 10)
    z = uneven.sample(20_000, seed=0)
    steady = np.eye(4)
    for k, level_db in enumerate(uneven.power_db):
        wanted = steady + 10 ** (level_db / 10) * (level.covariance - steady)
        white = np.linalg.solve(np.linalg.cholesky(wanted), z[:, :, k].T)
        error = white @ white.conj().T / len(z) - np.eye(4)
        assert np.abs(error).max() < SIGMAS / np.sqrt(len(z))


def test_sinr_is_against_the_targets_own_bin():
    empty = hlvm.Scenario(hlvm.Array.ula(4), 8, clutter=hlvm.Clutter()).with_edge(4, 20)
    full = replace(empty, targets=[hlvm.Target(6, 10, 13)])
    echo = (full.sample(seed=1) - empty.sample(seed=1))[:, 6]
    covariance = np.eye(4) + 100 * (empty.covariance - np.eye(4))
    assert np.vdot(echo, np.linalg.solve(covariance, echo)).real == pytest.approx(10**1.3)


@pytest.mark.parametrize("kind", ["k", "weibull", "t"])
def test_a_longer_textured_draw_starts_with_the_shorter(kind):
    spiky = replace(hlvm.Scenario.paper(), texture=hlvm.Texture(kind, 1.5))
    np.testing.assert_array_equal(spiky.sample(9, seed=2)[:4], spiky.sample(4, seed=2))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: hlvm.Texture("rayleigh", 1), "weibull"),
        (lambda: hlvm.Texture("weibull", 2.5), "shape"),
        (lambda: hlvm.Texture("t", 1), "shape"),
        (lambda: hlvm.Scenario(hlvm.Array.ula(2), 4, texture="k"), "hlvm.Texture"),
        (lambda: hlvm.Scenario(hlvm.Array.ula(2), 4, power_db=[0, 1]), "4 levels"),
        (lambda: hlvm.Scenario.paper().with_edge(24, 10), "edge's bin"),
        (lambda: hlvm.Scenario.paper().with_slope(np.nan), "fall_db"),
    ],
)
def test_bad_unevenness_is_refused(make, cause):
    with pytest.raises(hlvm.InputError, match=cause):
        make()


def test_a_pickled_array_is_still_read_only():
    array = hlvm.Array([0, 0.5, 2], [1, 1j, 2])
    copy = pickle.loads(pickle.dumps(array))
    assert copy == array
    with pytest.raises(ValueError, match="read-only"):
        copy.positions[1] = 9


@pytest.mark.parametrize("swerling", range(5))
def test_a_matched_filter_has_the_closed_form_pd_of_each_swerling_case(swerling):
    source = scene(4, 5, [(2, 10, 12, 0, swerling)])
    v, s, level = source.array.steering(10), 10**1.2, -np.log(1e-3)
    w = np.linalg.solve(source.covariance, v)
    output = np.abs(source.sample(20_000, seed=3)[:, :, 2] @ w.conj()) ** 2 / np.vdot(v, w).real
    if swerling == 0:
        pd = stats.ncx2.sf(2 * level, 2, 2 * s)
    elif swerling <= 2:
        pd = np.exp(-level / (1 + s))
    else:
        pd = (1 + 2 * s * level / (2 + s) ** 2) * np.exp(-2 * level / (2 + s))
    assert_rate(output > level, pd)


def test_fluctuation_changes_only_its_own_targets_strength():
    steady = scene(targets=[(3, 0, 20), (5, 0, 20)])
    mixed = scene(targets=[(3, 0, 20), (5, 0, 20, 0, 3)])
    empty, a, b = (s.sample(6, seed=4) for s in (scene(), steady, mixed))
    np.testing.assert_array_equal(np.delete(a, 5, axis=2), np.delete(b, 5, axis=2))
    np.testing.assert_allclose(np.angle((b - empty)[:, :, 5] / (a - empty)[:, :, 5]), 0, atol=1e-9)
    np.testing.assert_array_equal(mixed.sample(2, seed=4), b[:2])


@pytest.mark.parametrize("array", [hlvm.Array.ura(4, 3), hlvm.Array.uca(5, 0.4)])
def test_every_part_has_its_direction_on_any_array(array):
    def wave(azimuth, elevation):
        az, el = np.radians([azimuth, elevation])
        u = [np.cos(el) * np.sin(az), np.cos(el) * np.cos(az), np.sin(el)]
        return np.exp(2j * np.pi * array.positions @ u)

    parts = {"jammers": [hlvm.Jammer(-150, 30, 20)], "clutter": hlvm.Clutter(10, 1, 100, -5)}
    source = scene(array=array, targets=[(3, 170, 23, 35)], **parts)
    jammer, clutter = (np.outer(v, v.conj()) for v in (wave(-150, 20), wave(100, -5)))
    np.testing.assert_allclose(source.covariance, np.eye(len(array)) + 1000 * jammer + 10 * clutter)
    x = (source.sample(seed=1) - replace(source, targets=()).sample(seed=1))[:, 3]
    np.testing.assert_allclose(x / x[0], wave(170, 35) / wave(170, 35)[0])
    assert np.vdot(x, np.linalg.solve(source.covariance, x)) == pytest.approx(10**2.3)


def test_clutter_correlates_by_distance_on_a_grid():
    covariance = hlvm.Clutter(0, 0.9).covariance(hlvm.Array.ura(2, 2))
    np.testing.assert_allclose(covariance[0], [1, 0.9, 0.9, 0.9 ** np.sqrt(2)])


def test_a_line_sees_nothing_behind_it():
    with pytest.raises(hlvm.InputError, match="target's angle_deg must lie from -90 to 90"):
        scene(targets=[(3, 120, 20)])
