"""Objects and ghosts, from raw samples of scenes whose truth is known."""

import numpy as np
import pytest

import hlvm
from hlvm import radar
from recordings import echo, lists, street
from scenery import DESK, ROOM, STREET, anywhere, car, echoes, mirrored, noisy, places_of, walker
from support import assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::hlvm.HlvmWarning")  # of the antennas, in a crowd


def frame_of(samples, rng, settings=STREET, **options):
    return radar.Processor(settings, pfa=1e-7, **options).process(noisy(samples, rng))


def near(rows, place, metres=0.6):
    return rows[np.abs(places_of(rows) - place) < metres]


def unmarked(objects):
    return objects[objects["ghost_of"] < 0]


@pytest.mark.parametrize("own", [0, 1j, 6.3j])
def test_an_obstacle_and_a_pedestrian_by_a_rail_are_objects_at_any_speed(own):
    rng, found = np.random.default_rng(0), []
    for _ in range(10):
        rail = 4 + rng.normal(0, 0.03, 60) + 1j * (np.arange(3, 27, 0.4) + rng.normal(0, 0.1, 60))
        obstacle, pedestrian = -2 + 1j * rng.uniform(8, 20), 3.2 + 1j * rng.uniform(6, 12)
        samples = echoes(STREET, rail, -own, 45 - 20 * np.log10(np.abs(rail) / 5), rng)
        samples += echoes(STREET, [obstacle, pedestrian], np.array([0, -1.3j]) - own, 38, rng)
        objects = frame_of(samples, rng).objects
        still, walking = near(objects, obstacle), near(objects, pedestrian, 0.4)
        found.append(np.abs(still["ground_velocity_mps"]).tolist() == pytest.approx([0], abs=0.2))
        found.append(np.any(np.abs(walking["ground_velocity_mps"] + 1.2) < 0.2))
    assert all(found)


@pytest.mark.parametrize(("velocity", "own"), [(-8j, 0), (14j, 0), (3j, 0), (-5j, 5j), (9j, 6j)])
def test_a_passing_car_is_one_object_near_or_far(velocity, own):
    rng, counts = np.random.default_rng(1), []
    for ahead in np.linspace(3, 20, 12):
        places, strengths = car(rng, 3 + 1j * ahead, velocity)
        samples = echoes(STREET, places, velocity - own, 35 + strengths, rng)
        world = anywhere(rng, 25)
        samples += echoes(STREET, world[world.real < -1], -own, 30, rng)
        counts.append(np.count_nonzero(frame_of(samples, rng).objects["x_m"] > 0))
    assert 1 <= np.mean(counts) <= 1.3


def test_cars_in_two_lanes_and_in_a_queue_stay_apart():
    rng, counts = np.random.default_rng(2), []
    for second, velocity in [(3.5, 9j), (11j, 8j)] * 6:
        samples = 0
        for centre, own in ((-2 + 10j, 8j), (-2 + 10j + second, velocity)):
            places, strengths = car(rng, centre, own)
            samples = samples + echoes(STREET, places, own, 35 + strengths, rng)
        counts.append(len(frame_of(samples, rng, platform="still").objects))
    assert min(counts) == 2
    assert np.mean(counts) < 2.4


def test_faint_points_beside_the_streets_movers_stay_objects(shared):
    samples, settings = street(shared)
    processor, rng, found = radar.Processor(settings), np.random.default_rng(0), []
    quiet = processor.process(samples).windows[182:]
    scale = np.sqrt(np.mean(np.abs(quiet[..., 20:110]) ** 2) * 255 * 128) / 1.5
    for _ in range(10):
        points = [
            (r, rng.uniform(58, 122), rng.uniform(-55, 55), 16) for r in np.arange(20.3, 110, 6.1)
        ]
        added = scale * sum(echo(settings, *point) for point in points)
        found += lists(
            unmarked(processor.process(samples + added).objects), settings, points, (1, 1, 6)
        ).tolist()
    assert_rate(found, 0.97, 1)


