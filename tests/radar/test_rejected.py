"""Every peak that passes the threshold is a point, or is rejected for a cause that is true."""

import csv
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import faults
import hlvm
from hlvm._demo.rivals import cfar
from hlvm.radar._processing.rejected import CAUSES
from recordings import RAISED, described, echo, in_bins, lists, noise_of
from support import SIGMAS, assert_rate

RADAR = described()
FRAMES = 12
KEYS = (
    "start_ghz",
    "slope_mhz_per_us",
    "sample_rate_msps",
    "samples",
    "chirp_us",
    "loops",
    "rx_positions",
    "tx_positions",
    "axes",
)
# The least share of the echoes that are points, and the most other points in a frame.
LIMITS = dict.fromkeys(faults.SCENES, (0.99, 0.2)) | {
    "faint": (0.9, 0.02),
    "loud": (1, 0.02),
    "weak bursts": (0.97, 0.2),
    "a parallel radar": (0.97, 0.2),
    "rain about rest": (0.99, 0.6),
    "a wide gap": (0.99, 0.4),
    "noise, one loop": (0.85, 0.05),
    "large antenna errors": (0.9, 0.5),
    "fast, 4 TX": (0.95, 0.4),
    "bands, uneven": (0.99, 0.5),
    **{name: (0.95, 0.2) for name in faults.SCENES if name.startswith("bands apart")},
    "bands apart, uneven": (0.55, 2),
}


def frame_of(truth, settings=RADAR, **options):
    rng = np.random.default_rng(0)
    samples = faults.received(settings, rng, faults.signal(settings, rng, truth))
    return faults.process(settings, samples, pfa=1e-7, **options)


def causes_at(frame, settings, place, limits=(1, 1, 5)):
    return frame.rejected["cause"][
        faults.beside(frame.rejected, settings, np.array([place]), limits)[:, 0]
    ].tolist()


@pytest.mark.parametrize("name", faults.SCENES)
def test_a_fault_hides_no_echo_and_makes_none(name):
    found, false = faults.score(faults.drawn(name, FRAMES))
    least, most = LIMITS[name]
    assert_rate(found, least, 1)
    assert false.sum() <= stats.poisson.isf(stats.norm.sf(SIGMAS), most * FRAMES)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("a parallel radar", "ridge"),
        ("rain", "clutter"),
        ("a comb", "phase noise"),
        ("jitter by sample", "phase noise"),
        ("antenna errors, 4 TX", "array error"),
        ("imbalance", "image"),
        ("a hand by the leakage", "leakage"),
    ],
)
def test_a_faults_peaks_are_rejected_under_its_name(name, cause):
    frames = [faults.process(settings, x)[0] for settings, x, _ in faults.drawn(name, FRAMES)]
    causes = np.concatenate([frame.rejected["cause"] for frame in frames])
    assert np.mean(causes[causes != "sidelobe"] == cause) > 0.8


def random_scene(rng):
    """Echoes of any strength, at any place, speed and angle, many of them at rest or in groups."""
    settings = faults.radar_of(2, 4, int(rng.choice([16, 32, 64])), int(rng.choice([64, 128])))
    count, loops = rng.integers(3, 25), settings.loops
    truth = rng.uniform((2, -loops, -80, 20), (settings.samples - 2, loops, 80, 75), (count, 4))
    truth[:, 1] *= rng.choice([0, 0.5, 1], count, p=[0.3, 0.6, 0.1])
    for n in np.flatnonzero(rng.random(count) < 0.25):
        axis = rng.integers(3)
        truth[n, axis] = truth[n - 1, axis]
    gains = faults.antenna_errors(settings, rng, rng.uniform(0, 5))
    x = faults.signal(settings, rng, truth) * gains * faults.chirp_jitter(settings, rng) ** 0.1
    return settings, faults.received(settings, rng, x), truth


