"""Each thing that goes wrong with a capture is named, and nothing is named that did not."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat

import faults
import hlvm
from hlvm import radar
from hlvm.radar._captures import open_recording
from hlvm.radar._settings import radar_with_options
from random_scenes import even, with_bursts
from rig import LEAKAGE, SCENE, Echo, Rig

RIG = Rig()
ECHOES = (LEAKAGE, *SCENE)
FRAMES = RIG.frames(6, ECHOES)
CONTENT = RIG.to_bytes(FRAMES)
FRAME_BYTES = len(CONTENT) // 6
AXES = "frame,loop,tx,rx,sample"
STREET = radar.Radar(
    start_ghz=77, slope_mhz_per_us=21.0017, sample_rate_msps=4, samples=128, chirp_us=60,
    loops=255, rx_positions=[0, 0.5, 1, 1.5], tx_positions=[0, 2], axes=AXES, lanes=2,
    iq_order="qi",
)  # fmt: skip


def said(source, settings, elevation=False, **options):
    """All that hlvm says of the data, whether as an error, a warning or a note."""
    try:
        described = radar_with_options(settings, options, source)
        decoder = open_recording(source, described, elevation=elevation).decoder
    except hlvm.InputError as error:
        return str(error)
    remarks = [note for note in decoder.remarks[len(described.notes) :] if "sharpest" not in note]
    return " ".join([*decoder.warnings, *remarks])


@pytest.fixture(scope="module")
def real(shared):
    """Each real recording as (frame, loop, tx, rx, sample), with its radar."""

    def capture(name):
        words = np.fromfile(shared(f"data/{name}/capture.bin"), "<i2").reshape(-1, 2, 2)
        described = replace(radar.load(shared(f"data/{name}/radar.cfg")), axes=AXES)
        return (words[:, 1] + 1j * words[:, 0]).reshape(10, 32, 3, 4, 64), described

    indoor = np.load(shared("data/indoor/frame.npy")).view(float).astype("u2").view("i2")
    street = loadmat(shared("data/street/frame.mat"))["adcData"].transpose(1, 3, 2, 0)
    return {
        "desk": capture("desk"),
        "reflector": capture("reflector"),
        "street": (street[np.newaxis], STREET),
        "indoor": (
            indoor.astype(float).view(complex).reshape(1, 128, 2, 4, 128),
            replace(STREET, loops=128, slope_mhz_per_us=60, sample_rate_msps=2.5, chirp_us=92),
        ),
    }


@pytest.mark.parametrize("name", ["desk", "reflector", "street", "indoor"])
def test_real_recordings_pass_and_their_faults_do_not(real, tmp_path, name):
    frames, described = real[name]
    capture, _ = RIG.record(tmp_path, frames)
    assert said(capture, described) == ""
    for first in range(len(frames)):
        assert said(frames[first:], described) == ""
        assert said(frames[first:], described, elevation=bool(described.tx_heights)) == ""

    for lost in (1456, 50_001) if len(frames) > 1 else ():
        cut = RIG.record(tmp_path, RIG.to_bytes(frames)[:-lost])[0]
        assert "cut in mid-frame" in said(cut, described)
    RIG.record(tmp_path, frames)

    samples = described.samples
    assert "I and Q look swapped" in said(frames.conj(), described)
    assert "inverted" in said(frames * np.array([[1], [1], [-1], [1]]), described)
    rail = frames.real.max() / 4
    clipped = frames.real.clip(-rail, rail) + 1j * frames.imag.clip(-rail, rail)
    assert "clipped" in said(clipped, described)
    assert f"{samples} samples and not" in said(capture, replace(described, samples=samples // 2))
    fewer = replace(described, rx_positions=[0, 0.5], channels=None, calibration=None)
    assert "with 4 receivers" in said(capture, fewer)
    RIG.record(tmp_path, RIG.to_bytes(frames)[400:])
    assert "starts late" in said(capture, described)


@pytest.mark.parametrize("made", [RIG, Rig(sampling=0), Rig(lanes=4), Rig("IWR6843ISK", (1, 2, 4))])
def test_noise_and_ordinary_errors_pass(tmp_path, made):
    rng = np.random.default_rng(1)
    assert said(*made.record(tmp_path, made.frames(3, []))) == ""
    for seed in range(8):
        tx_gains, rx_gains = (
            10 ** (rng.normal(0, 1, n) / 20) * np.exp(1j * np.radians(rng.normal(0, 10, n)))
            for n in (3, 4)
        )
        frames = made.frames(3, ECHOES, seed=seed, tx_gains=tx_gains, rx_gains=rx_gains)
        assert said(*made.record(tmp_path, frames)) == ""


def test_four_lanes_described_as_two(tmp_path):
    files = RIG.but(lanes=4).record(tmp_path, FRAMES, RIG.cfg())
    assert said(*files) == ""
    assert "--lanes 4" in said(*files, board="AWR1843BOOST")
    assert "not fit" not in said(*files, board="AWR1843BOOST")


def test_i_and_q_swapped(tmp_path):
    capture, cfg = RIG.but(swap=0).record(tmp_path, FRAMES, RIG.cfg())
    assert "leakage lies in the last range bins" in said(capture, cfg)
    assert "--iq-order iq" in said(capture, cfg)
    assert said(capture, cfg, iq_order="iq") == ""
    RIG.record(tmp_path, FRAMES, RIG.cfg().replace("adcbufCfg", "% adcbufCfg"))
    assert "I and Q are read as qi" in said(capture, cfg)
    np.testing.assert_array_equal(
        next(iter(open_recording(capture, radar.load(cfg))))[1](),
        FRAMES[0].reshape(32, 8, 64),
    )


@pytest.mark.parametrize("name", ["desk", "reflector", "street", "indoor"])
def test_loops_and_samples_swapped_in_a_square_array(real, name):
    frames, described = real[name]
    side = min(described.loops, described.samples)
    square = frames[:, :side, :, :, :side]
    described = replace(described, loops=side, samples=side)
    assert "loop and sample" not in said(square, described)
    assert said(square.swapaxes(1, 4), described).endswith("--axes frame,sample,tx,rx,loop.")


@pytest.mark.parametrize("echoes", [[], ECHOES, [LEAKAGE, Echo(1.2, 5, 10), Echo(1.4, -9, -20)]])
def test_a_sound_square_array_is_not_called_swapped(echoes):
    frames = RIG.but(loops=64).frames(1, echoes)
    assert "loop and sample" not in said(frames, replace(STREET, loops=64, samples=64))


def test_two_walls_show_swapped_axes():
    frames = RIG.but(loops=64).frames(1, [Echo(12, 0, 10), Echo(25, 0, -20)]).swapaxes(1, 4)
    assert "loop and sample" in said(frames, replace(STREET, loops=64, samples=64))


@pytest.mark.parametrize("axes", [None, ["loop", "sample"]])
@pytest.mark.parametrize(
    ("shape", "hint"),
    [
        ((128, 32, 4, 2), "--axes sample,loop,rx,tx"),
        ((5, 64, 4, 128), "--axes frame,chirp,rx,sample"),
        ((32, 8, 128), "--axes loop,channel,sample"),
        ((32, 32, 8, 128), "--axes frame,loop,channel,sample or --axes loop,frame,channel,sample"),
        ((32, 7, 128), ""),
    ],
)
def test_the_error_gives_the_axes_that_fit(shape, hint, axes):
    message = said(np.ones(shape, complex), replace(STREET, loops=32, axes=axes))
    assert "shape" in message
    assert message.partition(" The shape fits ")[2].rstrip(".") == hint


def test_a_uart_log_is_no_capture(tmp_path):
    log = (bytes(range(128, 228)) + b"\x02\x01\x04\x03\x06\x05\x08\x07") * 3000
    assert "UART log" in said(*RIG.record(tmp_path, log))


@pytest.mark.parametrize("lanes", [2, 4])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"samples": 32}, "64 samples and not 32"),
        ({"samples": 128}, "64 samples and not 128"),
        ({"samples": 48}, "64 samples and not 48"),
        ({"loops": 16}, "32 loops and not 16"),
        ({"loops": 48}, "32 loops and not 48"),
        ({"masks": (1,)}, "2 transmitters"),
        ({"masks": (1, 4, 2)}, "2 transmitters"),
        ({"receivers": (0, 1)}, "4 (receivers|lanes)"),
    ],
    ids=str,
)
def test_other_settings(tmp_path, lanes, change, message):
    made = RIG.but(lanes=lanes)
    capture, cfg = made.record(tmp_path, FRAMES, made.but(**change).cfg())
    with pytest.raises(hlvm.InputError, match=message):
        raise hlvm.InputError(said(capture, cfg, lanes=lanes))


def test_two_receivers_described_as_four(tmp_path):
    made = Rig(receivers=(0, 1))
    assert "2 receivers" in said(*made.record(tmp_path, made.frames(4, ECHOES), RIG.cfg()))


@pytest.mark.parametrize("late", [1456, 4 * 64, 4 * 4 * 64, 5 * 8 * 4 * 64])
def test_a_late_start_names_the_bytes_to_skip(tmp_path, late):
    files = RIG.record(tmp_path, CONTENT[late:])
    assert "starts late" in said(*files)
    assert f"--skip-bytes {FRAME_BYTES - late}" in said(*files)
    assert said(*files, skip_bytes=FRAME_BYTES - late) == ""


def test_a_packet_lost_with_no_zeros(tmp_path):
    files = RIG.record(tmp_path, CONTENT[: 150 * 1456] + CONTENT[151 * 1456 :])
    with pytest.warns(hlvm.HlvmWarning) as caught:
        found = radar.detect(*files)
    assert found.skipped == (3, 4)
    rest = 4 * FRAME_BYTES - 1456
    assert f"--skip-bytes {rest}" in str(caught[0].message)
    assert said(*files, skip_bytes=rest) == ""


@pytest.mark.parametrize("board", ["IWR6843ODS", "IWR6843AOP", "AWR1843AOP"])
@pytest.mark.parametrize("masks", [(1, 2, 4), (1, 4)])
def test_a_planar_board_described_as_a_line(tmp_path, board, masks):
    made = Rig(board, masks)
    files = made.record(tmp_path, made.frames(2, ECHOES))
    assert f"--board {board}" in said(*files)
    assert said(*files, board=board) == ""


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x * np.array([[1], [1], [-1], [1]]), "RX3 inverted"),
        (lambda x: x[:, :, :, [1, 0, 3, 2]], "rx_positions = [0.5, 0.0, 1.5, 1.0]"),
        (lambda _: Rig(masks=(4, 1)).frames(1, ECHOES), "transmitters in another order"),
        (lambda x: x * np.array([[[1]], [[1j]]]), "(+0, +90 degrees)"),
        (lambda x: x * np.array([[[1]], [[-1]]]), "between the transmitters"),
        (lambda x: x * np.exp(1j * np.arange(8) ** 2).reshape(2, 4, 1), "needs calibrating"),
        (lambda x: x.real.clip(-500, 500) + 1j * x.imag.clip(-500, 500), "clipped"),
        (lambda x: x + 0.05 * x.conj(), "26 dB weaker"),
    ],
)
def test_faults_of_the_channels(tmp_path, spoil, message):
    assert message in said(*RIG.record(tmp_path, spoil(FRAMES)))


@pytest.mark.parametrize(("steps", "parts"), [((0, 1), 2), ((0, 1, 2), 4), ((0, 1, 2, 3), 6)])
def test_doppler_division(tmp_path, steps, parts):
    made = Rig("AWR2944EVM", loops=48)
    frames = sum(
        made.but(masks=(1 << tx,)).frames(2, ECHOES)
        * np.exp(2j * np.pi * step * np.arange(48) / parts).reshape(-1, 1, 1, 1)
        for tx, step in enumerate(steps)
    )
    assert "Doppler division" in said(*RIG.but(masks=(1,), loops=48).record(tmp_path, frames))


@pytest.mark.parametrize(("unit", "message"), [(3.87e-3, "metres"), (3.87, "millimetres")])
def test_positions_in_the_wrong_unit(unit, message):
    wrong = replace(STREET, loops=32, samples=64, rx_positions=unit * np.arange(4) / 2)
    wrong = replace(wrong, tx_positions=[0, 2 * unit])
    assert f"look like {message}" in said(FRAMES, wrong)


def test_raw_samples_with_no_radar(tmp_path, cli):
    frame = RIG.frames(1, [Echo(20.3, 2, 10)])[0].reshape(32, 8, 64)
    for z, is_raw in ((frame, True), (np.fft.fft(frame), False)):
        np.save(tmp_path / "z.npy", z)
        assert ("--radar" in cli("detect", tmp_path / "z.npy")[2]) == is_raw


@pytest.mark.parametrize("echoes", [[Echo(20.3, 0, 10, 0, 300)], ECHOES])
def test_a_phase_error_between_transmitters_moves_no_wall(tmp_path, echoes):
    files = RIG.record(tmp_path, RIG.frames(1, echoes, tx_gains=[1, 1, -1]))
    with pytest.warns(hlvm.HlvmWarning, match="between the transmitters"):
        objects = radar.detect(*files, pfa=1e-7).objects
    assert np.abs(objects["velocity_mps"]).max() < 16 * RIG.velocity_bin


@pytest.mark.parametrize("name", ["first", "second"])
def test_real_doppler_division_is_named_with_its_steps(shared, name):
    frame = shared(f"data/interference/{name}.npy")
    one = radar.load(shared("data/interference/radar.toml"))
    assert "by Doppler division" in said(frame, one)
    assert "tx_steps = [0, 0.125, 0.5, 0.75]" in said(frame, one)
    four = replace(one, tx_positions=[0, 4, 8, 12], tx_steps=[0, 1 / 8, 1 / 2, 3 / 4])
    assert said(frame, four) == ""
    assert "steps of Doppler division look wrong" in said(
        frame, replace(four, tx_steps=[0, 0.2, 0.4, 0.6])
    )


def test_twelve_steps_of_sixteen_are_measured():
    bands = np.array([0, *range(5, 16)])
    made = Rig("cascade", (2**12 - 1,), steps=tuple(bands / 16), loops=128)
    one = replace(STREET, samples=64, loops=128, tx_positions=[0])
    steps = ", ".join(f"{band / 16:g}" for band in bands)
    assert f"tx_steps = [{steps}]" in said(made.frames(1, ECHOES), one)


@pytest.mark.parametrize("lanes", [2, 4])
@pytest.mark.parametrize("reordered", [False, True])
def test_bursts_do_not_choose_the_word_order(tmp_path, lanes, reordered):
    made, rng = Rig(lanes=lanes, reordered=reordered), np.random.default_rng(0)
    for _ in range(5):
        frames = with_bursts(made.frames(1, ECHOES[1:3], seed=rng.integers(99)), rng)
        capture, cfg = made.record(tmp_path, frames, RIG.cfg())
        ((_, read),) = recording = open_recording(capture, radar.load(cfg))
        assert recording.decoder.warnings == []
        np.testing.assert_array_equal(read(), frames.reshape(32, 8, 64))


@pytest.mark.parametrize("empty", [1, 5, 40])
@pytest.mark.parametrize("is_live", [False, True])
def test_frames_of_noise_settle_nothing(tmp_path, empty, is_live):
    made = RIG.but(reordered=True)
    frames = [*made.frames(empty, []), *made.frames(4, SCENE, tx_gains=[1, 1, -1])]
    capture, cfg = made.record(tmp_path, frames)
    tables = []
    for threads in (1, 3):
        source = map(made.to_bytes, frames) if is_live else capture
        with pytest.warns(hlvm.HlvmWarning, match="between the transmitters") as caught:
            tables.append(radar.detect(source, cfg, threads=threads, pfa=1e-8).points)
        assert len(caught) == 1
    assert tables[0].tobytes() == tables[1].tobytes()
    # After many empty frames only one in four is looked at.
    points = tables[0][tables[0]["frame"] >= (empty if empty < 16 else empty + 3)]
    speeds = np.unique(np.round(points["velocity_mps"] / made.velocity_bin))
    assert speeds.tolist() == [-9, 0, 5]


def test_a_processor_warns_when_the_evidence_comes(tmp_path):
    processor = radar.Processor(RIG.record(tmp_path)[1])
    processor.process(RIG.to_bytes(RIG.frames(1, [])))
    with pytest.warns(hlvm.HlvmWarning, match="RX3 inverted"):
        processor.process(RIG.to_bytes(FRAMES[0] * np.array([[1], [1], [-1], [1]])))


@pytest.mark.parametrize("lanes", [2, 4])
@pytest.mark.parametrize("is_whole", [False, True])
def test_a_chirp_lost_in_mid_file(tmp_path, lanes, is_whole):
    made = RIG.but(lanes=lanes)
    content, chirp = made.to_bytes(FRAMES), FRAME_BYTES // 64
    content = content[: 150 * chirp] + content[151 * chirp :]
    files = made.record(tmp_path, content[: 5 * FRAME_BYTES] if is_whole else content)
    with pytest.warns(hlvm.HlvmWarning) as caught:
        found = radar.detect(*files, pfa=1e-8)
    assert "From within frame 2" in str(caught[0].message)
    assert f"--skip-bytes {3 * FRAME_BYTES - chirp}" in str(caught[0].message)
    assert found.skipped == (2, 3, 4)
    assert said(*files, skip_bytes=3 * FRAME_BYTES - chirp).count("From within") == 0


@pytest.mark.parametrize("name", ["desk", "reflector"])
def test_a_real_capture_that_slips(real, tmp_path, name):
    frames, described = real[name]
    chirps = np.delete(frames.reshape(-1, 4, 64), 6 * 96 + 50, axis=0)
    assert "From within frame 6" in said(RIG.record(tmp_path, chirps)[0], described)


@pytest.mark.parametrize("lanes", [2, 4])
@pytest.mark.parametrize("echoes", [ECHOES, [Echo(20, 0, 0, 0, 300)]], ids=["seams", "no seams"])
def test_spikes_at_a_chirps_end_are_no_late_start(tmp_path, lanes, echoes):
    frames = RIG.frames(3, echoes)
    frames[..., -3:] += [900, -4000j, 2500]
    assert said(*RIG.but(lanes=lanes).record(tmp_path, frames)) == ""


@pytest.mark.parametrize("lanes", [2, 4])
def test_like_chirps_in_a_loop_are_no_fault(tmp_path, lanes):
    made = Rig(masks=(1, 1, 1), lanes=lanes)
    assert said(*made.record(tmp_path, made.frames(3, ECHOES))) == ""


def test_a_cause_that_the_data_leaves_open_is_not_named(tmp_path):
    frames = RIG.frames(1, [Echo(20.3, 0, 30, 0, 300)]) * np.array([[1], [1], [-1], [1]])
    message = said(*RIG.record(tmp_path, frames))
    assert "They do not show why" in message
    assert "RX1 inverted" in message
    assert "RX3 inverted" in message


@pytest.mark.slow
def test_random_scenes(tmp_path):
    """The limits are three standard errors from the rates of bench/capture_checks.py."""
    rng = np.random.default_rng(7)
    scenes = [even(RIG, rng) for _ in range(100)]

    def count(words, spoil=np.asarray, described=RIG):
        files = (RIG.record(tmp_path, spoil(frames), described.cfg()) for frames in scenes)
        return sum(words in said(*each) for each in files)

    assert count(".") <= 2
    assert 76 <= count("32 loops and not 16", described=Rig(loops=16)) <= 97
    assert 78 <= count("in doubt", lambda x: x[:, :, :, [0, 2, 1, 3]]) <= 98
    assert 72 <= count("in doubt", lambda x: x * np.array([[[1]], [[1j]]])) <= 95


@pytest.mark.parametrize("others", [[], [Echo(35.2, 0, -15, 5, 60)]])
@pytest.mark.parametrize("fold", [1, -1])
def test_a_speed_that_folds_to_zero_is_no_fault(tmp_path, others, fold):
    made = Rig(masks=(1, 2, 4))
    files = made.record(tmp_path, made.frames(1, [Echo(20.3, 32 * fold, 20, 10, 300), *others]))
    assert said(*files, elevation=True) == ""


@pytest.mark.parametrize(
    "made",
    [
        Rig(masks=(5, 5), inverts=((1, 2),)),
        Rig(masks=(5, 2, 5), inverts=((2, 2),), board="IWR6843ISK"),
    ],
)
@pytest.mark.parametrize("doppler", [22.4, -41.3])
def test_a_fast_mover_under_binary_phase_is_no_fault(tmp_path, made, doppler):
    assert said(*made.record(tmp_path, made.frames(1, [Echo(20.3, doppler, 20, 0, 300)]))) == ""


def test_far_echoes_get_a_hint_only_if_none_is_near(tmp_path):
    far = [Echo(57.2, 0, 10, 0, 200), Echo(49.4, 3, -20), Echo(53, 0, 30)]
    assert "If they should be near" in said(*RIG.record(tmp_path, RIG.frames(1, far)))
    assert said(*RIG.record(tmp_path, RIG.frames(1, [*far, Echo(17.5, 0, 0)]))) == ""


def test_a_conjugated_frame_is_that_of_the_mirrored_scene():
    """So no check can tell I from Q by a mover's walk in range, or by the phases of the slots."""
    mover = Echo(20.3, 11.2, 25, 10, 20_000, travels=True)
    mirrored = Echo(64 - 20.3, -11.2, -25, -10, 20_000, travels=True)
    for one, other in zip(RIG.frames(3, [mover], 0), RIG.frames(3, [mirrored], 0), strict=True):
        phase = np.angle(np.sum(one * other))
        assert np.abs(one.conj() * np.exp(1j * phase) - other).max() < 2  # rounding


