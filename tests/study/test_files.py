"""Results and scenarios: what a study keeps in files."""

import csv
import io
import json
from dataclasses import dataclass, replace

import numpy as np
import pytest

import hlvm
from hlvm import baselines
from hlvm.study import Results, Study, load_scenario
from hlvm.study._describe import plain
from hlvm.study._scenes import varied
from support import scene

PAPER = hlvm.Scenario.paper(15)
SMALL = scene(3, 8, [(2, 0, 12)])
CFAR = baselines.CellAveragingCfar(SMALL.array, sector=(-20, 20))


def power(z, channel=0):
    return np.abs(z[:, channel, 2]) ** 2


@pytest.fixture(scope="module")
def results():
    detectors = {'=HYPERLINK("x"), é': power, "cfar": CFAR}
    thresholds = {'=HYPERLINK("x"), é': -np.inf, "cfar": 1e9}
    sweep = {"sinr_db": [-3.5, 12], "clutter": [None, hlvm.Clutter(3)]}
    return Study(SMALL, detectors, sweep=sweep, thresholds=thresholds, trials=20, seed=7).run()


def test_json_is_strict_and_comes_back_whole(results, tmp_path):
    results.save(file := tmp_path / "out.JSON")
    document = json.loads(file.read_text(), parse_constant=pytest.fail)
    assert (document["format_version"], document["settings"]["seed"]) == (1, 7)
    assert document["settings"]["hlvm_version"] == hlvm.__version__
    assert np.isnan(results["value"]).any()
    np.testing.assert_equal(vars(Results.load(file)), vars(results))

    file.write_text(json.dumps({**document, "format_version": 2}), "utf-16")
    with pytest.raises(hlvm.InputError, match="format version 2"):
        Results.load(file)
    file.write_text(json.dumps({**document, "rows": [{}]}))
    with pytest.raises(hlvm.InputError, match="damaged"):
        Results.load(file)


def test_csv_is_tidy_and_holds_no_formula(results, tmp_path):
    results.save(file := tmp_path / "out.csv")
    rows = list(csv.DictReader(io.StringIO(file.read_text("utf-8"))))
    np.testing.assert_equal([float(row["value"] or "nan") for row in rows], results["value"])
    assert (rows[0]["sinr_db"], rows[0]["clutter"]) == ("-3.5", "none")
    assert rows[0]["detector"] == '\'=HYPERLINK("x"), é'
    assert {(row["seed"], row["hlvm_version"]) for row in rows} == {("7", hlvm.__version__)}
    assert json.loads(rows[0]["settings"]) == results.settings


def test_selecting_printing_and_their_errors(results, tmp_path):
    chosen = results.select(measure=np.array(["pd", "pfa"]), detector="cfar", clutter="none")
    assert chosen["sinr_db"].tolist() == [-3.5, -3.5, 12, 12]
    assert len(str(chosen).splitlines()) == 5
    assert "more: see" in str(results)
    assert results.select(measure="Pd").rows == results.select(measure="pd").rows != []
    with pytest.raises(hlvm.InputError, match="no measure 'roc', only threshold, pfa, pd"):
        results.select(measure="roc")
    for name, value, known in (("detector", "CFAR", "'cfar'"), ("sinr_db", 11, "-3.5, 12")):
        with pytest.warns(hlvm.HlvmWarning, match=f"No row has {name} .*{known}"):
            assert not results.select(**{name: value})
    for name, value, held in (("measure", "pc_at", "'pd'"), ("bin", "2", "None, 0, 1")):
        with pytest.warns(hlvm.HlvmWarning, match=f"No row has {name} .*{held}"):
            assert not results.select(**{name: value})
    with pytest.raises(hlvm.InputError, match="no column 'sinr'"):
        results.select(sinr=1)
    with pytest.raises(hlvm.InputError, match=r"\.csv or \.json"):
        results.save(tmp_path / "out.xlsx")
    with pytest.raises(hlvm.InputError, match="read_csv"):
        Results.load(tmp_path / "out.csv")


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"sinr_db": 20}, hlvm.Scenario.paper(20)),
        (
            {"targets.0.angle_deg": -15.0, "targets.1.angle_deg": 5.0},
            hlvm.Scenario.paper(15, mismatched=True),
        ),
        (
            {"edge.step_db": 6, "slope_db": 3, "edge.bin": 2, "bins": 4, "targets": []},
            scene(8, 4, power_db=[3, 2, 7, 6]),
        ),
        ({"kind": "t", "shape": 3}, replace(PAPER, texture=hlvm.Texture("t", 3))),
        ({"bins": 4, "targets": []}, scene(8, 4)),
        ({"array.elements": 5, "spacing": 0.4}, replace(PAPER, array=hlvm.Array.ula(5, 0.4))),
        ({"array": {"positions": [0, 1, 3]}}, replace(PAPER, array=hlvm.Array([0, 1, 3]))),
        ({"array": {"columns": 4, "rows": 3}}, replace(PAPER, array=hlvm.Array.ura(4, 3))),
        ({"array": {"elements": 5, "radius": 0.4}}, replace(PAPER, array=hlvm.Array.uca(5, 0.4))),
        ({"swerling": 1}, scene(8, 24, [(t.bin, t.angle_deg, 15, 0, 1) for t in PAPER.targets])),
        ({"clutter": None, "cnr_db": 3}, replace(PAPER, clutter=hlvm.Clutter(3))),
        (
            {"jammers": [{"angle_deg": 35, "jnr_db": 0}], "jnr_db": 40},
            replace(PAPER, jammers=[hlvm.Jammer(35, 40)]),
        ),
    ],
)
def test_paths_into_a_scenario(changes, expected):
    assert plain(varied(PAPER, changes)) == plain(expected)


