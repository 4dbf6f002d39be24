"""The background, and calibration in a room."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import hlvm
from hlvm import radar
from scenery import DESK, ROOM, anywhere, described, echoes, noisy, places_of

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*antenna:hlvm.HlvmWarning"
)  # a room fits no one wave
SMALL = replace(ROOM, loops=16, samples=64)  # 16 cm a bin
RARE = {"pfa": 1e-7, "progress": False}


def room(settings, rng, count=25, sinr_db=(35, 60)):
    far = 0.9 * settings.samples * settings.range_bin_m
    return echoes(
        settings, anywhere(rng, count, 0.1 * far, far), 0, rng.uniform(*sinr_db, count), rng
    )


def frames(samples, count, rng):
    return [noisy(samples, rng) for _ in range(count)]


@pytest.mark.parametrize("settings", [SMALL, DESK], ids=["16 loops", "one loop"])
@pytest.mark.parametrize("recorded", [1, 20])
def test_a_recording_of_the_empty_room_leaves_what_is_new(settings, recorded):
    rng, place = np.random.default_rng(0), 0.4 + 1.5j
    empty = room(settings, rng)
    scene = [*frames(empty + echoes(settings, place, 0, 28), 10, rng), *frames(empty, 10, rng)]
    found = radar.detect(scene, settings, background=frames(empty, recorded, rng), **RARE)
    assert found.objects["frame"].tolist() == list(range(10))
    np.testing.assert_allclose(places_of(found.objects), place, atol=0.1)


def test_a_radar_that_does_not_keep_its_phase():
    rng, place = np.random.default_rng(1), 1 + 4j
    empty = room(SMALL, rng, sinr_db=(30, 45))

    def turned(samples):
        return [noisy(samples * np.exp(2j * np.pi * rng.random()), rng) for _ in range(8)]

    found = radar.detect(
        turned(empty + echoes(SMALL, place, 0, 30)), SMALL, background=turned(empty), **RARE
    )
    np.testing.assert_allclose(places_of(found.objects), [place] * 8, atol=0.2)


def test_real_samples_and_frames_without_noise():
    rng, settings = np.random.default_rng(2), replace(SMALL, samples=128, sampling="real")
    empty = echoes(settings, anywhere(rng, 8, 1, 4), 0, 50, rng).real
    scene = empty + echoes(settings, 1 + 3j, 0, 40).real
    found = radar.detect(
        [noisy(scene, rng).real], settings, background=[noisy(empty, rng).real], **RARE
    )
    np.testing.assert_allclose(places_of(found.objects), [1 + 3j], atol=0.1)
    for background in ("learn", [empty]):
        assert not len(radar.detect([empty] * 3, settings, background=background, **RARE).objects)


def test_someone_who_sits_beside_stronger_furniture_is_learned_to_be_there():
    rng, place = np.random.default_rng(3), 0.5 + 3j
    furniture = echoes(SMALL, [0.75 + 3.05j, -2 + 5j], 0, [52, 55], rng)
    breaths = 1 + 1e-3 / 3 * np.sin(np.arange(80) * np.pi / 20)
    scene = [noisy(furniture + echoes(SMALL, place * breath, 0, 32), rng) for breath in breaths]
    found = radar.detect(scene, SMALL, background="learn", **RARE)
    late = found.objects[found.objects["frame"] >= 40]
    assert len(set(late["frame"])) >= 36
    np.testing.assert_allclose(places_of(late), place, atol=0.15)
    assert "background" in found.rejected["cause"][found.rejected["frame"] == 0]


def test_learning_is_the_same_live_again_and_on_any_number_of_threads():
    rng = np.random.default_rng(4)
    empty = room(SMALL, rng)
    scene = np.array(
        [noisy(empty + echoes(SMALL, 1 + 3j + 0.1j * n, 1j, 30), rng) for n in range(12)]
    )
    stored = replace(SMALL, axes=["frame", *SMALL.axes])
    processor = radar.Processor(SMALL, background="learn", pfa=1e-7)
    live = np.concatenate([processor.process(frame).objects for frame in scene])
    assert live["frame"].tolist() == list(range(12))
    for threads in (1, 3):
        stream = radar.Stream(scene, stored, background="learn", threads=threads, **RARE)
        for each in (stream, stream, pickle.loads(pickle.dumps(stream))):
            np.testing.assert_array_equal(np.concatenate([frame.objects for frame in each]), live)


def test_a_background_that_does_not_fit(tmp_path):
    rng = np.random.default_rng(5)
    scene, other = (frames(room(SMALL, rng), 2, rng) for _ in range(2))
    notes = radar.detect(scene, SMALL, background=other, **RARE).notes()
    assert any("background's strongest echoes are not in 2 of 2 frames" in note for note in notes)
    for background, message in [
        ("lern", 'must be "learn" or a recording'),
        (True, "not True"),
        ([other[0][:8]], "background cannot be used"),
    ]:
        with pytest.raises(hlvm.InputError, match=message):
            radar.detect(scene, SMALL, background=background)
    np.save(tmp_path / "empty.npy", other[0])
    found = radar.detect(scene, SMALL, background=tmp_path / "empty.npy", **RARE)
    with pytest.raises(hlvm.InputError, match="overwrite the input"):
        hlvm.output.save(found, tmp_path / "empty.npy", "csv")


def test_the_still_room_is_its_own_background(shared):
    files = shared("data/reflector/capture.bin"), shared("data/reflector/radar.cfg")
    whole = len(radar.detect(*files).objects)
    assert len(radar.detect(*files, background=files[0]).objects) < whole / 6
    assert len(radar.detect(*files, background="learn").objects) < whole / 3


def phase_errors_deg(calibration, gains):
    corrected = np.array(calibration.multipliers) * gains.ravel()
    return np.degrees(np.std(np.angle(corrected / corrected.mean())))


def test_calibration_in_a_room_says_how_good_it_is():
    rng, place, errors, stated = np.random.default_rng(6), 3j * np.exp(-0.2j), [], []
    for _ in range(12):
        gains = np.exp(0.4j * rng.standard_normal((8, 1)))
        empty = room(SMALL, rng, 200, (33, 39))
        scene = frames(gains * (empty + echoes(SMALL, place, 0, 62)), 4, rng)
        where = {"angle_deg": np.degrees(0.2), "range_m": 2.95}
        calibration = radar.calibrate(scene, SMALL, **where)
        errors.append(phase_errors_deg(calibration, gains))
        stated.append(float(calibration.notes[0].split("about ")[1].split()[0]))
        better = radar.calibrate(scene, SMALL, background=frames(gains * empty, 4, rng), **where)
        assert phase_errors_deg(better, gains) < 0.3
        assert better.range_bias_m == pytest.approx(0.05, abs=0.01)
    assert np.mean(errors) == pytest.approx(np.mean(stated), rel=0.35)


def test_calibration_warns_or_refuses_with_the_measured_margin():
    rng = np.random.default_rng(7)
    empty = room(SMALL, rng, 400, (35, 37))

    def calibrated(sinr_db, angle_deg=0, **options):
        scene = frames(empty + echoes(SMALL, 3j, 0, sinr_db), 2, rng)
        return radar.calibrate(scene, SMALL, angle_deg=angle_deg, range_m=3, **options)

    with pytest.raises(
        hlvm.InputError, match=r"is -?\d\.\d dB above.*5 dB are needed.*--background"
    ):
        calibrated(20)
    with pytest.warns(hlvm.HlvmWarning, match="--background") as caught:
        calibrated(55)
    assert any("degrees off" in str(each.message) for each in caught)
    with pytest.warns(hlvm.HlvmWarning, match="Check the angle and its sign"):
        calibrated(75, angle_deg=30)
    with pytest.raises(hlvm.InputError, match="learned background"):
        calibrated(75, background="learn")


def test_calibration_under_doppler_division():
    rng, steps = np.random.default_rng(8), np.array([0, 0.25])
    settings = described(tx_steps=steps.tolist(), axes=["loop", "rx", "sample"], samples=64)
    gains = np.exp(0.4j * rng.standard_normal((8, 1)))
    by_antenna = (gains * echoes(described(samples=64), 5j, 0, 60)).reshape(64, 2, 4, 64)
    samples = np.einsum(
        "ltrs,lt->lrs", by_antenna, np.exp(2j * np.pi * np.outer(np.arange(64), steps))
    )
    assert (
        phase_errors_deg(radar.calibrate(noisy(samples, rng), settings, angle_deg=0), gains) < 0.3
    )


def test_the_real_reflector_calibrates(shared, cli, tmp_path):
    capture, settings = shared("data/reflector/capture.bin"), shared("data/reflector/radar.cfg")
    out = tmp_path / "calibration.toml"
    code, _, said = cli(
        "calibrate", capture, "--radar", settings, "--angle", 0, "--range", 2.45, "--out", out
    )
    assert code == 0
    assert "at 2.50 m, stands 16 dB above" in said
    objects = radar.detect(capture, settings, calibration=out).objects
    assert np.count_nonzero(np.abs(places_of(objects) - 2.45j) < 0.03) == 10
