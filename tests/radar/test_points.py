"""What is a point and what is not: noise, other radars, and the faults of a radar's own."""

import csv
import warnings

import numpy as np
import pytest

import hlvm
from faults import beside
from hlvm import radar
from recordings import RAISED, bursts, described, echo, in_bins, lists, noise_of, street
from support import assert_rate

RADAR = described()
RARE = {"pfa": 1e-7}


def process(samples, settings=RADAR, **options):
    with warnings.catch_warnings():  # the checks of a capture have tests of their own
        warnings.simplefilter("ignore", hlvm.HlvmWarning)
        return radar.Processor(settings, **RARE | options).process(samples)


def frame_of(points, settings=RADAR, seed=0):
    rng = np.random.default_rng(seed)
    echoes = (echo(settings, *point) * np.exp(2j * np.pi * rng.random()) for point in points)
    return sum(echoes, noise_of(settings, rng))


def assert_just(frame, points, settings=RADAR, limits=(0.5, 0.5, 3)):
    assert len(frame.objects) == len(points), in_bins(frame.objects, settings).round(1)
    assert lists(frame.objects, settings, points, limits).all()


def false_frames(settings, kind, count, rate):
    rng, channels = np.random.default_rng(0), len(settings.array)
    mixing = np.linalg.cholesky(0.8 ** np.abs(np.subtract.outer(*[range(channels)] * 2)))
    slope = 10 ** (-12 / 20 * np.arange(settings.samples) / settings.samples)
    processor = radar.Processor(settings, pfa=rate / settings.loops)
    for _ in range(count):
        x = noise_of(settings, rng)
        x = mixing @ x if "correlated" in kind else x
        x = np.fft.ifft(np.fft.fft(x) * slope) if "sloping" in kind else x
        yield len(processor.process(x).points) > 0


@pytest.mark.parametrize("kind", ["even", "sloping and correlated"])
@pytest.mark.parametrize("loops", [1, 8, 32])
def test_noise_lists_something_at_about_the_pfa(kind, loops):
    """The rate is within a factor of two of 0.2, which 400 frames tell from 0.04 and from 0.5."""
    assert_rate(list(false_frames(described(loops=loops), kind, 400, 0.2)), 0.1, 0.4)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["even", "sloping and correlated"])
def test_the_same_at_the_default_rate(kind):
    assert_rate(list(false_frames(RADAR, kind, 6000, 0.01)), 0.005, 0.02)


@pytest.mark.parametrize("jammed", [False, True])
def test_faint_points_added_to_the_street(shared, jammed):
    samples, settings = street(shared)
    quiet = process(samples, settings).windows[182:]
    scale = np.sqrt(np.mean(np.abs(quiet[..., 20:110]) ** 2) * 255 * 128) / 1.5
    rng, found, false = np.random.default_rng(0), [], 0
    own = in_bins(process(samples, settings, pfa=0.01).points, settings)  # with its faintest echoes
    for _ in range(8):
        points = [
            (r, rng.uniform(58, 122), rng.uniform(-55, 55), 16) for r in np.arange(20.3, 110, 6.1)
        ]
        added = sum(echo(settings, *point) for point in points) + jammed * bursts(settings, rng)
        rows = process(samples + scale * added, settings, pfa=None).points
        found += lists(rows, settings, points, (1, 1, 6)).tolist()
        known = beside(rows, settings, np.vstack([np.array(points)[:, :3], own])).any(axis=1)
        false += np.sum(~known & (in_bins(rows, settings)[:, 1] > 55))
    assert_rate(found, 0.96, 1)
    assert false <= 2


def test_a_burst_in_every_loop_makes_no_points():
    points, rng = [(20.3, 5.2, -20, 25), (41.7, 0, 0, 50)], np.random.default_rng(2)
    burst = 100 * np.exp(2j * np.pi * rng.random((32, 2, 1, 64))) * (np.abs(np.arange(64) - 30) < 4)
    burst = (burst * np.exp(1j * np.pi * np.arange(4) * 0.64)[:, np.newaxis]).reshape(32, 8, 64)
    assert_just(process(frame_of(points) + burst), points)


@pytest.mark.parametrize("loops", [10, 16, 33])
def test_slow_faint_movers_show_among_walls_at_every_range(loops):
    settings, rng = described(loops=loops), np.random.default_rng(3)
    walls = [(r, 0, rng.uniform(-60, 60), rng.uniform(50, 65)) for r in np.arange(4, 60, 0.7)]
    movers = [(12.3, 3.2, 10, 22), (27.6, -3.4, -30, 22), (44.5, 3.0, 40, 22)]
    rows = process(frame_of(walls + movers, settings), settings).objects
    assert rows["moving"].sum() == 3
    assert lists(rows, settings, movers).all()


