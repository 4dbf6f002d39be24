"""`on_bad="skip"`: bad windows are listed, and the others are as they would be alone."""

import json
import pickle

import numpy as np
import pytest

import hlvm
from hlvm._detection import METHODS, plan

CLEAN = hlvm.Scenario.paper(25).sample(12, seed=0)
CLEAN[6:9, :, :2] = 0
SPOILED = CLEAN.copy()
SPOILED[1, 2, 3] = np.nan
SPOILED[4] = 0
SPOILED[7, 5] = SPOILED[7, 0]
SPOILED[10] = SPOILED[10].real
BAD, SOUND = [1, 4, 7, 10], [0, 2, 3, 5, 6, 8, 9, 11]


@pytest.mark.parametrize("piece", [3, 100])
@pytest.mark.parametrize("method", METHODS)
def test_the_sound_windows_keep_their_results(method, piece, monkeypatch):
    monkeypatch.setattr(plan, "piece_size", lambda *_: piece)
    options = {"method": method, "sector": (-20, 20), "pfa": 0.1}
    found = hlvm.detect(SPOILED.reshape(3, 4, 8, 24), on_bad="skip", **options)
    clean = hlvm.detect(CLEAN, **options)
    assert found.skipped.tolist() == BAD and not clean.skipped.size
    assert np.isnan(found.statistic.flat[BAD]).all()
    assert found.detected.ravel().tolist() == [None if w in BAD else True for w in range(12)]
    assert pickle.loads(pickle.dumps(found)).detected.mean() == 1
    for name in ("statistic", "detected", "saturated", "heterogeneous"):
        np.testing.assert_array_equal(getattr(found, name).flat[SOUND], getattr(clean, name)[SOUND])
    kept = clean.targets[np.isin(clean.targets["window"], SOUND)]
    assert kept.size and np.array_equal(found.targets, kept)
    assert "12 windows of N x K = 8 x 24, 4 skipped" in found.table()
    for words in ("Windows 1, 4, 7, 10: skipped", "NaN at channel 2, bin 3", "all zeros"):
        assert words in found.notes()[0]


def test_a_result_with_no_sound_window_is_neither_true_nor_false():
    detector = pickle.loads(pickle.dumps(hlvm.Detector(hlvm.Array.ula(8), on_bad="skip")))
    found = detector.detect(SPOILED[1])
    assert found.skipped.tolist() == [0] and np.isnan(detector.statistic(SPOILED[1]))
    with pytest.raises(hlvm.InputError, match=r"No window could be searched.*NaN"):
        bool(found)
    with pytest.raises(hlvm.InputError, match="'raise', 'skip'"):
        hlvm.detect(CLEAN, on_bad="ignore")


def test_the_command_line_and_its_files(cli, tmp_path):
    pytest.importorskip("matplotlib", reason="needs the extra plot")
    np.save(file := tmp_path / "z.npy", SPOILED)
    flags = ("--on-bad", "skip", "--format", "json", "--plot", tmp_path / "z.png")
    code, out, err = cli("detect", file, *flags)
    document = json.loads(out)
    assert (code, document["skipped"], document["window_shape"]) == (0, BAD, [8, 24])
    assert document["detected"] == [None if w in BAD else True for w in range(12)]
    assert "skipped" in err
    np.save(file, SPOILED[BAD])
    assert cli("detect", file, *flags)[:2] == (2, "")
