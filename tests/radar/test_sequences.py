"""Doppler division, binary phase and subframes, from each kind of settings file to the samples."""

import json

import numpy as np
import pytest

import hlvm
from hlvm import radar
from hlvm.radar._captures import open_recording
from rig import Echo, Rig

RIG = Rig()
SHARED = Rig("AWR2944EVM", (15,) * 6, steps=(0, 3 / 6, 1 / 6, 2 / 6), sampling=0, loops=8)
THREE = Rig(masks=(7,) * 4, steps=(0, 1 / 4, 2 / 4), loops=8)
CODED = Rig(masks=(5, 5), inverts=((1, 2),))
FAR = Rig(masks=(1,), samples=128, slope=10, loops=24)


@pytest.fixture
def described(tmp_path):
    def load(text, name="radar.cfg", **options):
        (tmp_path / name).write_text(text)
        return radar.load(tmp_path / name, **options)

    return load


@pytest.mark.parametrize(
    ("made", "name", "text"),
    [
        (SHARED, "a.cfg", SHARED.cfg("ddmPhaseShiftAntOrder 0 2 3 1")),
        (SHARED, "a.cfg", SHARED.cfg()),
        (SHARED, "a.lua", SHARED.studio_lua()),
        (THREE, "a.lua", THREE.studio_lua()),
        (THREE, "a.json", THREE.studio_json()),
    ],
    ids=["cfg", "cfg with no order", "script of a 2944", "script", "JSON"],
)
def test_each_channel_is_where_its_step_says(tmp_path, made, name, text):
    frames = made.frames(1, [Echo(12, 3, 20, 10, 500)])
    capture, settings = made.record(tmp_path, frames, text, name)
    found = radar.load(settings)
    assert found.tx_steps == pytest.approx(made.steps)
    assert found.loops == made.loops * len(made.masks)
    assert found.velocity_bin_mps == pytest.approx(made.velocity_bin, rel=1e-3)
    recording = open_recording(capture, found)
    assert recording.decoder.warnings == []
    ((_, read),), antennas = recording, recording.decoder.antennas
    echo = np.fft.fft(read())[:, antennas.rows, 12]
    cycles = np.outer(np.arange(found.loops), antennas.steps + 3 / found.loops)
    channels = (echo * np.exp(-2j * np.pi * cycles)).mean(axis=0)
    towards = [np.sin(np.radians(20)) * np.cos(np.radians(10)), np.sin(np.radians(10))]
    beam = channels @ np.exp(-2j * np.pi * antennas.places @ towards)
    assert abs(beam) > 0.99 * np.abs(channels).sum() > 0


def test_transmitters_that_are_off_have_no_rank(described):
    found = described(SHARED.but(masks=(11,) * 4).cfg("ddmPhaseShiftAntOrder 0 2 3 1"))
    assert found.tx_steps == pytest.approx([0, 2 / 4, 1 / 4])


def test_the_demos_calibration_has_the_raised_transmitter_last(described):
    line = "antennaCalibParams " + " ".join(f"{n} 1" for n in range(16))
    multipliers = described(SHARED.cfg(line)).calibration.multipliers
    assert multipliers[::4] == (1, 1 + 12j, 1 + 4j, 1 + 8j)


def test_a_table_of_phases_that_does_not_start_at_zero(described):
    script = THREE.studio_lua() + "for n = 0, 3 do\n"
    script += "ar1.SetPerChirpPhaseShifterConfig(n, n, 16, -16 * n % 64, 32 * n % 64) end"
    found = described(script, "a.lua")
    assert found.tx_steps == pytest.approx(THREE.steps)
    np.testing.assert_allclose(found.calibration.multipliers[::4], [1j, 1, 1], atol=1e-9)


def test_a_toml_file_adds_the_code_that_a_file_cannot_hold(described):
    expected = described(CODED.cfg())
    assert described(CODED.studio_lua(), "a.lua").bpm == expected.bpm
    with pytest.raises(hlvm.InputError, match=r"does not hold their phases.*bpm or tx_steps"):
        described(CODED.studio_xml(), "a.xml")
    found = described('cfg = "a.xml"\nbpm = true', "a.toml")
    assert (found.bpm, found.array) == (expected.bpm, expected.array)
    assert "taken for one" in described(THREE.studio_log(), "a_LogFile.txt").notes[0]
    found = described('cfg = "a_LogFile.txt"\ntx_steps = [0, 0.25, 0.5]', "b.toml")
    assert (found.loops, found.transmitters) == (32, 3)


def with_far_chirp(text):
    far = next(line for line in FAR.cfg().split("\n") if "profile" in line).replace("g 0", "g 1")
    return f"{text}{far}\nchirpCfg 2 2 1 0 0 0 0 1\n"