def is_true(cause, own, truth, settings):
    apart = np.abs(truth - own)
    apart[:, 1] = np.abs((apart[:, 1] + settings.loops / 2) % settings.loops - settings.loops / 2)
    above = truth[:, 3] - own[3]
    return {
        "outside sector": abs(own[2]) > 55,
        "sidelobe": any((above > 10) & (apart[:, :2].max(axis=1) < 6)),
        "phase noise": any((above > 20) & (apart[:, :2].min(axis=1) < 2)),
    }.get(cause, False)


def unaccounted(seed):
    """The echoes that a plain CFAR lists: how many, and those that are lost without a true word."""
    settings, samples, truth = random_scene(np.random.default_rng(seed))
    frame, plain = faults.process(settings, samples)[0], cfar(samples, 4)
    turn = np.array([settings.samples, settings.loops])

    def at_cell(places, own, bins):
        return (np.abs((places[:, :2] - own[:2] + turn / 2) % turn - turn / 2) < bins).all(axis=1)

    def alone(own):  # or the CFAR's peak would be a stronger echo's
        return not any(at_cell(truth, own, 2) & (truth[:, 3] > own[3]))

    listed = [
        own
        for own in truth
        if own[3] >= 25 and at_cell(plain[:, 1::-1], own, 1).any() and alone(own)
    ]
    lost = []
    for own in listed:
        causes = frame.rejected["cause"][at_cell(in_bins(frame.rejected, settings), own, 1.2)]
        is_point = at_cell(in_bins(frame.points, settings), own, 1.2).any()
        if not is_point and not any(is_true(cause, own, truth, settings) for cause in causes):
            lost.append((seed, own.round(1).tolist(), causes.tolist()))
    return len(listed), lost


@pytest.mark.parametrize("seeds", [range(60), pytest.param(range(60, 600), marks=pytest.mark.slow)])
def test_no_echo_that_a_cfar_lists_is_lost_without_a_true_cause(seeds):
    counts, lost = zip(*map(unaccounted, seeds), strict=True)
    assert sum(counts) > 6 * len(seeds)
    assert [echo for each in lost for echo in each] == []


def test_the_causes_are_the_cores():
    header = (Path(__file__).resolve().parents[2] / "cpp/frame/peak.hpp").read_text()
    names = re.findall(r"(\w+),", re.search(r"enum class Cause {(.*?)}", header, re.S)[1])
    assert len(names) == len(CAUSES) - 1  # the last is the scene's
    for name, cause in zip(names[1:], CAUSES[1:], strict=False):
        assert cause.endswith(name.replace("_", " "))


def test_a_reflector_beside_leakage_31_db_stronger_is_listed_on_three_real_channels():
    rng, found = np.random.default_rng(0), []
    for _ in range(20):
        settings, samples, truth = faults.reflector_by_leakage(rng)
        points = faults.process(settings, samples)[0].points
        found += lists(points, settings, truth, (1, 1, 15)).tolist()
    assert all(found)


def test_a_strong_echo_outside_the_sector_gets_a_row_and_a_note():
    mover = (20.3, 5.2, 62, 40)
    frame, notes = frame_of([mover])
    assert not frame.points.size
    assert causes_at(frame, RADAR, mover) == ["outside sector"]
    assert any(re.search("outside the sector.* 39 dB at 6.3.*--sector", note) for note in notes)
    assert not any("sector" in note for note in frame_of([(20.3, 5.2, 70, 20)])[1])


def test_what_the_user_leaves_out_is_among_the_rejected():
    far, weak, kept = (50.2, 3, 0, 50), (20.3, -5, 20, 22), (12, 7, -20, 40)
    frame, _ = frame_of([far, weak, kept], range_m=(1, 10), min_sinr_db=30)
    assert len(frame.points) == 1
    assert frame.rejected["cause"].tolist() == ["outside range", "below min_sinr"]
    assert lists(frame.rejected, RADAR, [far, weak]).all()


