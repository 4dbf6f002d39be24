"""Frames through a pipe, and from a mock card on loopback."""

import io
import json
import os
import pickle
import signal
import struct
import subprocess
import sys
import time
import warnings
from contextlib import contextmanager

import numpy as np
import pytest

import hlvm
from card import LOOPBACK, Card, free_port, packets_of
from fmcw import Board
from hlvm import radar

BOARD = Board(loops=16)
SIZE = 16 * 2 * 4 * 64 * 4
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and named pipes")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    scenes = [[BOARD.point(20.3 + 0.3 * n, 1.4, 25), BOARD.point(40.6, 0, -10)] for n in range(8)]
    frames = [BOARD.frame(scene, seed=n) for n, scene in enumerate(scenes)]
    return BOARD.record(tmp_path_factory.mktemp("live"), frames)


@pytest.fixture(scope="module")
def expected(files):
    return radar.detect(*files).points


@pytest.fixture
def port():
    return free_port()


def points_of(stream):
    with warnings.catch_warnings(action="ignore", category=hlvm.HlvmWarning):
        return np.concatenate([frame.points for frame in stream])


def pipe_in(monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))


@contextmanager
def started(*arguments, **streams):
    command = [sys.executable, "-m", "hlvm", *map(str, arguments)]
    piped = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    with subprocess.Popen(command, **piped) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_card_gives_the_rows_of_the_file_and_hears_nothing(files, expected, port):
    stream = radar.Stream(f"udp://{LOOPBACK}:{port}", files[1], frames=(0, 7))
    with Card(port) as card:
        card.send(packets_of(files[0].read_bytes()))
        np.testing.assert_array_equal(np.concatenate([f.points for f in stream]), expected)
        card.socket.setblocking(False)
        with pytest.raises(BlockingIOError):
            card.socket.recv(1)
        assert f"181 packets came from {LOOPBACK}:{card.socket.getsockname()[1]}." in stream.notes()
        card.socket.close()
    with pytest.raises(hlvm.InputError, match="no longer listens"):
        list(stream)
    assert pickle.loads(pickle.dumps(stream)).notes() == stream.notes()
    radar.Stream(f"udp://{LOOPBACK}:{port}", files[1])  # the port is free again


def test_a_rough_run_replays_to_the_same_rows(files, expected, port, tmp_path):
    sent, record = packets_of(files[0].read_bytes()), tmp_path / "run.pcapng"
    stream = radar.Stream(
        f"udp://{LOOPBACK}:{port}", files[1], frames=(0, 10**7 + 7), record=record
    )
    with Card(port) as card, Card(port) as other:
        card.send([*sent[5:50], *sent[51:100], sent[50], sent[99]])
        other.send(packets_of(bytes(SIZE), 100 * 1456))
        card.send([*sent[100:], *sent, *packets_of(files[0].read_bytes(), 10**7 * SIZE)])
        live = points_of(stream)
    first = expected[~np.isin(expected["frame"], (0, 2))]
    np.testing.assert_array_equal(live[: len(first)], first)
    assert set(live["range_m"]) == set(expected["range_m"])
    np.testing.assert_allclose(live["time_s"], live["frame"] / 10)
    notes = " ".join(stream.notes())
    for said in ("Frame 0 began before", "Frame 2 lacks", "restarted", "leapt", "23 foreign"):
        assert said in notes
    again = radar.Stream(record, files[1], frames=(0, 10**7 + 7))
    np.testing.assert_array_equal(points_of(again), live)
    assert again.notes()[:4] == stream.notes()[:4]

    record.write_bytes(record.read_bytes()[:215_000])
    with pytest.warns(hlvm.HlvmWarning, match="cut or damaged|skipped"):
        assert set(radar.detect(record, files[1]).ego["frame"]) == {1, 3, 4}
    record.write_bytes(record.read_bytes().replace(b"format_version 1", b"format_version 2"))
    with pytest.raises(hlvm.InputError, match="format version 2"):
        radar.detect(record, files[1])


