"""Results, checkpoints and scenarios: what a study keeps in files."""

import csv
import io
import json
import logging
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest

import hlvm
from hlvm import baselines
from hlvm._detection import METHODS
from hlvm.study import Results, Study, _checkpoint, load_scenario
from hlvm.study._describe import plain
from hlvm.study._scenes import varied
from support import scene

PAPER = hlvm.Scenario.paper(15)
SMALL = scene(3, 8, [(2, 0, 12)])
CFAR = baselines.CellAveragingCfar(SMALL.array, sector=(-20, 20))


def power(z, channel=0):
    return np.abs(z[:, channel, 2]) ** 2


class Fuse:
    """A detector that counts the windows it sees, and is interrupted after some."""

    def __init__(self, limit=np.inf):
        self._limit, self._seen = limit, []

    def statistic(self, z):
        if sum(self._seen) > self._limit:
            raise KeyboardInterrupt
        self._seen.append(len(z))
        return power(z)


def study(detector=power, scenario=SMALL, **options):
    options = {"sweep": {"sinr_db": [6, 12]}, "pfa": 0.05, "trials": 1500, **options}
    return Study(scenario, {"mine": detector, "cfar": CFAR}, **options)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("limit", [600, 2100, 4500])
def test_an_interrupted_study_resumes(tmp_path, limit, threads):
    file, rest, nothing = tmp_path / "state.json", Fuse(), Fuse()
    whole = study(Fuse()).run().to_json()
    with pytest.raises(KeyboardInterrupt):
        study(Fuse(limit)).run(threads=1, checkpoint=file)
    assert study(rest).run(threads=threads, checkpoint=file).to_json() == whole
    probe = 2 * 8
    assert sum(rest._seen) - probe <= 2000 + 3 * 1500 - limit + probe
    assert study(nothing).run(checkpoint=file).to_json() == whole
    assert sum(nothing._seen) == probe


def test_progress_is_saved_as_it_goes_for_a_process_that_is_killed(tmp_path, monkeypatch):
    monkeypatch.setattr(_checkpoint, "SAVE_EVERY_S", 0)
    file, copies = tmp_path / "state.json", []

    def snoop(z):
        copies.extend(path.read_bytes() for path in tmp_path.iterdir())
        return power(z)

    whole = study(snoop).run(threads=1, checkpoint=file).rows
    assert len(set(copies)) == 2 + 3 * 2
    file.write_bytes(copies[5])
    assert study(snoop).run(threads=1, checkpoint=file).rows == whole


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 1}, "seed"),
        ({"trials": 11}, "trials"),
        ({"pfa": 0.2}, "pfa"),
        ({"sweep": {"sinr_db": [12, 6]}}, "sweep"),
        ({"scenario": replace(SMALL, clutter=hlvm.Clutter(correlation=0.8))}, "scenario"),
        ({"scenario": replace(SMALL, gain_error=0.1)}, "scenario"),
        ({"scenario": replace(SMALL, texture=hlvm.Texture("k", 1))}, "scenario"),
        ({"scenario": SMALL.with_edge(4, 3)}, "scenario"),
        ({"thresholds": {"mine": 3}}, "thresholds"),
        ({"detector": partial(power, channel=1)}, "detectors"),
    ],
)
def test_a_checkpoint_from_other_settings_is_refused_and_kept(tmp_path, change, named):
    file = tmp_path / "state.json"
    study(trials=10).run(checkpoint=file)
    before = file.read_bytes()
    with pytest.raises(hlvm.InputError, match=f"another study, which differs in {named}"):
        study(**{"trials": 10, **change}).run(checkpoint=file)
    assert file.read_bytes() == before


SOURCE = """
CAP, CONFIG = 1e9, {"gain": 1}
def capped(x):
    return x.clip(0, CAP)
def mine(z):
    return CONFIG["gain"] * capped(abs(z[:, 0, 2]))
"""


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("z[:, 0, 2]", "z[:, 1, 2]", "detectors"),
        ("x.clip(0,", "x.clip(-1,", "detectors"),
        ("1e9", "1e8", "detectors"),
        ('"gain": 1', '"gain": 2', "the answers of detector 'mine'"),
        ("def mine", "# A remark.\n\ndef mine", None),
    ],
)
def test_a_checkpoint_notices_a_changed_function(tmp_path, old, new, named):
    def run(source):
        exec(source, names := {})
        return study(names["mine"], trials=10).run(checkpoint=tmp_path / "state.json").to_csv()

    first = run(SOURCE)
    if named is None:
        assert run(SOURCE.replace(old, new)) == first
    else:
        with pytest.raises(hlvm.InputError, match=f"differs in {named}"):
            run(SOURCE.replace(old, new))


def test_an_object_is_recorded_by_its_own_public_attributes():
    detector = Fuse()
    detector.gain, detector.log, detector.me = 2, logging.getLogger("mine"), detector
    recorded = study(detector, trials=0).run().settings["detectors"]["mine"]
    assert recorded.pop("code")
    assert recorded == {
        "type": "Fuse",
        "gain": 2,
        "log": {"type": "Logger"},
        "me": {"type": "Fuse"},
    }


@pytest.mark.parametrize("method", METHODS)
def test_a_checkpoint_knows_a_detector_by_its_settings_alone(tmp_path, method):
    def run(**options):
        detector = hlvm.Detector(SMALL.array, method=method, **options)
        return study(detector, trials=10).run(checkpoint=tmp_path / "state.json").to_json()

    assert run(threads=1) == run(threads=2, progress=False)
    with pytest.raises(hlvm.InputError, match="differs in detectors"):
        run(sector=(-50, 50))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: text.replace('"passed": ', '"passed": 1', 1), "damaged"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "Upgrade"),
        (lambda text: "my notes", "not an hlvm checkpoint"),
    ],
)
def test_a_bad_checkpoint_is_refused_and_kept(tmp_path, damage, message):
    file = tmp_path / "state.json"
    study(trials=10).run(checkpoint=file)
    file.write_text(text := damage(file.read_text()))
    with pytest.raises(hlvm.InputError, match=message):
        study(trials=10).run(checkpoint=file)
    assert file.read_text() == text


def test_a_checkpoint_that_cannot_be_written(tmp_path):
    with pytest.raises(hlvm.InputError, match="no folder"):
        study().run(checkpoint=tmp_path / "absent" / "state.json")

    file = tmp_path / "state.json"

    def spoil(z):
        if file.is_file():
            file.unlink()
            file.mkdir()
        return power(z)

    with pytest.warns(hlvm.HlvmWarning, match="goes on"):
        assert study(spoil).run(threads=1, checkpoint=file).rows == study().run().rows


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
