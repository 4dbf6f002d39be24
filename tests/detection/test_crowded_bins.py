"""Bins that hold more than one plane wave: several targets, or a spike."""

import json
import pickle

import numpy as np
import pytest

import hlvm
from support import assert_rate, scene

METHODS = ["robust", "gaussian", "compound"]


def detect(source, count, **options):
    return hlvm.detect(source.sample(count, seed=5), source.array, **options)


def windows_with(rows, count):
    return np.isin(np.arange(count), rows["window"])


def all_listed(found, source):
    rows, count = found.targets, found.detected.size
    near = [
        rows[(rows["bin"] == t.bin) & (abs(rows["angle_deg"] - t.angle_deg) < 3)]
        for t in source.targets
    ]
    return np.all([windows_with(own, count) for own in near], axis=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("targets", "least"), [([(7, -27, 30), (7, 19, 30)], 0.95), ([(7, 14, 38), (7, 25, 26)], 0.8)]
)
def test_two_targets_in_a_bin_are_both_listed(targets, least, method):
    found = detect(source := scene(targets=targets), 400, method=method)
    assert_rate(all_listed(found, source), least, 1)
    assert_rate(found.heterogeneous, 0, 0.01)


def test_a_bin_gives_three_rows_the_strongest_first():
    source = scene(targets=[(7, -27, 34), (7, 19, 40), (7, 48, 37)], clutter=None)
    found = detect(source, 200)
    assert_rate(all_listed(found, source), 0.9, 1)
    rows = found.targets[found.targets["window"] == all_listed(found, source).argmax()]
    np.testing.assert_allclose(rows["angle_deg"], [19, 48, -27], atol=1)
    np.testing.assert_allclose(rows["sinr_db"], [40, 37, 34], atol=3)


def test_only_the_wave_inside_the_sector_is_listed():
    found = detect(scene(targets=[(7, 50, 40), (7, -10, 30)]), 200, sector=(-20, 20))
    assert_rate(all_listed(found, scene(targets=[(7, -10, 30)])), 0.95, 1)
    assert_rate(np.bincount(found.targets["window"]) > 1, 0, 0.01)


def test_a_clean_fit_counts_for_nothing_where_a_jammer_leaves_errors_no_room():
    jammed = {"clutter": None, "jammers": [hlvm.Jammer(-45, 40)], "gain_error": 0.2}
    rows = detect(scene(array=hlvm.Array.ula(4), targets=[(7, 14, 40)], **jammed), 600).targets
    assert_rate(np.bincount(rows["window"][rows["bin"] == 7], minlength=600) > 1, 0, 0.03)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("sinr_db", "error"), [(45, 0.05), (40, 0.2), (90, 0)])
def test_one_echo_is_not_split(sinr_db, error, method):
    rows = detect(scene(targets=[(7, 14, sinr_db)], gain_error=error), 600, method=method).targets
    assert_rate(np.bincount(rows["window"][rows["bin"] == 7], minlength=600) > 1, 0, 0.02)


def with_spike(count):
    z = scene(clutter=None).sample(count, seed=5)
    z[..., 7] *= 100
    return z


@pytest.mark.parametrize("method", ["robust", "compound"])
def test_a_spike_is_unexplained_and_no_target(method):
    found = hlvm.detect(with_spike(300), method=method)
    assert_rate(found.detected, 0, 0.02)
    assert_rate(windows_with(found.unexplained, 300), 0.98, 1)
    assert set(found.unexplained["bin"]) == {7}
    assert found.unexplained["power_db"].mean() == pytest.approx(40, abs=1.5)
    note = found.notes()[-1]
    assert "window 0 bin 7" in note and "spike" in note and "calibrated" in note


def test_a_target_on_a_bad_array_in_spiky_clutter_does_not_vanish():
    source = scene(targets=[(7, 4, 40)], gain_error=0.25, texture=hlvm.Texture("k", 1))
    found = detect(source, 500)
    seen = [
        windows_with(rows[rows["bin"] == 7], 500) for rows in (found.targets, found.unexplained)
    ]
    assert_rate(seen[0] | seen[1], 0.97, 1)
    assert not (seen[0] & seen[1]).any()


@pytest.mark.parametrize("source", [scene(), scene(4, 8), scene(jammers=[hlvm.Jammer(10, 40)])])
def test_empty_gaussian_windows_have_nothing_unexplained(source):
    assert detect(source, 3000).unexplained.size <= 1


def test_unexplained_bins_keep_their_numbers_in_files_and_pickles(tmp_path):
    z = with_spike(3)
    z[1, :, 2] = 0
    found = pickle.loads(pickle.dumps(hlvm.detect(z)))
    assert found.unexplained[["window", "bin"]].tolist() == [(0, 7), (1, 7), (2, 7)]
    hlvm.output.save(found, tmp_path / "found.json")
    stored = json.loads((tmp_path / "found.json").read_text())["unexplained"]
    assert [tuple(row.values()) for row in stored] == found.unexplained.tolist()
