"""The baselines against brute force, closed forms, and figures from an independent simulation."""

import itertools
import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import hlvm
from hlvm import baselines
from support import GRID, SIGMAS, assert_rate, noise, scene

ARRAY = hlvm.Array.ula(8)
V = ARRAY.steering(4.0)
EMPTY = hlvm.Scenario.paper(None)
ONE_CELL = [baselines.Amf, baselines.Kelly, baselines.Ace]
RIVALS = {
    "conte12": baselines.ConteOneStep(ARRAY, 4, range(3, 18)),
    "conte25": baselines.ConteTwoStep(ARRAY, 4, range(3, 18)),
    "bandiera": baselines.Bandiera(ARRAY, 4),
    "yan11": baselines.YanMixture(ARRAY, 4),
    "yan16": baselines.YanHard(ARRAY, 4),
}
CFAR = baselines.CellAveragingCfar(ARRAY, angles=GRID)
KNOWN = baselines.MatchedFilter(ARRAY, EMPTY.covariance, angles=GRID)
ADAPTIVE = [*RIVALS.values(), *(kind(ARRAY, 4, 12) for kind in ONE_CELL)]
every_baseline = pytest.mark.parametrize(
    "detector", [*ADAPTIVE, CFAR, KNOWN], ids=lambda d: type(d).__name__
)


def form(a, z, b):
    return a.conj() @ np.linalg.solve(z @ z.conj().T, b)


def test_the_one_cell_statistics():
    z = hlvm.Scenario.paper(15).sample(seed=0)
    for training in (None, range(13, 23)):
        rest = np.delete(z, 12, axis=1) if training is None else z[:, training]
        amf = abs(form(V, rest, z[:, 12])) ** 2 / form(V, rest, V).real
        energy = form(z[:, 12], rest, z[:, 12]).real
        actual = [kind(ARRAY, 4, 12, training).statistic(z) for kind in ONE_CELL]
        assert actual == pytest.approx([amf, amf / (1 + energy), amf / energy])


@pytest.mark.parametrize(
    ("kind", "threshold", "pd"),
    [
        (baselines.Amf, 2.25131767, (0.168238, 0.855433)),
        (baselines.Kelly, 0.53584112, (0.233676, 0.882910)),
        (baselines.Ace, 0.78921853, (0.177005, 0.709862)),
    ],
)
def test_the_laws_give_the_independent_figures(kind, threshold, pd):
    detector = kind(ARRAY, 0, 0)
    assert detector.threshold(17, 1e-3) == pytest.approx(threshold, abs=5e-9)
    assert [detector.pd(17, threshold, db) for db in (10, 15)] == pytest.approx(pd, abs=5e-7)


@pytest.mark.parametrize(("channels", "training"), [(2, 2), (2, 30), (8, 8), (8, 16), (16, 40)])
@pytest.mark.parametrize("pfa", [0.5, 1e-3, 1e-8])
def test_the_laws_are_the_closed_forms(channels, training, pfa):
    dof, array = training - channels + 1, hlvm.Array.ula(channels)
    amf, kelly, ace = (kind(array, 0, 0).threshold(training + 1, pfa) for kind in ONE_CELL)
    closed = [
        special.hyp2f1(dof, dof + 1, training + 1, -amf),
        (1 - kelly) ** dof,
        (1 - ace) ** dof * special.hyp2f1(dof, dof + 1, training + 1, ace),
    ]
    assert closed == pytest.approx([pfa] * 3, rel=1e-6)


