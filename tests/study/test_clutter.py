"""Studies of spiky clutter, edges and slopes, against laws that hold there."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import hlvm
from hlvm import baselines
from hlvm.study import Results, Study, load_scenario
from support import assert_rate, scene


def assert_pfa(results, expected, **where):
    (row,) = results.select(measure="pfa", **where).rows
    assert_rate(np.arange(row["trials"]) < round(row["value"] * row["trials"]), expected)


def test_a_sweep_of_textures_follows_the_k_law_and_is_stored(tmp_path):
    textures = [None, hlvm.Texture("k", 0.5), hlvm.Texture("k", 4)]
    study = Study(
        scene(2, 3, clutter=None),
        {"power": lambda z: np.abs(z[:, 0, 0]) ** 2},
        sweep={"texture": textures},
        thresholds={"power": 4},
        trials=20_000,
    )
    first = study.run(checkpoint=tmp_path / "state.json")
    assert study.run(checkpoint=tmp_path / "state.json").rows == first.rows
    first.save(tmp_path / "out.json")
    results = Results.load(tmp_path / "out.json")
    assert results.settings["sweep"]["texture"][1] == {"type": "Texture", "kind": "k", "shape": 0.5}
    assert_pfa(results, np.exp(-4), texture=None)
    for texture in textures[1:]:
        nu = texture.shape
        tail = 2 * (4 * nu) ** (nu / 2) * special.kv(nu, 2 * np.sqrt(4 * nu)) / special.gamma(nu)
        assert_pfa(results, tail, texture=texture)


def test_training_bins_lie_in_the_same_uneven_clutter():
    """A cell that is g times its training bins multiplies the AMF by g, and leaves the ACE."""
    level = scene(4, 13, clutter=None, jammers=[hlvm.Jammer(35, 20)])
    amf, ace = (kind(level.array, 4, 12) for kind in (baselines.Amf, baselines.Ace))
    sweep = {"edge.bin": [12], "edge.step_db": [-3, 0, 6]}
    results = Study(level, [amf, ace], sweep=sweep, pfa=0.02, trials=10_000).run(progress=False)
    for step_db in sweep["edge.step_db"]:
        here = results.select(**{"edge.step_db": step_db})
        scaled = amf.threshold(13, 0.02) / 10 ** (step_db / 10)
        assert_pfa(here, amf.pfa(13, scaled), detector="Amf")
        assert_pfa(here, 0.02, detector="Ace")


def test_a_scenario_file_with_uneven_clutter(tmp_path):
    (file := tmp_path / "scene.toml").write_text(
        "bins = 3\narray.elements = 2\nslope_db = 4\nedge = { bin = 2, step_db = -1 }\n"
        'texture = { kind = "weibull", shape = 0.8 }\npower_db = [10, 20, 30]\n'
    )
    loaded = load_scenario(file)
    assert (loaded.texture, loaded.power_db) == (hlvm.Texture("weibull", 0.8), (14, 22, 29))


def test_the_flags_make_the_scene_that_python_does(cli):
    flags = ("--texture", "K", 0.5, "--edge", 12, -10, "--slope", 20, "--trials", 100)
    code, out, _ = cli("study", *flags, "--detector", "robust", "--format", "json", "--quiet")
    spiky = replace(hlvm.Scenario.paper(), texture=hlvm.Texture("k", 0.5))
    uneven = spiky.with_edge(12, -10).with_slope(20)
    results = Study(uneven, [hlvm.Detector(uneven.array)], trials=100).run()
    assert code == 0
    assert json.loads(out)["rows"] == json.loads(results.to_json())["rows"]


@pytest.mark.parametrize(
    ("sweep", "profiles"),
    [
        ("edge.step_db=0,5", [[0, 0, 0, 0], [0, 0, 5, 5]]),
        ("edge.bin=1,3", [[0, 9, 9, 9], [0, 0, 0, 9]]),
        ("bins=3,5", [[0, 0, 9], [0, 0, 9, 9, 9]]),
        ("slope_db=3", [[3, 2, 10, 9]]),
    ],
)
def test_a_sweep_reshapes_the_edge_of_a_flag(cli, sweep, profiles):
    small = ("--set", "elements=2", "--set", "bins=4", "--format", "json")
    code, out, _ = cli("threshold", *small, "--edge", 2, 9, "--sweep", sweep)
    assert code == 0
    assert [each["power_db"] for each in json.loads(out)["settings"]["scenario"]] == profiles
