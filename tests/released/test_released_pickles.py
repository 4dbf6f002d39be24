"""The release's pickles open with plain `pickle.load`, hold what they held, and still work."""

import json
import pickle
import pkgutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import hlvm
from released import examples
from released.contents import (
    assert_holds,
    assert_lists_the_point,
    assert_lists_the_target,
    assert_study_agrees,
    contents,
)
from released.examples import FROZEN, frozen_json
from released.interface import class_losses

HELD = frozen_json("pickled-contents.json")
ANSWERS = frozen_json("answers.json")
CLASSES = frozen_json("classes.json")


def old(name):
    with (FROZEN / "pickles" / f"{name}.pickle").open("rb") as file:
        return pickle.load(file)


def pickled_again(value):
    return pickle.loads(pickle.dumps(value))


def saved_json(found, **options):
    hlvm.output.save(found, "found.txt", **options)
    hlvm.output.save(found, "found.csv", **options)
    hlvm.output.save(found, "found.json", **options)
    return json.loads(Path("found.json").read_text())


@pytest.mark.parametrize("name", HELD)
def test_it_holds_what_it_held_and_can_be_pickled_again(name):
    class_name = name.partition("-")[0]
    for value in (old(name), pickled_again(old(name))):
        assert type(value) is pkgutil.resolve_name(class_name)
        assert list(class_losses(CLASSES[class_name], value)) == []
        assert_holds(contents(value), HELD[name], name)
        assert repr(value)


def test_new_pickles_name_the_public_module():
    modules = {name: pkgutil.resolve_name(name).__module__ for name in CLASSES}
    assert modules == {name: name.rpartition(".")[0] for name in CLASSES}


def test_values_equal_new_ones_and_hash_alike():
    new = examples.instances()
    for name in (
        "Array",
        "Target",
        "Jammer",
        "Clutter",
        "Texture",
        "radar.Calibration",
        "radar.Radar",
    ):
        assert old(f"hlvm.{name}") == new[f"hlvm.{name}"]
        assert hash(old(f"hlvm.{name}")) == hash(new[f"hlvm.{name}"])


@pytest.mark.parametrize(
    ("name", "scenario"),
    [("hlvm.Scenario", "everything"), ("hlvm.Scenario-matrix", "clutter-matrix")],
)
def test_a_scenario_samples_the_same(name, scenario):
    with np.load(FROZEN / "samples.npz") as samples:
        expected = samples[f"{scenario} 0"]
    for scene in (old(name), replace(old(name))):
        np.testing.assert_allclose(scene.sample(2, seed=0)[1], expected, atol=1e-8)


@pytest.mark.parametrize("suffix", ["", *(f"-{method}" for method in examples.METHODS)])
def test_a_detector_answers_as_a_new_one_with_its_options(suffix):
    z, detector = examples.windows(), old(f"hlvm.Detector{suffix}")
    expected = contents(examples.detector(suffix[1:] or "robust").detect(z))
    for found in (detector.detect(z), pickled_again(detector).detect(z)):
        assert_lists_the_target(found)
        assert_holds(contents(found), expected)


def test_the_papers_detector_answers_the_same():
    found = old("hlvm.Detector-paper").detect(examples.windows())
    assert_holds(contents(found), ANSWERS["paper"])


def test_the_papers_fit_is_the_same():
    fit = hlvm.fit(examples.windows(), angles=old("hlvm.Fit").angles_deg)
    assert_holds(contents(fit), HELD["hlvm.Fit"])


@pytest.mark.parametrize("name", examples.baseline_detectors())
def test_a_baseline_answers_the_same(name):
    for baseline in (old(f"hlvm.baselines.{name}"), examples.baseline_detectors()[name]):
        assert_holds(contents(baseline.statistic(examples.windows())), ANSWERS[name])


@pytest.mark.parametrize("suffix", ["", "-paper", "-compound"])
def test_detections_are_printed_and_saved(suffix):
    found = old(f"hlvm.Detections{suffix}")
    assert found
    assert "angle_deg" in found.table()
    assert isinstance(found.notes(), list)
    assert [row["bin"] for row in saved_json(found)["targets"]] == found.targets["bin"].tolist()


@pytest.mark.parametrize("suffix", ["", "-from-files"])
def test_a_radars_result_is_printed_and_saved(suffix):
    result = old(f"hlvm.radar.Result{suffix}")
    assert_lists_the_point(result.objects)
    assert "range_m" in result.table()
    assert isinstance(result.notes(), list)
    document = saved_json(result)
    assert [row["range_m"] for row in document["objects"]] == result.objects["range_m"].tolist()
    assert document["frames"] == (2 if suffix else 1)
    assert document["range_bin_m"] == pytest.approx(examples.radar().range_bin_m)
    assert len(saved_json(result, cells=True)["cells"]) == len(result.cells)


def test_results_are_plotted():
    pytest.importorskip("matplotlib")
    assert hlvm.plot.scene(old("hlvm.radar.Result-from-files")).axes
    assert hlvm.plot.scene(old("hlvm.radar.Frame")).axes
    assert hlvm.plot.windows(examples.windows(), old("hlvm.Detections")).axes


def test_a_radar_detects_with_its_calibration():
    radar, calibration = old("hlvm.radar.Radar"), old("hlvm.radar.Calibration")
    samples = examples.recording() / np.reshape(calibration.multipliers, (2, 4, 1))
    assert_lists_the_point(hlvm.radar.detect(samples, radar).objects)
    assert replace(radar, calibration=None, lanes=None, iq_order="iq") == examples.radar()
    loaded = hlvm.radar.load(FROZEN / "radar-capture.toml")
    assert loaded.slope_mhz_per_us == pytest.approx(examples.CHIP_SLOPE)
    assert old("hlvm.radar.Radar-loaded") == replace(loaded, slope_mhz_per_us=30)
    calibration.save("calibration.toml")
    assert hlvm.radar.Calibration.load("calibration.toml") == calibration


def test_a_stream_gives_its_frames():
    (frame,) = old("hlvm.radar.Stream")
    assert_lists_the_point(frame.objects)


def test_a_study_runs():
    results = old("hlvm.study.Study").run(threads=1, checkpoint="state.json", progress=False)
    assert_study_agrees(results, "results-python.json")


def test_a_studys_results_are_selected_and_saved():
    results = old("hlvm.study.Results")
    assert results.select(measure="pd")["trials"].tolist() == [8]
    results.save("results.json")
    assert hlvm.study.Results.load("results.json").rows == results.rows
