"""`hlvm reproduce`, at a size that only shows that its parts fit, and its rules for verdicts."""

import csv
import re
import sys
from pathlib import Path

import numpy as np
import pytest

from hlvm._reproduce import claims, experiments
from hlvm.study import Results, Study

TINY = experiments.Size(
    "tiny",
    trials=64,
    threshold_trials=600,
    pfa_trials=200,
    uneven_trials=50,
    claim_trials=100,
    pfa=0.01,
)


def estimates(*intervals):
    rows = [{"value": (low + high) / 2, "low": low, "high": high} for low, high in intervals]
    return Results(rows, {"sweep": {}})


@pytest.mark.parametrize(
    ("intervals", "expected"),
    [
        ([(1.1, 1.2), (1.8, 1.9)], claims.HOLDS),
        ([(1.1, 1.2), (1.9, 2.1)], claims.UNDECIDED),
        ([(0.9, 1.2), (2.1, 2.2)], claims.FAILS),
        ([(0.8, 0.9), (1.5, 1.6)], claims.FAILS),
    ],
)
def test_a_verdict_goes_by_the_intervals(intervals, expected):
    assert claims.verdict(estimates(*intervals), above=1, below=2) == expected


def test_superiority_must_be_clear_for_every_rival():
    ours = estimates((0.5, 0.6), (0.9, 1))
    worse, better = estimates((0.1, 0.2), (0.9, 1)), estimates((0.7, 0.8), (0.1, 0.2))
    assert claims.superiority(ours, [worse]) == claims.HOLDS
    assert claims.superiority(ours, [worse, ours]) == claims.UNDECIDED
    assert claims.superiority(ours, [worse, better]) == claims.FAILS


def test_the_full_size_is_the_papers():
    full = experiments.FULL
    assert (full.pfa, full.trials, full.threshold_trials, full.pfa_trials) == (1e-3, 1000, 1e5, 1e5)


@pytest.mark.slow
def test_it_resumes_and_writes_every_figure_with_its_data(cli, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib", reason="needs the extra plot")
    monkeypatch.setattr(experiments, "QUICK", TINY)
    out = tmp_path / "a $b$" / "paper"
    command = ("reproduce", "--quick", "--quiet", "--out", out, "--format", "svg")
    studies, run = [], Study.run

    def interrupted(study, **options):
        studies.append(study)
        if len(studies) == 3:
            raise KeyboardInterrupt
        return run(study, **options)

    monkeypatch.setattr(Study, "run", interrupted)
    assert cli(*command)[0] == 130
    assert len(list(out.glob(".checkpoint*"))) == 2
    code, printed, err = cli(*command)
    assert (code, err) == (0, "")
    assert not list(out.glob(".*"))

    report = (out / "report.md").read_text("utf-8")
    assert "a quick look only" in report
    assert "nan" not in report
    linked = {out / name for name in re.findall(r"\]\((.+?)\)", report)}
    assert linked == {*out.glob("*.png"), *out.glob("data/*")}
    assert [int(p.name[7:9]) for p in sorted(out.glob("figure-*.png"))] == list(range(1, 12))
    for picture in out.glob("*.png"):
        assert picture.read_bytes().startswith(b"\x89PNG")
        assert "<svg" in picture.with_suffix(".svg").read_text("utf-8")
        assert list(out.glob(f"data/{picture.stem}*.csv"))

    verdicts = re.findall(r"^\| \d+ \| (.+) \| (.+) \| \**(.+?)\** \|$", report, re.MULTILINE)
    assert len(verdicts) == printed.count("Figure") == 20
    assert all(statement in printed for statement, _, _ in verdicts)
    page = (Path(__file__).parents[2] / "docs" / "reproduction.md").read_text("utf-8")
    assert all(statement.replace("1.0e-2", "1.0e-3") in page for statement, _, _ in verdicts)
    # The report's numbers are the data's.
    with (out / "data" / "claims-matched.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["measure"] == "pc"]
    pc = [float(r["value"]) for r in rows if (r["detector"], r["sinr_db"]) == ("Paper", "15")]
    (measured,) = [text for statement, text, _ in verdicts if "70%" in statement]
    quoted = [float(number) / 100 for number in re.findall(r"([\d.]+)% \(", measured)]
    np.testing.assert_allclose(quoted, pc, atol=6e-4)


def test_what_would_stop_it_is_found_first(cli, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib", reason="needs the extra plot")
    monkeypatch.setattr(experiments, "measure", lambda *_: pytest.fail("it ran"))
    (tmp_path / "file").touch()
    assert "Cannot make the folder" in cli("reproduce", "--out", tmp_path / "file")[2]
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    code, _, err = cli("reproduce", "--out", tmp_path / "new")
    assert code == 2
    assert "hlvm[plot]" in err
