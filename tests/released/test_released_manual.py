"""A user's program, written from the release's manual. It asks only what any right answer has."""

import csv
import json
import subprocess
import sys
from dataclasses import FrozenInstanceError, asdict, fields, replace
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import hlvm
from hlvm import baselines
from hlvm.study import Results, Study
from released import examples
from released.contents import assert_lists_the_point, assert_lists_the_target
from released.examples import FROZEN, command, frozen_json

MINE = """\
def loudest_bin(z):
    power = (abs(z) ** 2).sum(axis=1)
    return power.max(axis=1) / power.mean(axis=1)
"""


def read_table(path):
    return np.genfromtxt(path, delimiter=",", names=True, ndmin=1)


def test_first_steps():
    scene = hlvm.Scenario.paper(sinr_db=30)
    z = scene.sample(3, seed=0)
    found = hlvm.detect(z, scene.array, sector=(-20, 20), pfa=1e-3)
    first = found.targets[found.targets["window"] == 0]
    assert first["bin"].tolist() == [5, 12, 15]
    assert first["angle_deg"] == pytest.approx([-16, 4, 12], abs=2)
    assert found.detected.all()
    assert "angle_deg" in str(found)

    fit = hlvm.fit(z[0], angles=range(-20, 21, 2), iterations=4, rho=3.0)
    plain = hlvm.reference.fit(z[0], angles=range(-20, 21, 2))
    assert plain.statistic == pytest.approx(fit.statistic)
    assert hlvm.Array([0, 0.5, 2, 3], gains=[1, 0.9j, 1.1, -1]).steering([-16, 4]).shape == (4, 2)
    with pytest.raises(hlvm.InputError):
        hlvm.detect(z[0].T)


def test_spiky_clutter():
    scene = hlvm.Scenario(
        hlvm.Array.ula(12),
        bins=64,
        targets=[hlvm.Target(bin=20, angle_deg=-7.5, sinr_db=30)],
        clutter=hlvm.Clutter(cnr_db=20, correlation=0.95),
        jammers=[hlvm.Jammer(angle_deg=35, jnr_db=40)],
        texture=hlvm.Texture("k", shape=1),
    ).with_edge(bin=48, step_db=10)
    detector = hlvm.Detector(scene.array, method="compound", pfa=1e-4)
    assert 20 in detector.detect(scene.sample(seed=1)).targets["bin"]


def test_variants_of_a_scenario():
    scene = examples.scene()
    moved = replace(scene.targets[0], bin=20)
    longer = replace(scene, bins=32, targets=[moved])
    assert longer.targets == (hlvm.Target(20, 10, 35),)
    assert longer.sample(seed=0).shape == (4, 32)
    assert asdict(moved).items() >= {"bin": 20, "angle_deg": 10, "sinr_db": 35}.items()
    with pytest.raises(hlvm.InputError):
        replace(scene, targets=[moved])


def test_variants_of_a_radar():
    radar = examples.radar()
    loaded = hlvm.radar.load(FROZEN / "radar.toml")
    assert len({radar, loaded, replace(radar), replace(radar, notes=("A note.",))}) == 1
    assert replace(radar, samples=64).range_bin_m == pytest.approx(radar.range_bin_m / 2)
    assert replace(radar, tx_positions=[0]).array == hlvm.Array.ula(4)
    for change in ({"loops": 16}, {"tx_positions": [2, 0]}, {"lanes": 4}, {"conjugate": True}):
        assert replace(radar, **change) != radar
    released_fields = frozen_json("classes.json")["hlvm.radar.Radar"]["constructor"]
    assert set(released_fields) <= {field.name for field in fields(radar)}
    with pytest.raises(hlvm.InputError):
        replace(radar, lanes=3)
    with pytest.raises(FrozenInstanceError):
        radar.loops = 16


