"""Frames one at a time, on several threads, and what is written and drawn of them."""

import json
import pickle
import tracemalloc

import numpy as np
import pytest

import hlvm
from fmcw import Board
from hlvm import radar
from recordings import RAISED, described, echo, noise_of

BOARD = Board()
SCENES = [[BOARD.point(20.3 + n, 5.2 - 2 * n, 25), BOARD.point(40.6, 0, -10)] for n in range(6)]
RARE = {"pfa": 1e-7}


@pytest.fixture
def files(tmp_path):
    return BOARD.record(tmp_path, [BOARD.frame(scene, seed=n) for n, scene in enumerate(SCENES)])


def test_bytes_arrays_and_threads_all_give_the_same(files):
    expected = radar.detect(*files, threads=1, **RARE)
    frames = [BOARD.frame(scene, seed=n).round() for n, scene in enumerate(SCENES)]
    packets = list(map(BOARD.to_bytes, frames))
    from_bytes = radar.Processor(files[1], **RARE)
    from_arrays = radar.Processor(files[1], axes="loop,tx,rx,sample", **RARE)
    for found in (
        list(radar.Stream(*files, threads=3, **RARE)),
        list(radar.Stream(iter(packets), files[1], **RARE)),
        list(radar.Stream(iter(packets), files[1], threads=2, **RARE)),
        [from_bytes.process(bytearray(packet)) for packet in packets],
        [from_arrays.process(frame) for frame in frames],
    ):
        for name in ("objects", "points", "cells"):
            rows = np.concatenate([getattr(frame, name) for frame in found])
            np.testing.assert_array_equal(rows, getattr(expected, name))
            assert not getattr(found[0], name).flags.writeable


def test_a_live_frame_is_answered_before_the_next_is_asked_for(files):
    given = []

    def card():
        for n, scene in enumerate(SCENES):
            given.append(n)
            yield BOARD.to_bytes(BOARD.frame(scene))

    for frame in radar.Stream(card(), files[1]):
        assert given[-1] == frame.index


def test_a_processor_outlives_a_bad_frame_and_leaves_its_input_alone():
    settings = described(frame_ms=50)
    samples = noise_of(settings, np.random.default_rng(0)) + echo(settings, 20.3, 5.2, 25, 40)
    samples, processor = samples.astype(np.complex64), radar.Processor(settings, **RARE)
    before = samples.copy()
    for bad, cause in ((samples * np.nan, "NaN"), (samples[1:], "shape")):
        with pytest.raises(hlvm.InputError, match=cause):
            processor.process(bad)
    frame = pickle.loads(pickle.dumps(processor)).process(samples)
    assert (frame.index, *frame.objects["time_s"]) == (2, 0.1)
    assert processor.process(samples, index=20).objects["time_s"] == 1
    np.testing.assert_array_equal(samples, before)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(frame)).windows, frame.windows)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_sinr_db": np.nan}, "min_sinr_db"),
        ({"elevation": (-20, 20)}, "elevation"),
        ({"range_m": (30, 40)}, "range limits"),
        ({"pfa": 0.1, "threshold": 3}, "not both"),
        ({"iterations": 3}, "paper"),
        ({"method": "best"}, "method"),
    ],
)
def test_bad_options_are_refused_at_once(options, message):
    with pytest.raises(hlvm.InputError, match=message):
        radar.Processor(described(), **options)


def test_memory_stays_flat_and_so_does_the_picture_of_speeds():
    settings = described(loops=4, samples=16)
    frames = [noise_of(settings, np.random.default_rng(n)) for n in range(4)]
    overview, held = radar.Overview(), []
    for frame in radar.Stream((frames[n % 4] for n in range(1500)), settings, **RARE):
        overview.add(frame)
        if frame.index == 1100:
            tracemalloc.start()
        if frame.index in (1200, 1499):
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < 300 * frames[0].nbytes / 10
    first_frames, power = overview.speeds()
    assert (power.shape, first_frames[-1]) == ((750, 4), 1498)


