"""Every form of capture gives the clean capture's samples, and so its objects."""

import json
import pickle
import struct
import tracemalloc
from dataclasses import replace
from functools import partial

import dpkt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import hlvm
import rig
from hlvm import radar
from hlvm.radar._captures import Decoder, FrameFault, open_recording
from hlvm.radar._settings import radar_with_options
from rig import SCENE, Echo, Rig
from writers import save_sigmf

RIG = Rig()
FRAMES = RIG.frames(4)
CONTENT = RIG.to_bytes(FRAMES)
FRAME_BYTES = len(CONTENT) // 4
DESK = Rig(masks=(1, 4, 2))
RARE = {"pfa": 1e-7}
ORDERS = [
    {"lanes": lanes, "interleaved": interleaved, "reordered": reordered}
    for lanes, interleaved in ((2, False), (2, True), (4, False))
    for reordered in (False, True)
]
CONTAINERS = {
    "headers": rig.with_headers,
    "payloads": lambda some: b"".join(rig.on_the_wire(*packet) for packet in some),
    "pcap": rig.pcap,
    "pcapng": rig.pcapng,
}


def opened(source, settings, **options):
    described = settings if isinstance(settings, radar.Radar) else radar.load(settings)
    return open_recording(source, replace(described, channels=None), **options)


def readable(recording):
    frames = {}
    for number, read in recording:
        try:
            frames[number] = read()
        except FrameFault:
            continue
    return frames


def assert_holds(recording, frames, numbers=None, first=0):
    found = readable(recording)
    assert list(found) == list(range(len(frames)) if numbers is None else numbers)
    for number, samples in found.items():
        np.testing.assert_array_equal(samples, frames[number - first].reshape(samples.shape))


@pytest.fixture(scope="module")
def desk(shared):
    words = np.fromfile(shared("data/desk/capture.bin"), "<i2").reshape(-1, 2, 2)
    frames = (words[:, 1] + 1j * words[:, 0]).reshape(10, 32, 3, 4, 64)
    return frames, shared("data/desk/radar.cfg").read_text()


@pytest.mark.parametrize("order", ORDERS, ids=str)
@pytest.mark.parametrize("sampling", [0, 1])
@pytest.mark.parametrize("receivers", [(0, 1, 2, 3), (1, 2)])
def test_the_data_settles_the_word_order(tmp_path, order, sampling, receivers):
    made = Rig(**order, sampling=sampling, receivers=receivers)
    frames = made.frames(2)
    capture, cfg = made.record(tmp_path, frames)
    recording, order = opened(capture, cfg), ("plain", "reordered")[made.reordered]
    if "Which is it?" in recording.decoder.remarks[-1]:
        # Among real, interleaved samples, reordering only swaps two receivers.
        assert (sampling, len(receivers)) == (0, 4)
        assert made.interleaved or made.lanes == 4
        recording = opened(capture, replace(radar.load(cfg), word_order=order))
    assert recording.decoder.warnings == []
    assert recording.decoder.radar.word_order == order
    assert_holds(recording, frames if sampling else frames - frames.mean(axis=-1, keepdims=True))


@pytest.mark.parametrize("order", ORDERS, ids=str)
def test_real_bytes_in_every_word_order(tmp_path, desk, order):
    frames, cfg = desk
    made = DESK.but(**order)
    cfg = cfg.replace("-1 0 1 1 1", "-1 0 1 0 1") if made.interleaved else cfg
    recording = opened(*made.record(tmp_path, frames, cfg))
    assert recording.decoder.warnings == []
    assert_holds(recording, frames)


@pytest.mark.parametrize("container", CONTAINERS)
def test_real_bytes_in_packets(tmp_path, desk, container):
    frames, cfg = desk
    packets = rig.packets(DESK.but(reordered=True).to_bytes(frames))
    del packets[150]
    recording = opened(*DESK.record(tmp_path, CONTAINERS[container](packets), cfg))
    assert_holds(recording, frames, [0, 1, *range(3, 10)])


def test_an_option_overrides_the_data_and_is_questioned(tmp_path, cli):
    capture, cfg = RIG.but(reordered=True).record(tmp_path)
    code, _, err = cli("detect", capture, "--radar", cfg, "--word-order", "plain")
    assert code == 0
    assert "Try --word-order reordered" in err
    RIG.assert_lists(radar.detect(capture, cfg, word_order="reordered", **RARE).objects)