def test_a_spur_at_one_range_makes_no_points():
    settings, points = described(loops=64), [(20.3, 4.4, 10, 25)]
    for seed in range(5):
        by_chirp = np.random.default_rng(seed).random((64, 2, 1)).repeat(4, axis=1)
        spur = 0.4 * np.exp(2j * np.pi * (40.3 * np.arange(64) / 64 + by_chirp))
        frame = process(frame_of(points, settings, seed) + spur, settings, pfa=None)
        assert_just(frame, points, settings)


def test_what_removed_walls_leave_of_their_wander_is_no_mover():
    walls, mover = [(10.3, 0, -30, 70), (33.1, 0, 40, 65)], (33.1, 1.6, 40, 45)
    wander = np.exp(0.02j * np.sin(2 * np.pi * 1.3 * np.arange(32) / 32))[:, None, None]
    samples = frame_of([mover]) + sum(echo(RADAR, *wall) for wall in walls) * wander
    assert_just(process(samples, remove_static=True), [mover])


@pytest.mark.parametrize("axis", ["chirp", "sample", "both"])
def test_phase_noise_makes_no_points(axis):
    points = [(20.3, 0, 10, 85), (45.6, 7.3, -30, 25)]
    for seed in range(5):
        rng = np.random.default_rng(seed)
        by_chirp = rng.standard_normal((32, 2, 1)).repeat(4, axis=1) * (axis != "sample")
        by_sample = rng.standard_normal(64) * (axis != "chirp") * (axis != "both")
        jitter = 0.03 * (by_chirp + by_sample) + (axis == "both") * 0.003 * rng.standard_normal(
            (32, 1, 64)
        )
        strong = echo(RADAR, *points[0]) * np.exp(1j * jitter)
        assert_just(process(frame_of(points[1:], seed=seed) + strong), points)


@pytest.mark.parametrize(
    "imbalance", [0.05 + 0.03j, np.array([0.05, -0.04j, 0.02, -0.06] * 2)[:, None]]
)
def test_an_image_is_no_object(imbalance):
    points = [(20.3, 5.2, 25, 65), (12.6, -8.1, -10, 60)]
    samples = frame_of(points)
    assert_just(process(samples + imbalance * samples.conj()), points)


def test_an_echo_where_an_image_would_be_is_kept_if_it_comes_from_elsewhere():
    points = [(20.3, 5.2, 25, 65), (43.7, -5.2, 15, 40)]
    assert_just(process(frame_of(points)), points)


@pytest.mark.parametrize("speed", [0, 3.4])
def test_leakage_is_no_object_but_a_hand_is(speed):
    settings = described(slope_mhz_per_us=100, sample_rate_msps=2)  # 4.7 cm a bin
    coupling = np.exp(2j * np.pi * np.random.default_rng(0).random((8, 1)))
    hand = [(2.2, speed, 10, 45)]
    leakage = coupling * echo(settings, 1.9, 0, 0, 70)
    assert not process(frame_of([], settings) + leakage + 3, settings).objects.size
    assert_just(process(frame_of(hand, settings) + leakage * (speed > 0), settings), hand, settings)


def test_a_phase_error_between_transmitters_does_not_move_a_wall():
    samples = frame_of([(20.3, 0, 10, 60)]) * np.repeat([1, -1], 4)[:, np.newaxis]
    objects = process(samples).objects
    assert objects.size
    assert not objects["moving"].any()


@pytest.mark.parametrize("transmitters", [3, 9])
def test_speeds_past_the_axis_with_many_transmitters(transmitters):
    settings = described(tx_positions=[(2 * n, 0) for n in range(transmitters)], loops=16)
    points = [(20.3, 12.4, 25, 45), (40.6, -21.7, -35, 45)]
    assert_just(process(frame_of(points, settings), settings), points, settings)


def test_two_echoes_in_a_cell_of_four_imperfect_channels():
    settings, rng = described(tx_positions=[(0, 0)]), np.random.default_rng(0)
    points, counts = [(20.3, 5.2, -35, 45), (20.3, 5.2, 30, 43)], []
    for seed in range(30):
        gains = 1 + 0.1 * rng.standard_normal((4, 1, 2)) @ [1, 1j] / np.sqrt(2)
        counts.append(len(process(gains * frame_of(points, settings, seed), settings).objects))
    assert_rate(np.equal(counts, 2), 0.9, 1)


