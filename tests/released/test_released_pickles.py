"""Each release's pickles open with plain `pickle.load`, hold what they held, and still work."""

import json
import pickle
import pkgutil
from dataclasses import replace
from functools import partial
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
from released.examples import FOLDERS, FROZEN, RELEASES, frozen_json
from released.interface import class_losses

HELD = {release: frozen_json("pickled-contents.json", release) for release in RELEASES}
CLASSES = {release: frozen_json("classes.json", release) for release in RELEASES}
ANSWERS = frozen_json("answers.json")


def unpickled(release, name):
    with (FOLDERS[release] / "pickles" / f"{name}.pickle").open("rb") as file:
        return pickle.load(file)


@pytest.fixture
def old(release):
    return partial(unpickled, release)


def pickled_again(value):
    return pickle.loads(pickle.dumps(value))


def saved_json(found, **options):
    hlvm.output.save(found, "found.txt", **options)
    hlvm.output.save(found, "found.csv", **options)
    hlvm.output.save(found, "found.json", **options)
    return json.loads(Path("found.json").read_text())


@pytest.mark.parametrize(("release", "name"), [(r, name) for r in RELEASES for name in HELD[r]])
def test_it_holds_what_it_held_and_can_be_pickled_again(old, release, name):
    class_name = name.partition("-")[0]
    for value in (old(name), pickled_again(old(name))):
        assert type(value) is pkgutil.resolve_name(class_name)
        assert list(class_losses(CLASSES[release][class_name], value)) == []
        assert_holds(contents(value), HELD[release][name], name)
        assert repr(value)


def test_new_pickles_name_the_public_module():
    for name in CLASSES[RELEASES[-1]]:
        assert pkgutil.resolve_name(name).__module__ == name.rpartition(".")[0]


def test_values_equal_new_ones_and_hash_alike(old):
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
def test_a_scenario_samples_the_same(old, name, scenario):
    with np.load(FROZEN / "samples.npz") as samples:
        expected = samples[f"{scenario} 0"]
    for scene in (old(name), replace(old(name))):
        np.testing.assert_allclose(scene.sample(2, seed=0)[1], expected, atol=1e-8)


@pytest.mark.parametrize("suffix", ["", *(f"-{method}" for method in examples.METHODS)])
def test_a_detector_answers_as_a_new_one_with_its_options(old, suffix):
    z, detector = examples.windows(), old(f"hlvm.Detector{suffix}")
    expected = contents(examples.detector(suffix[1:] or "robust").detect(z))
    for found in (detector.detect(z), pickled_again(detector).detect(z)):
        assert_lists_the_target(found)
        assert_holds(contents(found), expected)


def test_the_papers_detector_answers_the_same(old):
    found = old("hlvm.Detector-paper").detect(examples.windows())
    assert_holds(contents(found), ANSWERS["paper"])


def test_the_papers_fit_is_the_same(old):
    fit = hlvm.fit(examples.windows(), angles=old("hlvm.Fit").angles_deg)
    assert_holds(contents(fit), HELD["0.1"]["hlvm.Fit"])


@pytest.mark.parametrize("name", examples.baseline_detectors())
def test_a_baseline_answers_the_same(old, name):
    for baseline in (old(f"hlvm.baselines.{name}"), examples.baseline_detectors()[name]):
        assert_holds(contents(baseline.statistic(examples.windows())), ANSWERS[name])


@pytest.mark.parametrize("suffix", ["", "-paper", "-compound"])
def test_detections_are_printed_and_saved(old, suffix):
    found = old(f"hlvm.Detections{suffix}")
    assert found
    assert "angle_deg" in found.table()
    assert isinstance(found.notes(), list)
    assert [row["bin"] for row in saved_json(found)["targets"]] == found.targets["bin"].tolist()


@pytest.mark.parametrize("suffix", ["", "-from-files"])
def test_a_radars_result_is_printed_and_saved(old, suffix):
    result = old(f"hlvm.radar.Result{suffix}")
    assert_lists_the_point(result.objects)
    assert "range_m" in result.table()
    assert isinstance(result.notes(), list)
    document = saved_json(result)
    assert [row["range_m"] for row in document["objects"]] == result.objects["range_m"].tolist()
    assert document["frames"] == (2 if suffix else 1)
    assert document["range_bin_m"] == pytest.approx(examples.radar().range_bin_m)
    assert len(saved_json(result, cells=True)["cells"]) == len(result.cells)


def test_results_are_plotted(old):
    pytest.importorskip("matplotlib")
    assert hlvm.plot.scene(old("hlvm.radar.Result-from-files")).axes
    assert hlvm.plot.scene(old("hlvm.radar.Frame")).axes
    assert hlvm.plot.windows(examples.windows(), old("hlvm.Detections")).axes


def test_a_radar_detects_with_its_calibration(old, release):
    radar, calibration = old("hlvm.radar.Radar"), old("hlvm.radar.Calibration")
    samples = examples.recording() / np.reshape(calibration.multipliers, (2, 4, 1))
    assert_lists_the_point(hlvm.radar.detect(samples, radar).objects)
    assert replace(radar, calibration=None, lanes=None, iq_order="iq") == examples.radar()
    loaded = hlvm.radar.load(FOLDERS[release] / "radar-capture.toml")
    assert loaded.slope_mhz_per_us == pytest.approx(examples.CHIP_SLOPE)
    slope = 30 if release == "0.1" else loaded.slope_mhz_per_us
    assert old("hlvm.radar.Radar-loaded") == replace(loaded, slope_mhz_per_us=slope)
    calibration.save("calibration.toml")
    assert hlvm.radar.Calibration.load("calibration.toml") == calibration


def test_a_stream_gives_its_frames(old):
    (frame,) = old("hlvm.radar.Stream")
    assert_lists_the_point(frame.objects)


def test_a_processor_goes_on_counting_its_frames():
    frame = unpickled("0.2", "hlvm.radar.Processor").process(examples.recording()[0])
    assert frame.index == 1
    assert_lists_the_point(frame.points)


def test_recorded_clutter_gives_its_windows():
    both = examples.instances()["hlvm.RecordedClutter"], unpickled("0.2", "hlvm.RecordedClutter")
    new, stored = (replace(examples.scene(), clutter=c).sample(2, seed=0) for c in both)
    np.testing.assert_allclose(stored, new)


def test_a_plane_is_still_searched_in_elevation():
    z = unpickled("0.2", "hlvm.Scenario-planar").sample(2, seed=1)
    was = unpickled("0.2", "hlvm.Detections-planar").targets
    now = unpickled("0.2", "hlvm.Detector-planar").detect(z).targets
    was, now = (rows[rows["bin"] == 5] for rows in (was, now))
    assert len(was)
    assert now["elevation_deg"] == pytest.approx(was["elevation_deg"], abs=3)
    result = unpickled("0.2", "hlvm.radar.Result-planar")
    saved = saved_json(result, points=True)["points"]
    assert [row["z_m"] for row in saved] == result.points["z_m"].tolist()


def test_a_study_runs(old, release):
    results = old("hlvm.study.Study").run(threads=1, checkpoint="state.json", progress=False)
    assert_study_agrees(results, "results-python.json", release)


def test_a_studys_results_are_selected_and_saved(old):
    results = old("hlvm.study.Results")
    assert results.select(measure="pd")["trials"].tolist() == [8]
    results.save("results.json")
    assert hlvm.study.Results.load("results.json").rows == results.rows
