"""Studies on recorded clutter."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

import hlvm
from hlvm import baselines
from hlvm.study import Study, load_scenario
from support import assert_rate, noise, scene

SIMULATED = scene(4, 12, jammers=[hlvm.Jammer(35, 30)])
TARGET = hlvm.Target(3, 4, 10)


def recorded(z, bins=12, targets=(TARGET,)):
    array = hlvm.Array.ula(z.shape[-2])
    return hlvm.Scenario(array, bins, targets=targets, clutter=hlvm.RecordedClutter(z))


def power(z):
    return np.abs(z[:, 0, 0]) ** 2


def test_kelly_follows_its_law_in_a_recording_of_gaussian_clutter():
    source = recorded(1e-6 * SIMULATED.sample(6000, seed=9).astype(np.complex64))
    kelly = baselines.Kelly(source.array, 4, 3)
    results = Study(source, [kelly], sweep={"sinr_db": [6, 12]}, pfa=0.02, trials=6000).run()
    for row in results.select(measure=["pfa", "pd"]).rows:
        pd = kelly.pd(12, kelly.threshold(12, 0.02), row["sinr_db"])
        assert_rate(np.arange(6000) < row["value"] * 6000, pd if row["measure"] == "pd" else 0.02)


def test_the_sinr_is_against_the_targets_own_bin():
    sloping = SIMULATED.with_slope(30)
    source = recorded(
        sloping.sample(2000, seed=0), targets=[hlvm.Target(k, 4, 20) for k in (0, 11)]
    )
    echo = source.sample(seed=0) - replace(source, targets=()).sample(seed=0)
    exact = replace(sloping, targets=source.targets).sample(seed=0) - sloping.sample(seed=0)
    np.testing.assert_allclose(np.abs(echo), np.abs(exact), rtol=0.05)


def test_a_long_recording_is_cut_and_each_window_is_drawn_once():
    z = noise(2, 3, 50)
    source = recorded(z, targets=())
    expected = {z[w, :, k : k + 12].tobytes() for w in range(2) for k in range(0, 48, 12)}
    assert {window.tobytes() for window in source.sample(8, seed=0)} == expected
    with pytest.raises(hlvm.InputError, match="holds 8 windows of 12 bins, too few to draw 9"):
        source.sample(9)


def test_a_threshold_is_tested_on_other_windows_and_the_counts_are_true():
    seen, z = [], SIMULATED.sample(2500, seed=0)
    study = Study(recorded(z), [lambda z: seen.append(power(z)) or seen[-1]], pfa=0.05, trials=2000)
    with pytest.warns(
        hlvm.HlvmWarning, match="2,500 independent windows.* 1,250 trials, not 2,000"
    ):
        results = study.run(threads=1)
    assert results["trials"].tolist() == [1250] * 3
    np.testing.assert_array_equal(np.sort(np.concatenate(seen)[:2500]), np.sort(power(z)))


def test_too_few_windows_for_the_pfa_are_said_plainly():
    source = recorded(SIMULATED.sample(200, seed=0))
    with pytest.warns(hlvm.HlvmWarning, match=r"200 independent windows, which is too few for pfa"):
        Study(source, [baselines.Kelly(source.array, 4, 3)], trials=200).run()
    with pytest.raises(hlvm.InputError, match=r"too few for pfa 0\.001.*none would pass"):
        Study(source, [power]).run()


def test_windows_that_are_not_independent_are_noticed():
    z = SIMULATED.sample(50, seed=0)
    with pytest.warns(hlvm.HlvmWarning, match="Of 101 recorded windows, 51 are all zero or repeat"):
        assert len(hlvm.RecordedClutter([*z, 0 * z[0], *z]).windows) == 50
    with pytest.warns(hlvm.HlvmWarning, match="of their power in common"):
        hlvm.RecordedClutter(z[0] + 0.1 * z)


def test_a_finished_study_lets_go_of_its_recording():
    clutter = hlvm.RecordedClutter(hlvm.Scenario.paper(None).sample(200, seed=0))
    paper, held = hlvm.Scenario.paper(), weakref.ref(clutter)
    real = hlvm.Scenario(paper.array, 24, targets=paper.targets, clutter=clutter)
    study = Study(real, [hlvm.Detector(paper.array, pfa=0.2)], pfa=0.2, trials=60)
    assert len(study.run(threads=1).select(measure="pc").rows) == 3
    del clutter, real, study
    gc.collect()
    assert held() is None


def test_a_checkpoint_knows_its_recording(tmp_path):
    def run(seed):
        source = recorded(SIMULATED.sample(400, seed=seed))
        study = Study(source, [power], pfa=0.1, trials=200, threshold_trials=200)
        return study.run(checkpoint=tmp_path / "state.json").to_json()

    assert run(0) == run(0)
    with pytest.raises(hlvm.InputError, match="differs in scenario"):
        run(1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda z: recorded(z.real), "must be complex"),
        (lambda z: recorded(np.where(z == z[2, 1, 5], np.nan, z)), r"index \(2, 1, 5\)"),
        (lambda z: recorded(z, bins=13), "4 channels by 12 range bins"),
        (lambda z: recorded(z).with_edge(3, 10), "no jammers, texture"),
        (lambda z: recorded(z[:, [0, 0, 1]]).sample(), "singular covariance about bin 3"),
        (lambda z: replace(SIMULATED, clutter=z), "RecordedClutter"),
    ],
)
def test_bad_recordings(make, message):
    with pytest.raises(hlvm.InputError, match=message):
        make(SIMULATED.sample(9, seed=0))


def test_from_a_scenario_file_and_from_the_command_line(cli, tmp_path):
    z = SIMULATED.sample(400, seed=0)
    np.save(file := tmp_path / "sea.npy", z.T)
    (tmp_path / "scene.toml").write_text(
        "bins = 12\narray = {elements = 4}\ntargets = [{bin = 3, angle_deg = 4, sinr_db = 10}]\n"
        'clutter = {file = "sea.npy", axes = "range,channel,pulse"}\n'
    )
    source = load_scenario(tmp_path / "scene.toml")
    np.testing.assert_array_equal(source.sample(5, seed=1), recorded(z).sample(5, seed=1))

    command = ("study", "--scenario", tmp_path / "scene.toml", "--pfa", 0.1, "--trials", 400)
    code, out, err = cli(*command)
    assert (code, err) == (0, "")
    assert cli(*command, "--clutter", file, "--axes", "range,channel,pulse")[1] == out
    assert "would overwrite" in cli(*command, "--out", file, "--format", "csv")[2]


def test_on_the_street(street):
    source = hlvm.Scenario(
        hlvm.Array.ula(8), 32, targets=[hlvm.Target(9, 10, 0)], clutter=hlvm.RecordedClutter(street)
    )
    sweep = {"sinr_db": [-30, 25]}
    results = Study(source, [hlvm.Detector(source.array)], sweep=sweep, pfa=0.01).run()
    faint, strong = results.select(measure="target_rmse_deg")["trials"]
    assert faint < 100 and strong > 900
