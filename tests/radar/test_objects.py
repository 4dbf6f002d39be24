"""The front end and the objects, on simulated points and on real recordings."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat

import hlvm
from fmcw import Board
from hlvm import radar
from hlvm._detection import METHODS
from hlvm.radar._processing.transform import WINDOWS
from support import assert_rate

BOARD = Board()
AWR1843 = "rx_positions = [0, 0.5, 1, 1.5]\ntx_positions = [0, 2]\nsamples = 128\n"
STREET = AWR1843 + (
    "start_ghz = 77\nslope_mhz_per_us = 21.0017\nsample_rate_msps = 4\nchirp_us = 60\n"
    'loops = 255\naxes = ["sample", "loop", "rx", "tx"]\n'
)
INDOOR = AWR1843 + (
    "start_ghz = 77.4201\nslope_mhz_per_us = 60\nsample_rate_msps = 2.5\nchirp_us = 92\n"
    'loops = 128\naxes = ["loop", "channel", "sample"]\n'
)


@pytest.fixture
def observe(tmp_path):
    """Each scene is a frame of one capture; gives each one's objects."""

    def run(scenes, board=BOARD, noise=4.0, gains=lambda: None, **options):
        frames = [board.frame(scene, noise, n, gains()) for n, scene in enumerate(scenes)]
        options.setdefault("pfa", 1e-7)  # no false alarm among all these tests' windows
        stream = radar.Stream(*board.record(tmp_path, frames), progress=False, **options)
        return [frame.objects for frame in stream]

    return run


@pytest.fixture
def check(observe):
    def run(scenes, board=BOARD, degrees=1.0, **options):
        for objects, scene in zip(observe(scenes, board, **options), scenes, strict=True):
            board.assert_found(objects, scene, degrees=degrees)

    return run


