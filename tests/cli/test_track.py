"""hlvm track, and the files that it reads and writes."""

import json
import tracemalloc

import numpy as np
import pytest

import hlvm
from fmcw import Board, Point
from scenery import anywhere, table

BOARD = Board()


@pytest.fixture
def points(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    world = anywhere(rng, 12, 10, 40)
    frames = [
        (np.r_[1 + 5j - 0.1j * n, world - 0.2j * n], np.r_[-1j, 0 * world - 2j]) for n in range(20)
    ]
    rows = table(frames, rng=rng)
    np.savetxt("points.csv", rows, "%.17g", ",", header=",".join(rows.dtype.names), comments="")
    return rows


def read(text):
    return np.genfromtxt(text.splitlines(), delimiter=",", names=True)


def test_a_table_of_points_in_every_format(points, cli, tmp_path):
    expected = hlvm.radar.track(points)
    assert cli("track", "points.csv")[1].endswith("\n1 track in 20 frames\n")
    _, text, said = cli("track", "points.csv", "--format", "csv")
    np.testing.assert_array_equal(read(text).tolist(), expected.tolist())
    assert "1 track in 20 frames" in said
    hlvm.output.save(expected, "saved.csv")
    assert (tmp_path / "saved.csv").read_text() == text

    assert cli("track", "points.csv", "--out", "tracks.json")[0] == 0
    hlvm.output.save(expected, "saved.json")
    for name in ("tracks.json", "saved.json"):
        document = json.loads((tmp_path / name).read_text())
        assert [document[key] for key in ("format", "format_version", "count")] == [
            "hlvm-tracks",
            1,
            1,
        ]
        assert document["tracks"][-1]["vy_mps"] == pytest.approx(1, abs=0.1)
    ego = json.loads(cli("track", "points.csv", "--ego", "--format", "json")[1])
    assert (ego["format"], ego["format_version"]) == ("hlvm-ego", 1)
    assert [row["vy_mps"] for row in ego["ego"]] == pytest.approx([2] * 20, abs=0.1)


def test_a_plot_with_and_without_tracks(points, cli, tmp_path):
    pytest.importorskip("matplotlib")
    assert cli("track", "points.csv", "--plot", "tracks.png")[0] == 0
    assert (tmp_path / "tracks.png").stat().st_size > 10_000
    assert hlvm.plot.tracks(hlvm.radar.track(points[:1])).get_suptitle() == "0 tracks"


def test_a_capture_and_its_points_give_the_same_tracks(tmp_path, cli):
    scenes = [[Point(4 + 0.15 * n, 1.5, 20, 5), Point(12, 0, -10, 20)] for n in range(12)]
    capture, cfg = BOARD.record(
        tmp_path, [BOARD.frame(each, seed=n) for n, each in enumerate(scenes)]
    )
    direct = read(cli("track", capture, "--radar", cfg, "--format", "csv")[1])
    assert cli("detect", capture, "--radar", cfg, "--points", "--out", tmp_path / "p.csv")[0] == 0
    _, text, said = cli("track", tmp_path / "p.csv", "--format", "csv")
    np.testing.assert_array_equal(read(text).tolist(), direct.tolist())
    assert set(direct["track"]) == {0}
    assert "taken to stand still" in said
    for command in ("track", "detect"):
        ego = read(
            cli(
                command,
                capture,
                "--radar",
                cfg,
                "--ego",
                "--background",
                "learn",
                "--format",
                "csv",
            )[1]
        )
        assert ego["vy_mps"].tolist() == [0] * 12


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "utf-8-sig"),
        (lambda text: "Fahrt über Land\n\n" + text.replace(",", "\t").upper(), "utf-16"),
        (lambda text: "Fahrt über Land,,\n" + text.replace("\n", ",\n") + ",,,\n", "cp1252"),
        (
            lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.split()),
            "utf-8",
        ),
    ],
)
def test_a_file_as_people_save_it(points, tmp_path, change, encoding):
    (tmp_path / "other.csv").write_bytes(
        change((tmp_path / "points.csv").read_text()).encode(encoding)
    )
    assert hlvm.radar.track("other.csv").tobytes() == hlvm.radar.track(points).tobytes()


HEADER = "frame,time_s,range_m,velocity_mps,angle_deg\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEADER, "no points"),
        ("1,2,3\n", "no header that names"),
        ("frame,range_m\n0,1\n", "lacks the columns time_s, velocity_mps, angle_deg"),
        (HEADER + "0,0,5,1,0\n\n0,0,,1,0\n", "line 4: range_m is NaN or empty"),
        (HEADER + "0,0,5 m,1,0\n", "line 2: range_m is '5 m'"),
        (HEADER + "0,0,5,5,1,0\n", "line 2 has 6 cells"),
        (HEADER + "0,0,5\n", "line 2 has 3 cells"),
        (HEADER + "0,1,5,1,0\n1,0,5,1,0\n", "line 3: time_s runs backwards"),
        ("range_m," + HEADER, "two columns named range_m"),
    ],
)
def test_a_bad_file_is_refused_and_the_old_output_stays(tmp_path, cli, text, message):
    (tmp_path / "p.csv").write_text(text)
    (tmp_path / "out.csv").write_text("old")
    code, _, said = cli("track", tmp_path / "p.csv", "--out", tmp_path / "out.csv")
    assert code == 2
    assert message in said
    assert (tmp_path / "out.csv").read_text() == "old"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--remove-static"], "--remove-static needs --radar"),
        (["--out", "points.csv"], "overwrite the input"),
        (["--out", "cloud.ply"], "PLY holds points"),
        (["--ego", "--plot", "a.png"], "does not go with --ego"),
    ],
)
def test_flags_that_do_not_fit(points, cli, flags, message):
    code, _, said = cli("track", "points.csv", *flags)
    assert code == 2
    assert message in said


def test_memory_does_not_grow_with_the_file(tmp_path, cli):
    def peak(frames):
        lines = (f"{n},{n / 10},{3 + k},0,{5 * k - 50}\n" for n in range(frames) for k in range(20))
        (tmp_path / "p.csv").write_text(HEADER + "".join(lines))
        tracemalloc.start()
        try:
            assert cli("track", tmp_path / "p.csv", "--ego", "--out", tmp_path / "e.csv")[0] == 0
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(2500) < 1.2 * peak(700)
