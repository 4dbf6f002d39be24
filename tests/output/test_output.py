"""Tables, CSV, JSON and plots, and what a failed write leaves."""

import csv
import errno
import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hlvm
from fmcw import Board
from hlvm import output, plot, radar
from writers import save_sigmf

ROOT = Path(__file__).resolve().parents[2]
Z = hlvm.Scenario.paper(25).sample(2, seed=0)
BOARD = Board()
POINTS = [BOARD.point(20.3, 5.2, 25), BOARD.point(41.6, 0, -35)]
needs_matplotlib = pytest.mark.skipif(
    not importlib.util.find_spec("matplotlib"), reason="needs the plot extra"
)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("z.npy", Z)
    BOARD.record(tmp_path, [BOARD.frame(POINTS, seed=seed) for seed in range(2)])
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def assert_rows(rows, expected):
    """Nothing is rounded on the way."""
    assert len(rows) == len(expected) > 0
    for name in expected.dtype.names:
        if expected.dtype[name].kind == "c":
            values = [complex(float(r[f"{name}_re"]), float(r[f"{name}_im"])) for r in rows]
        else:
            values = [float(row[name]) for row in rows]
        assert values == expected[name].tolist()


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("z.npy", "targets"),
        ("adc_data.bin --radar board.cfg", "objects"),
        ("adc_data.bin --radar board.cfg --cells", "cells"),
    ],
)
def test_every_way_out_holds_the_same_rows(folder, cli, command, name):
    found = hlvm.detect(Z) if name == "targets" else radar.detect("adc_data.bin", "board.cfg")
    texts = {}
    for format, suffix in (("table", "txt"), ("csv", "csv"), ("json", "json")):
        texts[format] = cli("detect", *command.split(), "--format", format)[1]
        assert cli("detect", *command.split(), "--out", f"a.{suffix}")[:2] == (0, "")
        output.save(found, f"b.{suffix}", cells=name == "cells")
        assert Path(f"a.{suffix}").read_text() == Path(f"b.{suffix}").read_text() == texts[format]
    document = json.loads(texts["json"])
    assert (document["format"], document["format_version"]) == (f"hlvm-{name}", 1)
    assert document["notes"] == found.notes()
    assert_rows(document[name], getattr(found, name))
    assert_rows(list(csv.DictReader(texts["csv"].splitlines())), getattr(found, name))
    assert len(texts["table"].splitlines()) == len(document[name]) + 2


def test_nothing_found_is_still_a_whole_file(folder, cli):
    BOARD.record(folder, [BOARD.frame([])])
    command = ("detect", "adc_data.bin", "--radar", "board.cfg", "--pfa", 1e-7, "--format")
    assert cli(*command, "csv")[1].startswith("frame,time_s,object,range_m,velocity_mps,angle_deg,")
    assert json.loads(cli(*command, "json")[1])["objects"] == []
    assert cli(*command, "table")[1].startswith("0 objects")


def test_an_unknown_time_is_empty_not_nan(folder, cli):
    np.save("adc.npy", [BOARD.frame(POINTS)] * 2)
    Path("r.toml").write_text(
        "start_ghz = 77\nslope_mhz_per_us = 30\nsample_rate_msps = 4\nsamples = 64\nchirp_us = 90\n"
        "loops = 32\nrx_positions = [0, 0.5, 1, 1.5]\ntx_positions = [0, 2]\n"
    )
    command = ("detect", "adc.npy", "--radar", "r.toml", "--axes", "frame,loop,tx,rx,sample")
    _, out, err = cli(*command, "--format", "json")
    assert json.loads(out)["objects"][-1]["time_s"] is None
    assert "frame_ms" in err
    assert cli(*command, "--format", "csv")[1].splitlines()[-1].startswith("1,,")