def lone_points(board, amplitude, count=8):
    """With every pairing of the signs of speed and angle."""
    rng = np.random.default_rng(1)
    return [
        [
            board.point(
                rng.uniform(3, board.samples - 4),
                (-1) ** n * rng.uniform(0.05, 0.47) * board.loops,
                (-1) ** (n // 2) * rng.uniform(0, 55),
                amplitude,
            )
        ]
        for n in range(count)
    ]


@pytest.mark.parametrize(
    "board",
    [
        BOARD,
        Board(swap=1, masks=(1, 4, 2)),
        Board(masks=(1, 2, 4), bits=14),
        Board(masks=(4, 1), lanes=4, bits=12),
        Board(masks=(1, 2), two_tx=True),
        Board(masks=(1,), lanes=4, swap=1),
        Board(loops=5, samples=100, start_ghz=60),
    ],
)
def test_a_point_is_one_object(check, board):
    check(lone_points(board, 50), board)


@pytest.mark.parametrize(("amplitude", "noise"), [(5, 4), (20_000, 1), (30, 0), (20_000, 0)])
def test_neither_sidelobes_nor_rounding_become_objects(check, amplitude, noise):
    check(lone_points(BOARD, amplitude), noise=noise)


def test_points_on_bins_with_no_noise(check):
    check([[BOARD.point(16, v, a, 1000)] for v in (0, 8) for a in (0, 30)], noise=0)


@pytest.mark.parametrize("window", WINDOWS)
def test_every_window(check, window):
    check(lone_points(BOARD, 300, 4), window=window)


def test_one_loop_gives_range_and_angle(check):
    board = Board(loops=1)
    check([[board.point(20.4, 0, -20, 200), board.point(26.1, 0, 35, 100)]], board)


def test_speeds_at_and_past_the_end_of_the_doppler_axis(check):
    check([[BOARD.point(30.2, v, 20, 100)] for v in (15.3, 15.8, -15.8, -16.3, 22.4, -27.1)])


@pytest.mark.parametrize(
    ("range_bins", "doppler_bins", "degrees", "amplitude"),
    [
        (0, 0, 45, 100),
        (0, 0, 15, 100),
        (0, 0, 30, 10),
        (1, 1, 30, 10),
        (0, 3, 0, 100),
        (3, 0, 0, 100),
        (0, 7, 0, 2),
    ],
)
def test_two_points_stay_two(check, range_bins, doppler_bins, degrees, amplitude):
    starts = [(10.2, 4.4, -20), (30.5, -9, -5), (45, 6.8, -40), (21.7, 0, -10)]
    scenes = [
        [
            BOARD.point(r, v, a, 100),
            BOARD.point(r + range_bins, v + doppler_bins, a + degrees, amplitude),
        ]
        for r, v, a in starts
    ]
    check(scenes, degrees=2)


def test_a_row_of_points_at_one_range_stays_apart(check):
    """One of them is at rest, so it joins no body, but its echo reaches those beside it."""
    check([[BOARD.point(20.3, -14 + 3.7 * k, 10, 100) for k in range(8)]] * 8)


def test_three_points_in_one_cell(check):
    check([[BOARD.point(20.3, 4.2, angle, 100) for angle in (-35, 2, 30)]] * 3)


def test_many_points_of_unlike_strength(check):
    rng = np.random.default_rng(2)
    scenes = [
        [
            BOARD.point(5.3 + 7 * k, rng.uniform(-15, 15), rng.uniform(-55, 55), 10 * 2**k)
            for k in range(8)
        ]
        for _ in range(4)
    ]
    check(scenes)


@pytest.mark.parametrize("board", [BOARD, Board(masks=(1,))])
def test_an_imperfect_array_does_not_split_a_point(observe, board):
    rng = np.random.default_rng(3)

    def gains():
        return 1 + 0.15 * rng.standard_normal((4 * len(board.masks), 2)) @ [1, 1j] / np.sqrt(2)

    found = observe(lone_points(board, 1000, 16), board, gains=gains, sector=(-80, 80))
    assert [len(objects) for objects in found] == [1] * 16


def test_a_long_body_is_one_object_with_its_extent(observe):
    rng = np.random.default_rng(4)
    scenes = [
        [BOARD.point(r, rng.uniform(5, 8), rng.uniform(9, 12)) for r in np.linspace(20, 32, 40)]
        for _ in range(4)
    ]
    for (body,) in observe(scenes):
        assert 20 - 0.5 < body["range_m"] / BOARD.range_bin < 32 + 0.5
        assert 12 <= body["range_extent_m"] / BOARD.range_bin <= 17
        assert body["range_std_m"] > BOARD.range_bin


def test_the_uncertainties_are_honest(observe):
    scenes = lone_points(BOARD, 1.5, 120)
    found = np.concatenate(observe(scenes))
    truth = np.array(scenes)[:, 0]
    assert len(found) == len(scenes)
    for column, (name, unit) in enumerate([("range", "m"), ("velocity", "mps"), ("angle", "deg")]):
        errors = (found[f"{name}_{unit}"] - truth[:, column]) / found[f"{name}_std_{unit}"]
        assert_rate(np.abs(errors) < 2, 0.954)
        # The rms of 120 unit normals has a standard error of 1 / sqrt(240).
        assert np.sqrt(np.mean(errors**2)) == pytest.approx(1, abs=4 / np.sqrt(240))


def test_the_default_pfa_keeps_most_frames_of_noise_empty(observe):
    board = Board(samples=32, loops=16)
    assert_rate([len(objects) > 0 for objects in observe([[]] * 300, board, pfa=None)], 0, 0.01)


@pytest.mark.parametrize("method", METHODS)
def test_every_method(check, method):
    level = {"pfa": None, "threshold": 30} if method == "paper" else {}
    check(lone_points(BOARD, 5, 4), method=method, **level)


@pytest.mark.parametrize("noise", [0, 4])
def test_static_clutter_can_be_removed(observe, noise):
    walls = [BOARD.point(r, 0, a, 2000) for r, a in ((10.3, -30), (20.6, 5), (33.1, 40))]
    movers = [[BOARD.point(20.6, v, 5, 50)] for v in (1.4, -1.4, 2.5, -9.3)] + [[]]
    found = observe([walls + scene for scene in movers], noise=noise, remove_static=True)
    for objects, scene in zip(found, movers, strict=True):
        BOARD.assert_found(objects, scene)
    (objects,) = observe([walls + movers[3]], noise=noise)
    assert objects["moving"].sum() == 1
    BOARD.assert_found(objects, walls + movers[3])


def test_what_is_out_of_view_leaves_no_phantom(observe):
    inside = BOARD.point(25.4, 5.2, 10)
    outside = [BOARD.point(18.5, 5.4, 0, 5000), BOARD.point(27.5, -7.5, 50, 5000)]
    limits = (20 * BOARD.range_bin, 30 * BOARD.range_bin)
    (objects,) = observe([[inside, *outside]], range_m=limits, sector=(-30, 30))
    BOARD.assert_found(objects, [inside])


def test_a_jammer_is_nulled(tmp_path):
    points = [BOARD.point(20.3, 5.2, -10, 10), BOARD.point(40.6, -7.7, 50, 10)]
    rng = np.random.default_rng(5)
    steering = np.exp(1j * np.pi * np.arange(8) * np.sin(np.radians(20))).reshape(2, 4, 1)
    jamming = 500 * rng.standard_normal((32, 1, 1, 64, 2)) @ [1, 1j] * steering
    # Doppler bins far from zero see it through the wrong correction for turns.
    found = radar.detect(*BOARD.record(tmp_path, [BOARD.frame(points) + jamming]), pfa=1e-7)
    BOARD.assert_found(found.objects, points)
    assert any("Interference from one direction" in note for note in found.notes())


def test_the_cells_stay_available(tmp_path):
    found = radar.detect(*BOARD.record(tmp_path, [BOARD.frame([BOARD.point(20, 5, 30, 100)])]))
    strongest = found.cells[np.abs(found.cells["amplitude"]).argmax()]
    assert (strongest["bin"], strongest["doppler_bin"], strongest["object"]) == (20, 5, 0)
    assert abs(strongest["amplitude"]) == pytest.approx(100, rel=0.03)
    assert np.count_nonzero(found.cells["object"] == 0) == found.objects["cells"][0] >= 9
    (row,) = found.objects
    assert (row["x_m"], row["y_m"]) == pytest.approx(row["range_m"] * np.array([0.5, 0.866]), 0.01)
    assert "1 object, 1 of them moving, in 1 frame" in repr(found)


@pytest.fixture(scope="module")
def street_result(shared, tmp_path_factory):
    path = tmp_path_factory.mktemp("street") / "radar.toml"
    path.write_text(STREET)
    return radar.detect(shared("data/street/frame.mat"), path)


def test_the_front_end_makes_the_street_slices(street_result, street):
    ours = street_result.busiest.windows
    # They differ in scale, and in the last percent because their Hann windows end on zeros.
    scale = np.vdot(ours, street) / np.vdot(ours, ours)
    assert np.linalg.norm(scale * ours - street) < 0.02 * np.linalg.norm(street)


def test_the_street(street_result):
    """The three strongest movers are the three that are labelled, so each is one object."""
    moving = street_result.objects[street_result.objects["moving"]]
    assert np.count_nonzero(moving["ghost_of"] < 0) <= 8  # from a thousand cells
    strongest = moving[np.argsort(-moving["sinr_db"])[:3]]
    half_bin = 0.223 / 2
    for (near, far), speed, (left, right) in [
        ((3.57, 3.57), 1.1, (23.2, 23.2)),  # the pedestrian
        ((3.1, 4.2), 1.3, (-32, -19)),  # the cyclist
        ((17.6, 20.1), -6.3, (-15, -11)),  # the car
    ]:
        assert any(
            near - half_bin <= row["range_m"] <= far + half_bin
            and abs(row["velocity_mps"] - speed) < 0.15
            and left - 1 <= row["angle_deg"] <= right + 1
            for row in strongest
        )


def test_the_street_as_a_capture(street_result, shared, tmp_path):
    board = Board(
        samples=128, loops=255, swap=1, slope=21.0017, adc_start_us=0, idle_us=10, ramp_us=50
    )
    frame = loadmat(shared("data/street/frame.mat"))["adcData"].transpose(1, 3, 2, 0)
    found = radar.detect(*board.record(tmp_path, [frame]))
    np.testing.assert_array_equal(found.objects, street_result.objects)


def test_indoors(shared, tmp_path):
    (tmp_path / "radar.toml").write_text(INDOOR)
    path, described = shared("data/indoor/frame.npy"), radar.load(tmp_path / "radar.toml")
    with pytest.raises(hlvm.InputError, match=r"saved as unsigned.*--unsigned"):
        radar.detect(path, described)
    objects = radar.detect(path, replace(described, unsigned=True)).objects
    near = objects[objects["moving"] & (np.abs(objects["range_m"] - 2.9) < 0.15)]
    away, towards = near[np.argsort(-near["sinr_db"])[:2]]
    assert away["velocity_mps"] == pytest.approx(7 * 0.082, abs=0.041)
    assert away["angle_deg"] == pytest.approx(6.8, abs=1)
    assert -10.5 * 0.082 < towards["velocity_mps"] < -5.5 * 0.082
    assert -17 < towards["angle_deg"] < -11
