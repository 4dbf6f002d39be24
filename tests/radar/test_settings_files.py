"""The makers' settings files, and boards."""

import json
import re
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hlvm
from hlvm import radar
from hlvm.radar._settings import virtual_array
from rig import ANTENNAS, Rig

RIG = Rig()
ODS = Rig("IWR6843ODS", (1, 2, 4))
LOW_POWER = Rig("IWRL6432BOOST", (1, 2), receivers=(0, 1, 2), sampling=0)
INFINEON = Rig("BGT60TR13C", (1,), receivers=(0, 1, 2), sampling=0)
WRITERS = {
    "run.mmwave.json": Rig.studio_json,
    "adc_data_LogFile.txt": Rig.studio_log,
    "saved.xml": Rig.studio_xml,
    "setup.lua": Rig.studio_lua,
}
ODS_LINES = """antGeometry0 0 0 -1 -1 -2 -2 -3 -3 -2 -2 -3 -3
antGeometry1 0 -1 -1 0 0 -1 -1 0 -2 -3 -3 -2
antPhaseRot 1 -1 -1 1 1 -1 -1 1 1 -1 -1 1
"""
COMPENSATION = "compRangeBiasAndRxChanPhase 0"
TEXTS = {
    **{name: write(RIG) for name, write in WRITERS.items()},
    "ods.cfg": ODS.cfg(ODS_LINES + COMPENSATION + " 1 0" * 12),
    "coded.cfg": Rig(masks=(5, 5), inverts=((1, 2),)).cfg(),
    "coded.json": Rig(masks=(5, 5), inverts=((1, 2),)).studio_json(),
    "cascade.json": Rig("cascade", (1, 64, 2048), receivers=range(16)).studio_json(),
    "low.cfg": LOW_POWER.low_power_cfg("antGeometryCfg 0 0 1 1 0 2 0 1 1 2 0 3 2.418 2.418"),
    "shared.cfg": Rig("AWR2944EVM", (15,) * 6).cfg("ddmPhaseShiftAntOrder 0 2 3 1"),
    "shared.lua": Rig(masks=(7,) * 4, steps=(0, 0.25, 0.5)).studio_lua(),
    "advanced.cfg": RIG.cfg("advFrameCfg 1 0 0 1 0\nsubFrameCfg 0 0 0 2 8 40 0 1 1 40").replace(
        "frameCfg", "% frameCfg"
    ),
    "config.json": INFINEON.infineon_json(),
}


