"""The paper's scene, against figures that an independent implementation measured in 1000 trials."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import hlvm
from support import GRID, SIGMAS, assert_rate, listed_bins

BINS, ANGLES = [5, 12, 15], [-16, 4, 12]
TRIALS, THEIRS = 4000, 1000
DETECTOR = hlvm.Detector(hlvm.Array.ula(8), method="paper", angles=GRID, threshold=21.3)


@cache
def classified(sinr_db):
    """The MAP rules alone: which bins are listed, each bin's angle, and the likelihoods."""
    fit = hlvm.fit(hlvm.Scenario.paper(sinr_db).sample(TRIALS, seed=1), angles=GRID)
    return fit.target_probability > 0.5, GRID[fit.angle_probability.argmax(-1)], fit.log_likelihood


def assert_rms(errors, low, high):
    squares = np.square(errors)
    margin = SIGMAS * squares.std() * np.sqrt(1 / squares.size + 1 / THEIRS)
    assert low**2 - margin <= squares.mean() <= high**2 + margin


@pytest.mark.parametrize(("sinr_db", "low", "high"), [(15, 0.88, 0.93), (20, 0.995, 1)])
def test_target_bins_are_classified(sinr_db, low, high):
    for k in BINS:
        assert_rate(classified(sinr_db)[0][:, k], low, high, their_trials=THEIRS)


@pytest.mark.parametrize(("sinr_db", "rates"), [(15, (0.50, 0.71, 0.51)), (20, (0.80, 0.96, 0.82))])
def test_the_right_grid_angle_is_chosen(sinr_db, rates):
    listed, angles, _ = classified(sinr_db)
    for k, angle, rate in zip(BINS, ANGLES, rates, strict=True):
        assert_rate(listed[:, k] & (angles[:, k] == angle), rate, their_trials=THEIRS)


@pytest.mark.parametrize("sinr_db", [20, 30])
def test_false_bins_and_the_hausdorff_distance(sinr_db):
    listed = classified(sinr_db)[0]
    assert_rate(np.delete(listed, BINS, axis=1).any(axis=1), 0.03, 0.05, their_trials=THEIRS)
    gaps = np.where(listed[..., None], np.abs(np.arange(24)[:, None] - BINS), np.nan)
    distance = np.maximum(np.nanmin(gaps, axis=1).max(axis=1), np.nanmax(gaps.min(axis=2), axis=1))
    assert_rms(distance, 0.6, 0.9)


def test_errors_of_angle_and_count():
    listed, angles, _ = classified(20)
    nearest = np.where(listed[..., None], np.abs(angles[..., None] - ANGLES), np.inf).min(axis=1)
    assert_rms(np.sqrt((nearest**2).mean(axis=1)), 0.77, 0.77)
    assert_rms(classified(15)[0].sum(axis=1) - 3, 0.63, 0.63)
    assert_rms(classified(30)[0].sum(axis=1) - 3, 0.2, 0.2)


@pytest.mark.parametrize("sinr_db", [15, 20, 30])
def test_the_likelihood_still_moves_at_iteration_four(sinr_db):
    history = classified(sinr_db)[2]
    change = np.abs(1 - history[:, 3] / history[:, 4])
    margin = SIGMAS * change.std() * np.sqrt(1 / TRIALS + 1 / THEIRS)
    assert 2e-4 - margin < change.mean() < 7e-4 + margin


def test_map_alone_lists_a_bin_in_4_percent_of_empty_windows():
    assert_rate(classified(None)[0].any(axis=1), 0.035, 0.045, their_trials=THEIRS)


def empty_statistics(scene, trials):
    parts = (scene.sample(20_000, seed=seed) for seed in range(trials // 20_000))
    return np.concatenate([DETECTOR.statistic(z) for z in parts])


@pytest.mark.slow
def test_thresholds():
    statistic = empty_statistics(hlvm.Scenario.paper(None), 200_000)
    for pfa, threshold in [(1e-2, 15.2), (1e-3, 21.3), (1e-4, 31.7)]:
        assert_rate(statistic > threshold, pfa, their_trials=500_000)


@pytest.mark.parametrize(("sinr_db", "pd"), [(10, 0.19), (12, 0.60), (14, 0.93), (16, 0.999)])
def test_probability_of_detection(sinr_db, pd):
    found = DETECTOR.detect(hlvm.Scenario.paper(sinr_db).sample(TRIALS, seed=2))
    assert_rate(found.detected, pd, their_trials=THEIRS)


@pytest.mark.parametrize(
    "change",
    [
        {"clutter": None},
        {"clutter": hlvm.Clutter(cnr_db=30)},
        {"clutter": hlvm.Clutter(correlation=0.5)},
        {"clutter": hlvm.Clutter(correlation=0.99)},
        {"jammers": [hlvm.Jammer(35, 40), hlvm.Jammer(-50, 30)]},
    ],
    ids=["white", "cnr30", "rho0.5", "rho0.99", "jammers"],
)
@pytest.mark.slow
def test_the_false_alarm_rate_ignores_the_interference(change):
    statistic = empty_statistics(replace(hlvm.Scenario.paper(None), **change), 60_000)
    assert_rate(statistic > 21.3, 0.7e-3, 1.0e-3)


def test_the_street_recording(isa, street):
    found = hlvm.detect(street[[28, 144]], method="paper", threshold=30)
    assert found.statistic == pytest.approx([165.491, 259.398], abs=5e-4)
    listed = listed_bins(found, 128)
    assert listed[0, 79:83].all()
    car = found.targets[
        (found.targets["window"] == 0) & np.isin(found.targets["bin"], range(79, 83))
    ]
    assert set(car["angle_deg"]) == {-16, -18}
    assert not listed[1, 16]  # the pedestrian, whom this method nulls
