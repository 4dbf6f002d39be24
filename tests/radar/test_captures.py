"""DCA1000 captures and arrays of raw samples: layouts, damage and common mistakes."""

import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import tqdm
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat
from tqdm import tqdm as Bar

import hlvm
from fmcw import Board
from hlvm import radar
from hlvm.radar._captures import open_recording
from writers import save_mat73, save_sigmf

BOARD = Board()
POINTS = [BOARD.point(20.3, 5.2, 25), BOARD.point(41.6, -8.7, -35)]
FRAMES = np.round([BOARD.frame(POINTS, seed=seed) for seed in range(4)])
FRAME_BYTES = 64 * 4 * 2 * 32 * 4
RARE = {"pfa": 1e-6}  # no false alarm among all these tests' windows


def decoded(capture, cfg):
    """(frame, loop, tx, rx, sample), with every channel."""
    described = replace(radar.load(cfg), channels=None)
    frames = np.array([read() for _, read in open_recording(capture, described)])
    return frames.reshape(*frames.shape[:2], described.transmitters, described.receivers, -1)


@pytest.fixture
def files(tmp_path):
    return BOARD.record(tmp_path, FRAMES)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return radar.detect(*BOARD.record(tmp_path_factory.mktemp("clean"), FRAMES), **RARE).objects


@given(
    st.builds(
        Board,
        samples=st.sampled_from([10, 15, 16]),
        loops=st.integers(1, 3),
        masks=st.sampled_from([(1,), (1, 4), (1, 4, 2)]),
        receivers=st.sampled_from([(0, 1, 2, 3), (0, 1), (1, 3)]),
        lanes=st.sampled_from([2, 4]),
        swap=st.integers(0, 1),
        bits=st.sampled_from([12, 14, 16]),
    ),
    st.lists(st.floats(0.2, 0.99), max_size=11),
)
def test_every_layout_and_split_gives_the_samples(tmp_path_factory, board, cuts):
    folder = tmp_path_factory.mktemp("split")
    shape = (3, board.loops, len(board.masks), len(board.receivers), board.samples, 2)
    limit = 2 ** (board.bits - 1)
    frames = np.random.default_rng(0).integers(-limit, limit, shape) @ [1, 1j]
    frames.flat[0] = complex(-limit, limit - 1)
    capture, cfg = board.record(folder, frames)
    content = np.frombuffer(capture.read_bytes(), np.uint8)
    capture.unlink()
    for n, part in enumerate(np.split(content, sorted(int(c * len(content)) for c in cuts))):
        part.tofile(folder / f"adc_data_Raw_{n}.bin")
    for name in ("adc_data.bin", "adc_data_Raw_0.bin"):
        np.testing.assert_array_equal(decoded(folder / name, cfg), frames)


@pytest.mark.parametrize("first", [-2, -257, 60])
def test_a_capture_is_not_taken_for_utf16(tmp_path, first):
    frame = np.round(BOARD.frame([])) + (80 + 80j)
    frame.flat[0] = first + 80j
    capture, cfg = BOARD.record(tmp_path, [frame])
    np.testing.assert_array_equal(decoded(capture, cfg), [frame])


@pytest.mark.parametrize("lanes", [2, 4])
@pytest.mark.parametrize(("true", "said"), [((1, 4), (1, 4, 2)), ((1, 4, 2), (1, 4))])
def test_the_wrong_number_of_transmitters_is_seen(tmp_path, lanes, true, said):
    board = Board(masks=true, lanes=lanes)
    frame = board.frame([board.point(9.3, 0, -20, 300), *POINTS])

    def detect(count):
        capture, cfg = board.record(tmp_path, [frame] * count)
        cfg.write_text(Board(masks=said, lanes=lanes).cfg())
        return radar.detect(capture, cfg, frames=(0, 0))

    with pytest.raises(hlvm.InputError, match=f"does not fit.*a frame has.*{len(true)} chirps, as"):
        detect(5)
    with pytest.warns(hlvm.HlvmWarning, match=f"may not fit.*every {len(true)} chirps"):
        detect(6)


def test_an_echo_that_mimics_three_transmitters_does_not_cost_a_cut_capture(tmp_path):
    point = BOARD.point(20.3, 32 / 3, np.degrees(np.arcsin(0.25)), 300)
    frame = BOARD.frame([point])
    capture, cfg = BOARD.record(tmp_path, [frame] * 2)
    capture.write_bytes(capture.read_bytes()[:-1456])
    with pytest.warns(hlvm.HlvmWarning, match="cut in mid-frame"):
        BOARD.assert_found(radar.detect(capture, cfg, **RARE).objects, [point])


def test_a_missing_part(files, tmp_path):
    for n in (0, 2):
        (tmp_path / f"a_Raw_{n}.bin").write_bytes(files[0].read_bytes())
    with pytest.raises(hlvm.InputError, match=r"lacks a_Raw_1\.bin"):
        radar.detect(tmp_path / "a_Raw_0.bin", files[1])


