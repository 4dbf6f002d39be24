"""What `Results.plot` draws."""

import io

import numpy as np
import pytest

import hlvm
from hlvm import baselines
from hlvm.study import Study
from support import scene

pytest.importorskip("matplotlib", reason="needs the extra plot")

SMALL = scene(3, 8, [(2, 0, 8)])
DETECTORS = {
    "kelly": baselines.Kelly(SMALL.array, 0, 2),
    r"_cfar $\oops$": baselines.CellAveragingCfar(SMALL.array, sector=(-20, 20)),
}


def run(**options):
    return Study(SMALL, DETECTORS, **{"pfa": 0.1, "trials": 300, **options}).run(threads=1)


def test_curves_and_bands_are_the_tables_numbers():
    results = run(sweep={"sinr_db": [12, 0, 6]})
    figure = results.plot()
    pd, pfa = figure.axes
    assert (pd.get_xlabel(), pfa.get_yscale()) == ("SINR (dB)", "log")
    for label, line, band in zip(DETECTORS, pd.lines, pd.collections, strict=True):
        rows = results.select(detector=label, measure="pd")
        assert line.get_xydata().tolist() == sorted(
            map(list, zip(rows["sinr_db"], rows["value"], strict=True))
        )
        assert set(band.get_paths()[0].vertices[:, 1]) == {*rows["low"], *rows["high"]}
    figure.savefig(svg := io.StringIO(), format="svg")
    assert "oops" in svg.getvalue()


@pytest.mark.parametrize(("rates", "measured"), [([0.1, 0.3], True), ([1e-3, 0.3], False)])
def test_a_sweep_of_pfa_gives_the_roc(rates, measured):
    results = run(sweep={"sinr_db": [3, 6], "pfa": rates}, threshold_trials=3000)
    roc = results.plot().axes[0]
    first = results.select(detector="kelly", sinr_db=3)
    assert (roc.get_xscale(), len(roc.lines)) == ("log", 4)
    assert roc.get_xlabel().startswith("Measured" if measured else "Nominal")
    x = first.select(measure="pfa")["value"] if measured else rates
    np.testing.assert_array_equal(roc.lines[0].get_data(), [x, first.select(measure="pd")["value"]])


@pytest.mark.parametrize("sweep", [{}, {"clutter": [None, hlvm.Clutter()]}, {"sinr_db": [-20, 9]}])
def test_every_measure_can_be_drawn(sweep):
    results = run(sweep=sweep, trials=5, pc_angles=[-10, 0, 10])
    measures = list(dict.fromkeys(results["measure"]))
    figure = results.plot(measures)
    figure.savefig(io.BytesIO(), format="pdf")
    assert len(figure.axes) == len(measures) == 13
    assert len(results.select(measure="pc").plot().axes) == 1
    with pytest.raises(hlvm.InputError, match="nothing to plot"):
        results.select(detector="kelly").plot("pc")


def test_a_curve_follows_a_target_that_the_sweep_moves():
    pair = scene(3, 8, [(2, 0, 25), (5, 0, 25)])
    sweep = {"targets.1.angle_deg": [-10, 0, 10]}
    results = Study(pair, [hlvm.Detector(pair.array)], sweep=sweep, trials=20).run(threads=1)
    (ax,) = results.plot("target_rmse_deg").axes
    for line, bin_ in zip(ax.lines, (2, 5), strict=True):
        errors = results.select(measure="target_rmse_deg", bin=bin_)["value"]
        np.testing.assert_array_equal(line.get_data(), [[-10, 0, 10], errors])


@pytest.mark.parametrize(("name", "start"), [("a.pdf", b"%PDF"), ("a.svg", b"<?xml")])
def test_the_command_writes_the_table_and_the_plot(cli, tmp_path, name, start):
    flags = ("--sweep", "sinr_db=10:20:5", "--trials", 20, "--plot")
    code, out, _ = cli("study", *flags, tmp_path / name)
    assert (code, "pd" in out) == (0, True)
    assert (tmp_path / name).read_bytes().startswith(start)
    assert cli("study", *flags, tmp_path / "a.docx")[:2] == (2, "")
