"""The street of `hlvm demo`: its capture, its rivals and its scores."""

import re
import shlex

import numpy as np
import pytest

import hlvm
from hlvm._demo import LIFT_DB, REFLECTORS, rivals, street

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
        (["--seed", -1], "seed"),
    ],
)
def test_bad_flags(cli, tmp_path, flags, cause):
    (tmp_path / "file").touch()
    code, out, err = cli("demo", *flags)
    assert (code, out) == (2, "")
    assert cause in err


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