@pytest.mark.parametrize("seed", range(4))
def test_a_stale_calibration_hides_no_echo_and_is_told(seed):
    settings, rng = faults.radar_of(6, 8, 16, 64), np.random.default_rng(seed)
    stale = np.exp(2j * np.pi * rng.random((48, 1)))
    samples = noise_of(settings, rng) + stale * echo(settings, 20.3, 0, 10, 60)
    frame, notes = faults.process(settings, samples, pfa=1e-7)
    (point,) = frame.points
    assert point["range_m"] / settings.range_bin_m == pytest.approx(20.3, abs=0.1)
    assert point["angle_std_deg"] > 20
    assert any("fits no direction" in note and "calibration" in note for note in notes)


@pytest.mark.parametrize("angle", [-40, -15, 0, 20, 45])
def test_a_speed_that_folds_to_rest_is_recovered_with_elevation(angle):
    settings = described(tx_positions=RAISED)
    truth = [(20.3, 32, angle, 47, 10), (40.6, 0, -10, 50, 0)]
    truth += [(8.5 + 20 * n, 0, 30 - 25 * n, 50, 10 * n) for n in range(3)]
    frame, _ = frame_of(truth, settings, elevation=(-45, 45))
    assert lists(frame.points, settings, truth).all()
    assert len(frame.points) == len(truth)


def test_a_speed_that_folds_to_rest_needs_a_witness_with_two_transmitters():
    """Alone, it might be a wall seen through an inverted transmitter."""
    fast, wall = (20.3, -31.9, 20, 47), (40.6, 0, -10, 45)
    assert not frame_of([fast])[0].points["moving"].any()
    assert lists(frame_of([fast, wall])[0].points, RADAR, [fast, wall]).all()


@pytest.mark.parametrize("transmitters", [2, 3, 4])
def test_a_poor_array_folds_no_slow_speed_without_a_note(transmitters):
    rng, settings = np.random.default_rng(0), faults.radar_of(transmitters, samples=64)
    errors, folded = lambda *both: faults.antenna_errors(*both, degrees=20), []
    for _ in range(40):
        frame, notes = faults.process(*faults.multiplied(errors, rng, settings)[:2])
        is_past = np.abs(in_bins(frame.points, settings)[:, 1]) > 33
        assert not is_past.any() or any("in doubt" in note for note in notes)
        folded.append(is_past.any())
    assert_rate(folded, 0, 0.05)


def test_a_ridge_is_told():
    for settings, samples, _ in faults.drawn("a parallel radar", FRAMES):
        assert any(
            "ridge" in note and "Interference" in note
            for note in faults.process(settings, samples)[1]
        )


def test_the_rejected_peaks_are_listed_saved_and_pickled(cli, tmp_path):
    rng = np.random.default_rng(0)
    x = [noise_of(RADAR, rng) + echo(RADAR, 20.3, 5.2, 70, 40) for _ in range(2)]
    settings = described(axes=["frame", "loop", "channel", "sample"], frame_ms=50)
    found = hlvm.radar.detect(np.array(x), settings, pfa=1e-7)
    assert found.rejected[["frame", "cause"]].tolist() == [
        (0, "outside sector"),
        (1, "outside sector"),
    ]
    assert not found.rejected.flags.writeable
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(found)).rejected, found.rejected)
    hlvm.output.save(found, tmp_path / "peaks.json", rejected=True)
    document = json.loads((tmp_path / "peaks.json").read_text())
    assert (document["format"], document["format_version"]) == ("hlvm-rejected", 1)
    assert document["rejected"][1]["cause"] == "outside sector"

    np.save(tmp_path / "x.npy", x)
    (tmp_path / "radar.toml").write_text(
        "".join(f"{key} = {json.dumps(getattr(settings, key))}\n" for key in KEYS)
    )
    words = (
        "detect",
        tmp_path / "x.npy",
        "--radar",
        tmp_path / "radar.toml",
        "--pfa",
        1e-7,
        "--rejected",
    )
    code, table, notes = cli(*words)
    assert (code, table.count("outside sector")) == (0, 2)
    assert "outside the sector in 2 of 2 frames" in notes
    rows = list(csv.DictReader(cli(*words, "--format", "csv")[1].splitlines()))
    assert [float(row["angle_deg"]) for row in rows] == pytest.approx([70, 70], abs=2)
    assert "not both" in cli(*words, "--points")[2]