def test_the_wrong_word_order_mirrors_and_can_be_overridden(files, cli):
    files[1].write_text(Board(swap=1).cfg())

    def places(*flags):
        out = cli("detect", files[0], "--radar", files[1], "--format", "json", *flags)[1]
        first = [row for row in json.loads(out)["objects"] if row["sinr_db"] > 20][:2]
        return [(round(r["range_m"] / BOARD.range_bin), round(r["angle_deg"])) for r in first]

    assert places() == [(22, 35), (44, -25)]
    assert places("--iq-order", "iq") == [(20, 25), (42, -35)]


def test_every_container_gives_the_same_objects(files, clean, tmp_path):
    described = radar.load(files[1])
    by_receiver = FRAMES.transpose(3, 0, 1, 2, 4).reshape(4, -1)
    np.save(tmp_path / "a.npy", FRAMES.reshape(4, 32, 8, 64).astype(np.complex64))
    np.savez(tmp_path / "b.npz", adc=FRAMES.reshape(4, 64, 4, 64))
    savemat(tmp_path / "c.mat", {"adcData": by_receiver})
    save_sigmf(tmp_path / "d", by_receiver, "ci16_le")

    def check(source, axes):
        found = radar.detect(source, replace(described, axes=axes), **RARE)
        np.testing.assert_array_equal(found.objects, clean)

    check(FRAMES, "frame,loop,tx,rx,sample")
    check(tmp_path / "a.npy", "frame,loop,channel,sample")
    check(tmp_path / "b.npz", "frame,chirp,rx,sample")
    check(tmp_path / "c.mat", "rx,time")
    check(tmp_path / "d.sigmf-meta", None)
    save_sigmf(tmp_path / "f", FRAMES.transpose(2, 3, 0, 1, 4).reshape(8, -1))
    check(tmp_path / "f.sigmf-meta", None)
    swapped = replace(described, axes="frame,loop,tx,rx,sample", conjugate=True)
    np.testing.assert_array_equal(radar.detect(FRAMES.conj(), swapped, **RARE).objects, clean)
    save_mat73(tmp_path / "e.mat", {"adc": FRAMES.transpose(4, 1, 3, 2, 0)})
    check(tmp_path / "e.mat", "sample,loop,rx,tx,frame")


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        (None, r"\(32, 2, 4, 64\).*--axes"),
        ("sample,tx,rx,loop", r"\(32, 2, 4, 64\).*\(64, 2, 4, 32\)"),
        ("loop,channel,sample", "Name every axis"),
    ],
)
def test_axes_are_never_guessed(files, axes, message):
    with pytest.raises(hlvm.InputError, match=message):
        radar.detect(FRAMES[0], replace(radar.load(files[1]), axes=axes))


def test_frames_are_numbered_timed_and_can_be_chosen(files, clean):
    assert clean["frame"].tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    np.testing.assert_allclose(clean["time_s"], clean["frame"] / 10)
    np.testing.assert_array_equal(radar.detect(*files, frames=(1, 2), **RARE).objects, clean[2:6])
    with pytest.raises(hlvm.InputError, match="from 0 to 3"):
        radar.detect(*files, frames=(4, 5))


