"""What `detect` does for every method."""

import pickle
import tracemalloc

import numpy as np
import pytest

import hlvm
from hlvm._detection import METHODS
from support import GRID, assert_rate, listed_bins, noise, scene

pytestmark = pytest.mark.parametrize("method", METHODS)
OPTIONS = {"sector": (-20, 20), "pfa": 1e-2}


def test_targets_have_the_true_place_and_strength(method):
    z = scene(8, 48, [(5, -16, 30), (12, 4, 30)]).sample(300, seed=0)
    found = hlvm.detect(z, method=method, **OPTIONS)
    assert found.detected.all()
    assert found.targets.dtype.names == (
        *("window", "bin", "angle_deg", "angle_std_deg", "amplitude", "sinr_db"),
    )
    rows = found.targets[found.targets["bin"] == 12]
    assert rows["window"].tolist() == list(range(300))
    assert np.median(np.abs(rows["angle_deg"] - 4)) < 0.2
    assert rows["sinr_db"].mean() == pytest.approx(30, abs=1.5)
    echoes = hlvm.Array.ula(8).steering(4) * rows["amplitude"][:, None]
    clutter = scene(8, 48).sample(300, seed=0)[:, :, 12]
    assert np.linalg.norm(z[:, :, 12] - echoes - clutter) < 0.1 * np.linalg.norm(echoes)


def test_only_windows_over_the_threshold_list_bins(method):
    found = hlvm.detect(scene().sample(4000, seed=1), method=method, **OPTIONS)
    assert np.array_equal(found.detected, found.statistic > found.threshold)
    assert found.detected[found.targets["window"]].all()
    assert_rate(found.detected, 1e-2 / 1.5, 1e-2 * 1.5)


def test_batch_shapes(method):
    z = hlvm.Scenario.paper(22).sample(6, seed=2)
    flat = hlvm.detect(z, method=method, **OPTIONS)
    nested = hlvm.detect(z.reshape(2, 3, 8, 24), method=method, **OPTIONS)
    assert nested.detected.shape == nested.statistic.shape == (2, 3)
    assert np.array_equal(nested.targets, flat.targets)
    alone = hlvm.detect(z[4], method=method, **OPTIONS)
    assert alone.detected.shape == ()
    assert alone.statistic == pytest.approx(flat.statistic[4], rel=1e-11)
    none = hlvm.detect(z[:0], method=method, **OPTIONS)
    assert str(none).startswith("0 targets in 0 of 0 windows")


def test_neighbours_and_threads_do_not_matter(method, isa):
    z = hlvm.Scenario.paper(16).sample(37, seed=3)
    one = hlvm.detect(z, method=method, threshold=15, threads=1)
    three = hlvm.detect(z[::-1], method=method, threshold=15, threads=3)
    assert np.array_equal(one.statistic, three.statistic[::-1])
    assert np.array_equal(np.sort(one.targets["amplitude"]), np.sort(three.targets["amplitude"]))


@pytest.mark.parametrize("scale", [1e-300, 1e-100, 1e100, 1e300])
def test_scale_changes_only_the_amplitudes(method, scale):
    z = hlvm.Scenario.paper(20).sample(5, seed=4)
    plain, scaled = (hlvm.detect(z * s, method=method, **OPTIONS) for s in (1, scale))
    np.testing.assert_allclose(scaled.statistic, plain.statistic, rtol=1e-7)
    np.testing.assert_allclose(
        scaled.targets["amplitude"] / scale, plain.targets["amplitude"], 1e-6
    )
    for name in ("bin", "angle_deg", "angle_std_deg", "sinr_db"):
        np.testing.assert_allclose(scaled.targets[name], plain.targets[name], rtol=1e-6)


def test_blank_bins_are_left_out_and_the_others_keep_their_numbers(method):
    z = hlvm.Scenario.paper(25).sample(3, seed=5)
    live = np.delete(np.arange(30), [0, 1, 2, 9, 20, 29])
    padded = np.zeros((3, 8, 30), complex)
    padded[:, :, live] = z
    plain, found = (hlvm.detect(x, method=method, **OPTIONS) for x in (z, padded))
    assert found.threshold == plain.threshold
    assert np.array_equal(found.statistic, plain.statistic)
    assert np.array_equal(found.targets["bin"], live[plain.targets["bin"]])

    padded[1, :, :3] = scene().sample(seed=6)[:, :3]
    mixed = hlvm.detect(padded, method=method, **OPTIONS)
    detector = hlvm.Detector(hlvm.Array.ula(8), method=method, **OPTIONS)
    assert np.all(mixed.threshold == np.array([detector.threshold(k) for k in (24, 27, 24)]))
    assert listed_bins(mixed, 30)[:, live[[5, 12, 15]]].all()
    assert (np.diff(mixed.targets["window"]) >= 0).all()


def test_chosen_channels_keep_their_positions(method):
    z = hlvm.Scenario.paper(40).sample(seed=7)
    kept = [0, 1, 2, 4, 5, 6, 7]
    expected = hlvm.detect(z[kept], hlvm.Array(np.divide(kept, 2)), method=method, threshold=20)
    z[3] = np.nan
    found = hlvm.detect(z, method=method, threshold=20, channels=kept)
    assert found.targets.size >= 3
    assert np.array_equal(found.targets, expected.targets)


def test_a_detector_is_reusable_and_pickles(method):
    z = hlvm.Scenario.paper(20).sample(4, seed=8)
    detector = pickle.loads(
        pickle.dumps(hlvm.Detector(hlvm.Array.ula(8), method=method, **OPTIONS))
    )
    expected = hlvm.detect(z, method=method, **OPTIONS)
    assert detector.threshold(24) == expected.threshold
    assert np.array_equal(detector.statistic(z), expected.statistic)
    assert np.array_equal(detector.detect(z).targets, expected.targets)


def test_printing(method):
    found = hlvm.detect(hlvm.Scenario.paper(30).sample(20, seed=9), method=method, **OPTIONS)
    lines = str(found).splitlines()
    assert lines[0].startswith(f"{found.targets.size} targets in 20 of 20 windows")
    assert lines[1].split()[:3] == ["window", "bin", "angle_deg"]
    assert lines[2].split()[:2] == ["0", "5"]
    assert f"{found.targets.size - 40} more" in lines[-1]
    assert len(found.table().splitlines()) == found.targets.size + 2


def test_a_result_is_true_if_anything_was_detected(method):
    assert hlvm.detect(hlvm.Scenario.paper(30).sample(seed=0), method=method, threshold=20)
    assert not hlvm.detect(scene().sample(3, seed=0), method=method, threshold=50)


@pytest.mark.filterwarnings("ignore:.*with 2 channels")
def test_memory_does_not_follow_bins_times_angles(method):
    z = np.broadcast_to(noise(2, 64).astype(np.complex64), (40_000, 2, 64))
    tracemalloc.start()
    hlvm.detect(z, method=method, angles=GRID[::2], threshold=30, progress=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40_000 * 64 * 11 * 8 / 2