@pytest.mark.parametrize(("channels", "bins"), [(2, 3), (4, 9), (64, 128), (8, 5000)])
@pytest.mark.parametrize("sinr_db", [0, 13, 25])
def test_pd_is_the_mean_of_a_noncentral_f_law(channels, bins, sinr_db):
    dof, detector = bins - channels, baselines.Amf(hlvm.Array.ula(channels), 0, 0)
    level = detector.threshold(bins, 1e-4)

    def passing(quantile):
        loss = special.betaincinv(dof + 1, channels - 1, quantile)
        return stats.ncf.sf(level * loss * dof, 2, 2 * dof, 2 * loss * 10 ** (sinr_db / 10))

    expected = integrate.quad(passing, 0, 1, epsabs=0, epsrel=1e-6)[0]
    assert detector.pd(bins, level, sinr_db) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("kind", ONE_CELL)
def test_the_laws_at_their_ends(kind):
    detector = kind(ARRAY, 0, 0)
    assert detector.pfa(17, -1) == 1
    assert detector.pfa(17, 1e30) < 1e-100
    assert detector.pd(17, detector.threshold(17, 1e-6), 120) == pytest.approx(1)


def test_the_one_step_glrt_is_the_maximised_likelihood():
    array, primary = hlvm.Array.ula(3), [1, 4]
    z, v = noise(3, 8), array.steering(10.0)

    def log_det(parts):
        residual = z.copy()
        residual[:, primary] -= np.outer(v, parts.view(complex))
        return np.linalg.slogdet(residual @ residual.conj().T)[1]

    gain = np.exp(log_det(np.zeros(4)) - optimize.minimize(log_det, np.zeros(4)).fun)
    assert baselines.ConteOneStep(array, 10, primary).statistic(z) == pytest.approx(gain)


def test_the_one_step_glrt_has_its_beta_law():
    detector = RIVALS["conte12"]
    assert detector.threshold(24, 1e-3) == pytest.approx(341.7144, abs=5e-5)
    assert_rate(empty_statistics("conte12") > detector.threshold(24, 0.01), 0.01)


def test_the_two_step_glrt_has_its_law():
    for pfa in (0.5, 0.1, 0.01):
        assert_rate(empty_statistics("conte25") > RIVALS["conte25"].threshold(24, pfa), pfa)
    one_bin = baselines.ConteTwoStep(ARRAY, 0, [0])
    assert one_bin.threshold(17, 1e-3) == pytest.approx(2.25131767, abs=5e-9)  # the AMF's


def test_the_two_step_glrt_sums_the_amf():
    z, training = noise(8, 24), [0, 1, 2, *range(18, 24)]
    amfs = [baselines.Amf(ARRAY, 4, k, training).statistic(z) for k in range(3, 18)]
    assert RIVALS["conte25"].statistic(z) == pytest.approx(sum(amfs))


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_bandiera_tries_every_set(count):
    array, z = hlvm.Array.ula(3), noise(20, 3, 9)
    sets = itertools.combinations(range(9), count)
    best = np.max([baselines.ConteOneStep(array, 7, s).statistic(z) for s in sets], axis=0)
    np.testing.assert_allclose(baselines.Bandiera(array, 7, count).statistic(z), best, rtol=1e-9)


def test_yan_against_the_reference_fit():
    z = hlvm.Scenario.paper(20).sample(seed=3)
    state = hlvm.reference.fit(z, ARRAY, angles=[4.0])
    assert RIVALS["yan11"].statistic(z) == pytest.approx(state.statistic)

    def log_density(x, covariance):
        return -np.linalg.slogdet(covariance)[1] - (x.conj() @ np.linalg.solve(covariance, x)).real

    assert state.target_probability[12] > 0.5
    expected = sum(
        log_density(x - (q > 0.5) * a * V, state.covariance) - log_density(x, z @ z.conj().T / 24)
        for x, q, a in zip(z.T, state.target_probability, state.amplitudes[:, 0], strict=True)
    )
    assert RIVALS["yan16"].statistic(z) == pytest.approx(expected)


def test_rounding_is_no_evidence_for_yan():
    z = EMPTY.sample(300, seed=4)
    listed = (hlvm.fit(z, angles=[4.0]).target_probability > 0.5).any(axis=1)
    assert np.array_equal(RIVALS["yan16"].statistic(z) > 0, listed)