@pytest.mark.parametrize("name", ["desk", "reflector", "street", "indoor"])
def test_a_real_receivers_filter_tells_i_from_q(real, name):
    """With everything at rest taken out, and so the leakage too."""
    frames, described = real[name]
    moving = frames[:1, 1:] - frames[:1, 1:].mean(axis=1, keepdims=True)
    moving += 100 * np.exp(2j * np.pi * np.arange(described.samples) * 0.45)
    described = replace(described, loops=described.loops - 1)
    assert "I and Q" not in said(moving, described)
    assert "I and Q look swapped" in said(moving.conj(), described)


def test_faint_echoes_show_the_framing(tmp_path):
    """Each is under the noise of one sample."""
    echoes = [echo._replace(amplitude=4) for echo in SCENE]
    frames = RIG.frames(6, echoes)
    assert said(*RIG.record(tmp_path, frames)) == ""
    assert "64 samples and not" in said(*RIG.record(tmp_path, frames, Rig(samples=128).cfg()))
    assert "32 loops and not" in said(*RIG.record(tmp_path, frames, Rig(loops=16).cfg()))


@pytest.mark.parametrize(
    "steps", [(0, 3 / 6, 1 / 6, 2 / 6), (0, 0.25, 0.5, 0.75), (0, 0.137, 0.411, 0.773)]
)
def test_antennas_are_checked_under_doppler_division(steps):
    made = Rig("AWR2944EVM", (15,), steps=steps, loops=96)
    described = replace(
        STREET, samples=64, loops=96, tx_positions=[(0, 0.8), (1, 0), (2, 0.8), (4, 0.8)],
        tx_steps=steps, axes="frame,loop,rx,sample",
    )  # fmt: skip
    frames = made.frames(1, ECHOES)[:, :, 0]
    assert said(frames, described) == ""
    assert "receivers in another order" in said(frames[:, :, [0, 2, 1, 3]], described)
    turned = made.frames(1, ECHOES, tx_gains=[1, 1, 1j, 1])[:, :, 0]
    assert "between the transmitters" in said(turned, described)