@pytest.mark.parametrize(
    ("array", "changes", "expected"),
    [
        (hlvm.Array.ura(4, 3), {"spacing": 0.4, "rows": 2}, hlvm.Array.ura(4, 2, 0.4)),
        (hlvm.Array.uca(5, 0.4), {"elements": 7}, hlvm.Array.uca(7, 0.4)),
        (hlvm.Array(np.eye(3)), {"gains": [1, 2, 3]}, hlvm.Array(np.eye(3), [1, 2, 3])),
    ],
)
def test_a_sweep_keeps_the_kind_of_array(array, changes, expected):
    source = replace(PAPER, array=array)
    assert varied(source, changes).array == expected
    assert varied(source, {"targets.elevation_deg": 5}).array == array


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sinr": 1}, r"no field 'sinr'. Its fields are array, bins.*mean targets\.sinr_db\?"),
        ({"step_db": 1}, r"mean edge\.step_db\?"),
        ({"edge.bin": 3}, "Edge needs the field 'step_db'"),
        ({"edge": 3}, "edge must be such as"),
        ({"slope_db": "steep"}, "slope_db must be"),
        ({"angle_deg": 1}, "targets.angle_deg or clutter.angle_deg"),
        ({"jnr_db": 1}, "would change nothing: the scenario has no jammers"),
        ({"targets.3.bin": 1}, "0 to 2"),
        ({"bins.x": 1}, "leads nowhere"),
        ({"bins": 10}, "bin must be"),
        ({"jammers": [{"angle_deg": 1}]}, "needs the field 'jnr_db'"),
        ({"array.positions": [0, 1]}, "whole array"),
    ],
)
def test_bad_paths(changes, message):
    with pytest.raises(hlvm.InputError, match=message):
        varied(PAPER, changes)


@dataclass(frozen=True)
class Ripple:
    depth: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Rippled(hlvm.Scenario):
    ripple: Ripple | None = None

    def sample(self, count=None, *, seed=None):
        return super().sample(count, seed=seed) * self.ripple.depth


def test_a_field_that_studies_never_heard_of_is_swept_and_recorded():
    results = Study(Rippled(SMALL.array, 8), [power], sweep={"depth": [1, 3]}, pfa=0.1).run()
    low, high = results.select(measure="threshold")["value"]
    assert high / low == pytest.approx(9)
    assert "ripple" in results.settings["scenario"]


TOML = """format_version = 1
bins = 12
array = { positions = [0, 0.5], gains = { re = [1, 0], im = [0, 2] } }
clutter = [[2, 1], [1, 2]]  # matrice mesurée

[[targets]]
bin = 3
angle_deg = -7.5
sinr_db = 20
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_scenario_file(tmp_path, encoding, newline):
    (file := tmp_path / "scene.toml").write_text(TOML, encoding, newline=newline)
    array, clutter = hlvm.Array([0, 0.5], [1, 2j]), np.array([[2, 1], [1, 2]])
    expected = scene(2, 12, [(3, -7.5, 20)], array=array, clutter=clutter)
    assert np.array_equal(load_scenario(file).sample(seed=0), expected.sample(seed=0))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "Upgrade"),
        ("bins = 12", "bins = ", "line 2"),
        ("bins = 12", "", "needs the field 'bins'"),
        ("sinr_db", "snr", "scene.toml: Target has no field 'snr'"),
        ("im = [0, 2]", "im = [0]", "shape"),
    ],
)
def test_a_bad_scenario_file(tmp_path, old, new, message):
    (file := tmp_path / "scene.toml").write_text(TOML.replace(old, new), "utf-8")
    with pytest.raises(hlvm.InputError, match=message):
        load_scenario(file)
