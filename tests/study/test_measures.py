"""The measures against their definitions, and the intervals against their stated coverage."""

from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import directed_hausdorff

import hlvm
from hlvm.study import Study, _intervals
from support import GRID, assert_rate, scene

BINS = 5
places = st.tuples(st.integers(0, BINS - 1), st.integers(-40, 40).map(lambda n: n / 2 + 0.25))


class Scripted:
    """Lists what it was told to, in no helpful order."""

    def __init__(self, windows):
        self.rows = [(w, *place) for w, listed in enumerate(windows) for place in listed][::-1]

    def statistic(self, z):
        return np.ones(len(z))

    def locate(self, z, threshold):
        names = ("window", "bin", "angle_deg", "elevation_deg")[
            : max(map(len, self.rows), default=3)
        ]
        return self.statistic(z), {n: [row[i] for row in self.rows] for i, n in enumerate(names)}


def rms(errors):
    return np.sqrt(np.mean(np.square(errors))) if errors else np.nan


def hausdorff(ours, theirs):
    a, b = (np.array([[k] for k in bins], float) for bins in (ours, theirs))
    return max(directed_hausdorff(a, b)[0], directed_hausdorff(b, a)[0])


def best_pairing(truth, listed):
    """The gap of each target that gets a row of its bin, by trying every way; None for a tie."""
    pairs = {}
    for k in {k for k, _ in truth}:
        own = [t for t, place in enumerate(truth) if place[0] == k]
        rows = [angle for j, angle in listed if j == k]
        ways = {
            tuple((t, abs(a - truth[t][1])) for t, a in zip(own, way, strict=True) if a is not None)
            for way in permutations(rows + [None] * (len(own) - len(rows)), len(own))
        }
        costs = [sum(gap**2 for _, gap in way) for way in ways]
        if costs.count(min(costs)) > 1:
            return None
        pairs |= dict(list(ways)[np.argmin(costs)])
    return pairs


@settings(max_examples=80)
@given(
    truth=st.lists(places, min_size=1, max_size=4, unique=True),
    windows=st.lists(st.lists(places, max_size=8), min_size=1, max_size=8),
)
def test_every_measure_is_its_definition(truth, windows):
    results = Study(
        scene(2, BINS, [(k, angle, 10) for k, angle in truth]),
        [Scripted(windows)],
        trials=len(windows),
        thresholds={"Scripted": 0},
        angle_tolerance_deg=5,
        pc_angles=GRID[::-1],
    ).run(threads=1)

    true_bins = {k for k, _ in truth}
    sets = [{k for k, _ in listed} for listed in windows]
    counts = [Counter(k for k, _ in listed) for listed in windows]
    true_counts = Counter(k for k, _ in truth)
    pairings = [best_pairing(truth, listed) for listed in windows]
    assume(None not in pairings)
    gaps = [[pairs[t] for pairs in pairings if t in pairs] for t in range(len(truth))]
    nearest = [{(k, GRID[np.abs(GRID - a).argmin()]) for k, a in w} for w in windows]
    expected = {
        "all_found": [np.mean([true_counts <= c for c in counts])],
        "exact_set": [np.mean([true_counts == c for c in counts])],
        "none_listed": [np.mean([not s for s in sets])],
        "hausdorff_rms": [rms([hausdorff(s, true_bins) if s else BINS - 1 for s in sets])],
        "count_rmse": [rms([len(listed) - len(truth) for listed in windows])],
        "angle_rmse_deg": [
            rms([min(abs(a - angle) for _, a in w) for w in windows if w for _, angle in truth])
        ],
        "ccp": [np.mean([c[k] == true_counts[k] for c in counts]) for k in range(BINS)],
        "pc": [sum(gap <= 5 for gap in each) / len(windows) for each in gaps],
        "target_rmse_deg": [rms(each) for each in gaps],
        "pc_at": [np.mean([(k, a) in n for n in nearest]) for k in sorted(true_bins) for a in GRID],
    }
    for measure, values in expected.items():
        np.testing.assert_allclose(
            results.select(measure=measure)["value"], values, err_msg=measure
        )
    assert results.select(measure="angle_rmse_deg")["trials"] == sum(map(bool, windows))
    for row in results.rows:
        assert np.isnan(row["value"]) or row["low"] <= row["value"] <= row["high"]


