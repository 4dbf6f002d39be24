"""The files that a release wrote or read still serve, and its seeds give the same samples."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import hlvm
from released import examples
from released.contents import assert_holds, assert_lists_the_target, assert_study_agrees, contents
from released.examples import FOLDERS, FROZEN, RELEASES, frozen_json

DESCRIBED = [(r, name) for r in RELEASES for name in frozen_json("descriptions.json", r)]


def load(name):
    if name == "calibration.toml":
        return hlvm.radar.Calibration.load(name)
    return (hlvm.study.load_scenario if name.startswith("scenario") else hlvm.radar.load)(name)


def with_the_chips_slope(old):
    half_sweep_us = (old["samples"] - 1) / old["sample_rate_msps"] / 2
    was, now = (
        old["start_ghz"] + slope * half_sweep_us / 1e3
        for slope in (old["slope_mhz_per_us"], examples.CHIP_SLOPE)
    )
    return {
        "slope_mhz_per_us": examples.CHIP_SLOPE,
        "range_bin_m": old["range_bin_m"] * old["slope_mhz_per_us"] / examples.CHIP_SLOPE,
        "wavelength_m": old["wavelength_m"] * was / now,
        "velocity_bin_mps": old["velocity_bin_mps"] * was / now,
    }


@pytest.mark.parametrize(("release", "name"), DESCRIBED)
def test_a_description_reads_the_same(release, name, monkeypatch):
    monkeypatch.chdir(FOLDERS[release])
    expected = frozen_json("descriptions.json", release)[name]
    if release == "0.1" and "board.cfg" in expected.get("files", ()):
        expected |= with_the_chips_slope(expected)
    assert_holds(contents(load(name)), expected)


@pytest.mark.parametrize("name", ["results-python.json", "results-command.json"])
def test_results_load_and_are_saved_again(release, name):
    results = hlvm.study.Results.load(FOLDERS[release] / name)
    assert_study_agrees(results, name, release)
    assert "kelly" in results.table()
    results.save("again.csv")
    results.save("again.json")
    again, old = json.loads(Path("again.json").read_text()), frozen_json(name, release)
    assert_holds(again["rows"], old["rows"])
    assert_holds(again["settings"], old["settings"])


@pytest.mark.parametrize("name", examples.CHECKPOINTS)
def test_a_checkpoint_resumes_and_keeps_the_work_done(release, name):
    run, results_file = examples.CHECKPOINTS[name]
    shutil.copy(FOLDERS[release] / f"checkpoint-{name}.json", "state.json")
    with examples.batches_seen_by_kelly() as sizes, warnings.catch_warnings():
        # A built-in detector whose answers have changed is run again, with a warning.
        warnings.filterwarnings("ignore", "(?s).*(robust|again)", hlvm.HlvmWarning)
        results = run("state.json")
    assert_study_agrees(results, results_file, release)
    assert set(frozen_json(results_file, release)["settings"]) <= set(results.settings)
    spare_for_probes = 64  # fewer than the smallest chunk holds
    assert 0 < sum(sizes) <= frozen_json("windows-left.json", release)[name] + spare_for_probes


def test_a_cached_threshold_is_used(release, monkeypatch):
    def detector_that_may_not_simulate():
        array = examples.scene().array
        return hlvm.Detector(array, method="paper", sector=(-20, 20), pfa=0.05, max_wait_s=0)

    with pytest.raises(hlvm.InputError, match="max_wait_s"):
        detector_that_may_not_simulate().threshold(16)

    cache = shutil.copytree(FOLDERS[release] / "cache", Path("old-cache").resolve())
    monkeypatch.setenv("HLVM_CACHE_DIR", str(cache))
    (entry,) = cache.iterdir()
    found = detector_that_may_not_simulate().detect(examples.windows())
    assert found.threshold == json.loads(entry.read_text())["threshold"]
    assert_lists_the_target(found)


@pytest.mark.parametrize("seed", examples.SEEDS)
@pytest.mark.parametrize("name", examples.scenarios())
def test_a_seed_gives_the_same_samples(name, seed):
    with np.load(FROZEN / "samples.npz") as samples:
        old = samples[f"{name} {seed}"]
    scenario = examples.scenarios()[name]
    first, second = scenario.sample(2, seed=seed)
    np.testing.assert_allclose(second, old, atol=1e-8)
    np.testing.assert_allclose(scenario.sample(seed=seed), first, atol=1e-8)
