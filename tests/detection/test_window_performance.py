"""What the default method finds, and how often it errs. bench/window_study.py runs these larger."""

import math

import numpy as np
import pytest

import hlvm
from support import SIGMAS, assert_rate, lists_exactly, scene

SECTOR = (-20, 20)
ON_GRID, OFF_GRID = (-16, 4, 12), (-15, 5, 12)
JAMMERS = [hlvm.Jammer(-40, 30), hlvm.Jammer(9, 40)]
SPARSE = hlvm.Array([0, 0.5, 2, 3, 4.5, 6.5])


def three(sinr_db, angles=OFF_GRID, **options):
    targets = [(k, angle, sinr_db) for k, angle in zip((5, 12, 15), angles, strict=True)]
    return scene(targets=targets, **options)


def detect(source, count, **options):
    options = {"sector": SECTOR, "pfa": 1e-2, **options}
    return hlvm.detect(source.sample(count, seed=3), source.array, **options)


SCENES = {
    **{f"on the grid, {s} dB": three(s, ON_GRID) for s in (20, 60)},
    **{f"off the grid, {s} dB": three(s) for s in (20, 40, 60, 100)},
    **{
        f"{n} at one angle": scene(targets=[(1 + 4 * i, -6, 25) for i in range(n)])
        for n in (3, 4, 6)
    },
    "gain errors": scene(targets=[(k, 11, 40) for k in (9, 10, 11)], gain_error=0.1),
    "large gain errors": three(40, gain_error=0.3),
    "50 beside 18 dB": scene(targets=[(5, 4, 50), (6, 5, 18), (15, -12, 18)]),
    "first and last": scene(targets=[(0, -9, 25), (23, 13, 25)]),
    "K = 16": three(25, bins=16),
    "jammers": three(25, jammers=JAMMERS),
    "4 x 20": three(25, channels=4, bins=20),
    "20 x 70": three(25, channels=20, bins=70),
    "sparse": three(25, array=SPARSE),
    "20 of 128": scene(bins=128, targets=[(6 * i, 3, 25) for i in range(20)]),
}


@pytest.mark.parametrize("name", SCENES)
def test_exactly_the_right_bins_are_listed(name):
    assert_rate(lists_exactly(detect(SCENES[name], 500), SCENES[name]), 0.95, 1)


@pytest.mark.parametrize("method", ["robust", "gaussian"])
def test_weak_targets_are_found_as_often_as_by_the_paper(method):
    found = detect(three(12, ON_GRID), 3000, pfa=1e-3, method=method)
    assert found.detected.mean() > 0.60 + SIGMAS * math.sqrt(0.24 / 3000)


@pytest.mark.parametrize("sinr_db", [20, 30, 40])
def test_angles_near_the_bound_with_honest_errors_and_sinr(sinr_db):
    source = three(sinr_db)
    rows = detect(source, 1500).targets
    rows = rows[np.isin(rows["bin"], (5, 12, 15))]
    error = rows["angle_deg"] - np.interp(rows["bin"], (5, 12, 15), OFF_GRID)
    bound = hlvm.baselines.cramer_rao_deg(source)
    assert 1 < np.sqrt(np.mean(error**2) / np.mean(bound**2)) < 1.35
    assert_rate(np.abs(error) < 2 * rows["angle_std_deg"], 0.94, 0.965)
    assert abs(rows["sinr_db"].mean() - sinr_db) < 1


@pytest.mark.parametrize(
    ("source", "sector"),
    [
        (scene(4, 8), SECTOR),
        (scene(), SECTOR),
        (scene(clutter=None), (-90, 90)),
        (scene(jammers=JAMMERS), SECTOR),
        (scene(clutter=hlvm.Clutter(40, 0.99)), (10, 14)),
        (scene(bins=18, array=SPARSE), SECTOR),
        (scene(5, 100), (-60, 60)),
        (scene(16, 32), SECTOR),
    ],
)
@pytest.mark.parametrize("method", ["robust", "gaussian"])
@pytest.mark.slow
def test_the_false_alarm_rate_is_what_was_asked(source, sector, method):
    statistic = detect(source, 20_000, sector=sector, progress=False, method=method).statistic
    for pfa in (1e-2, 1e-3):
        assert_rate(statistic > -math.log(pfa), pfa / 1.5, pfa * 1.5)


def test_a_tiny_pfa_needs_no_simulation():
    found = detect(three(30), 50, pfa=1e-8, max_wait_s=0)
    assert found.threshold == pytest.approx(8 * math.log(10))
    assert lists_exactly(found, three(30)).all()


@pytest.mark.parametrize(
    "outside",
    [[(7, 35, 30)], [(7, -50, 60)], [(7, 24, 40)], [(7, 85, 50)], [(k, 40, 50) for k in (6, 7, 8)]],
)
def test_a_strong_target_outside_the_sector_raises_no_phantom(outside):
    found = detect(scene(targets=outside), 1000)
    assert_rate(found.detected, 0, 0.015)
    assert found.unexplained.size < 5
    both = detect(scene(targets=[*outside, (15, 0, 25)]), 500)
    assert_rate(lists_exactly(both, scene(targets=[(15, 0, 25)])), 0.95, 1)


@pytest.mark.parametrize("count", [9, 12, 16, 20])
@pytest.mark.parametrize("spread", [0, 15])
@pytest.mark.parametrize("jammers", [[], [hlvm.Jammer(35, 30)]])
def test_too_many_targets_are_never_passed_off_as_empty_or_complete(count, spread, jammers):
    angles = 3 + np.linspace(-spread, spread, count)
    found = detect(scene(targets=[(k, angles[k], 40) for k in range(count)], jammers=jammers), 200)
    assert_rate(found.saturated & found.detected, 0.99, 1)
    assert "may be incomplete" in str(found)


def test_a_window_with_room_to_spare_is_not_saturated():
    assert not detect(SCENES["6 at one angle"], 300).saturated.any()


def row(found, window, bin_):
    (match,) = found.targets[(found.targets["window"] == window) & (found.targets["bin"] == bin_)]
    return match


def test_the_street(street):
    found = hlvm.detect(street)
    assert row(found, 144, 16)["angle_deg"] == pytest.approx(23.2, abs=2)
    assert all(-34 < row(found, 148, k)["angle_deg"] < -17 for k in range(14, 20))
    assert all(-17 < row(found, 28, k)["angle_deg"] < -9 for k in (79, 80, 81, 82, 89, 90))
    assert found.detected[182:].sum() <= 3


def test_the_notch_and_the_wall(shared):
    found = hlvm.detect(np.load(shared("data/ultrasound/window.npy")), hlvm.Array.ula(16, 0.4747))
    assert row(found, 0, 5)["angle_deg"] == pytest.approx(19.2, abs=2)
    assert row(found, 0, 14)["angle_deg"] == pytest.approx(0, abs=2)


def test_the_indoor_echoes(shared):
    frame = np.load(shared("data/indoor/frame.npy"))
    frame = frame.real.astype("u2").astype("i2") + 1j * frame.imag.astype("u2").astype("i2")
    taper = np.outer(np.hanning(128), np.hanning(128))[:, np.newaxis]
    speeds = np.array([7, -6, -10])
    z = np.fft.fft2(frame * taper, axes=(0, 2))[speeds]
    z[:, 4:] *= np.exp(-1j * np.pi * speeds / 128)[:, np.newaxis, np.newaxis]
    found = hlvm.detect(z)
    for window, (bin_, angle) in enumerate([(60, 6.8), (61, -16.0), (60, -12.0)]):
        assert row(found, window, bin_)["angle_deg"] == pytest.approx(angle, abs=2)