@cache
def empty_statistics(name):
    return RIVALS[name].statistic(EMPTY.sample(30_000, seed=10))


def assert_pd(statistic, empty, pd, their_trials):
    """Pd at pfa 1e-3. Both sides simulate their threshold, which spreads it along the ROC."""
    passing = 1e-3 * empty.size
    spread = SIGMAS * passing * np.sqrt(1 / passing + 1 / 100)
    high, low = np.sort(empty)[::-1][[int(passing - spread), int(passing + spread)]]
    rounded = min(pd, 0.9995)
    assert_rate(statistic > low, rounded, 1 - 1e-9, their_trials=their_trials)
    assert_rate(statistic > high, 1e-9, rounded, their_trials=their_trials)


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("conte12", (0.002, 0.005, 0.006, 0.017, 0.028, 0.182, 0.670)),
        ("conte25", (0.001, 0.003, 0.004, 0.010, 0.011, 0.067, 0.319)),
        ("bandiera", (0.053, 0.175, 0.659, 0.983, 1, 1, 1)),
        ("yan11", (0.088, 0.251, 0.762, 0.993, 1, 1, 1)),
        ("yan16", (0.087, 0.251, 0.770, 0.994, 1, 1, 1)),
    ],
)
@pytest.mark.slow
def test_pd_of_the_rivals(name, table):
    for sinr_db, pd in zip((10, 12, 15, 18, 20, 25, 30), table, strict=True):
        statistic = RIVALS[name].statistic(hlvm.Scenario.paper(sinr_db).sample(1000, seed=11))
        assert_pd(statistic, empty_statistics(name), pd, 5000)


@pytest.mark.parametrize(
    ("jammers", "table"), [([], (0.20, 0.55, 0.93)), ([hlvm.Jammer(35, 40)], (0.03, 0.10, 0.34))]
)
def test_pd_of_cell_averaging_cfar(jammers, table):
    empty = CFAR.statistic(replace(EMPTY, jammers=jammers).sample(50_000, seed=12))
    for sinr_db, pd in zip((10, 12, 14), table, strict=True):
        z = replace(hlvm.Scenario.paper(sinr_db), jammers=jammers).sample(2000, seed=13)
        assert_pd(CFAR.statistic(z), empty, pd, 1000)


def test_one_cell_of_the_cfar_has_its_law():
    beam = baselines.CellAveragingCfar(ARRAY, angles=[4])
    _, rows = beam.locate(EMPTY.sample(10_000, seed=14), beam.cell_threshold(24, 0.05))
    assert_rate(np.isin(np.arange(10_000), rows["window"][rows["bin"] == 7]), 0.05)


def test_the_cfar_lists_a_target_where_it_is():
    z = scene(targets=[(7, -10, 30)], clutter=None).sample(1500, seed=15)
    statistic, rows = CFAR.locate(z.reshape(3, 500, 8, 24), 40)
    assert np.array_equal(statistic.ravel(), CFAR.statistic(z))
    assert rows["window"].tolist() == list(range(1500))
    assert set(rows["bin"]) == {7}
    assert np.all(rows["angle_deg"] == -10)


def test_the_angles_of_the_filter_that_knows_the_covariance():
    _, rows = KNOWN.locate(hlvm.Scenario.paper(15).sample(4000, seed=16), -np.inf)
    for k, angle, rate in [(5, -16, 0.60), (12, 4, 0.86), (15, 12, 0.65)]:
        assert_rate(rows["angle_deg"][rows["bin"] == k] == angle, rate, their_trials=1000)


