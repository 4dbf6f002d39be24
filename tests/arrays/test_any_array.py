"""The detectors, the baselines and the bound on arrays that are no line. bench/array_study.py."""

import math

import numpy as np
import pytest

import hlvm
from hlvm import baselines
from support import ARRAYS, assert_rate, lists_exactly, scene

METHODS = ["robust", "gaussian", "compound"]
GRID, RING = ARRAYS["grid"], ARRAYS["ring"]


def scene_on(name, targets=(), jammed=False, **options):
    """Each target is (bin, azimuth, SINR, elevation); a ring's are level."""
    array, rise = ARRAYS[name], float(name != "ring")
    jammers = [hlvm.Jammer(-45, 40, elevation_deg=-20 * rise)] * jammed
    places = [(k, azimuth, sinr, elevation * rise) for k, azimuth, sinr, elevation in targets]
    options = {"clutter": None, "bins": max(4 * len(array), 24), **options}
    return scene(targets=places, array=array, jammers=jammers, **options)


def detect(source, count, **options):
    return hlvm.detect(source.sample(count, seed=2), source.array, progress=False, **options)


def columns(rows, suffix):
    names = [f"{angle}{suffix}" for angle in ("angle", "elevation")]
    return np.column_stack([rows[name] for name in names if name in rows.dtype.names])


@pytest.mark.slow
@pytest.mark.parametrize("jammed", [False, True])
@pytest.mark.parametrize("name", ARRAYS)
def test_the_false_alarm_rate(name, jammed):
    statistic = detect(scene_on(name, jammed=jammed), 15_000).statistic
    for pfa in (1e-2, 1e-3):
        assert_rate(statistic > -math.log(pfa), pfa / 2, pfa * 1.5)


@pytest.mark.parametrize("jammed", [False, True])
@pytest.mark.parametrize("name", ARRAYS)
def test_both_angles_are_near_the_bound_with_honest_errors(name, jammed):
    source = scene_on(name, [(7, 17, 30, 11)], jammed)
    rows = detect(source, 600).targets
    rows = rows[rows["bin"] == 7]
    bound = baselines.cramer_rao_deg(source)[0]
    error = columns(rows, "_deg") - [17, 11][: np.size(bound)]
    ratio = np.sqrt(np.mean(error**2, axis=0)) / bound
    assert rows.size >= 599 and (ratio > 0.9).all() and (ratio < 1.35).all()
    assert_rate(np.abs(error) < 2 * columns(rows, "_std_deg"), 0.94, 0.965)


@pytest.mark.parametrize("name", ARRAYS)
@pytest.mark.parametrize(
    "targets",
    [
        [(5, -15, 60, 20), (12, 5, 25, -8), (15, 42, 40, 0)],
        [(k, 7, 30, 13) for k in (2, 5, 8, 11)],
        [(7, -27, 35, -15), (7, 39, 35, 20)],
    ],
    ids=["strong", "one direction", "two in a bin"],
)
def test_every_target_gets_a_row(name, targets):
    found = detect(source := scene_on(name, targets), 150)
    complete = np.bincount(found.targets["window"], minlength=150) == len(targets)
    assert_rate(lists_exactly(found, source) & complete, 0.93, 1)


@pytest.mark.parametrize(
    ("sinrs_db", "jammed", "least"),
    [((30, 30), True, 0.85), ((38, 26), False, 0.93), ((38, 26), True, 0.8)],
)
def test_a_ring_places_two_targets_in_a_bin(sinrs_db, jammed, least):
    """The highest peak of the two is often neither, and a false pair fits almost as well."""
    source = scene_on("ring", [(7, -37, sinrs_db[0], 0), (7, 39, sinrs_db[1], 0)], jammed)
    rows = detect(source, 400).targets
    near = [rows["window"][abs(rows["angle_deg"] - t.angle_deg) < 10] for t in source.targets]
    assert_rate(np.isin(np.arange(400), np.intersect1d(*near)), least, 1)


def test_a_ring_has_no_seam():
    rows = detect(scene_on("ring", [(7, 180, 30, 0)]), 400).targets
    error = rows["angle_deg"] % 360 - 180
    assert rows.size >= 400
    assert_rate(error > 0, 0.5)
    assert_rate(np.abs(error) < 2 * rows["angle_std_deg"], 0.94, 0.965)


SOME = [(5, -25, 30, 20), (12, 15, 35, -8)]


def assert_same(found, expected, turn_deg=0, deviations=1e-3):
    assert found.targets[["window", "bin"]].tolist() == expected.targets[["window", "bin"]].tolist()
    difference = columns(found.targets, "_deg") - columns(expected.targets, "_deg")
    difference[:, 0] = (difference[:, 0] - turn_deg + 180) % 360 - 180
    scores = np.abs(difference) / columns(expected.targets, "_std_deg")
    assert expected.targets.size >= 16 and scores.max() < deviations and np.median(scores) < 0.01