def test_a_slow_reader_loses_whole_frames_which_the_record_keeps(files, expected, port, tmp_path):
    stream = radar.Stream(
        f"udp://{LOOPBACK}:{port}", files[1], frames=(0, 7), record=tmp_path / "r"
    )
    seen = []
    with Card(port) as card, pytest.warns(hlvm.HlvmWarning, match="fell behind.*frames 3 to 6"):
        card.send(packets_of(files[0].read_bytes()))
        for frame in stream:
            seen.append(frame.index)
            time.sleep(1.5 * (frame.index == 1))
    assert seen == [0, 1, 7]
    assert any("dropped 5 of 8 whole frames" in note for note in stream.notes())
    np.testing.assert_array_equal(radar.detect(tmp_path / "r", files[1]).points, expected)


def test_silence_says_what_to_check_and_leaves_an_older_record(files, port, tmp_path):
    (tmp_path / "r").write_text("older")
    stream = radar.Stream(f"udp://{LOOPBACK}:{port}", files[1], record=tmp_path / "r")
    with pytest.raises(hlvm.HlvmWarning, match=r"No packet has come for 3 s\. Check.*firewall"):
        next(iter(stream))
    assert (tmp_path / "r").read_text() == "older"


@posix
def test_a_stream_ends_though_another_process_holds_its_pipes(files, port):
    stream = radar.Stream(f"udp://{LOOPBACK}:{port}", files[1], frames=(0, 0))
    orders = radar.live_feed_of(stream)._process.stdin.fileno()
    with subprocess.Popen(["sleep", "60"], pass_fds=[orders]) as heir, Card(port) as card:
        card.send(packets_of(files[0].read_bytes()[:SIZE]))
        assert (len(list(stream)), heir.poll()) == (1, None)
        heir.kill()


def test_a_card_that_is_past_the_chosen_frames_says_so(files, port):
    stream = radar.Stream(f"udp://{LOOPBACK}:{port}", files[1], frames=(0, 7))
    with Card(port) as card, pytest.raises(hlvm.InputError, match="already at frame 500"):
        card.send(packets_of(files[0].read_bytes()[:SIZE], 500 * SIZE))
        list(stream)