@pytest.mark.parametrize(
    ("settings", "place", "velocity"), [(STREET, 2 + 5j, -2j), (DESK, 0.2 + 0.6j, 0)]
)
def test_a_double_bounce_is_marked(settings, place, velocity):
    rng = np.random.default_rng(3)
    for below_db in (10, 17, 25):
        twice = np.array([1, 2])
        frame = frame_of(
            echoes(settings, place * twice, velocity * twice, [50, 50 - below_db]), rng, settings
        )
        assert frame.objects["ghost_of"].tolist() == frame.points["ghost_of"].tolist() == [-1, 0]


@pytest.mark.parametrize("wall_x", [-0.1, -1.5, 5, 7])
def test_the_paths_by_a_wall_are_marked(wall_x):
    rng, clean = np.random.default_rng(4), []
    for ahead in np.linspace(6, 18, 20):
        place = (4.5 if wall_x < 0 else 1) + 1j * ahead
        objects = frame_of(mirrored(STREET, place, -3j, 50, wall_x), rng).objects
        own = objects[np.argmax(objects["sinr_db"])]
        assert abs(places_of(own) - place) < 0.08 * ahead
        assert set(objects["ghost_of"]) <= {-1, own["object"]}
        clean.append(len(unmarked(objects)) == 1)
    assert_rate(clean, 0.9, 1)


def test_an_image_alone_is_marked_only_behind_a_wall_that_is_seen():
    rng = np.random.default_rng(5)
    movers = echoes(STREET, [1 + 8j, 7 + 8j], -2j, [45, 33], rng)
    wall = echoes(STREET, 4 + 1j * np.arange(2.5, 14, 0.9), 0, 35, rng)
    for samples, ghosts in ((movers, 0), (movers + wall, 1)):
        objects = frame_of(samples, rng).objects
        assert np.count_nonzero(objects["ghost_of"][objects["moving"]] >= 0) == ghosts


def test_two_people_in_a_row_are_seldom_one_and_a_ghost():
    rng, marked = np.random.default_rng(6), []
    for _ in range(100):
        first = anywhere(rng, 1, 2, 5, 40)[0]
        samples, outward = 0, first / abs(first)
        for place in (first, first + outward * rng.uniform(1, 4)):
            places, velocities, strengths = walker(
                place, outward * rng.uniform(1, 1.4), rng.random(), rng
            )
            samples = samples + echoes(
                ROOM, places, velocities, strengths + 50 - 40 * np.log10(abs(place) / 2), rng
            )
        own = near(frame_of(samples, rng, ROOM).objects, place)
        marked.append(not len(unmarked(own)))
    assert_rate(marked, 0, 0.04)


def test_a_least_sinr_renumbers_the_ghosts_objects():
    rng = np.random.default_rng(7)
    samples = echoes(STREET, [-2 + 2j, 2 + 5j, 4 + 10j], [1j, -2j, -4j], [20, 50, 35])
    frame = frame_of(samples, rng, min_sinr_db=25)
    assert frame.objects[["object", "ghost_of"]].tolist() == [(0, -1), (1, 0)]
    assert frame.points[["object", "ghost_of"]].tolist() == [(0, -1), (1, 0)]
    assert set(frame.cells["object"]) == {-1, 0, 1}


def test_plots_draw_ghosts_faintly_and_mark_rejected_peaks():
    pytest.importorskip("matplotlib")
    rng = np.random.default_rng(8)
    frame = frame_of(
        echoes(STREET, [2 + 5j, 4 + 10j, 9j], [-2j, -4j, 1j], [50, 35, 18]), rng, min_sinr_db=25
    )
    (dots,) = [
        each for each in hlvm.plot.top_view(frame).collections if each.get_label() == "moving"
    ]
    assert dots.get_alpha().tolist() == [0.3, 1]
    legend = hlvm.plot.range_doppler(frame, rejected=True).get_legend()
    assert "below min_sinr (1)" in [text.get_text() for text in legend.get_texts()]
    assert hlvm.plot.scene(frame, rejected=True).axes[1].get_legend()


def test_a_slow_mover_does_not_make_one_object_of_a_real_room(shared):
    """Its faint copies all over the room fit a vehicle at a crawl, and so did what is at rest."""
    found = radar.detect(shared("data/desk/capture.bin"), shared("data/desk/radar.cfg"))
    for frame in range(10):
        points = found.points[found.points["frame"] == frame]
        assert np.all(np.bincount(points["object"])[points["object"][~points["moving"]]] == 1)