@pytest.mark.parametrize(
    "command",
    [
        "z.npy --out z.npy",
        "z.npy --out link.csv",
        "z.npy --out hard.csv",
        "z.npy --plot z.npy",
        "s.sigmf-meta --out s.sigmf-data --format csv",
        "adc_data.bin --radar board.cfg --out ./adc_data.bin --format csv",
        "adc_data.bin --radar board.cfg --out board.cfg --format csv",
        "adc_data.bin --radar board.cfg --calibration cal.txt --out cal.txt",
        "a_Raw_0.bin --radar board.cfg --out a_Raw_1.bin --format csv",
    ],
)
def test_an_input_is_never_overwritten(folder, cli, command):
    Path("link.csv").symlink_to("z.npy")
    Path("hard.csv").hardlink_to("z.npy")
    Path("cal.txt").write_text("1+0i\n" * 8)
    save_sigmf(folder / "s", Z[0])
    for part in (0, 1):
        Path(f"a_Raw_{part}.bin").write_bytes(Path("adc_data.bin").read_bytes())
    before = contents(folder)
    code, _, err = cli("detect", *command.split())
    assert (code, contents(folder)) == (2, before)
    assert "would overwrite the input" in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out absent/a.csv", "Cannot write absent/a.csv"),
        ("--out .", "Cannot write ."),
        ("--out a.xlsx", "--format"),
        ("--out a.png --plot a.png", "both"),
        ("--out old.csv --pfa 7", "pfa"),
        pytest.param("--out old.csv --plot a.doc", ".png", marks=needs_matplotlib),
    ],
)
def test_a_refused_run_changes_no_file(folder, cli, flags, message):
    Path("old.csv").write_text("old")
    before = contents(folder)
    code, out, err = cli("detect", "z.npy", *flags.split())
    assert (code, out, contents(folder)) == (2, "", before)
    assert message in err


@pytest.mark.parametrize(
    ("failure", "code"), [(OSError(errno.ENOSPC, "No space left"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_write_that_fails_leaves_the_old_file(folder, cli, monkeypatch, failure, code):
    def fail(_):
        raise failure

    Path("old.csv").write_text("old")
    before = contents(folder)
    monkeypatch.setattr(os, "fsync", fail)
    assert cli("detect", "adc_data.bin", "--radar", "board.cfg", "--out", "old.csv")[0] == code
    assert contents(folder) == before


def test_a_link_and_a_mode_survive_a_write(folder):
    Path("real.csv").touch(0o600)
    Path("link.csv").symlink_to("real.csv")
    output.save(hlvm.detect(Z), "link.csv")
    assert Path("link.csv").is_symlink()
    assert Path("real.csv").read_text().startswith("window,bin,")
    assert Path("real.csv").stat().st_mode & 0o777 == 0o600


@needs_matplotlib
def test_the_marks_lie_on_the_peaks_and_every_axis_has_a_unit(folder):
    figure = plot.scene(radar.detect("adc_data.bin", "board.cfg", remove_static=True, pfa=1e-7))
    range_angle, range_doppler, above, *bars = figure.axes
    assert all("(" in ax.get_ylabel() for ax in figure.axes)
    assert all("(" in ax.get_xlabel() for ax in figure.axes if ax not in bars)
    range_m, velocity, angle, _ = POINTS[0]
    for ax, x, tolerance in (
        (range_angle, angle, 1),
        (range_doppler, velocity, BOARD.velocity_bin),
    ):
        image = ax.images[0].get_array()
        row, column = np.unravel_index(image.argmax(), image.shape)
        left, right, bottom, top = ax.images[0].get_extent()
        peak = (
            left + (column + 0.5) * (right - left) / image.shape[1],
            bottom + (row + 0.5) * (top - bottom) / image.shape[0],
        )
        for place in (peak, *ax.collections[-1].get_offsets()):
            assert place[0] == pytest.approx(x, abs=tolerance)
            assert place[1] == pytest.approx(range_m, abs=BOARD.range_bin / 2)
    place = range_m * np.sin(np.radians([angle, 90 - angle]))
    np.testing.assert_allclose(above.collections[-1].get_offsets(), [place], atol=0.1)


@needs_matplotlib
def test_a_plot_of_windows_marks_the_targets():
    found = hlvm.detect(Z)
    marks = plot.windows(Z, found, window=1).axes[0].collections[-1].get_offsets()
    assert marks.tolist() == [[r["angle_deg"], r["bin"]] for r in found.targets if r["window"] == 1]


@needs_matplotlib
def test_plots_from_the_command_line_keep_a_name_as_text(folder, cli):
    name = r"cost $\oops$ 雷达.npy"
    np.save(name, Z[0])
    assert cli("detect", name, "--plot", "a.svg")[::2] == (0, "")
    assert r"$\oops$" in Path("a.svg").read_text(encoding="utf-8")
    BOARD.record(folder, [BOARD.frame([])])
    assert cli("detect", "adc_data.bin", "--radar", "board.cfg", "--plot", "b.png")[0] == 0
    assert Path("b.png").read_bytes().startswith(b"\x89PNG")


def test_a_plot_without_matplotlib_names_the_extra_before_any_work(folder, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    code, out, err = cli("detect", "z.npy", "--plot", "a.png")
    assert (code, out, Path("a.png").exists()) == (2, "", False)
    assert "hlvm[plot]" in err


def test_the_packages_import_nothing_heavy():
    code = "import sys, hlvm._cli, hlvm.io, hlvm.output, hlvm.plot; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"scipy", "matplotlib", "h5py"} & set(loaded.stdout.split())
