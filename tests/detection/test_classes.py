"""Clutter whose covariance differs in shape: edges along range, and levels of power."""

import numpy as np
import pytest

import hlvm
from support import assert_rate, lists_exactly, scene

JAMMER = [hlvm.Jammer(35, 40)]


def detect(z, **options):
    return hlvm.detect(z, **{"sector": (-20, 20), "pfa": 1e-2, "progress": False, **options})


def line(count, *stretches):
    """Each stretch is a number of bins, and the angle of its clutter's peak."""
    scenes = [scene(bins=k, clutter=hlvm.Clutter(angle_deg=angle)) for k, angle in stretches]
    return np.concatenate([s.sample(count, seed=i) for i, s in enumerate(scenes)], axis=2)


def has_edges(found, bins, within):
    rows = found.edges
    count = np.bincount(rows["window"], minlength=found.detected.size)
    near = np.abs(rows["bin"][:, np.newaxis] - np.array(bins)).min(axis=1) <= within
    return (count == len(bins)) & (np.bincount(rows["window"], near, len(count)) == count)


@pytest.mark.parametrize("stretches", [[(112, 0), (16, 10)], [(40, 0), (88, -25)]])
def test_an_edge_in_shape_is_found_and_the_rate_holds(stretches):
    found = detect(line(1500, *stretches))
    assert_rate(found.detected, 0.005, 0.025)
    assert_rate(has_edges(found, [stretches[0][0]], within=3), 0.93, 1)


@pytest.mark.parametrize(("edge", "step_db"), [(112, 30), (16, 30), (64, 10), (112, -20)])
@pytest.mark.parametrize("method", ["robust", "compound"])
def test_an_edge_under_a_jammer(edge, step_db, method):
    source = scene(bins=128, jammers=JAMMER, clutter=hlvm.Clutter(15 - min(step_db, 0)))
    z = source.with_edge(edge, step_db).sample(600, seed=0)
    found = detect(z, sector=(-60, 60), method=method)
    assert_rate(found.detected, 0.003, 0.025)
    assert_rate(has_edges(found, [edge], within=1), 0.93, 1)


def test_a_long_line_has_many_stretches():
    found = detect(line(200, (200, 0), (300, 10), (100, -8), (424, 0)))
    assert_rate(found.detected, 0.003, 0.025)
    assert_rate(has_edges(found, [200, 500, 600], within=5), 0.85, 1)


@pytest.mark.parametrize(
    "source",
    [
        scene(bins=128),
        scene(bins=128, texture=hlvm.Texture("k", 0.5)),
        scene(bins=128, targets=[(k, 7, 25) for k in range(40, 100, 3)]),
        scene(bins=128, targets=[(k, 7, 20) for k in range(100, 128)]),
    ],
)
def test_one_clutter_has_no_edges_whatever_targets_it_holds(source):
    found = detect(source.sample(400, seed=0))
    assert_rate(np.isin(np.arange(400), found.edges["window"]), 0, 0.03)


@pytest.mark.parametrize(("bins", "edge"), [(128, 112), (128, 64), (24, 16)])
@pytest.mark.parametrize("jammers", [[], JAMMER])
def test_targets_on_both_sides_of_an_edge_have_their_own_sinr(bins, edge, jammers):
    places = [(edge - 2, -9, 25), (edge, 8, 25)]
    source = scene(bins=bins, targets=places, jammers=jammers).with_edge(edge, 30)
    found = detect(source.sample(150, seed=0), pfa=1e-3)
    assert_rate(lists_exactly(found, source), 0.9, 1)
    for k, _, sinr_db in places:
        bias = found.targets["sinr_db"][found.targets["bin"] == k].mean() - sinr_db
        assert abs(bias) < (1 if bins > 24 else 2.5)


@pytest.mark.parametrize("shape", [1, 0.3])
def test_spiky_clutter_over_steady_noise(shape):
    options = {"bins": 128, "texture": hlvm.Texture("k", shape), "steady_noise": True}
    assert_rate(detect(scene(**options).sample(1000, seed=0)).detected, 0.005, 0.02)
    found = detect(scene(targets=[(40, 4, 15)], **options).sample(300, seed=0))
    assert_rate(found.detected, 0.7, 0.85)


def test_an_edge_too_near_the_end_gets_a_note():
    found = detect(line(60, (120, 0), (8, 15)))
    alone = [detect(z) for z in line(60, (120, 0), (8, 15))[found.detected]]
    assert_rate(["too short to split" in str(each) for each in alone], 0.8, 1)
    assert "too short to split" in str(detect(line(20, (16, 0), (8, 25))))
    assert not detect(hlvm.Scenario.paper(25).sample(100, seed=0), pfa=1e-3).notes()


def test_a_jammed_edge_in_a_short_window_is_no_crowd_of_targets():
    found = detect(scene(jammers=JAMMER).with_edge(12, 30).sample(1000, seed=0))
    assert_rate(found.saturated, 0, 0.01)
    assert_rate(found.detected, 0.01, 0.05)


def test_edges_keep_their_numbers_past_blank_bins_and_skipped_windows():
    z = scene(bins=128, jammers=JAMMER).with_edge(80, 30).sample(3, seed=1)
    z[0, :, 5:9], z[1, 0, 0] = 0, np.nan
    found = detect(z, on_bad="skip")
    assert found.edges.tolist() == [(0, 80), (2, 80)]
    assert "Clutter edges: window 0 bin 80, window 2 bin 80" in str(found)
    assert not detect(z[2], method="gaussian").edges.size


def test_a_stretch_with_no_covariance_of_its_own_leaves_the_window_whole():
    z = scene(bins=96).with_edge(48, 30).sample(seed=0)
    z[3, 48:] = 0
    assert np.isfinite(detect(z).statistic)


def test_the_plot_shows_the_edges():
    pytest.importorskip("matplotlib")
    z = scene(bins=128).with_edge(80, 30).sample(seed=0)
    ax = hlvm.plot.windows(z, hlvm.detect(z)).axes[0]
    assert ax.get_title() == "0 targets, 1 clutter edge"
    assert [each.get_ydata()[0] for each in ax.lines] == [79.5]


def test_the_road_users_are_no_stretches_of_clutter(street):
    found = hlvm.detect(street[[*range(24, 31), *range(135, 166)]])
    assert found.detected.all()
    assert not found.edges.size