@pytest.mark.parametrize(
    ("tx", "degrees"), [(RAISED, 11), ([(2 * n, 0) for n in range(10)], 2.2)], ids=["plane", "long"]
)
def test_two_strong_echoes_in_a_cell_of_a_plane_or_a_long_line(tx, degrees):
    settings = described(tx_positions=tx, loops=16)
    points = [(20.3, 5.2, -5, 45), (20.3, 5.2, degrees - 5, 40)]
    for seed in range(6):
        rows = process(frame_of(points, settings, seed), settings).points
        assert len(rows) == 2
        assert lists(rows, settings, points, (0.5, 0.5, degrees / 4)).all()


@pytest.mark.parametrize(("spacing", "limit"), [(0.55, 60), (0.5, 85)])
def test_an_echo_near_the_sectors_edge_is_not_taken_for_its_twin_beyond(spacing, limit):
    settings = described(rx_positions=[spacing * n for n in range(4)], tx_positions=[0])
    angles = limit * np.linspace(0.85, 0.97, 8) * np.resize([1, -1], 8)
    points = [(6.3 + 7 * n, 3 * n - 11.4, angle, 45) for n, angle in enumerate(angles)]
    frame = process(frame_of(points, settings), settings, sector=(-limit, limit))
    assert_just(frame, points, settings)


def test_more_channels_than_samples():
    settings = described(tx_positions=[(2 * n, 0) for n in range(12)], samples=32, loops=16)
    points = [(10.3, 3.2, 25, 22), (10.3, 3.2, 31, 30), (22.6, 0, -35, 50)]
    samples = frame_of(points, settings)
    assert_just(process(samples, settings), points, settings, (0.5, 0.5, 1))
    with pytest.raises(hlvm.InputError, match="more range bins than channels"):
        process(samples, settings, method="compound")


def test_a_bodys_limbs_join_it_but_a_body_of_like_strength_does_not():
    rng = np.random.default_rng(0)
    settings = described(loops=128)

    def body(speed, sinr_db):
        return [
            (r, speed + rng.uniform(-1.5, 1.5), rng.uniform(9, 12), sinr_db)
            for r in np.linspace(20, 25, 15)
        ]

    with_limb = process(frame_of([*body(15, 40), (22, 33, 10, 25)], settings), settings)
    assert len(with_limb.objects) == 1
    assert in_bins(with_limb.points, settings)[:, 1].max() == pytest.approx(33, abs=0.5)
    assert len(process(frame_of(body(15, 40) + body(33, 40), settings), settings).objects) == 2


def test_points_name_their_objects_and_the_strongest_comes_first(shared):
    found = radar.detect(*street(shared))
    assert np.unique(found.points["object"]).tolist() == found.objects["object"].tolist()
    first = found.points[np.unique(found.points["object"], return_index=True)[1]]
    for name in ("range_m", "velocity_mps", "angle_deg", "x_m", "sinr_db"):
        np.testing.assert_array_equal(first[name], found.objects[name])
    assert (found.objects["range_std_m"] >= first["range_std_m"]).all()

    strong = radar.detect(*street(shared), min_sinr_db=30)
    for name in ("objects", "points"):
        every = getattr(found, name)
        expected = every[every["sinr_db"] >= 30]["range_m"]
        np.testing.assert_array_equal(getattr(strong, name)["range_m"], expected)


@pytest.mark.parametrize("name", [name for name, b in radar.BOARDS.items() if len(b.rx) <= 4])
def test_no_boards_default_sector_is_ambiguous(name):
    board = radar.BOARDS[name]
    for ghz in board.band_ghz:
        wavelength_m = described(start_ghz=ghz).wavelength_m
        tx, rx = board.places(range(len(board.tx)), range(len(board.rx)), wavelength_m)
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always")
            radar.Processor(described(start_ghz=ghz, tx_positions=tx, rx_positions=rx))
        assert [str(warning.message) for warning in raised] == []