@pytest.mark.parametrize("extra", [1, 1456, FRAME_BYTES // 2])
@pytest.mark.parametrize("planned", [0, 4])
def test_a_capture_cut_in_mid_frame_gives_its_whole_frames(files, clean, extra, planned):
    files[0].write_bytes(files[0].read_bytes()[: 3 * FRAME_BYTES + extra])
    files[1].write_text(BOARD.cfg(frames=planned))
    with pytest.warns(hlvm.HlvmWarning, match=f"cut in mid-frame.*last {extra:,} bytes"):
        found = radar.detect(*files, **RARE)
    np.testing.assert_array_equal(found.objects, clean[:6])


@pytest.mark.parametrize(
    ("other", "planned"),
    [
        (Board(samples=256, loops=64), 0),
        (Board(samples=50), 0),
        (Board(samples=96), 4),
        (Board(loops=24), 4),
    ],
)
def test_a_cfg_that_does_not_fit_names_both_sizes(files, cli, other, planned):
    files[1].write_text(other.cfg(frames=planned))
    code, out, err = cli("detect", files[0], "--radar", files[1])
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert "does not fit" in err
    assert f"{4 * FRAME_BYTES:,} bytes" in err
    assert f"a frame has {other.samples * other.loops * 32:,}" in err


@pytest.mark.parametrize(
    "flags", ["--axes loop,channel,sample", "--conjugate", "--pairs", "--var z"]
)
def test_the_flags_of_arrays_are_not_ignored(files, cli, flags):
    code, _, err = cli("detect", files[0], "--radar", files[1], *flags.split())
    assert code == 2
    assert "is a raw capture" in err


def test_the_progress_bar_counts_every_frame(files, cli, monkeypatch):
    monkeypatch.setattr(tqdm, "tqdm", lambda **options: Bar(**options | {"delay": 0}))
    assert "4/4" in cli("detect", files[0], "--radar", files[1])[2]
    assert "4/4" not in cli("detect", files[0], "--radar", files[1], "--quiet")[2]


def test_a_stream_with_headers_is_refused(files):
    files[1].write_text(BOARD.cfg(extra="lvdsStreamCfg -1 1 1 0"))
    with pytest.raises(hlvm.InputError, match="lvdsStreamCfg"):
        radar.detect(*files)


@pytest.mark.parametrize("lanes", [2, 4])
def test_damaged_frames_are_reported_and_the_rest_kept(tmp_path, clean, cli, lanes):
    capture, cfg = Board(lanes=lanes).record(tmp_path, FRAMES)
    content = bytearray(capture.read_bytes())
    content[:FRAME_BYTES] = bytes(FRAME_BYTES)
    content[100 * 1456 : 101 * 1456] = bytes(1456)
    capture.write_bytes(content)
    code, out, err = cli("detect", capture, "--radar", cfg, "--format", "json", "--pfa", 1e-6)
    document = json.loads(out)
    assert (code, document["skipped_frames"], document["frames"]) == (0, [0, 2], 2)
    assert [row["range_m"] for row in document["objects"]] == clean["range_m"][
        [2, 3, 6, 7]
    ].tolist()
    assert err.count("Frame 0 is all zeros") == err.count("Frame 2 has a run of zeros") == 1


def test_nan_is_never_an_empty_frame(files):
    described = replace(radar.load(files[1]), axes="frame,loop,tx,rx,sample")
    spoiled = FRAMES.copy()
    spoiled[1:, 3, 1, 2, 7] = np.nan
    where = "NaN at loop 3, channel 6, sample 7"
    with pytest.warns(hlvm.HlvmWarning, match=f"Frame 1 holds {where}.*frames 2 to 3"):
        assert radar.detect(spoiled, described).skipped == (1, 2, 3)
    with pytest.raises(hlvm.InputError, match=where):
        radar.detect(spoiled[1:], described)
    for real in (np.abs(FRAMES), np.abs(FRAMES) + 0j):
        with pytest.raises(hlvm.InputError, match=r"omplex \(I/Q\)"):
            radar.detect(real, described)


def test_a_capture_of_zeros_is_an_error(files, cli):
    files[0].write_bytes(bytes(2 * FRAME_BYTES))
    assert cli("detect", files[0], "--radar", files[1], "--format", "csv") == (
        2, "", "hlvm: error: Frame 0 is all zeros. No other frame is usable.\n",
    )  # fmt: skip


@pytest.mark.parametrize("lanes", [2, 4])
@pytest.mark.parametrize(
    ("copy", "message"), [(0, "channel 2 is dead"), (1, "2 duplicates channel 1")]
)
def test_a_bad_receiver_is_named_and_can_be_left_out(tmp_path, cli, lanes, copy, message):
    frames = FRAMES.copy()
    frames[..., 2, :] = copy * frames[..., 1, :]
    capture, cfg = Board(lanes=lanes).record(tmp_path, frames)
    code, out, err = cli("detect", capture, "--radar", cfg)
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert message in err
    assert "--channels 0,1,3,4,5,7" in err
    found = radar.detect(capture, cfg, channels=[0, 1, 3, 4, 5, 7], frames=(0, 0), **RARE)
    BOARD.assert_found(found.objects, POINTS)


def test_the_raised_transmitter_cannot_be_chosen(tmp_path):
    board = Board(masks=(1, 2, 4))
    with pytest.raises(hlvm.InputError, match="Channel 4 is not on"):
        radar.detect(*board.record(tmp_path, [board.frame([])]), channels=range(8))


def test_grating_lobes_are_named_once(tmp_path, cli):
    board = Board(receivers=(0, 2))
    capture, cfg = board.record(tmp_path, [board.frame([], seed=n) for n in range(2)])
    code, _, err = cli("detect", capture, "--radar", cfg)
    assert (code, err.count("-30 to 30")) == (0, 1)


def test_memory_does_not_grow_with_the_capture(tmp_path, cli):
    def peak(frames):
        capture, cfg = BOARD.record(tmp_path, [FRAMES[0]] * frames)
        tracemalloc.start()
        try:
            flags = ("--cells", "--quiet", "--out", tmp_path / "cells.json")
            assert cli("detect", capture, "--radar", cfg, *flags)[0] == 0
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)  # whatever is loaded or cached once
    assert peak(30) < 1.2 * peak(3)
