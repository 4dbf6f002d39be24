"""Clutter whose power varies from bin to bin: the default, the method "compound", and the flag."""

import math

import numpy as np
import pytest

import hlvm
from support import SIGMAS, assert_rate, lists_exactly, scene

OFF_GRID = [(5, -15), (12, 5), (15, 12)]
SPIKY = hlvm.Texture("k", 0.5)
UNEVEN = {
    "K": scene(texture=hlvm.Texture("k", 0.3)),
    "Weibull": scene(texture=hlvm.Texture("weibull", 0.8)),
    "late edge": scene().with_edge(20, 30),
    "middle edge": scene().with_edge(12, 15),
    "slope": scene().with_slope(30),
}


def detect(source, count, method="compound", **options):
    options = {"sector": (-20, 20), "pfa": 1e-2, "progress": False, **options}
    return hlvm.detect(source.sample(count, seed=7), source.array, method=method, **options)


def three(sinr_db, **options):
    return scene(targets=[(k, angle, sinr_db) for k, angle in OFF_GRID], **options)


@pytest.mark.parametrize(
    ("source", "count"),
    [(source, 10_000) for source in (scene(), *UNEVEN.values())]
    + [
        (scene(bins=128, texture=SPIKY).with_edge(100, 20), 4000),
        (scene(bins=96).with_edge(93, 10), 6000),
    ],
)
@pytest.mark.slow
def test_one_threshold_holds_the_false_alarm_rate(source, count):
    statistic = detect(source, count).statistic
    for pfa in (1e-2, 1e-3):
        assert_rate(statistic > -math.log(pfa), pfa / 2, pfa * 2)


def log_normal(z):
    return z * np.exp(0.25 * np.random.default_rng(1).normal(size=(len(z), 1, z.shape[2])))


def tapered(z):
    return z / 2 - (np.roll(z, 1, axis=2) + np.roll(z, -1, axis=2)) / 4


def patch(bins, first, width, step_db):
    return scene(bins=bins, power_db=[step_db * (0 <= k - first < width) for k in range(bins)])


@pytest.mark.parametrize(
    ("source", "change"),
    [
        *((source, None) for source in UNEVEN.values()),
        *((scene(texture=hlvm.Texture(*t)), None) for t in (("k", 5), ("k", 1), ("t", 1.5))),
        (scene().with_edge(21, 10), None),
        (scene().with_edge(12, 30), None),
        (scene(4, texture=hlvm.Texture("k", 1)), None),
        (patch(24, 11, 2, 25), None),
        (patch(24, 10, 4, 10), None),
        (scene(), log_normal),
        (scene(), tapered),
        (patch(64, 30, 8, 25), tapered),
    ],
)
@pytest.mark.slow
def test_the_default_holds_its_rate_whatever_the_scales(source, change):
    z = source.sample(15_000, seed=7)
    detector = hlvm.Detector(source.array, sector=(-20, 20), progress=False)
    statistic = detector.statistic(change(z) if change else z)
    assert_rate(statistic > -math.log(1e-2), 0.5e-2, 2e-2)
    assert_rate(statistic > -math.log(1e-3), 0.5e-3, 3e-3)


def test_the_default_finds_weak_targets_in_spiky_clutter_at_its_own_threshold():
    assert_rate(detect(three(8, texture=SPIKY), 1000, "robust", pfa=1e-3).detected, 0.6, 1)


def test_in_a_short_window_scaling_each_bin_changes_only_the_amplitudes():
    z = three(20).sample(100, seed=0)
    scale = 10 ** np.random.default_rng(0).uniform(-30, 30, (100, 1, 24))
    plain, scaled = (hlvm.detect(x, method="compound") for x in (z, z * scale))
    np.testing.assert_allclose(scaled.statistic, plain.statistic, 1e-6)
    np.testing.assert_allclose(scaled.targets["angle_deg"], plain.targets["angle_deg"], atol=1e-5)
    factor = scale[plain.targets["window"], 0, plain.targets["bin"]]
    np.testing.assert_allclose(
        scaled.targets["amplitude"], plain.targets["amplitude"] * factor, 1e-5
    )


@pytest.mark.parametrize(("bins", "papers_sinr_db"), [(24, 12.1), (128, 10.3)])
def test_it_loses_under_two_and_a_half_decibels_in_gaussian_clutter(bins, papers_sinr_db):
    """The paper's method has a Pd of 0.6 at that SINR: bench/clutter_study.py."""
    found = detect(three(papers_sinr_db + 2.5, bins=bins), 2000, pfa=1e-3)
    assert found.detected.mean() > 0.60 + SIGMAS * math.sqrt(0.24 / 2000)