@posix
@pytest.mark.parametrize(("command", "ending"), [("detect", "SIGINT"), ("track", "SIGTERM")])
def test_a_signal_leaves_whole_files_and_a_summary(files, port, tmp_path, cli, command, ending):
    out, record, address = tmp_path / "o.json", tmp_path / "r", f"udp://{LOOPBACK}:{port}"
    flags = ("--radar", files[1], "--out", out, "--record", record)
    with started(command, address, *flags) as process, Card(port) as card:
        assert address in process.stderr.readline().decode()
        card.send(packets_of(files[0].read_bytes()))
        deadline = time.monotonic() + 60
        while not (out.exists() and '"frame": 7' in out.read_text()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        process.send_signal(getattr(signal, ending))
        error = process.communicate(timeout=60)[1].decode()
    assert process.returncode == (130 if ending == "SIGINT" else -signal.SIGTERM)
    assert "in 8 frames" in error
    replayed = cli(command, record, "--radar", files[1], "--format", "json")[1]
    assert json.loads(out.read_text()) == json.loads(replayed)


@posix
def test_a_pipe_is_answered_frame_by_frame_until_ctrl_c(files, tmp_path):
    content, flags = files[0].read_bytes(), ("--format", "csv", "--ego", "--record", tmp_path / "r")
    with started("detect", "-", "--radar", files[1], *flags, stdin=subprocess.PIPE) as process:
        for number in range(3):
            process.stdin.write(content[number * SIZE :][:SIZE])
            process.stdin.flush()
            if number == 0:
                assert process.stdout.readline().startswith(b"frame,")
            assert process.stdout.readline().startswith(b"%d," % number)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert b"in 3 frames" in process.stderr.read()
    assert (tmp_path / "r").read_bytes() == content[: 3 * SIZE]


def with_headers(content):
    return b"".join(p[:4] + struct.pack("<I", len(p) - 10) + p[4:] for p in packets_of(content))


@pytest.mark.parametrize("command", ["detect", "track"])
@pytest.mark.parametrize("form", [bytes, with_headers, lambda c: b"".join(packets_of(c))])
def test_standard_input_gives_what_the_file_does(files, cli, monkeypatch, command, form):
    pipe_in(monkeypatch, form(files[0].read_bytes()))
    flags = ("--radar", files[1], "--format", "csv")
    code, out, _ = cli(command, "-", *flags)
    assert (code, out) == cli(command, files[0], *flags)[:2]
    assert out.count("\n") > 4


@posix
def test_a_named_pipe_of_samples_and_one_of_points(files, expected, tmp_path, cli):
    os.mkfifo(pipe := tmp_path / "pipe")
    hlvm.output.save(radar.detect(*files), table := tmp_path / "points.csv", points=True)
    with subprocess.Popen(["cp", files[0], pipe]):
        np.testing.assert_array_equal(radar.detect(pipe, files[1]).points, expected)
    with subprocess.Popen(["cp", table, pipe]):
        assert cli("track", pipe)[:2] == cli("track", table)[:2]


def test_an_open_file_that_starts_late_and_is_cut(files, expected):
    stream = radar.Stream(
        io.BytesIO(bytes(24) + files[0].read_bytes()[:-9]), files[1], skip_bytes=24
    )
    np.testing.assert_array_equal(points_of(stream), expected[expected["frame"] < 7])
    assert f"The last {SIZE - 9:,} bytes" in stream.notes()[0]
    with pytest.raises(hlvm.InputError, match="only once"):
        list(stream)


def test_a_description_that_does_not_fit_a_pipe_is_named(files, tmp_path):
    (tmp_path / "half.cfg").write_text(Board(loops=16, samples=128).cfg())
    stream = radar.Stream(io.BytesIO(files[0].read_bytes()), tmp_path / "half.cfg")
    points_of(stream)
    assert "64 samples and not 128" in stream.notes()[0]


def test_idle_lanes_change_the_size_of_a_frame(files, expected):
    pairs = np.frombuffer(files[0].read_bytes(), "<i2").reshape(-1, 2)
    content = np.hstack([pairs, np.full_like(pairs, -1)]).tobytes()
    for form in (content, with_headers(content)):
        np.testing.assert_array_equal(points_of(radar.Stream(io.BytesIO(form), files[1])), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "No frame came"), (b"\x93NUMPY" + bytes(99), "array's file"), (b"\1\2" * 9, "18 bytes")],
)
def test_a_pipe_with_no_frame_is_refused(files, cli, monkeypatch, tmp_path, content, message):
    pipe_in(monkeypatch, content)
    code, _, error = cli("detect", "-", "--radar", files[1], "--out", tmp_path / "o.csv")
    assert (code, message in error, (tmp_path / "o.csv").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((f"udp://{LOOPBACK}:99999",), "is not udp://ADDRESS:PORT"),
        ((f"udp://{LOOPBACK}:0/file",), "is not udp://ADDRESS:PORT"),
        ((f"udp://{LOOPBACK}:0", "--record", "{cfg}"), "overwrite the input"),
        ((f"udp://{LOOPBACK}:0", "--record", "no/such/folder"), "Cannot write"),
        ((f"udp://{LOOPBACK}:0", "--record", "a.csv", "--out", "a.csv"), "are both"),
        ((f"udp://{LOOPBACK}:{{taken}}",), "another program has that port"),
        (("{capture}", "--record", "copy"), "saves what comes live"),
    ],
)
def test_bad_requests_are_refused_at_once(files, cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    with Card(0) as card:
        names = {"cfg": files[1], "capture": files[0], "taken": card.socket.getsockname()[1]}
        code, _, error = cli("detect", *(a.format(**names) for a in arguments), "--radar", files[1])
    assert (code, message in error, list(tmp_path.iterdir())) == (2, True, [])


def test_a_live_source_needs_a_radar_and_detect_needs_an_end(files, cli):
    assert "with --radar" in cli("detect", "-")[2]
    assert "with --radar" in cli("track", f"udp://{LOOPBACK}:0")[2]
    with pytest.raises(hlvm.InputError, match="no end"):
        radar.detect(f"udp://{LOOPBACK}:0", files[1])