@pytest.fixture
def described(tmp_path):
    def load(text, name="radar.cfg", encoding="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return radar.load(tmp_path / name, **options)

    return load


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    "made",
    [
        RIG,
        Rig("IWR6843ISK", (1, 2, 4), slope=41.3, swap=0),
        Rig("AWR2243BOOST", (1, 4, 2), lanes=4, sampling=2, slope=-12),
        Rig("AWR1642BOOST", (1, 2), receivers=(0, 3), sampling=0),
    ],
    ids=lambda made: made.board,
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_studios_files_give_what_the_cfg_gives(described, name, made, encoding):
    found, expected = described(WRITERS[name](made), name, encoding), described(made.cfg())
    assert found.range_bin_m == pytest.approx(made.range_bin, rel=1e-4)
    assert found.velocity_bin_mps == pytest.approx(made.velocity_bin, rel=1e-4)
    np.testing.assert_allclose(found.array.positions, expected.array.positions, rtol=1e-4)
    for field in ("samples", "loops", "frame_ms", "lanes", "iq_order", "sampling", "channels"):
        assert getattr(found, field) == getattr(expected, field)


def test_the_settings_at_a_logs_last_start_count(described):
    refused = "04-Mar-2024 10:22:04: API:FrameConfig,0,1,0,99,20000000,0,512,-2,\n"
    started = Rig(loops=16).studio_log().replace("API:SensorStart", refused + "API:SensorStart")
    log = Rig(loops=8).studio_log() + started + Rig(loops=4).studio_log().replace("Start", "Stop")
    assert described(log, "a_LogFile.txt").loops == 16


def test_studios_json_has_binary_phase_modulation(described):
    found = described(TEXTS["coded.json"], "a.json")
    assert (found.bpm, found.tx_positions) == ((0, 1), (0, 2))


def test_equal_profiles_are_one(described):
    cfg = RIG.cfg().replace("chirpCfg 1 1 0", "chirpCfg 1 1 1")
    second = next(line for line in cfg.split("\n") if "profile" in line).replace("g 0", "g 1")
    assert described(f"{cfg}{second}") == described(RIG.cfg())
    with pytest.raises(hlvm.InputError, match="equal ones"):
        described(cfg + second.replace("30.0", "20.0"))


@pytest.mark.parametrize("name", TEXTS)
@settings(max_examples=40)
@given(st.data())
def test_a_cut_or_scrambled_file_gives_a_radar_or_an_input_error(described, name, data):
    words = re.split(r"([-\w.]+)", TEXTS[name])
    odd = st.sampled_from(
        ["", "0", "-1", "3", "0.5", "9e11", "1e400", "nan", "x", "[]", "{}", "null"]
    )
    numbers = [at for at, word in enumerate(words) if word[:1].isdigit()]
    places = st.sampled_from(numbers) | st.integers(0, len(words) - 1)
    for at, word in data.draw(st.lists(st.tuples(places, odd), max_size=3)):
        words[at] = word
    start = time.process_time()
    try:
        text = "".join(words[: data.draw(st.integers(1, 4 * len(words)))])
        assert 0 < described(text, name).range_bin_m < np.inf
    except hlvm.InputError as error:
        assert len(str(error).splitlines()) == 1
    assert time.process_time() - start < 5


@pytest.mark.parametrize("name", ANTENNAS)
def test_each_board_has_its_antennas(described, name):
    antennas = ANTENNAS[name]
    masks = tuple(1 << tx for tx in range(len(antennas.tx)))
    made = Rig(name, masks, receivers=range(len(antennas.rx)))
    text = made.studio_json() if name == "cascade" else made.cfg()
    found = described(text, "settings", board=name)
    in_use = virtual_array(found, elevation=name != "AWR1642BOOST")
    places = -(antennas.tx[:, np.newaxis] + antennas.rx).reshape(-1, 2) / 1e3 / found.wavelength_m
    np.testing.assert_allclose(
        in_use.places - in_use.places[0], places - places[0], rtol=0.01, atol=1e-3
    )
    first = in_use.multipliers[: len(antennas.rx)]
    assert np.flatnonzero(first.real < 0).tolist() == list(antennas.inverted)


@pytest.mark.parametrize(
    ("name", "board"),
    [
        ("xWR68xx_AOP", "IWR6843AOP"),
        ("IWR6843ISK-ODS", "IWR6843ODS"),
        ("awr6843", "IWR6843ISK"),
        ("IWR6843AOPEVM", "IWR6843AOP"),
    ],
)
def test_boards_go_by_the_names_that_people_use(described, name, board):
    assert described(ODS.cfg(), board=name) == described(ODS.cfg(), board=board)


def test_geometry_lines_win_and_signs_count_once(described):
    expected = virtual_array(described(ODS.cfg(), board="IWR6843ODS"))
    signs = COMPENSATION + " 1 0 -1 0 -1 0 1 0" * 3
    for extra in (ODS_LINES, signs, ODS_LINES + signs, ODS_LINES + COMPENSATION + " 1 0" * 12):
        found = virtual_array(described("% Platform:xWR68xx\n" + ODS.cfg(extra)))
        np.testing.assert_array_equal(found.places, expected.places)
        np.testing.assert_array_equal(found.multipliers, expected.multipliers)


def test_geometry_lines_of_an_unknown_board(described):
    found = described(
        RIG.cfg("antGeometry0 0 -1 -2 -3 0 -1 -2 -3\nantGeometry1 0 0 0 0 -3 -3 -3 -3")
    )
    assert found.tx_positions == ((0, 0), (0, 1.5))
    assert "half a wavelength" in found.notes[0]
    with pytest.raises(hlvm.InputError, match="not sums"):
        described(RIG.cfg("antGeometry0 0 -1 -2 -3 -4 -5 -6 -9"))


def test_the_2944s_pitches_are_in_wavelengths(described):
    made = Rig("AWR2944EVM", (1, 4, 8, 2), sampling=0)
    rows = "1 0 1 1 1 2 1 3 0 2 0 3 0 4 0 5 1 4 1 5 1 6 1 7 1 8 1 9 1 10 1 11"
    found = virtual_array(described(made.cfg(f"antGeometryCfg {rows} 0.5 0.8")))
    np.testing.assert_allclose(found.places, virtual_array(described(made.cfg())).places)
    three = described(made.but(masks=(1, 4, 2)).cfg(f"antGeometryCfg {rows} 0.5 0.8"))
    np.testing.assert_allclose(three.tx_positions, [(0, 0), (2, 0), (1, -0.8)])
    with pytest.raises(hlvm.InputError, match="Doppler division"):
        described(made.but(masks=(15,)).cfg("ddmPhaseShiftAntOrder 0 2 3 1"))


@pytest.mark.parametrize("platform", ["xWR14xx", "xWR16xx", "xWR68xx_AOP"])
def test_a_comment_that_contradicts_the_commands_loses(described, platform):
    found = described(f"% Platform:{platform}\n{RIG.cfg()}")
    assert found == described(RIG.cfg())
    assert "contradict" in found.notes[0]


@pytest.mark.parametrize("word", ["compRangeBiasAndRxChanPhas", "compRangeBiasAndRxChannelPhase"])
def test_a_misspelt_calibration_line_is_named(described, word):
    lines = (
        f"measureRangeBiasAndRxChanPhase 0 1.5 0.2\nantGeometryBoard x\n{word} 0.1" + " 1 0" * 12
    )
    (note,) = described(RIG.cfg(lines), board="AWR1843").notes
    assert f"{word} is no command" in note


def test_a_board_of_ones_own(described, tmp_path):
    table = "tx_mm = [[0, 0], [5, 0], [5, 5]]\nrx_mm = [[0, 0], [0, 2.5], [2.5, 2.5], [2.5, 0]]\n"
    (tmp_path / "mine.toml").write_text(table + "rx_signs = [1, -1, -1, 1]\n")
    found = described(ODS.cfg(), board=tmp_path / "mine.toml")
    assert found.tx_positions[2] == pytest.approx([5e-3 / found.wavelength_m] * 2)
    assert described('cfg = "radar.cfg"\nboard = "mine.toml"', "a.toml") == found
    inline = described(f'cfg = "radar.cfg"\n[board]\n{table}', "a.toml")
    assert inline == replace(found, signs=None)
    in_mm = described('cfg = "radar.cfg"\n' + table.replace("_mm", "_positions_mm"), "a.toml")
    assert in_mm == inline
    (tmp_path / "mine.toml").write_text(table + "rx_sign = [1]")
    with pytest.raises(hlvm.InputError, match="Did you mean rx_signs"):
        described(ODS.cfg(), board=tmp_path / "mine.toml")


def test_without_a_radar_the_error_names_the_settings_beside_the_capture(tmp_path, cli):
    capture, _ = RIG.record(tmp_path, settings=RIG.studio_log(), name="adc_data_LogFile.txt")
    (tmp_path / "notes.txt").write_text("A sunny day.")
    (tmp_path / "a.cfg").write_text(RIG.cfg())
    (tmp_path / "cf.json").write_text('{"DCA1000Config": {}}')
    for flags in ((), ("--radar", tmp_path / "cf.json")):
        code, _, err = cli("detect", capture, *flags)
        assert code == 2
        assert "adc_data_LogFile.txt" in err
        assert "a.cfg" in err
        assert "notes.txt" not in err


def test_matlab_writes_a_list_of_one_as_the_thing_itself(described):
    document = json.loads(RIG.studio_json())
    (device,) = document["mmWaveDevices"]
    (device["rfConfig"]["rlProfiles"],) = device["rfConfig"]["rlProfiles"]
    bare = json.dumps({"mmWaveDevices": device})
    assert described(bare, "a.json") == described(RIG.studio_json(), "b.json")


def test_studio_calls_a_2944_a_1642(described):
    made = Rig("AWR2944EVM", (1, 2), sampling=0)
    folder = "03-Mar-2024 10:22:00: C:\\ti\\mmwave_studio_03_01_04_04\\mmWaveStudio\\RunTime,0,\n"
    version = '{"currentVersion": {"DFPVersion": {"major": 2, "minor": 4}},'
    for name, text in (
        ("a_LogFile.txt", folder + made.studio_log()),
        ("a.json", made.studio_json().replace("{", version, 1)),
        ("b.json", made.studio_json().replace('"laneEn": "0x3"', '"laneEn": "0x1"')),
    ):
        assert described(text, name).array == described(made.cfg()).array


def test_geometry_with_no_pitches_has_half_a_wavelength(described):
    found = described(LOW_POWER.low_power_cfg("antGeometryCfg 0 0 1 1 0 2 0 1 1 2 0 3"))
    assert found.rx_positions == ((0, 0), (0.5, 0.5), (1, 0))


@pytest.mark.parametrize(
    ("name", "board"),
    [
        ("ODS_6m_default.cfg", "IWR6843ODS"),
        ("profile_iwr6843aop_3d.cfg", "IWR6843AOP"),
        ("6843AOPconfig.cfg", "IWR6843AOP"),
        ("two_periods.cfg", "IWR6843ISK"),
        ("METHODS.cfg", "IWR6843ISK"),
    ],
)
def test_a_files_name_may_say_the_board(described, name, board):
    found = described("% Platform:xWR68xx\n" + ODS.cfg(), name)
    assert found.array == described(ODS.cfg(), board=board).array
    assert board in found.notes[0]


def test_pseudo_real_samples_are_one_word_each(described):
    assert described(RIG.cfg().replace("adcCfg 2 1", "adcCfg 2 3")).sampling == "real"


def test_a_toml_file_may_take_its_antennas_from_a_board(described):
    expected = described(ODS.but(masks=(1, 4)).cfg(), board="IWR6843ODS")
    names = ("start_ghz", "slope_mhz_per_us", "sample_rate_msps", "samples", "chirp_us", "loops")
    chirp = "".join(f"{name} = {getattr(expected, name)}\n" for name in names)
    found = described(chirp + 'board = "IWR6843ODS"\nboard_tx = [1, 3]', "a.toml")
    assert (found.array, found.signs, found.lanes) == (expected.array, expected.signs, 2)
    assert "all 3 of the IWR6843ODS" in described(chirp, "b.toml", board="IWR6843ODS").notes[0]
    with pytest.raises(hlvm.InputError, match="gives the antennas itself"):
        described(chirp + "rx_positions = [0, 0.5]", "c.toml", board="IWR6843ODS")