@pytest.mark.parametrize("method", [*METHODS, "paper"])
@pytest.mark.parametrize("name", ARRAYS)
def test_shifting_the_array_or_permuting_its_channels_changes_nothing(name, method):
    source, rng = scene_on(name, [(5, -25, 22, 20), (12, 15, 22, -10)]), np.random.default_rng(0)
    z, order = source.sample(10, seed=0), rng.permutation(len(source.array))
    moved = hlvm.Array(source.array.positions[order] + rng.normal(size=3))
    options = {"method": method, "threshold": 5}
    expected = hlvm.detect(z, source.array, **options)
    assert_same(hlvm.detect(z[:, order], moved, **options), expected)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("turn_deg", [23, 170])
@pytest.mark.parametrize("name", ARRAYS)
def test_turning_the_array_and_the_scene_turns_the_answer(name, turn_deg, method):
    source = scene_on(name, SOME)
    z, (x, y, up) = source.sample(10, seed=0), source.array.positions.T
    cos, sin = math.cos(math.radians(turn_deg)), math.sin(math.radians(turn_deg))
    turned = hlvm.Array(np.column_stack([x * cos + y * sin, y * cos - x * sin, up]))
    sector = None if name == "ring" else (turn_deg - 60, turn_deg + 60)
    expected = hlvm.detect(z, source.array, method=method)
    # The grid does not turn along, so a marginal bin may be pooled on one side alone.
    assert_same(hlvm.detect(z, turned, sector=sector, method=method), expected, turn_deg, 0.5)


@pytest.mark.parametrize("name", ARRAYS)
def test_the_bound_is_that_of_numerical_derivatives(name):
    source = scene_on(name, [(3, 17, 20, 11)], jammed=True, clutter=hlvm.Clutter())
    target, steering = source.targets[0], source.array.steering
    at, free = np.array([target.angle_deg, target.elevation_deg]), 1 + (name != "ring")
    v, inverse = steering(*at), np.linalg.inv(source.covariance)
    slopes = [(steering(*at + h) - steering(*at - h)) / 2e-5 for h in 1e-5 * np.eye(2)[:free]]
    amplitude = np.sqrt(100 / (v.conj() @ inverse @ v).real)
    jacobian = np.column_stack([*(amplitude * d for d in slopes), v, 1j * v])
    variances = np.diag(np.linalg.inv(2 * (jacobian.conj().T @ inverse @ jacobian).real))
    np.testing.assert_allclose(baselines.cramer_rao_deg(source)[0], variances[:free] ** 0.5, 1e-5)


def test_a_known_elevation_lowers_the_bound():
    source = scene_on("L", [(3, 17, 20, 11)])
    (known,) = baselines.cramer_rao_deg(source, elevation=(11, 11))
    assert known < 0.9 * baselines.cramer_rao_deg(source)[0, 0]


def test_a_pointed_baseline_keeps_its_law_off_the_horizon():
    kelly = baselines.Kelly(GRID, 17, 3, elevation_deg=30)
    level = kelly.threshold(48, 1e-2)
    z = scene_on("grid", [(3, 17, 9, 30)], jammed=True).sample(3000, seed=0)
    assert_rate(kelly.statistic(z) > level, kelly.pd(48, level, 9))


@pytest.mark.parametrize("kind", [baselines.YanMixture, baselines.YanHard, baselines.Bandiera])
@pytest.mark.parametrize(("name", "azimuth"), [("grid", 17), ("ring", 160)])
def test_the_rivals_look_where_they_are_pointed(kind, name, azimuth):
    source = scene_on(name, [(3, azimuth, 25, 30)], bins=24)
    z, up = source.sample(20, seed=0), source.targets[0].elevation_deg
    right = kind(source.array, azimuth, elevation_deg=up).statistic(z)
    wrong = kind(source.array, azimuth, elevation_deg=up - 70).statistic(z)
    assert right.min() > wrong.max()


def test_the_beamformers_list_the_elevation_that_they_search():
    z = scene_on("grid", [(3, 20, 50, -10)]).sample(5, seed=0)
    _, rows = baselines.CellAveragingCfar(GRID).locate(z, 100)
    assert rows["bin"].tolist() == [3] * 5
    np.testing.assert_allclose(columns(rows, "_deg"), [[20, -10]] * 5, atol=2.5)
    fixed = baselines.MatchedFilter(GRID, np.eye(12), elevation=(-10, -10))
    statistic, rows = fixed.locate(z, 100)
    assert rows.dtype.names == ("window", "bin", "angle_deg")
    np.testing.assert_allclose(10 * np.log10(statistic), 50, atol=0.2)


def test_plots_show_elevation_and_a_ring_from_above():
    z = scene_on("grid", SOME).sample(seed=0)
    found = hlvm.detect(z, GRID)
    (ax,) = (a for a in hlvm.plot.windows(z, found, GRID).axes if "Elevation" in a.get_ylabel())
    np.testing.assert_allclose(ax.collections[0].get_offsets(), columns(found.targets, "_deg"))

    z = scene_on("ring", [(7, 150, 30, 0)]).sample(seed=0)
    ax = hlvm.plot.windows(z, hlvm.detect(z, RING), RING).axes[0]
    assert ax.name == "polar"
    np.testing.assert_allclose(ax.collections[-1].get_offsets(), [[math.radians(150), 7]], 0.03)