def test_files():
    scipy.io.savemat("echoes.mat", {"run": {"echoes": examples.windows().T}})
    found = hlvm.detect(hlvm.io.load("echoes.mat", axes="range,channel,pulse"))
    assert_lists_the_target(found)
    hlvm.output.save(found, "library.csv")
    options = ("--var", "run.echoes", "--axes", "range,channel,pulse")
    command("detect", "echoes.mat", *options, "--out", "command.csv")
    assert Path("command.csv").read_text() == Path("library.csv").read_text()


def test_a_radars_samples():
    samples, radar = examples.recording(frames=2), examples.radar()
    assert_lists_the_point(hlvm.radar.detect(samples, radar, sector=(-45, 45)).objects)
    for index, frame in enumerate(hlvm.radar.Stream(samples, radar, remove_static=True)):
        assert frame.index == index
        assert frame.windows.shape == (len(frame.velocity_mps), 8, len(frame.range_m))
        assert_lists_the_point(frame.objects)


def test_a_capture_with_its_plot():
    pytest.importorskip("matplotlib")
    # On two lanes, each pair of samples is I, I, Q, Q.
    pairs = 100 * examples.recording().reshape(-1, 2)
    np.hstack([pairs.real, pairs.imag]).round().astype("<i2").tofile("adc_data.bin")
    outputs = ("--plot", "scene.svg", "--out", "objects.csv")
    command("detect", "adc_data.bin", "--radar", FROZEN / "board.cfg", "--iq-order", "iq", *outputs)
    assert_lists_the_point(read_table("objects.csv"))
    assert Path("scene.svg").stat().st_size


def test_calibration():
    errors = np.exp(0.5j * np.arange(8)).reshape(2, 4, 1)
    np.save("corner.npy", examples.recording(doppler_bin=0) * errors)
    np.save("street.npy", examples.recording() * errors)
    radar = ("--radar", FROZEN / "radar.toml")
    command("calibrate", "corner.npy", *radar, "--angle", 25, "--out", "calibration.toml")
    command("detect", "street.npy", *radar, "--calibration", "calibration.toml", "--out", "o.csv")
    assert_lists_the_point(read_table("o.csv"))


def test_a_study():
    scene = examples.scene()
    detectors = {
        "hlvm": hlvm.Detector(scene.array, sector=(-20, 20)),
        "Kelly": baselines.Kelly(scene.array, angle_deg=10, bin=5),
        "mine": lambda z: np.abs(z).max(axis=(1, 2)),
    }
    results = Study(scene, detectors, sweep={"sinr_db": [0, 35]}, pfa=0.05, trials=100).run()
    for label in detectors:
        weak, strong = results.select(detector=label, measure="pd")["value"]
        assert weak < 0.5 < strong
    results.save("results.json")
    assert len(Results.load("results.json")) == len(results)
    assert baselines.cramer_rao_deg(scene).shape == (1,)


def test_the_commands_for_studies():
    Path("mine.py").write_text(MINE)
    command(
        *("study", "--sector", -20, 20, "--sweep", "sinr_db=10:20:10", "--out", "results.csv"),
        *("--detector", "robust", "--detector", "kelly(angle_deg=4, bin=12)"),
        *("--detector", "mine.py:loudest_bin", "--texture", "k", 1, "--pfa", 0.1, "--trials", 50),
    )
    rows = csv.DictReader(Path("results.csv").read_text().splitlines())
    assert {row["detector"] for row in rows} == {"robust", "kelly", "loudest_bin"}
    text = command("threshold", "--set", "bins=32", "--sweep", "pfa=1e-2,1e-3", "--format", "json")
    loose, strict = (row["value"] for row in json.loads(text)["rows"])
    assert loose < strict


def test_the_program_and_its_exit_codes():
    assert "found" in command("demo", "--sinr", 30)
    assert hlvm.__version__ in command("info")
    run = subprocess.run(
        [sys.executable, "-m", "hlvm", "detect", "missing.npy"], capture_output=True, text=True
    )
    assert (run.returncode, run.stdout) == (2, "")
    assert "missing.npy" in run.stderr