def test_the_cramer_rao_bound():
    bound = baselines.cramer_rao_deg(hlvm.Scenario.paper(20))
    assert bound == pytest.approx([0.652287, 0.380253, 0.620778], abs=5e-7)
    assert baselines.cramer_rao_deg(EMPTY).shape == (0,)
    # In white noise, var(pi sin(theta)) = 6 / (SINR (N^2 - 1)).
    white = baselines.cramer_rao_deg(scene(targets=[(0, 30, 20)], clutter=None))
    assert np.radians(white) * np.pi * np.cos(np.pi / 6) == pytest.approx(np.sqrt(6 / 6300))


def test_the_bound_in_uneven_clutter():
    stepped = baselines.cramer_rao_deg(hlvm.Scenario.paper(20).with_edge(10, -12))
    weaker = replace(hlvm.Scenario.paper(20), clutter=hlvm.Clutter(cnr_db=3))
    assert stepped == pytest.approx([0.652287, *baselines.cramer_rao_deg(weaker)[1:]])
    with pytest.raises(hlvm.InputError, match="has a texture"):
        baselines.cramer_rao_deg(replace(weaker, texture=hlvm.Texture("k", 1)))


@every_baseline
def test_batches_pickles_and_single_precision(detector):
    z = hlvm.Scenario.paper(15).sample(6, seed=17)
    alone = [detector.statistic(window) for window in z]
    copy = pickle.loads(pickle.dumps(detector))
    np.testing.assert_allclose(copy.statistic(z.reshape(2, 3, 8, 24)).ravel(), alone, rtol=1e-9)
    np.testing.assert_allclose(detector.statistic(z.astype(np.complex64)), alone, rtol=1e-3)
    assert detector.statistic(z[:0]).shape == (0,)


@every_baseline
def test_bad_data_is_named(detector):
    z = noise(3, 8, 24)
    with pytest.raises(hlvm.InputError, match="8 elements"):
        detector.statistic(z[:, :7])
    with pytest.raises(hlvm.InputError, match="real"):
        detector.statistic(z.real)
    z[2, 1, 5] = np.nan
    with pytest.raises(hlvm.InputError, match="Window 2 holds NaN at channel 1, bin 5"):
        detector.statistic(z)


@pytest.mark.parametrize("detector", ADAPTIVE, ids=lambda d: type(d).__name__)
@pytest.mark.parametrize(("copied", "cause"), [(0, "is dead"), (1, "duplicates channel 2")])
def test_a_singular_window_is_named(detector, copied, cause):
    z = noise(3, 8, 24)
    z[1, 6] = copied * z[1, 2]
    with pytest.raises(hlvm.InputError, match=f"Window 1 .*channel 6 {cause}"):
        detector.statistic(z)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: baselines.Kelly(8, 0, 0), "hlvm.Array"),
        (lambda: baselines.Kelly(ARRAY, 91, 0), "angle_deg"),
        (lambda: baselines.Kelly(ARRAY, 0, 3, range(12)), "leave out bin 3"),
        (lambda: baselines.Kelly(ARRAY, 0, 24).statistic(noise(8, 24)), "0 to 23"),
        (lambda: baselines.Kelly(ARRAY, 0, 0).threshold(8, 0.1), "training bins"),
        (lambda: baselines.Kelly(ARRAY, 0, 0).threshold(24, 1), "pfa"),
        (lambda: baselines.ConteOneStep(ARRAY, 0, [1, 1]), "each once"),
        (lambda: baselines.ConteTwoStep(ARRAY, 0, range(17)).statistic(noise(8, 24)), "has 7"),
        (lambda: baselines.Bandiera(ARRAY, 0, 8).statistic(noise(8, 128)), "too many"),
        (lambda: baselines.MatchedFilter(ARRAY, np.zeros((8, 8))), "positive definite"),
        (lambda: CFAR.statistic(np.zeros((8, 24), complex)), "all zeros"),
        (lambda: CFAR.locate(noise(8, 24), np.nan), "threshold"),
    ],
)
def test_bad_settings(make, message):
    with pytest.raises(hlvm.InputError, match=message):
        make()
