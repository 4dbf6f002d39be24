"""The weights of the samples, on other radars' bursts that are simulated and real."""

import re

import numpy as np
import pytest

import faults
from hlvm import radar
from recordings import bursts, described, echo, in_bins, lists, noise_of, street
from support import assert_rate

HIT = re.compile(r"hit ([\d,]+) of ([\d,]+) chirps .* would have been ([\d.]+) dB higher")


def told(notes):
    """The chirps that were hit, all chirps, and the lift of the floor in dB."""
    (found,) = filter(None, map(HIT.search, notes))
    return [float(number.replace(",", "")) for number in found.groups()]


def has_no_word_of_bursts(notes):
    return not any(re.search("weighted|spike", note) for note in notes)


@pytest.mark.parametrize("power_db", [20, 40, 60])
def test_the_note_counts_the_chirps_and_gives_the_floor(isa, power_db):
    settings, rng = described(loops=64, samples=128), np.random.default_rng(1)
    added = bursts(settings, rng, power_db)
    samples = noise_of(settings, rng) + added + echo(settings, 30.3, 5.2, 10, 50)
    hit, chirps, lift_db = told(faults.process(settings, samples)[1])
    taper = np.outer(np.hanning(64), np.hanning(128))[:, np.newaxis] ** 2
    lift = 1 + np.mean(taper * np.abs(added) ** 2) / taper.mean()
    assert chirps == 128
    # Where the tapers hide a burst, it is not seen and does no harm.
    assert 0.6 <= hit / np.count_nonzero(added[:, ::4].any(axis=2)) <= 1.1
    assert lift_db == pytest.approx(10 * np.log10(lift), abs=1)


def test_a_target_in_the_bursts_own_direction_survives():
    settings, rng = described(), np.random.default_rng(1)
    truth = np.array([(20.3, 5.2, 40, 22), (9.4, 0, -10, 80), (41.7, -9.4, -30, 50)])
    samples = faults.received(settings, rng, faults.signal(settings, rng, truth))
    points = faults.process(settings, samples + bursts(settings, rng, 50), pfa=1e-7)[0].points
    assert len(points) == 3
    assert lists(points, settings, truth, (0.5, 0.5, 3)).all()


@pytest.mark.parametrize("name", ["loud", "rain", "jitter by chirp", "a comb", "a parallel radar"])
def test_echoes_and_ridges_are_not_taken_for_bursts(name):
    for settings, samples, _ in faults.drawn(name, 6):
        assert has_no_word_of_bursts(faults.process(settings, samples)[1])


def test_a_body_that_fills_the_doppler_axis_is_not_taken_for_bursts():
    settings, rng = described(), np.random.default_rng(0)
    truth = np.array([(20.3, -14 + 3.7 * n, 10, 60) for n in range(8)])
    frame, notes = faults.process(
        settings, faults.received(settings, rng, faults.signal(settings, rng, truth))
    )
    assert has_no_word_of_bursts(notes)
    assert lists(frame.points, settings, truth).all()


@pytest.mark.parametrize("loops", [1, 2, 4, 255])
def test_a_real_street_is_left_as_it_is_whatever_its_loops(shared, loops):
    samples, settings = street(shared)
    settings = described(
        slope_mhz_per_us=settings.slope_mhz_per_us, samples=128, chirp_us=60, loops=loops
    )
    for first in range(0, 256 - loops, 25):
        assert has_no_word_of_bursts(faults.process(settings, samples[first : first + loops])[1])


@pytest.mark.parametrize("sampling", ["complex", "real"])
def test_a_steady_spike_is_named(sampling):
    settings, rng = faults.radar_of(sampling=sampling), np.random.default_rng(0)
    truth = faults.echoes(settings, rng, speeds=(0, 0))
    samples = faults.received(settings, rng, faults.signal(settings, rng, truth))
    samples[..., 77] += 50
    frame, notes = faults.process(settings, samples, pfa=1e-7)
    assert any("spike at sample 77 " in note for note in notes)
    assert len(frame.points) == len(truth)


@pytest.mark.parametrize(("name", "chirps", "lift_db"), [("first", 101, 4.5), ("second", 204, 1.7)])
def test_real_bursts(shared, name, chirps, lift_db):
    """Its past bin 90 is empty. The counts and lifts are those of ../shared/data/README.md."""
    samples = np.load(shared(f"data/interference/{name}.npy")).astype(float)
    settings, rng = radar.load(shared("data/interference/radar.toml")), np.random.default_rng(0)
    hit, _, lift = told(faults.process(settings, samples)[1])
    assert 0.55 * chirps < hit < 1.25 * chirps
    assert lift == pytest.approx(lift_db, abs=1)

    taper = np.hanning(1024)
    power = np.abs(np.fft.rfft(samples * taper)[..., 90:]) ** 2 / np.sum(taper**2)
    scale = np.sqrt(np.sort(power.mean(axis=(1, 2)))[:85].mean())  # of the quietest third
    found, false = [], 0
    for _ in range(5):
        truth = faults.echoes(settings, rng, 30, (16, 16))
        truth = truth[truth[:, 0] > 100]
        added = 2 * scale * faults.signal(settings, rng, truth).real
        points = faults.process(settings, samples + added)[0].points
        near = faults.beside(points[in_bins(points, settings)[:, 0] > 90], settings, truth)
        found += near.any(axis=0).tolist()
        false += np.count_nonzero(~near.any(axis=1))
    assert_rate(found, 0.95, 1)
    assert false <= 3