@pytest.mark.parametrize("name", ["standing bursts", "a wide gap", "a parallel radar", "a comb"])
def test_other_radars_and_a_radars_own_faults_are_no_wrong_description(tmp_path, name):
    for seed in range(3):
        described, frame, _ = faults.SCENES[name](np.random.default_rng(seed))
        capture, _ = Rig(swap=0).record(tmp_path, np.round([6 * frame] * 4))
        assert said(capture, replace(described, lanes=2)) == ""


def test_the_mean_of_real_samples_is_no_echo_at_no_range():
    movers = [Echo(3.5, doppler, 10, 0, 300) for doppler in (-20, 9, 25)]
    frames = Rig(loops=64, sampling=0).frames(1, movers)
    assert "loop and sample" not in said(frames, replace(STREET, loops=64, samples=64))


@pytest.mark.parametrize("gains_db", [(-2, 0, 0, 2), (-10, 0, 0, -10)], ids=["slope", "high pass"])
def test_other_shapes_of_noise_are_no_notch(gains_db):
    gains = 10 ** (np.interp(np.arange(64), (4, 12, 52, 60), gains_db) / 20)
    frames = np.fft.ifft(np.fft.fft(RIG.frames(1, [Echo(32, 0, 10)])) * gains)
    assert said(frames, replace(STREET, loops=32, samples=64)) == ""


@pytest.mark.parametrize(
    "echoes",
    [
        [Echo(1.7, 0, 20, 0, 60), Echo(61.9, 0, -10, 0, 100)],
        [Echo(20.3, 0, 20, 0, 300), Echo(61.9, 0, -10, 0, 10)],
    ],
    ids=["clutter at both ends", "a faint wall"],
)
def test_not_every_echo_at_the_far_end_is_leakage(echoes):
    assert said(RIG.frames(1, echoes), replace(STREET, loops=32, samples=64)) == ""


@pytest.mark.parametrize("name", ["desk", "reflector"])
def test_a_shorter_chirp_is_named_where_real_seams_do_not_show(real, tmp_path, name):
    frames, described = real[name]
    assert "64 samples and not 128" in said(
        RIG.record(tmp_path, frames)[0], replace(described, samples=128)
    )