def test_elevations_and_their_deviations():
    settings, rng = described(tx_positions=RAISED), np.random.default_rng(0)
    truth = rng.uniform((5, -15, -50, 24, -30), (60, 15, 50, 28, 30), (100, 5))
    processor = radar.Processor(settings, elevation=(-45, 45), **RARE)
    rows = np.concatenate(
        [processor.process(frame_of([p], settings, n)).objects for n, p in enumerate(truth)]
    )
    assert rows.dtype.names[19:22] == ("elevation_deg", "elevation_std_deg", "z_m")
    for name, column in (("angle", 2), ("elevation", 4)):
        errors = (rows[f"{name}_deg"] - truth[:, column]) / rows[f"{name}_std_deg"]
        assert np.sqrt(np.mean(errors**2)) == pytest.approx(1, abs=4 / np.sqrt(200))
    place = np.column_stack([rows["x_m"], rows["y_m"], rows["z_m"]])
    np.testing.assert_allclose(np.linalg.norm(place, axis=1), rows["range_m"])
    np.testing.assert_allclose(
        np.degrees(np.arcsin(rows["z_m"] / rows["range_m"])), rows["elevation_deg"]
    )
    above = frame_of([(20.3, 5.2, 10, 50, 55)], settings)
    assert not process(above, settings, elevation=(-20, 20)).objects.size


@pytest.mark.parametrize("scale", [1e-40, 1e40])
def test_the_unit_of_the_samples_does_not_matter(scale):
    samples = frame_of([(20.3, 5.2, 25, 40)])
    usual, scaled = process(samples), process(scale * samples)
    np.testing.assert_allclose(in_bins(scaled.objects, RADAR), in_bins(usual.objects, RADAR), 1e-4)
    np.testing.assert_allclose(scaled.cells["amplitude"] / scale, usual.cells["amplitude"], 1e-3)
    np.testing.assert_allclose(scaled.windows / scale, usual.windows, atol=1e-5)


def recorded(shared, name, **options):
    return radar.detect(
        shared(f"data/{name}/capture.bin"), shared(f"data/{name}/radar.cfg"), **options
    )


def frames_with(rows, range_m, angle_deg):
    near = (np.abs(rows["range_m"] - range_m) < 0.05) & (np.abs(rows["angle_deg"] - angle_deg) < 3)
    return rows[near]


def test_a_still_room(shared):
    found = recorded(shared, "reflector")
    rows = found.objects
    assert frames_with(rows, 2.5, -3)["frame"].tolist() == list(range(10))
    assert not rows["moving"].any()
    assert rows["range_m"].min() > 0.2
    seen = [len(set(frames_with(rows, r["range_m"], r["angle_deg"])["frame"])) for r in rows]
    assert np.mean(np.greater_equal(seen, 9)) >= 0.9
    assert not any("another radar" in note.lower() for note in found.notes())


def test_a_still_room_is_nearly_empty_without_its_static_echoes(shared):
    assert len(recorded(shared, "reflector", remove_static=True).objects) <= 3  # in ten frames


def test_the_desk_against_the_chips_own_points(shared):
    found, beside = recorded(shared, "desk"), []
    for row in csv.DictReader(shared("data/desk/on_chip.csv").read_text().splitlines()):
        ours = found.points[found.points["frame"] == int(row["frame"])]
        if float(row["range_m"]) > 0.1:
            near = np.abs(ours["range_m"] - float(row["range_m"])) < 1.5 * 0.0468
            near &= np.abs(ours["velocity_mps"] - float(row["velocity_mps"])) < 1.5 * 0.0195
            beside.append(near.any())
    assert np.mean(beside) >= 0.9
    assert "elevation_deg" not in found.objects.dtype.names
    assert not any("another radar" in note.lower() for note in found.notes())

    reflector = frames_with(recorded(shared, "desk", elevation=(-40, 40)).objects, 1.45, 27.6)
    assert reflector["elevation_deg"] == pytest.approx([12] * 10, abs=3)


@pytest.mark.parametrize("side", [-1, 1])
def test_an_echo_at_endfire_is_on_the_side_of_the_sector(side):
    line = described(rx_positions=np.arange(48) / 2, tx_positions=[0])
    rng = np.random.default_rng(0)
    samples = noise_of(line, rng) + echo(line, 20.3, 3.2, 90 * side, 45)
    (point,) = radar.detect(samples, line, sector=sorted((0, 90 * side))).points
    assert point["angle_deg"] * side > 85


def test_small_samples_with_no_noise_give_the_rows_of_large_ones():
    line = described()
    samples = echo(line, 20.3, 3.2, 25, 0)
    small, large = (radar.detect(samples * size / abs(samples).max(), line) for size in (3e-9, 1))
    assert np.isfinite(small.cells["sinr_db"]).all()
    assert small.points["angle_std_deg"] == pytest.approx(large.points["angle_std_deg"], rel=0.01)