def test_points_as_csv_json_and_ply(files, tmp_path, cli):
    found = radar.detect(*files, min_sinr_db=20)
    for name, flags in (("p.csv", ["--points"]), ("p.json", ["--points"]), ("p.ply", [])):
        out = tmp_path / name
        assert (
            cli("detect", files[0], "--radar", files[1], "--min-sinr", 20, "--out", out, *flags)[0]
            == 0
        )
        hlvm.output.save(found, tmp_path / f"again-{name}", points=True)
        assert out.read_text() == (tmp_path / f"again-{name}").read_text()
    table = np.genfromtxt(tmp_path / "p.csv", delimiter=",", names=True)
    assert table.dtype.names == found.points.dtype.names
    document = json.loads((tmp_path / "p.json").read_text())
    assert (document["format"], len(document["points"])) == ("hlvm-points", 12)

    header, body = (tmp_path / "p.ply").read_text().split("end_header\n")
    names = [line.split()[2] for line in header.splitlines() if line.startswith("property")]
    vertices = dict(zip(names, np.loadtxt(body.splitlines(), unpack=True), strict=True))
    assert header.startswith("ply\nformat ascii 1.0\n")
    assert "format_version 2\n" in header
    assert "element vertex 12\nproperty float x\nproperty float y\nproperty float z\n" in header
    for name, column in (("x", "x_m"), ("y", "y_m"), ("object", "object")):
        np.testing.assert_array_equal(vertices[name], found.points[column])
    assert not vertices["z"].any()


@pytest.mark.parametrize("flags", [("--cells", "--points"), ("--cells", "--format", "ply")])
def test_cells_are_not_points(files, cli, flags):
    code, out, error = cli("detect", files[0], "--radar", files[1], *flags)
    assert (code, out) == (2, "")
    assert "points" in error


def test_one_loop_has_no_speed_anywhere(tmp_path, cli):
    pytest.importorskip("matplotlib")
    board = Board(loops=1)
    capture, settings = board.record(tmp_path, [board.frame([board.point(20.4, 0, -20, 200)])] * 2)
    arguments = ("detect", capture, "--radar", settings)
    assert cli(*arguments, "--plot", tmp_path / "scene.png")[1].splitlines()[1].split()[3] == "-"
    (row, _) = json.loads(cli(*arguments, "--format", "json")[1])["objects"]
    assert [row[name] for name in row if "velocity" in name] == [None] * 4
    assert row["moving"] is False


def test_speed_against_time_and_the_side_view(files):
    pytest.importorskip("matplotlib")
    found = radar.detect(*files, remove_static=True, **RARE)
    image = hlvm.plot.micro_doppler(found).images[0]
    assert image.get_extent()[:2] == pytest.approx([0, 0.6])
    assert (image.get_array().argmax(axis=0) - 16)[[0, 1, 4, 5]].tolist() == [5, 3, -3, -5]
    with pytest.raises(hlvm.InputError, match="--elevation"):
        hlvm.plot.side_view(found)

    settings = described(tx_positions=RAISED)
    samples = noise_of(settings, np.random.default_rng(0)) + echo(settings, 32, 5, 0, 50, 30)
    figure = hlvm.plot.scene(radar.detect(samples, settings, elevation=(-45, 45), **RARE))
    (side,) = [ax for ax in figure.axes if ax.get_title() == "From the side"]
    np.testing.assert_allclose(side.collections[-1].get_offsets(), [[8.65, 5]], atol=0.1)


@pytest.mark.parametrize("method", ["robust", "paper"])
def test_a_misspelt_option_is_named_with_the_right_one(files, method):
    with pytest.raises(TypeError, match=r"'remove_statc' is no option.*'remove_static'"):
        radar.Processor(files[1], remove_statc=True, method=method)
    with pytest.raises(TypeError, match=r"'unsinged' is no option.*'unsigned'"):
        radar.detect(*files, unsinged=True, method=method)
