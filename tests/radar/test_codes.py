"""Transmitters that share a frame by Doppler division or by binary phase, and a lone channel."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import find_peaks

import faults
import hlvm
from recordings import bursts, described, echo, in_bins, lists, noise_of
from support import assert_rate

TRUTH = np.array([(12.3, 0, -20, 55), (30.6, 70.4, 10, 45), (47.2, -88.3, 35, 30)])


def points_of(settings, samples, **options):
    return faults.process(settings, samples, pfa=1e-7, **options)[0].points


@pytest.mark.parametrize("bands", faults.BANDS)
def test_an_echo_is_one_point_and_one_peak_of_the_map(isa, bands):
    settings = faults.dividing(bands)
    samples = faults.divided(settings, np.random.default_rng(0), TRUTH - [0, 0, 0, 5])
    frame = faults.process(settings, samples, pfa=1e-7)[0]
    assert len(frame.points) == 3
    assert lists(frame.points, settings, TRUTH, (0.3, 0.3, 1)).all()
    assert np.sort(frame.points["sinr_db"]) == pytest.approx([24, 39, 49.5], abs=2)
    assert frame.windows.shape[1] == 4 * settings.transmitters
    strong = frame.cells[frame.cells["sinr_db"] > 25]
    assert faults.beside(strong, settings, TRUTH, (3, 3, 3)).any(axis=1).all()


def test_the_static_echoes_go_from_every_band():
    settings = faults.dividing("4 of 6")
    samples = faults.divided(settings, np.random.default_rng(0), TRUTH)
    points = points_of(settings, samples, remove_static=True)
    assert len(points) == 2
    assert lists(points, settings, TRUTH[1:]).all()


def test_bursts_are_weighted_down_under_doppler_division():
    settings, rng = faults.dividing("3 of 4"), np.random.default_rng(0)
    hits = bursts(described(tx_positions=[0], loops=192), rng, 45)
    points = points_of(settings, faults.divided(settings, rng, TRUTH) + hits)
    assert len(points) == 3
    assert lists(points, settings, TRUTH).all()


def test_the_steps_need_not_start_at_zero_or_rise():
    settings = replace(faults.dividing("4 of 6"), tx_steps=(0.55, 0.05, -0.117, 0.217))
    points = points_of(
        settings, faults.divided(settings, np.random.default_rng(0), TRUTH - [0, 0, 0, 10])
    )
    assert len(points) == 3
    assert lists(points, settings, TRUTH).all()


@pytest.mark.parametrize("seed", range(6))
def test_an_uncalibrated_array_makes_no_mover_of_an_overlap_and_says_so(seed):
    settings, rng = faults.dividing("3 of 4"), np.random.default_rng(seed)
    truth = np.array([(30.2, 0, -20, 55), (30.2, 48, rng.uniform(-40, 40), 42)])
    gains = np.exp(2j * np.pi * (np.array([0, 0.4, 0.1]) + 0.1 * rng.random(3))).reshape(3, 1, 1)
    frame, notes = faults.process(settings, faults.divided(settings, rng, truth, gains), pfa=1e-7)
    assert not frame.points["moving"].any()
    assert "overlap" in frame.rejected["cause"]
    assert any("share bands" in note for note in notes)


@pytest.mark.parametrize("name", ["first", "second"])
@pytest.mark.parametrize("places", [[0, 2, 4, 6], [0, 8.3, 1.1, 4.6], [0, 0.5, 1, 1.5]])
def test_a_real_room_is_still_wherever_the_transmitters_are_said_to_be(shared, name, places):
    samples = np.load(shared(f"data/interference/{name}.npy"))
    plain = hlvm.radar.load(shared("data/interference/radar.toml"))
    settings = replace(plain, tx_positions=places, tx_steps=[0, 1 / 8, 1 / 2, 3 / 4])
    points = faults.process(settings, samples)[0].points
    assert points["moving"].sum() <= 2

    power = (
        np.abs(
            np.fft.fft2(samples * np.outer(np.hanning(256), np.hanning(1024))[:, None], axes=(0, 2))
        )
        ** 2
    )
    profile = power[[0, 32, 128, 192]].sum(axis=(0, 1)) / (
        np.median(power[..., 100:500]) / np.log(2)
    )
    peaks = find_peaks(10 * np.log10(profile[:90]), height=30, prominence=1)[0]
    assert len(peaks) >= 3
    assert (np.abs(in_bins(points, settings)[:, :1] - peaks) < 1.5).any(axis=0).all()


@pytest.mark.parametrize(("bpm", "transmitters"), [(True, 2), ((1, 2), 3)])
def test_a_speed_past_the_axis_under_binary_phase(bpm, transmitters):
    settings = faults.radar_of(transmitters, loops=32, samples=64, bpm=bpm)
    truth = np.array([(12.3, 5.2, -20, 45), (30.6, 22.4, 10, 45), (47.2, -25.3, 35, 35)])
    truth = np.vstack([truth, [(6.2, 0, 30, 55), (21.4, 0, -40, 55), (39.1, 0, 5, 55)]])
    plus, minus = (0, 1) if bpm is True else bpm
    code = np.eye(transmitters)
    code[np.ix_([plus, minus], [plus, minus])] = [[1, 1], [1, -1]]
    samples = noise_of(settings, np.random.default_rng(0)).reshape(32, transmitters, 4, 64)
    for row in truth:
        later = np.exp(2j * np.pi * row[1] * np.arange(transmitters) / (32 * transmitters))
        at_once = echo(settings, *row).reshape(samples.shape) / later[:, None, None]
        samples += np.einsum("st,ltrn->lsrn", later[:, None] * code, at_once)
    points = points_of(settings, samples.reshape(32, -1, 64))
    assert len(points) == len(truth)
    assert lists(points, settings, truth, (0.5, 0.5, 2)).all()


def test_one_channel_gives_range_and_speed(tmp_path):
    settings = described(tx_positions=[0], rx_positions=[0], axes=["loop", "sample"])
    truth = np.array([(12.3, 0, 0, 60), (30.6, 7.4, 0, 20), (47.2, -8.3, 0, 35)])
    rng = np.random.default_rng(0)
    samples = faults.received(settings, rng, faults.signal(settings, rng, truth))[:, 0]
    found = hlvm.radar.detect(samples, settings, pfa=1e-7)
    for rows in (found.points, found.objects):
        np.testing.assert_allclose(np.sort(in_bins(rows, settings)[:, 0]), truth[:, 0], atol=0.3)
        assert np.isnan([rows[name] for name in ("angle_deg", "x_m", "y_m")]).all()
    assert np.isnan(found.cells["angle_deg"]).all()
    hlvm.output.save(found, tmp_path / "points.csv", points=True)
    assert hlvm.plot.scene(found).axes
    with pytest.raises(hlvm.InputError, match="cannot tell directions"):
        hlvm.radar.detect(samples, settings, sector=(-20, 20))


def test_noise_in_one_channel_lists_something_at_about_the_pfa():
    settings, rng = described(tx_positions=[0], rx_positions=[0]), np.random.default_rng(0)
    processor = hlvm.radar.Processor(settings, pfa=0.2 / settings.loops)
    alarms = [len(processor.process(noise_of(settings, rng)).points) > 0 for _ in range(400)]
    assert_rate(alarms, 0.1, 0.4)