def scored(array, targets, listed, **options):
    source = hlvm.Scenario(array, 20, targets=[hlvm.Target(*t) for t in targets])
    study = Study(source, [Scripted([listed])], trials=1, thresholds={"Scripted": 0}, **options)
    results = study.run(threads=1)
    return lambda measure: results.select(measure=measure)["value"].tolist()


def test_one_of_two_targets_in_a_bin_is_no_perfect_score():
    score = scored(hlvm.Array.ula(4), [(2, 0, 20), (2, 1, 20)], [(2, 0.25)])
    assert score("all_found") == score("exact_set") == [0]
    assert (score("count_rmse"), score("pc"), score("ccp")[2]) == ([1], [1, 0], 0)


def test_azimuths_wrap_on_a_ring():
    score = scored(hlvm.Array.uca(5, 0.4), [(2, 179.5, 20)], [(2, -179.75)], pc_angles=[0, 90, 180])
    assert score("target_rmse_deg") == score("angle_rmse_deg") == [0.75]
    assert (score("pc"), score("pc_at")) == ([1], [0, 0, 1])


def test_elevation_is_scored_and_tells_two_targets_apart():
    targets = [(2, 10, 20, -20), (2, 10, 20, 20)]
    score = scored(hlvm.Array.ura(2, 2), targets, [(2, 10.25, 23), (2, 10.5, -20.75)])
    assert score("target_rmse_deg") == [0.5, 0.25]
    assert score("target_elevation_rmse_deg") == [0.75, 3]
    assert (score("pc"), score("exact_set")) == ([1, 0], [1])


def test_a_line_is_scored_by_the_angle_that_it_sees():
    score = scored(hlvm.Array.ula(4), [(2, 90, 20, 60)], [(2, 30)])
    assert score("target_rmse_deg") == pytest.approx([0], abs=1e-9)


def test_the_papers_map_rules_give_the_independent_figures():
    paper = hlvm.Scenario.paper(15)
    detector = hlvm.Detector(paper.array, method="paper", angles=GRID)
    results = Study(
        paper, [detector], thresholds={"paper": -np.inf}, trials=2000, pfa_trials=0
    ).run()
    for value, theirs in zip(results.select(measure="pc")["value"], (0.5, 0.71, 0.51), strict=True):
        assert_rate(np.arange(2000) < value * 2000, theirs, their_trials=1000)


@pytest.mark.parametrize(("hits", "trials"), [(0, 10), (3, 1000), (500, 1000), (7, 7)])
def test_a_rates_interval_is_clopper_and_pearsons(hits, trials):
    expected = stats.binomtest(hits, trials).proportion_ci()
    assert _intervals.rate(hits, trials)[1:3] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("draw", "true_rms", "most"),
    [
        (lambda rng: rng.normal(0, 3, 1000), 3, 0.97),
        (lambda rng: rng.integers(1, 9, 1000) * (rng.random(1000) < 0.04), np.sqrt(1.02), 0.99),
        (lambda rng: 1.0 * (rng.random(1000) < 0.002), np.sqrt(0.002), 1 - 1e-9),
    ],
    ids=["normal", "a few false bins", "almost always zero"],
)
def test_an_rms_interval_covers_the_truth(draw, true_rms, most):
    rng = np.random.default_rng(0)
    squares = (draw(rng) ** 2.0 for _ in range(2000))
    intervals = [_intervals.root_mean(s.size, s.sum(), np.sum(s**2)) for s in squares]
    assert_rate([e.low <= true_rms <= e.high for e in intervals], 0.95, most)


@pytest.mark.parametrize(("pfa", "trials"), [(0.05, 2000), (0.01, 100), (0.99, 100)])
def test_a_thresholds_interval_covers_the_truth(pfa, trials):
    draws = -np.sort(-np.random.default_rng(1).random((600, trials)))
    tails = draws[:, : _intervals.tail_length(pfa, trials)]
    intervals = [_intervals.quantile(tail, pfa, trials) for tail in tails]
    assert_rate([e.low <= 1 - pfa <= e.high for e in intervals], 0.95, 0.99)
