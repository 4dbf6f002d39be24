"""The street of `hlvm demo`: its capture, its rivals and its scores."""

import re
import shlex
import sys

import numpy as np
import pytest

import hlvm
from hlvm._cli import demo
from hlvm._demo import LIFT_DB, REFLECTORS, drive, rivals, street

CAR = REFLECTORS[0]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_capture_gives_the_street_that_is_printed(cli):
    code, out, _ = cli("demo", "--capture", "my street")
    assert code == 0
    table = np.array(re.findall(r"^ *\w+" + r" +(-?[\d.]+)" * 5 + "$", out, re.M), float)
    assert len(table) == 6
    code, _, err = cli(*shlex.split(out.splitlines()[-1])[1:], "--out", "objects.csv")
    assert code == 0
    assert "nother radar" in err
    assert not re.search("warning|swapped|Which is it", err)
    rows = np.genfromtxt("objects.csv", delimiter=",", names=True)
    assert abs(len(rows) - 30 * 6) <= 3
    for x, y, vx, vy, sinr_db in table:
        miss = np.hypot(
            rows["x_m"] - x - vx * rows["time_s"], rows["y_m"] - y - vy * rows["time_s"]
        )
        radial = (rows["x_m"] * vx + rows["y_m"] * vy) / rows["range_m"]
        own = rows[(miss < 1.5) & (np.abs(rows["velocity_mps"] - radial) < 0.15)]
        assert len(own) >= 29
        # Each of two Hann tapers loses up to 1.4 dB between the bins.
        assert sinr_db - 3.3 < own["sinr_db"].mean() < sinr_db + 0.5


def test_the_settings_describe_the_simulated_radar(cli):
    cli("demo", "--capture", ".")
    radar = hlvm.radar.load("street.cfg")
    for name in ("start_ghz", "range_bin_m", "velocity_bin_mps", "frame_ms"):
        assert getattr(radar, name) == pytest.approx(getattr(street.RADAR, name), rel=1e-4)


def test_a_capture_replaces_only_its_own_copy(cli, tmp_path):
    assert [cli("demo", "--capture", ".")[0] for _ in range(2)] == [0, 0]
    (tmp_path / "street.bin").write_bytes(b"a real one")
    code, _, err = cli("demo", "--capture", ".")
    assert (code, (tmp_path / "street.bin").read_bytes()) == (2, b"a real one")
    assert "street.bin exists" in err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--capture", "x", "--sinr", 20], "Give the flags of one"),
        (["--plot", "x.png", "--method", "robust"], "Give the flags of one"),
        (["--capture", "file/x"], "Cannot write into"),
        (["--page", "x.html", "--sinr", 20], "Give the flags of one"),
        (["--page", "x.html", "--capture", "x"], "does not go with --page"),
        (["--page", "x.png", "--plot", "x.png"], "Give each its own"),
        (["--page", "file/x.html"], "file"),
        (["--seed", -1], "seed"),
    ],
)
def test_bad_flags(cli, tmp_path, flags, cause):
    (tmp_path / "file").touch()
    code, out, err = cli("demo", *flags)
    assert (code, out) == (2, "")
    assert cause in err


def test_the_demo_ends_with_a_drive_and_its_page(cli, tmp_path):
    pytest.importorskip("plotly")
    code, out, _ = cli("demo")
    assert code == 0
    rows = re.findall(r"^ *([a-z ]+?) +([-\d]) +([\d.]+) +([\d.]+)$", out, re.M)
    assert [name for name, *_ in rows] == ["the radar itself", *(m.name for m in drive.MOVERS)]
    assert sorted(track for _, track, *_ in rows) == ["-", "0", "1", "2", "3"]
    assert all(float(found) == pytest.approx(float(true), abs=0.2) for *_, true, found in rows)
    page = tmp_path / "hlvm-demo.html"
    assert out.splitlines()[-1] == page.resolve().as_uri()
    assert f"4 tracks in {drive.FRAMES} frames" in page.read_text("utf-8")


@pytest.mark.parametrize("cause", ["hlvm[html]", "Cannot write"])
def test_the_demo_does_without_a_page_that_was_not_asked_for(cli, tmp_path, monkeypatch, cause):
    monkeypatch.setattr(demo, "_show_street", lambda *_: None)
    monkeypatch.setattr(drive, "FRAMES", 9)
    if cause == "Cannot write":
        (tmp_path / "hlvm-demo.html").mkdir()
    else:
        monkeypatch.setitem(sys.modules, "plotly.offline", None)
    code, out, err = cli("demo")
    assert code == 0
    assert "the radar itself" in out
    assert "browser" not in out
    assert cause in err
    assert not any(path.is_file() for path in tmp_path.iterdir())


def test_the_released_flags_show_the_window_alone(cli):
    code, out, _ = cli("demo", "--sinr", 25, "--method", "compound", "--seed", 1)
    assert code == 0
    assert "Method compound" in out
    assert "25.0" in out
    assert "street" not in out


def test_the_other_radar_lifts_the_floor_as_stated():
    frame = street.simulate(0, np.random.default_rng(0), interfered=True, reflectors=())
    assert 10 * np.log10(np.mean(abs(frame) ** 2)) == pytest.approx(LIFT_DB, abs=0.1)


@pytest.mark.parametrize(
    ("rival", "interfered"),
    [(rivals.cfar, False), (rivals.cfar_with_zeroing, True), (rivals.paper, True)],
)
def test_each_rival_puts_the_car_where_it_is(rival, interfered):
    frame = street.simulate(0, np.random.default_rng(0), interfered=interfered, reflectors=[CAR])
    rows = rival(frame, 0)
    best = rows[rows[:, 3] == rows[:, 3].max(), :3]
    # 25.2 m is bin 112.8, -5.96 m/s is Doppler bin -23.5, and the sine is -3 / 25.2.
    assert (np.abs(best - [-23.5, 112.8, -0.119]) < [0.6, 0.6, 0.03]).all(axis=1).any()
