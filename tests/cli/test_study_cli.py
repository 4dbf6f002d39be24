"""`hlvm study` and `hlvm threshold`."""

import csv
import io
import json
import sys

import pytest

import hlvm
from hlvm import baselines
from hlvm._cli.detector_specs import BASELINES
from hlvm._cli.flag_values import values
from hlvm._detection import METHODS
from hlvm.study import Results, Study

QUICK = ("--pfa", 0.1, "--trials", 50, "--quiet")
MINE = """
from dataclasses import dataclass

def chatty(z):
    print("working")
    return peak(z)

def peak(z):
    return abs(z).max(axis=(1, 2))

@dataclass
class Scaled:
    array: object
    gain: float = 1

    def statistic(self, z):
        return self.gain * peak(z)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "broken.py").write_text("\nimport no_such_module\n")
    return tmp_path


def rows(cli, *arguments):
    code, out, err = cli(*arguments, "--format", "csv")
    assert (code, err) == (0, "")
    return list(csv.DictReader(io.StringIO(out)))


def test_the_command_is_the_api(cli):
    code, out, _ = cli(
        *("study", "--scenario", "mismatched", "--sweep", "sinr_db=12:16:4", "--seed", 3, *QUICK),
        *("--set", "jammers=[{angle_deg=35, jnr_db=40}]", "--sector", -20, 20, "--out", "r.json"),
        *("--detector", "paper(rho=2)", "--detector", "K=kelly(angle_deg=5, bin=12)"),
    )
    assert (code, out) == (0, "")
    paper = hlvm.Scenario.paper(mismatched=True)
    scene = hlvm.Scenario(
        paper.array, 24, targets=paper.targets, clutter=paper.clutter, jammers=[hlvm.Jammer(35, 40)]
    )
    detectors = {
        "paper": hlvm.Detector(paper.array, sector=(-20, 20), method="paper", rho=2),
        "K": baselines.Kelly(paper.array, 5, 12),
    }
    study = Study(scene, detectors, sweep={"sinr_db": [12, 16]}, pfa=0.1, trials=50, seed=3)
    assert Results.load("r.json").rows == study.run().rows


def test_the_table_is_a_summary_unless_more_is_asked(cli):
    code, out, _ = cli("study", *QUICK)
    assert code == 0
    assert "hausdorff_rms" in out
    assert "ccp" not in out
    assert len(cli("study", *QUICK, "--measures", "pd,ccp")[1].splitlines()) == 1 + 1 + 24


def test_every_baseline_has_a_name(cli):
    assert len(BASELINES) == len(baselines.__all__) - 1
    specs = ["ca-cfar", "matched-filter", "bandiera(angle_deg=4, count=2)"]
    specs += [f"{name}(angle_deg=4, bin=12)" for name in ("kelly", "amf", "ace")]
    specs += [f"conte-{n}-step(angle_deg=4, primary=range(12, 14))" for n in ("one", "two")]
    specs += [f"yan-{name}(angle_deg=4)" for name in ("mixture", "hard")]
    flags = [word for spec in specs for word in ("--detector", spec)]
    flags += ["--pfa", 0.01, "--threshold-trials", 1000, "--set", "sinr_db=30"]
    found = rows(cli, "study", *QUICK, *flags, "--measures", "pd")
    assert {row["detector"] for row in found} == set(BASELINES)
    assert min(float(row["value"]) for row in found) > 0.5


def test_a_users_function_and_class(cli, folder):
    specs = ["mine.py:peak", "twice=mine.py:Scaled(gain=2)", "imported=mine:peak"]
    command = ["threshold", "--pfa", 0.1, "--checkpoint", "state.json", "--quiet"]
    command += [word for spec in specs for word in ("--detector", spec)]
    try:
        peak, twice, imported = (float(row["value"]) for row in rows(cli, *command))
        assert (twice, imported) == (2 * peak, peak)
        assert cli(*command)[0] == 0
        (folder / "mine.py").write_text(MINE.replace("max", "min"))
        assert "another study" in cli(*command)[2]
    finally:
        sys.modules.pop("mine", None)


def test_what_a_users_function_prints_stays_out_of_the_results(cli):
    code, out, err = cli("study", *QUICK, "--detector", "mine.py:chatty", "--format", "json")
    assert (code, set(err.split())) == (0, {"working"})
    assert len(json.loads(out)["rows"]) == 3


def test_a_lone_detectors_threshold_needs_no_label(cli):
    (row,) = rows(cli, "study", *QUICK, "--threshold", 21.3, "--measures", "threshold")
    assert row["value"] == "21.3"


def test_thresholds_from_a_law_and_by_simulation(cli):
    command = ["threshold", "--detector", "amf(angle_deg=0, bin=0)", "--quiet"]
    (row,) = rows(cli, *command, "--set", "bins=17")
    assert float(row["value"]) == pytest.approx(2.25131767)
    level, check = rows(cli, *command, "--pfa", 0.1, "--simulate", "--pfa-trials", "2e3")
    assert (level["trials"], check["measure"], check["trials"]) == ("1000", "pfa", "2000")


@pytest.mark.parametrize("method", [method for method in METHODS if method != "paper"])
def test_a_methods_threshold_is_the_one_that_detect_uses(cli, method):
    command = ("threshold", "--method", method, "--pfa", 0.05, "--quiet")
    found = rows(cli, *command, "--set", "bins=12", "--sweep", "elements=3,4")
    expected = [
        hlvm.Detector(hlvm.Array.ula(n), pfa=0.05, method=method).threshold(12) for n in (3, 4)
    ]
    assert [float(row["value"]) for row in found] == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("10:15:2", [10, 12, 14]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("2:-2:-2", [2, 0, -2]),
        ("1e-2, .5,none", [0.01, 0.5, "none"]),
        ("[], [{bin=1}]", [[], [{"bin": 1}]]),
    ],
)
def test_lists_of_values(text, expected):
    assert values(text) == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--detector", "music"], "no detector 'music'"),
        (["--detector", "kelly"], "kelly(angle_deg=..., bin=...)"),
        (["--detector", "kelly(4, 12)"], "each by name"),
        (["--detector", "paper(rho=print(1))"], "Cannot read the options"),
        (["--detector", "paper(roh=1)"], "no option 'roh'"),
        (["--detector", "paper", "--detector", "paper(rho=1)"], "LABEL=paper(rho=1)"),
        (["--detector", "absent.py:f"], "no file absent.py"),
        (["--detector", "mine.py:f"], "defines no 'f'"),
        (["--detector", "mine.py:Scaled(x=1)"], "TypeError"),
        (["--detector", "broken.py:f"], "broken.py, line 2"),
        (["--scenario", "absent.toml"], "not paper, mismatched, or a file"),
        (["--sweep", "sinr_db"], "NAME=VALUE"),
        (["--sweep", "sinr_db=1:5"], "first:last:step"),
        (["--sweep", "sinr_db=1:5:0"], "first:last:step"),
        (["--sweep", "sinr_db=5:1:1"], "first:last:step"),
        (["--sweep", "sinr_db=1,,2"], "Cannot read the value"),
        (["--set", "sinr_db=loud"], "sinr_db must be"),
        (["--set", "bins=30", "--set", "bins=31"], "twice"),
        (["--detector", "mine.py"], "mine.py:FUNCTION"),
        (["--texture", "gauss", "1"], "'k', 'weibull', 't'"),
        (["--texture", "weibull", "3"], "below 2"),
        (["--texture", "k", "spiky"], "shape of a 'k' texture"),
        (["--edge", "24", "10"], "from 1 to 23"),
        (["--edge", "1.5", "10"], "whole number"),
        (["--slope", "nan"], "slope_db must be"),
        (["--trials", "1.5"], "whole number"),
        (["--threshold", "other=1"], "'other'"),
        (["--method", "robust", "--method", "paper", "--threshold", 9], "robust=9"),
        (["--measures", "roc"], "--measures"),
        (["--measures", "pc_at"], "--pc-angles"),
        (["--out", "r.xlsx"], ".csv or .json"),
        (["--out", "absent/r.csv"], "no folder"),
        (["--out", "r.json", "--checkpoint", "r.json"], "overwrite"),
    ],
)
def test_bad_input_is_one_message(cli, arguments, message):
    code, out, err = cli("study", *QUICK, *arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize("text", ["0:2:20", "0:0.5:20", "20:-2:10", "10:1:20"])
def test_a_sweep_in_matlabs_order_is_refused(text):
    first, step, last = text.split(":")
    with pytest.raises(hlvm.InputError, match=f"is written {first}:{last}:{step} here"):
        values(text)


def test_a_sweep_that_may_be_in_matlabs_order_is_mentioned():
    with pytest.warns(hlvm.HlvmWarning, match="gives 2 values.* -10:10:2 here"):
        assert values("-10:2:10") == [-10, 0]
    with pytest.warns(hlvm.HlvmWarning, match="gives 1 value.* 5:30:5 here"):
        assert values("5:5:30") == [5]
    assert (values("-10:5:5"), values("5:5:9")) == ([-10, -5, 0, 5], [5])


@pytest.mark.parametrize("flag", ["--out", "--plot", "--checkpoint"])
@pytest.mark.parametrize("victim", ["outer.py", "inner.py", "scene.toml", "weights.json"])
def test_no_output_replaces_an_input(cli, folder, flag, victim):
    (folder / "outer.py").write_text("from inner import peak\nmake = lambda *_, **__: peak\n")
    (folder / "weights.json").write_text("[1]")
    (folder / "inner.py").write_text(MINE)
    (folder / "scene.toml").write_text("bins = 9\narray = {elements = 2}\n")
    before = (folder / victim).read_text()
    inputs = ("--scenario", "scene.toml", "--format", "csv")
    inputs += ("--detector", "outer.py:make(file='weights.json')")
    try:
        code, _, err = cli("study", *QUICK, *inputs, flag, victim)
    finally:
        sys.modules.pop("inner", None)
    assert (code, (folder / victim).read_text()) == (2, before)
    assert flag == "--plot" or "would overwrite" in err


def test_a_run_of_centuries_says_so_and_stops(cli):
    flags = ("--detector", "mine.py:peak", "--quiet", "--threads", 1)
    code, out, err = cli("threshold", *flags, "--pfa", 1e-12, "--max-wait", 0.2)
    assert (code, out) == (2, "")
    assert "years" in err and "--max-wait inf" in err


def test_a_study_on_a_grid_with_its_elevations(cli):
    scene = ("--set", "array={columns=3, rows=2}", "--set", "targets.elevation_deg=10")
    search = ("--method", "paper", "--threshold", 25, "--sector", -20, 20, "--elevation", 0, 20)
    flags = ("--sweep", "array.rows=2,3", "--measures", "target_elevation_rmse_deg")
    found = rows(cli, "study", *QUICK, *scene, *search, *flags)
    low, high = (sum(float(r["value"]) for r in found if r["array.rows"] == n) / 3 for n in "32")
    assert low < high < 8
