"""Bins that teach the covariance, and are never tested."""

import numpy as np
import pytest

import hlvm
from support import assert_rate, lists_exactly, scene


def detect(source, training, count, **options):
    z, t = source.sample(count, seed=0), training.sample(count, seed=1)
    return hlvm.detect(z, training=t, **{"sector": (-20, 20), "progress": False, **options})


@pytest.mark.parametrize(("bins", "training"), [(1, 16), (1, 40), (8, 24), (24, 12)])
@pytest.mark.parametrize("method", ["robust", "gaussian", "compound"])
def test_the_rate_is_that_of_the_tested_bins(bins, training, method):
    found = detect(scene(bins=bins), scene(bins=training), 2000, pfa=0.05, method=method)
    assert_rate(found.detected, 0.03, 0.075)
    assert found.targets["bin"].max() < bins


STRAYS = [(k, 4, 25) for k in range(5, 250, 20)] + [(k, 5, 13) for k in range(100, 104)]


@pytest.mark.parametrize("strays", [[], STRAYS])
def test_a_weak_target_is_found_whatever_has_strayed_into_the_training(strays):
    training = scene(bins=256, targets=strays)
    assert_rate(detect(scene(bins=8, targets=[(3, 4, 13)]), training, 500).detected, 0.9, 0.95)
    assert_rate(detect(scene(bins=8), training, 500, pfa=0.05).detected, 0.03, 0.07)


@pytest.mark.parametrize("bins", [1, 8, 20])
def test_a_target_may_fill_the_whole_window(bins):
    source = scene(bins=bins, targets=[(k, -7, 20) for k in range(bins)])
    found = detect(source, scene(bins=96), 100)
    assert_rate(lists_exactly(found, source), 0.97, 1)
    assert_rate(found.saturated, 0, 0.01)


def test_only_the_stretch_of_training_that_suits_the_window_is_used():
    jammers = [hlvm.Jammer(15, 40)]
    training = scene(bins=128, jammers=jammers).with_edge(64, 30)
    for cnr_db in (15, 45):
        options = {"bins": 8, "jammers": jammers, "clutter": hlvm.Clutter(cnr_db)}
        assert_rate(detect(scene(**options), training, 300, pfa=0.05).detected, 0.02, 0.08)
        assert_rate(
            detect(scene(targets=[(2, -8, 17)], **options), training, 100).detected, 0.95, 1
        )


def test_training_of_other_clutter_gets_a_note():
    window = scene(bins=32, clutter=hlvm.Clutter(angle_deg=15))
    found = detect(window, scene(bins=128), 200, pfa=1e-2)
    assert_rate(found.detected, 0.005, 0.03)
    assert "other clutter than the training bins" in str(found)


def test_training_may_be_shared_have_blank_bins_or_be_empty():
    z, t = scene(targets=[(3, 4, 20)]).sample(6, seed=0), scene(bins=40).sample(seed=1)
    z = z.reshape(2, 3, 8, 24)
    shared = hlvm.detect(z, training=t).statistic
    detector = hlvm.Detector(hlvm.Array.ula(8))
    assert shared[1, 2] == detector.detect(z[1, 2], training=t).statistic
    assert np.array_equal(shared, detector.statistic(z, training=np.tile(t, (2, 3, 1, 1))))
    assert np.array_equal(shared, detector.statistic(z, training=np.insert(t, 7, 0, axis=1)))
    assert np.array_equal(detector.statistic(z), detector.statistic(z, training=t[:, :0]))


def test_bad_training_data_is_named():
    z, t = scene(bins=4).sample(2, seed=0), scene(bins=40).sample(2, seed=1)
    spoiled = t.copy()
    spoiled[1, 2, 30] = np.nan
    for options, message in [
        ({"training": t.real}, "training data is real"),
        ({"training": t.swapaxes(1, 2)}, r"needs \(2, 8, bins\)"),
        ({"training": t[..., :4]}, "4 of its own and 4 for training"),
        ({"training": spoiled}, "Window 1 holds NaN at channel 2, training bin 30"),
        ({"training": t, "method": "paper", "threshold": 5}, "takes no training data"),
    ]:
        with pytest.raises(hlvm.InputError, match=message):
            hlvm.detect(z, **options)
    with pytest.raises(hlvm.InputError, match="all zeros"):
        hlvm.detect(0 * z, training=t)
    assert hlvm.detect(z, training=spoiled, on_bad="skip").skipped.tolist() == [1]
