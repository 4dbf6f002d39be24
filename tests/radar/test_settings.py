""".cfg and TOML files, and calibration."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hlvm
from fmcw import Board
from hlvm import radar
from hlvm.radar._captures import Decoder

BOARD = Board()
TOML = """
start_ghz = 77.18
slope_mhz_per_us = 29.982
sample_rate_msps = 4
samples = 64
chirp_us = 90
loops = 32
rx_positions = [0, 0.5, 1, 1.5]
tx_positions = [0, 2]
"""
boards = st.builds(
    Board,
    samples=st.integers(8, 128).map(lambda n: 2 * n),
    loops=st.integers(1, 255),
    masks=st.sampled_from([(1,), (1, 4), (4, 1), (1, 4, 2), (1, 2, 4)]),
    receivers=st.sampled_from([(0, 1, 2, 3), (0, 1), (1, 3)]),
    lanes=st.sampled_from([2, 4]),
    swap=st.integers(0, 1),
    bits=st.sampled_from([12, 14, 16]),
    slope=st.integers(20, 1000).map(lambda steps: steps * 3.6 * 9e5 / 2**26),
)


@pytest.fixture
def described(tmp_path):
    def load(text, name="board.cfg", encoding="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return radar.load(tmp_path / name, **options)

    return load


@given(
    boards,
    st.sampled_from(["\n", "\r\n", "\r", "  % a note, 1 2 3\n\n", "\nmmwDemo:/>"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_cfg_gives_the_radar(described, board, end, encoding):
    found = described(board.cfg().replace("\n", end), encoding=encoding)
    assert found.range_bin_m == pytest.approx(board.range_bin, rel=1e-12)
    assert found.velocity_bin_mps == pytest.approx(board.velocity_bin, rel=1e-4)
    assert (found.lanes, found.adc_bits) == (board.lanes, board.bits)
    assert found.iq_order == ("iq", "qi")[board.swap]
    on_line = found.array.positions[list(found.channels or range(len(found.array)))]
    assert on_line.tolist() == [
        {1: 0, 4: 2}[mask] + rx / 2 for mask in board.masks if mask != 2 for rx in board.receivers
    ]


@settings(max_examples=200)
@given(
    st.data(),
    st.sampled_from([BOARD.cfg(extra="compRangeBiasAndRxChanPhase 0" + " 1 0" * 12), TOML]),
)
def test_a_mangled_description_gives_a_radar_or_an_input_error(described, data, text):
    words = text.replace("\n", " \n ").split(" ")
    odd = st.sampled_from(
        ["", "0", "-1", "3", "0.5", "1e11", "1e400", "nan", "x", "[]", '"a"', "true"]
    )
    for at, word in data.draw(st.lists(st.tuples(st.integers(0, len(words) - 1), odd), max_size=3)):
        words[at] = word
    try:
        assert 0 < described(" ".join(words)).range_bin_m < np.inf
    except hlvm.InputError as error:
        assert len(str(error).splitlines()) == 1


def test_the_board_is_named_and_can_be_chosen(described):
    two = Board(masks=(1, 2)).cfg()
    assert "AWR1843BOOST is assumed" in described(BOARD.cfg()).notes[0]
    assert "AWR1642BOOST is assumed" in described(two).notes[0]
    assert described(two).tx_positions == (0, 2)
    chosen = described(two, board="iwr1843")
    assert (chosen.channels, chosen.notes) == ((0, 1, 2, 3), ())
    with pytest.raises(hlvm.InputError, match=r"AWR9999.*--board"):
        described(BOARD.cfg(), board="AWR9999")
    with pytest.raises(hlvm.InputError, match="TX3"):
        described(BOARD.cfg(), board="AWR1642BOOST")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("advFrameCfg 2 0 0 1 0", "advFrameCfg"),
        ("bpmCfg -1 1 0 1", "take turns"),
        ("chirpCfg 1 1 0 0 0 0 0 5", "take turns"),
        ("chirpCfg 1 1 1 0 0 0 0 4", "one profile"),
        ("frameCfg 0 2 32 0 100 1 0", "chirp 2"),
        ("frameCfg 0 1 32 0 33,3 1 0", "line 14: frameCfg needs 7 numbers"),
        ("frameCfg 0 1 999999999 0 100 1 0", "loops"),
        ("compRangeBiasAndRxChanPhase 0 1 0 0 1", "TX3 needs 12"),
    ],
)
def test_a_cfg_that_cannot_be_used(described, line, message):
    with pytest.raises(hlvm.InputError, match=message):
        described(BOARD.cfg(extra=line))


def test_toml_alone_and_on_top_of_a_cfg(described):
    from_cfg = described(BOARD.cfg())
    alone = described(TOML + "lanes = 2\nframe_ms = 100\n", "a.toml")
    assert alone == replace(from_cfg, start_ghz=77.18)
    on_top = described('cfg = "board.cfg"\ntx_positions = [0, 3]\n', "b.toml")
    assert on_top == replace(from_cfg, tx_positions=(0, 3))


@pytest.mark.parametrize("lanes", [2, 4])
def test_own_antennas_keep_the_lanes_and_every_transmitter(described, tmp_path, lanes):
    cfg = Board(lanes=lanes, masks=(1, 2, 4)).cfg()
    (tmp_path / "board.cfg").write_text("% Platform:xWR68xx_AOP\n" + cfg)
    found = described('cfg = "board.cfg"\ntx_positions = [0, 2, 4]\n', "a.toml")
    assert (found.lanes, found.channels, len(found.array)) == (lanes, None, 12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TOML + "format_version = 2", "format version 2.*Upgrade"),
        (TOML + "frames_ms = 3", "Did you mean frame_ms"),
        (TOML.replace("loops = 32", ""), "lacks loops"),
        (TOML.replace("77.18", "77e9"), "start_ghz"),
        (TOML.replace("= 90", "= 9"), "take 16 us, longer than the 9"),
        (TOML + 'axes = ["loop", "channel", "rx", "sample"]', "at most once"),
        (TOML + "oops", "not valid TOML.*"),
        ("", "empty"),
    ],
)
def test_a_toml_that_cannot_be_used(described, text, message):
    with pytest.raises(hlvm.InputError, match=message):
        described(text, "radar.toml")


GAINS = np.random.default_rng(0).uniform(0.6, 1.4, 12) * np.exp(1j * np.arange(12) ** 2)


def test_the_cfg_calibrates_by_antenna_not_by_turn(tmp_path):
    board = Board(masks=(1, 4, 2))
    points = [board.point(20.3, 5.2, 25)]
    biased = [point._replace(range_m=point.range_m + 0.4) for point in points]
    by_antenna = 1 / GAINS.reshape(3, 4)[[0, 2, 1]].ravel()
    line = "compRangeBiasAndRxChanPhase 0.4 " + " ".join(f"{m.real} {m.imag}" for m in by_antenna)
    files = board.record(tmp_path, [board.frame(biased, gains=GAINS)], extra=line)
    board.assert_found(radar.detect(*files).objects, points)


def test_a_reflector_calibrates_the_radar(tmp_path, cli):
    gains, bias_m = GAINS[:8], 0.3
    (tmp_path / "corner").mkdir()
    corner = [BOARD.point(12.4, 0, -15, 300), BOARD.point(40, 0, 30, 500)]
    capture, cfg = BOARD.record(
        tmp_path / "corner", [BOARD.frame(corner, seed=n, gains=gains) for n in range(2)]
    )
    true_m = corner[0].range_m - bias_m
    code, *_ = cli(
        "calibrate", capture, "--radar", cfg, "--angle", -15, "--range", true_m,
        "--out", tmp_path / "cal.toml",
    )  # fmt: skip
    assert code == 0
    calibration = radar.Calibration.load(tmp_path / "cal.toml")
    assert calibration == radar.calibrate(capture, cfg, angle_deg=-15, range_m=true_m)
    corrected = calibration.multipliers * gains
    np.testing.assert_allclose(corrected / corrected[0], 1, atol=0.02)
    assert calibration.range_bias_m == pytest.approx(bias_m, abs=0.05 * BOARD.range_bin)

    point = BOARD.point(30.2, -6.3, 40)
    scene, _ = BOARD.record(tmp_path, [BOARD.frame([point], gains=gains)])
    _, out, _ = cli(
        "detect", scene, "--radar", cfg, "--calibration", tmp_path / "cal.toml", "--format", "csv"
    )
    objects = np.genfromtxt(out.splitlines(), delimiter=",", names=True, ndmin=1)
    BOARD.assert_found(objects, [point._replace(range_m=point.range_m - bias_m)])

    with pytest.warns(hlvm.HlvmWarning, match="nearly as strong"):
        radar.calibrate(capture, cfg, angle_deg=30)
    with pytest.raises(hlvm.InputError, match="No static echo within"):
        radar.calibrate(capture, cfg, angle_deg=0, range_m=8)
    with pytest.raises(hlvm.InputError, match="overwrite the input"):
        radar.calibrate(capture, cfg, angle_deg=-15, range_m=true_m).save(capture)


def test_calibration_files(tmp_path, described):
    np.save(tmp_path / "cal.npy", GAINS[:8])
    found = described(TOML + 'calibration = "cal.npy"', "a.toml")
    assert found.calibration == radar.Calibration(GAINS[:8])
    with pytest.raises(hlvm.InputError, match=r"12 multipliers.*8 virtual channels"):
        replace(found, calibration=radar.Calibration(GAINS))
    (tmp_path / "new.toml").write_text("format_version = 2\n")
    with pytest.raises(hlvm.InputError, match="format version 2"):
        radar.Calibration.load(tmp_path / "new.toml")


SHARED = TOML + "tx_steps = [0, -0.25]\n"


def test_under_doppler_division_a_loop_is_one_chirp(described):
    turns, shared = described(TOML, "a.toml"), described(SHARED, "b.toml")
    assert shared.velocity_bin_mps == pytest.approx(2 * turns.velocity_bin_mps)
    assert (shared.transmitters, shared.array) == (2, turns.array)
    chirps = np.random.default_rng(0).standard_normal((32, 4, 64, 2)) @ [1, 1j]
    for axes in ("loop,rx,sample", "chirp,rx,sample"):
        decoder = Decoder(replace(shared, axes=axes), channels=[0, 1, 3])
        np.testing.assert_allclose(decoder.decode(chirps), chirps[:, [0, 1, 3]], rtol=1e-6)
    antennas = decoder.antennas
    assert antennas.channels == [0, 1, 3, 4, 5, 7]
    assert antennas.transmitters.tolist() == [0, 0, 0, 1, 1, 1]
    assert antennas.steps.tolist() == [0, 0, 0, 0.75, 0.75, 0.75]
    assert antennas.rows.tolist() == [0, 1, 2, 0, 1, 2]
    assert not antennas.slots.any()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("tx_steps = [0, 0.25, 0.5]", "has 3 for 2"),
        ("tx_steps = [0, 90]", "Divide degrees"),
        ("tx_steps = [-0.5, 0.5]", "must differ"),
        ("tx_steps = [0, 0.5]\nbpm = true", "bpm does not apply"),
    ],
)
def test_steps_that_cannot_be_used(described, line, message):
    with pytest.raises(hlvm.InputError, match=message):
        described(TOML + line, "a.toml")


@pytest.mark.parametrize(("board", "is_doubted"), [("IWR6843ISK", True), ("AWR1843BOOST", False)])
def test_a_board_for_another_band_is_doubted(tmp_path, board, is_doubted):
    (tmp_path / "a.cfg").write_text(BOARD.cfg())
    notes = " ".join(radar.load(tmp_path / "a.cfg", board=board).notes)
    assert ("works at 57 to 64 GHz, but the chirps start at 77" in notes) == is_doubted