def test_weak_evidence_is_asked_about(tmp_path):
    # At a quarter of the sample rate and 45 degrees of phase, swapped words give the same tone.
    frame = np.round(30 * np.exp(0.5j * np.pi * (np.arange(64) + 0.5)) + RIG.frames(1, []))
    assert "Which is it?" in opened(*RIG.record(tmp_path, frame)).decoder.remarks[-1]


def test_the_cards_settings_count_where_the_data_is_silent(tmp_path):
    card = {"DCA1000Config": {"lvdsMode": 2, "dataFormatConfig": {"reorderEnable": 1}}}
    (tmp_path / "cf.json").write_text(json.dumps(card))
    noise = RIG.frames(1, [])
    assert_holds(opened(*RIG.but(reordered=True).record(tmp_path, noise)), noise)
    assert_holds(opened(*RIG.record(tmp_path, FRAMES)), FRAMES)  # a stale one
    (tmp_path / "cf.json").write_text("{")
    assert "It is not used" in opened(*RIG.record(tmp_path, FRAMES)).decoder.remarks[-2]


@pytest.mark.parametrize("container", CONTAINERS)
@given(lost=st.sets(st.integers(2, 179), max_size=2), seed=st.integers(0, 9))
def test_lost_packets_cost_only_their_frames(tmp_path, container, lost, seed):
    packets = [packet for n, packet in enumerate(rig.packets(CONTENT)) if n not in lost]
    for at in np.random.default_rng(seed).integers(0, 170, seed):
        packets.insert(at + 5, packets[at] if at % 2 else packets.pop(at))
    spoilt = {place // FRAME_BYTES for n in lost for place in (1456 * n, 1456 * n + 1455)}
    recording = opened(*RIG.record(tmp_path, CONTAINERS[container](packets)))
    assert recording.decoder.warnings == []
    assert_holds(recording, FRAMES, [n for n in range(4) if n not in spoilt])


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_recording_begun_in_mid_frame(tmp_path, container):
    packets = rig.packets(bytes(1000 * FRAME_BYTES) + CONTENT)[1000 * FRAME_BYTES // 1456 + 9 :]
    files = RIG.record(tmp_path, CONTAINERS[container](packets))
    assert_holds(opened(*files), FRAMES, [1001, 1002, 1003], first=1000)
    with pytest.warns(hlvm.HlvmWarning, match="Frame 1000 began before the recording"):
        RIG.assert_lists(radar.detect(*files, frames=(0, 1001), **RARE).objects)


def test_packets_that_cannot_be_used(tmp_path):
    twice = rig.packets(CONTENT) + rig.packets(CONTENT[::-1])
    for content, message in ((rig.pcap(twice), "more than one recording"), (rig.pcap([]), "4098")):
        with pytest.raises(hlvm.InputError, match=message):
            opened(*RIG.record(tmp_path, content))


@pytest.mark.parametrize("container", CONTAINERS)
@given(st.data())
def test_cut_or_scrambled_packets_never_give_a_traceback(tmp_path, container, data):
    content = bytearray(CONTAINERS[container](rig.packets(CONTENT[: 2 * FRAME_BYTES])))
    stride = {"headers": 1470, "payloads": 1466, "pcap": 1524, "pcapng": 1540}[container]
    places = st.tuples(
        st.integers(0, 3) | st.integers(0, 80), st.integers(0, 300), st.integers(0, 255)
    )
    for packet, at, byte in data.draw(st.lists(places, max_size=12)):
        content[packet * stride + at] = byte
    del content[data.draw(st.integers(1, 200) | st.integers(1, 2 * len(content))) :]
    try:
        recording = opened(*RIG.record(tmp_path, bytes(content)))
        assert recording.count <= 200
        assert all(np.isfinite(samples).all() for samples in readable(recording).values())
    except hlvm.InputError as error:
        assert len(str(error).splitlines()) == 1


@pytest.mark.parametrize(
    "made",
    [
        Rig(sampling=2),
        Rig(sampling=0),
        Rig(slope=-30),
        Rig(slope=-30, sampling=0),
        Rig(masks=(5, 5), inverts=((1, 2),)),
        Rig(masks=(5, 2, 5), inverts=((2, 2),), board="IWR6843ISK"),
        Rig(slope=1.2),
    ],
    ids=["complex 2x", "real", "falling", "falling and real", "BPM", "BPM and a turn", "slow"],
)
def test_every_kind_of_chirp_gives_the_objects(tmp_path, made):
    echoes = SCENE if made.slope != 1.2 else [Echo(50.2, 0, 10)]
    frames = made.frames(1, echoes)
    if made.sampling == 2:  # the image band holds other radars' signals
        frames = frames + made.frames(1, [Echo(47, 3, 20)], noise=0)
    made.assert_lists(radar.detect(*made.record(tmp_path, frames), **RARE).objects, echoes)


def test_coded_chirps_leave_no_ghost_of_a_strong_mover(tmp_path):
    coded, echoes = Rig(masks=(5, 5), inverts=((1, 2),)), [Echo(20.3, 9.5, 25, 0, 4000)]
    ((_, read),) = opened(*coded.record(tmp_path, coded.frames(1, echoes)))
    taper = np.outer(np.hanning(34)[1:-1], np.hanning(66)[1:-1])[:, np.newaxis]
    column = np.abs(np.fft.fft2(read() * taper, axes=(0, 2)))[:, 4:, 20].mean(axis=1)
    assert column[15:21].max() < 10 ** (-50 / 20) * column.max()


@pytest.mark.parametrize(
    "made",
    [
        Rig("IWR6843ODS", (1, 2, 4)),
        Rig("IWR6843AOP", (1, 4, 2)),
        Rig("AWR1843AOP", (1, 2, 4)),
        Rig("AWR2944EVM", (1, 4, 8, 2), sampling=0),
    ],
    ids=lambda made: made.board,
)
def test_planar_boards_give_elevation_unasked(tmp_path, made):
    objects = radar.detect(*made.record(tmp_path, made.frames(1)), board=made.board, **RARE).objects
    assert "elevation_deg" in objects.dtype.names
    made.assert_lists(objects)


def test_a_pitch_is_a_length(tmp_path):
    made, echoes = Rig("IWR6843ISK", slope=50, samples=256), [Echo(40.2, 0, 55)]
    objects = radar.detect(*made.record(tmp_path, made.frames(1, echoes)), **RARE).objects
    made.assert_lists(objects, echoes, degrees=0.3)


@pytest.mark.parametrize("inverts", [(), ((1, 1),)])
@pytest.mark.parametrize("pause_us", [0, 320])
def test_the_low_power_chips(tmp_path, inverts, pause_us):
    masks = (3, 3) if inverts else (1, 2)
    made = Rig("IWRL6432BOOST", masks, inverts, (0, 1, 2), sampling=0, pause_us=pause_us)
    files = made.record(tmp_path, made.frames(1), made.low_power_cfg())
    made.assert_lists(radar.detect(*files, **RARE).objects)


def test_infineons_files(tmp_path):
    made = Rig("BGT60TR13C", (1,), receivers=(0, 1, 2), sampling=0)
    frames = made.frames(2)[:, :, 0].swapaxes(1, 2) + 1900
    np.save(tmp_path / "radar.npy", frames.astype(np.uint16))
    (tmp_path / "config.json").write_text(made.infineon_json())
    found = radar.detect(tmp_path / "radar.npy", tmp_path / "config.json", **RARE)
    made.assert_lists(found.objects, degrees=3)
    assert any("unconfirmed" in note for note in found.notes())


def test_the_cascade_with_its_calibration(tmp_path):
    made = Rig(
        "cascade", tuple(1 << tx for tx in range(11, -1, -1)), receivers=range(16), loops=8, swap=0
    )
    rng = np.random.default_rng(0)
    errors = {
        "tx_gains": np.exp(2j * np.pi * rng.random(12)),
        "rx_gains": np.exp(2j * np.pi * rng.random(16)) * rng.uniform(0.7, 1.3, 16),
        "longer_m": np.add.outer(rng.random(12), rng.random(16)) * made.range_bin,
    }
    errors["longer_m"] -= errors["longer_m"][11, 0]  # the first channel is the reference
    # As TI's script does: each channel's peak in a transform five times as long.
    corner = made.frames(1, [Echo(20, 0, 0, 0, 2000)], **errors)[0].mean(axis=0)[::-1]
    spectra = np.fft.fft(corner, 5 * made.samples)
    tops = np.abs(spectra).argmax(axis=-1)
    peaks = np.take_along_axis(spectra, tops[..., np.newaxis], -1)[..., 0]
    echoes = [Echo(14.6, 1.2, 25, -10), Echo(31.4, 0, -12, 5)]
    master = rig.cascade_files(tmp_path, made.frames(2, echoes, **errors))
    (tmp_path / "master_0000_idx.bin").write_bytes(struct.pack("<6I", 0, 0, 0, 1, 0, 0))
    (settings := tmp_path / "run.mmwave.json").write_text(made.studio_json())
    assert "no calibration" in opened(master, settings).decoder.warnings[0]

    savemat(
        tmp_path / "calibrateResults_high.mat",
        {"calibResult": {"RangeMat": tops + 1, "PeakValMat": peaks}},
    )
    recording = opened(tmp_path, settings)
    assert (recording.count, recording.decoder.warnings) == (1, [])
    made.assert_lists(radar.detect(master, settings, **RARE).objects, echoes)
    calibration = recording.decoder.radar.calibration
    calibration.save(tmp_path / "saved.toml")
    assert radar.Calibration.load(tmp_path / "saved.toml") == calibration
    (tmp_path / "slave2_0000_data.bin").unlink()
    with pytest.raises(hlvm.InputError, match=r"slave2_0000_data\.bin is missing"):
        opened(master, settings)


@pytest.fixture
def described(tmp_path):
    (tmp_path / "radar.cfg").write_text(RIG.cfg())
    return replace(radar.load(tmp_path / "radar.cfg"), axes="frame,loop,tx,rx,sample")


@pytest.mark.parametrize(
    ("taper", "name"), [(np.ones, "no"), (np.hanning, "a Hann"), (np.blackman, "a Blackman")]
)
@pytest.mark.parametrize(("points", "kept"), [(64, 64), (128, 128), (64, 32)])
def test_range_spectra(described, taper, name, points, kept):
    spectra = np.fft.fft(FRAMES[:1] * taper(64), points)[..., :kept]
    found = radar.detect(spectra, described, axes="frame,loop,tx,rx,range", **RARE)
    RIG.assert_lists(found.objects)
    assert any(f"{points} points, made with {name} taper" in note for note in found.notes())


@pytest.mark.parametrize("taper", [np.ones, np.hanning])
def test_real_bytes_as_range_spectra(tmp_path, desk, taper):
    frames, cfg = desk
    described = replace(
        radar.load(DESK.record(tmp_path, b"", cfg)[1]), axes="frame,loop,tx,rx,range"
    )
    found = readable(opened(np.fft.fft(frames * taper(64)), described))[3]
    np.testing.assert_allclose(found[..., 4:-4], frames[3].reshape(32, 12, 64)[..., 4:-4], atol=0.1)


def test_an_array_of_real_samples(described):
    found = radar.detect(FRAMES[:1].real, described, **RARE)
    RIG.assert_lists(found.objects)
    assert any("samples are real" in note for note in found.notes())


def test_live_frames_in_any_form(described):
    reordered = RIG.but(reordered=True)
    buffer = bytearray(FRAME_BYTES)

    def reused():
        for frame in FRAMES:
            buffer[:] = reordered.to_bytes(frame)
            yield buffer

    for source in (reused(), iter(FRAMES), list(FRAMES), list(FRAMES[:, np.newaxis]), CONTENT):
        reads = list(opened(source, described))
        assert_holds(reads, FRAMES)
    short = [CONTENT[:100], bytes(FRAME_BYTES), *map(reordered.to_bytes, FRAMES[2:])]
    assert_holds(opened(short, described), FRAMES, [2, 3])
    assert_holds(opened(iter(FRAMES), described, frames=(1, 2)), FRAMES, [1, 2])
    with pytest.raises(hlvm.InputError, match=f"The frame has 100 bytes.*{FRAME_BYTES:,}"):
        Decoder(described).decode(CONTENT[:100])
    with pytest.raises(hlvm.InputError, match="One frame is needed"):
        Decoder(described).decode(FRAMES)


def test_a_recording_of_packets_pickles(tmp_path):
    recording = opened(*RIG.record(tmp_path, rig.pcap(rig.packets(CONTENT))))
    assert_holds(pickle.loads(pickle.dumps(recording)), FRAMES)


def test_sigmf_gaps_and_rate_are_reported(tmp_path, described):
    stream, length = FRAMES.transpose(3, 0, 1, 2, 4).reshape(4, -1), 32 * 2 * 64
    save_sigmf(tmp_path / "a", np.delete(stream, slice(length + 100, length + 400), axis=1))
    meta = tmp_path / "a.sigmf-meta"
    document = json.loads(meta.read_text())
    document["global"]["core:sample_rate"] = 8e6
    document["captures"] = [
        {"core:sample_start": 0, "core:global_index": 7000},
        {"core:sample_start": length + 100, "core:global_index": 7000 + length + 400},
    ]
    meta.write_text(json.dumps(document))
    recording = opened(meta, described)
    assert_holds(recording, FRAMES, [0, 2, 3])
    rate, gap = recording.decoder.warnings
    assert "8 Msps" in rate
    assert "300 samples lost" in gap

    save_sigmf(tmp_path / "a", stream)
    document["captures"] = [
        {"core:sample_start": n * length, "core:global_index": n * 400_000} for n in range(4)
    ]
    meta.write_text(json.dumps(document))
    assert_holds(opened(meta, described), FRAMES)


def test_python_can_do_what_the_flags_do(tmp_path, described):
    unsigned = FRAMES.real[:1] % 2**16 + 1j * (-FRAMES.imag[:1] % 2**16)
    found = radar.detect(
        unsigned[0].reshape(32, 8, 64),
        tmp_path / "radar.cfg",
        axes="loop,channel,sample",
        unsigned=True,
        conjugate=True,
        board="AWR1843BOOST",
        calibration="none",
        **RARE,
    )
    RIG.assert_lists(found.objects)
    files = RIG.but(swap=0).record(tmp_path, RIG.frames(1, [Echo(20, 0, 15, 0, 300)]), RIG.cfg())
    calibration = radar.calibrate(*files, angle_deg=15, iq_order="iq", board="AWR1843BOOST")
    np.testing.assert_allclose(calibration.multipliers, 1, atol=0.05)
    with pytest.raises(hlvm.InputError, match="is a raw capture"):
        radar.detect(*RIG.record(tmp_path), conjugate=True)


@pytest.mark.parametrize("container", ["headers", "pcapng"])
def test_memory_does_not_grow_with_the_packets(tmp_path, container):
    def peak(repeats):
        files = RIG.record(tmp_path, CONTAINERS[container](rig.packets(CONTENT * repeats)))
        tracemalloc.start()
        try:
            assert sum(read().shape[0] for _, read in opened(*files)) == 128 * repeats
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    assert peak(20) < 1.1 * peak(5)


@pytest.mark.parametrize(
    "write",
    [
        partial(rig.pcap, port=5098),
        partial(rig.pcap, checksum=b"\1\2\3\4"),
        partial(rig.pcapng, links=(127, 0, 1)),
        partial(rig.pcapng, simple=True),
        partial(rig.pcapng, order=">"),
    ],
    ids=lambda write: str(write.keywords),
)
def test_every_sniffers_file(tmp_path, write):
    assert_holds(opened(*RIG.record(tmp_path, write(rig.packets(CONTENT)))), FRAMES)


def test_a_real_sniffers_file(shared):
    path = shared("data/packets/capture.pcap")
    ((_, read),) = recording = opened(path, shared("data/packets/radar.cfg"))
    with path.open("rb") as file:
        udp = [dpkt.ethernet.Ethernet(each).data.data for _, each in dpkt.pcap.Reader(file)]
    words = np.frombuffer(b"".join(u.data[10:] for u in udp if u.dport == 4098), "<i2")
    assert recording.decoder.warnings == []
    np.testing.assert_array_equal(np.sort(read().view(np.float32), None), np.sort(words))


@pytest.mark.parametrize("reordered", [False, True])
@pytest.mark.parametrize("filler", [-1, 0])
def test_two_lanes_into_a_card_that_expects_four(tmp_path, reordered, filler):
    words = np.full((len(CONTENT) // 4, 4), filler, "<i2")
    words[:, :2] = np.frombuffer(CONTENT, "<i2").reshape(-1, 2)
    words[::37, 2:] *= 77
    if reordered:
        words = words.reshape(-1, 2, 4).swapaxes(1, 2)
    recording = opened(*RIG.record(tmp_path, words.tobytes()))
    assert_holds(recording, FRAMES)
    assert "filler" in " ".join(recording.decoder.remarks)


@pytest.mark.parametrize("unsigned", [None, True])
def test_real_bytes_in_offset_binary(tmp_path, desk, unsigned):
    frames, cfg = desk
    words = np.frombuffer(DESK.to_bytes(frames), "<u2") ^ 0x8000
    capture, cfg = DESK.record(tmp_path, words.tobytes(), cfg)
    described = radar_with_options(cfg, {"unsigned": unsigned}, capture)
    recording = opened(capture, described)
    assert_holds(recording, frames)
    assert recording.decoder.warnings == []
    assert ("offset binary" in " ".join(recording.decoder.remarks)) != bool(unsigned)
    array = frames + 2**15 * (1 + 1j)
    assert_holds(opened(array, replace(described, axes="frame,loop,tx,rx,sample")), frames)