@pytest.mark.parametrize("lanes", [2, 4])
@pytest.mark.parametrize("is_advanced", [True, False])
def test_the_chosen_subframe_is_read(tmp_path, cli, is_advanced, lanes):
    near, far = RIG.but(lanes=lanes), FAR.but(lanes=lanes)
    if is_advanced:
        frame = "advFrameCfg 2 0 0 1 0\nsubFrameCfg 0 0 0 2 32 40 0 1 1 40\n"
        frame += "subFrameCfg 1 0 2 1 24 60 0 1 1 60"
    else:
        near, far = near.but(pause_us=90), far.but(pause_us=180, loops=32)
        frame = "frameCfg 0 2 32 0 100 1 0"
    pieces = [
        made.frames(2).reshape(2 * (1 if is_advanced else 32), -1, 4, made.samples)
        for made in (near, far)
    ]
    content = b"".join(near.to_bytes(a) + far.to_bytes(b) for a, b in zip(*pieces, strict=True))
    capture, cfg = near.record(tmp_path, content, with_far_chirp(near.cfg(frame)))
    code, _, err = cli("detect", capture, "--radar", cfg)
    assert code == 2
    assert "--subframe N" in err
    assert f"1 is {far.loops} loops of chirp 2, with 128 samples" in err
    for number, made in enumerate((near, far)):
        found = radar.detect(capture, cfg, subframe=number, pfa=1e-7)
        made.assert_lists(found.objects)
        assert found.objects["time_s"].max() == pytest.approx(0.1)
    with pytest.raises(hlvm.InputError, match="from 0 to 1"):
        radar.load(cfg, subframe=2)


def test_subframes_in_studios_files(described):
    subframes = [(0, 0, 2, 32, 40, 0, 1, 1, 40), (0, 1, 1, 8, 10, 0, 2, 1, 60)]
    keys = (
        "forceProfileIdx chirpStartIdx numOfChirps numLoops burstPeriodicity_msec "
        "chirpStartIdxOffset numOfBurst numOfBurstLoops subFramePeriodicity_msec"
    )
    document = json.loads(RIG.studio_json())
    entries = [{"rlSubFrameCfg_t": dict(zip(keys.split(), s, strict=True))} for s in subframes]
    sequence = {"numOfSubFrames": 2, "forceProfile": 0, "numFrames": 5, "subFrameCfg": entries}
    document["mmWaveDevices"][0]["rfConfig"] |= {
        "waveformType": "advancedFrameChirp",
        "rlAdvFrameCfg_t": {"frameSeq": sequence},
    }
    ticks = np.array(subframes) * [1, 1, 1, 1, 200_000, 1, 1, 1, 200_000]
    values = ",".join(map(str, [2, 1536, *ticks.ravel(), *[0] * 18, 5]))
    log = RIG.studio_log().replace(
        "SensorStart", f"AdvancedFrameConfig,{values},0,\nAPI:SensorStart"
    )
    for name, text in (
        ("a.json", json.dumps(document)),
        ("a.lua", RIG.studio_lua() + f"ar1.AdvanceFrameConfig({values}, 1, 0)"),
        ("a_LogFile.txt", log),
    ):
        found = described(text, name, subframe=2)
        assert (found.loops, found.frames, found.frame_ms) == (8, 5, 100)
        assert found.strides == (72 * 64, 64, 64, 80 * 64)


def test_a_chirp_with_its_own_start_frequency(described):
    cfg = RIG.cfg().replace("chirpCfg 1 1 0 0", "chirpCfg 1 1 0 5e8")
    low, high = (described(cfg, subframe=n) for n in range(2))
    assert high.start_ghz - low.start_ghz == pytest.approx(0.5)
    assert low.chirp_us == high.chirp_us == 180


def _with_profile_phases(words):
    """Three transmitters send in each chirp, and each chirp has a profile with these phases."""
    lines = [
        f"profileCfg {n} 77 10 6 80 0 {word} 30 1 64 4000 0 0 30\nchirpCfg {n} {n} {n} 0 0 0 0 7"
        for n, word in enumerate(words)
    ]
    return "\n".join(["channelCfg 15 7 0", *lines, f"frameCfg 0 {len(words) - 1} 8 0 100 1 0"])


def test_profiles_that_steer_beams_are_not_one(described):
    steered = _with_profile_phases([14970880, 10276864, 6565888, 1871872])
    with pytest.raises(hlvm.InputError, match="has 4 subframes"):
        described(steered)
    assert described(steered, subframe=2).loops == 8


def test_profiles_whose_phases_step_are_doppler_division(described):
    words = [(16 * n % 64 << 10) + (32 * n % 64 << 18) for n in range(4)]
    assert described(_with_profile_phases(words)).tx_steps == (0, 0.75, 0.5)