def test_learning_the_scales_beats_assuming_them_even_in_spiky_clutter_at_the_same_true_pfa():
    def pd(method):
        empty, full = (
            detect(source, count, method, pfa=None, threshold=1e9).statistic
            for source, count in ((scene(texture=SPIKY), 5000), (three(12, texture=SPIKY), 1000))
        )
        return np.mean(full > np.quantile(empty, 0.99))

    worst = min(pd("compound"), pd("robust"))
    assert worst > max(pd("gaussian"), pd("paper")) + SIGMAS * math.sqrt(0.5 / 1000)


@pytest.mark.parametrize(
    "source",
    [
        scene(targets=[(k, 7, 30) for k in (3, 8, 13, 18)]),
        scene(targets=[(k, -12, 30) for k in (3, 4, 5, 6)], texture=SPIKY),
        scene(targets=[(k, 7, 40) for k in range(7)]),
        three(30),
        three(60, texture=SPIKY),
    ],
)
def test_it_finds_strong_targets(source):
    assert_rate(lists_exactly(detect(source, 500, pfa=1e-3), source), 0.95, 1)


@pytest.mark.parametrize("count", [8, 9, 16])
def test_a_crowd_at_one_angle_saturates_it(count):
    found = detect(scene(targets=[(k, 7, 40) for k in range(count)], texture=SPIKY), 200)
    assert_rate(found.saturated & found.detected, 0.99, 1)


def test_its_angle_errors_and_sinr_are_honest():
    rows = detect(three(30), 1000).targets
    rows = rows[rows["bin"] == 12]
    assert_rate(np.abs(rows["angle_deg"] - 5) < 2 * rows["angle_std_deg"], 0.93, 0.965)
    assert abs(rows["sinr_db"].mean() - 30) < 1


@pytest.mark.parametrize("method", ["gaussian", "paper"])
@pytest.mark.parametrize("name", ["K", "Weibull", "middle edge", "slope"])
def test_the_other_methods_blame_uneven_clutter(name, method):
    found = detect(UNEVEN[name], 500, method)
    assert_rate(found.heterogeneous[found.detected], 0.85, 1)
    assert not found.heterogeneous[~found.detected].any()
    assert 'default method "robust"' in str(found)


@pytest.mark.parametrize("name", ["K", "Weibull", "middle edge", "slope"])
def test_the_default_flags_its_few_alarms_in_very_uneven_clutter(name):
    found = detect(UNEVEN[name], 1000, "robust", pfa=0.05)
    assert_rate(found.detected, 0.025, 0.1)
    assert_rate(found.heterogeneous[found.detected], 0.85, 1)
    assert "allows for that" in str(found)


@pytest.mark.parametrize("method", ["robust", "gaussian", "paper"])
@pytest.mark.parametrize("source", [three(12), three(25)])
def test_real_targets_are_not_blamed_on_the_clutter(source, method):
    assert_rate(detect(source, 500, method).heterogeneous, 0, 0.01)


@pytest.mark.parametrize(
    ("method", "low", "high"),
    [("robust", 0, 0.01), ("gaussian", 0.03, 0.05), ("paper", 0.01, 0.03)],
)
def test_beside_targets_spiky_clutter_is_blamed_only_where_it_gives_half_of_the_rows(
    method, low, high
):
    found = detect(three(40, texture=hlvm.Texture("k", 1)), 1500, method)
    assert_rate(found.heterogeneous, low, high)
    real = np.isin(found.targets["bin"], [k for k, _ in OFF_GRID])
    lead = np.bincount(found.targets["window"], np.where(real, 1, -1), 1500)
    assert_rate(found.heterogeneous & (lead > 0), 0, 0.001)


@pytest.mark.parametrize("method", ["robust", "gaussian"])
def test_on_the_street_the_ground_is_blamed_and_the_road_users_are_not(street, method):
    found = hlvm.detect(street[[127, 28, 144, 148]], method=method)
    assert found.heterogeneous.tolist() == [True, False, False, False]


def test_it_finds_the_pedestrian_and_leaves_quiet_slices_alone(street):
    found = hlvm.detect(street, method="compound")
    (row,) = found.targets[(found.targets["window"] == 144) & (found.targets["bin"] == 16)]
    assert row["angle_deg"] == pytest.approx(23.2, abs=2)
    assert found.detected[182:].sum() <= 1


@pytest.mark.parametrize(("channels", "bins", "sinr_db"), [(4, 24, 70), (4, 128, 70), (3, 24, 100)])
def test_the_grid_puts_no_ceiling_on_the_evidence(channels, bins, sinr_db):
    for angle in np.linspace(-15, 15, 7):
        source = scene(channels, bins, [(3, angle + 0.3, sinr_db)])
        assert lists_exactly(detect(source, 5, pfa=1e-8), source).all()


def test_two_channels_get_a_warning():
    with pytest.warns(hlvm.HlvmWarning, match="2 channels"):
        detect(scene(2), 1)


def test_its_notes_do_not_recommend_itself():
    (note,) = detect(scene(targets=[(k, 7, 40) for k in range(9)]), 1).notes()
    assert "compound" not in note
