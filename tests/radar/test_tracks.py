"""Tracks, against scenes whose truth is known."""

import pickle

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import hlvm
from hlvm import radar
from scenery import DESK, ROOM, anywhere, car, five_people, hand_in_a_room, places_of, table

NOTHING = {"range_m": [], "velocity_mps": [], "angle_deg": []}


def velocities_of(rows):
    return rows["vx_mps"] + 1j * rows["vy_mps"]


def straight(starts, velocities, seconds, period_s=0.1):
    starts, velocities = np.atleast_1d(starts, velocities)
    return [(starts + t * velocities, velocities) for t in np.arange(0, seconds, period_s)]


def with_more(frames, more):
    """`more` gives further places and velocities for a frame's number."""
    return [
        [
            np.concatenate(each)
            for each in zip(np.broadcast_arrays(*own), np.broadcast_arrays(*more(n)), strict=True)
        ]
        for n, own in enumerate(frames)
    ]


def assert_follows(rows, frames, count, metres, share=0.85):
    """Each of the first `count` things of the frames has one track, and there is no other."""
    truth = np.array([places[:count] for places, _ in frames])
    assert np.unique(rows["track"]).tolist() == list(range(count))
    gaps = np.abs(places_of(rows)[:, np.newaxis] - truth[rows["frame"]]) < metres
    hits = np.array([gaps[rows["track"] == track].sum(axis=0) for track in range(count)])
    assert hits[linear_sum_assignment(-hits)].min() >= share * len(frames), hits


@pytest.mark.parametrize("has_rate", [True, False])
@pytest.mark.parametrize(
    ("starts", "velocities", "period_s", "metres"),
    [
        ([0.1 + 0.3j], [0.05 + 0.1j], 0.02, 0.06),
        ([-3 + 3j, 3 + 3j], [1 + 0.8j, -1.1 + 0.7j], 0.05, 0.3),
        ([-4 + 5j], [1.3], 0.1, 0.3),
        ([-3.5 + 200j, 3.5 + 40j, 7 + 45j], [-28j, 25j, 25.5j], 0.05, 3),
    ],
    ids=["a hand", "people who cross", "abeam", "a motorway"],
)
def test_the_defaults_suit_a_desk_a_room_and_a_motorway(
    starts, velocities, period_s, metres, has_rate
):
    rng = np.random.default_rng(0)
    frames = straight(starts, velocities, 6, period_s)
    world = anywhere(rng, 8, 3 * metres + 0.7, 30 * metres)
    points = table(
        with_more(frames, lambda _: (world, 0)), period_s, rng, (metres / 20, 0.02, 0.5), True
    )
    points["velocity_mps"] += 0 if has_rate else np.nan
    rows = radar.track(points)
    assert_follows(rows, frames, len(starts), metres, 0.75)
    last = np.sort_complex(velocities_of(rows[rows["frame"] == len(frames) - 1]).imag)
    np.testing.assert_allclose(last, np.sort_complex(np.imag(velocities)), atol=metres + 0.2)


@pytest.mark.parametrize("period_s", [0.01, 0.5, 1])
def test_any_frame_rate(period_s):
    frames = straight([2 + 4j, -5 + 30j], [0.1 + 1.2j, -1j], 3 if period_s < 0.1 else 25, period_s)
    assert_follows(radar.track(table(frames, period_s, np.random.default_rng(1))), frames, 2, 0.8)


def test_misses_and_strays():
    rng = np.random.default_rng(2)
    frames = straight([-5 + 5j, 4 + 22j, 8j], [0.5 + 1j, -1.2j, 0.3 + 0.8j], 15)
    points = table(
        with_more(frames, lambda _: (anywhere(rng, 8), 3 * rng.standard_normal(8) * 1j)), rng=rng
    )
    assert_follows(
        radar.track(points[rng.random(len(points)) < 0.8], platform="still"), frames, 3, 0.6
    )


def test_the_errors_of_a_track_cover_its_truth():
    rng, ratios = np.random.default_rng(3), []
    for start in anywhere(rng, 20, 8, 20, 30):
        frames = straight(start, 1.2 * np.exp(2j * np.pi * rng.random()), 4)
        row = radar.track(table(frames, rng=rng, errors=(0.05, 0.05, 1), states_errors=True))[-1]
        errors = places_of(row) - frames[-1][0][0], velocities_of(row) - frames[-1][1][0]
        stated = row[["x_std_m", "y_std_m", "vx_std_mps", "vy_std_mps"]].tolist()
        ratios.append(np.array(errors).view(float) / stated)
    # The filter allows for swerves that these walkers do not make, so its errors are generous.
    assert 0.3 < np.sqrt(np.mean(np.square(ratios))) < 1.1


def test_a_car_is_one_track_with_its_extent():
    rng, centres = np.random.default_rng(4), 3 + 1j * (60 - np.arange(50))
    rows = radar.track(table([(car(rng, centre, 1j, 10)[0], -10j) for centre in centres], rng=rng))
    assert set(rows["track"]) == {0}
    assert abs(places_of(rows[-1]) - centres[-1]) < 0.7
    assert velocities_of(rows[-1]) == pytest.approx(-10j, abs=0.5)
    assert rows[-1][["length_m", "width_m"]].tolist() == pytest.approx((5, 2.5), rel=0.3)


@pytest.mark.parametrize("turning", [0, 0.25])
def test_from_a_moving_radar_places_are_from_it_and_velocities_over_the_ground(turning):
    rng, own, frames = np.random.default_rng(5), 0j, []
    world = rng.uniform(-80, 80, 900) + 1j * rng.uniform(0, 130, 900)
    for t in np.arange(0, 3, 0.05):
        heading = np.exp(1j * turning * t)
        places = (np.r_[-12 + 45j + (1 + 1j) * t, -10 + 60j + 8j * t, world] - own) / heading
        velocities = np.r_[1 + 1j, 8j, 0 * world] / heading - 10j
        seen = (np.abs(places) < 70) & (np.abs(np.angle(places / 1j)) < 1)
        frames.append((places[seen], velocities[seen]))
        own += 10j * heading * np.exp(0.025j * turning) * 0.05
    rows = radar.track(table(frames, 0.05, rng))
    assert_follows(rows, frames, 2, 1)
    last = np.sort(velocities_of(rows[-2:]) * heading * -1j) * 1j
    np.testing.assert_allclose(last, [1 + 1j, 8j], atol=0.7)


@pytest.mark.parametrize("is_seen_at_rest", [True, False])
def test_someone_who_stops_keeps_their_track(is_seen_at_rest):
    rng, times = np.random.default_rng(6), np.arange(0, 14, 0.1)
    speeds = np.interp(times, [3, 4, 10, 11], [1, 0, 0, -1])
    frames = [
        ([1 + 2j + 0.1j * gone], [1j * speed])
        for gone, speed in zip(speeds.cumsum(), speeds, strict=True)
    ]
    points = table(frames, rng=rng)
    tracker = radar.Tracker()
    is_seen = is_seen_at_rest | (np.abs(speeds) > 0.2)
    rows = [tracker.update(points[n : n + is_seen[n]], t) for n, t in enumerate(times)]
    assert_follows(np.concatenate(rows), frames, 1, 0.4, 0.95)


def test_what_never_moves_has_no_track():
    rng = np.random.default_rng(7)
    world, fan = anywhere(rng, 30, 1, 9), np.r_[1.5j, np.zeros(29)]
    points = table([(world, fan)] * 300, rng=rng, errors=(0.02, 0.02, 1.5))
    points = points[rng.random(len(points)) < 0.8]
    assert not len(radar.track(points))
    points["velocity_mps"] = np.nan
    assert not len(radar.track(points))


@pytest.mark.parametrize("period_s", [0.02, 0.2])
@pytest.mark.parametrize(("gap_s", "tracks"), [(0.8, 1), (6, 2)])
def test_gaps_are_bridged_by_time(period_s, gap_s, tracks):
    points = table(straight(1 + 3j, 1.3j, 12, period_s), period_s, np.random.default_rng(8))
    is_seen = (points["time_s"] < 3) | (points["time_s"] > 3 + gap_s)
    assert len(set(radar.track(points[is_seen])["track"])) == tracks
    tracker = radar.Tracker()
    rows = np.concatenate(
        [tracker.update(points[n : n + is_seen[n]], t) for n, t in enumerate(points["time_s"])]
    )
    assert tracker.count == tracks
    coasting = rows["time_s"][rows["points"] == 0]
    assert coasting.max() == pytest.approx(3 + min(gap_s, 1), abs=period_s * 1.01)


def test_a_ghost_starts_no_track():
    frames = [
        (places * [1, 2], velocities * [1, 2], [45, 30])
        for places, velocities in straight(1 + 3j, 1j, 5)
    ]
    assert set(radar.track(table(frames, rng=np.random.default_rng(9)))["track"]) == {0}


@pytest.mark.parametrize(("limbs", "abrupt"), [(False, True), (True, False)])
def test_five_people_who_cross_and_stop(limbs, abrupt):
    frames, places = five_people(np.random.default_rng(1), 20, limbs, abrupt)
    rows = radar.track(radar.detect(frames, ROOM, progress=False).points)
    assert np.mean(np.bincount(rows["frame"]) == 5) >= 0.9
    assert (
        np.median(np.abs(places_of(rows)[:, np.newaxis] - places[rows["frame"]]).min(axis=1)) < 0.1
    )


@pytest.mark.parametrize("background", [None, "learn"])
def test_one_loop_a_room_of_echoes_and_a_double_bounce(background):
    frames, places = hand_in_a_room(np.random.default_rng(0))
    rows = radar.track(radar.detect(frames, DESK, background=background, progress=False).points)
    assert len(set(rows["track"])) <= 3
    assert (
        np.bincount(rows["track"][np.abs(places_of(rows) - places[rows["frame"]]) < 0.15]).max()
        >= 900
    )


def test_the_drives_four_movers(shared):
    """Model-labelled: the first and last frame, the ranges there, and the speed along the road."""
    rows = radar.track(shared("data/drive/points.csv"))
    movers = [
        (2, 111, 252, 260, 19),
        (59, 71, 51, 19, -4.5),
        (218, 286, 259, 37, -7.5),
        (260, 283, 229, 209, 11),
    ]
    for first, last, far, near, speed in movers:
        own = rows[(first <= rows["frame"]) & (rows["frame"] <= last)]
        expected = np.interp(own["frame"], [first, last], [far, near])
        own = own[
            (np.abs(np.abs(places_of(own)) - expected) < 20) & (np.abs(own["vy_mps"] - speed) < 5.5)
        ]
        assert np.bincount(own["track"]).max() >= 0.8 * (last - first + 1)
    assert len(set(rows["track"])) <= 4 + 3


@pytest.fixture(scope="module")
def busy():
    rng = np.random.default_rng(10)
    world = anywhere(rng, 10)
    frames = with_more(
        straight([-3 + 3j, 3 + 9j], [1 + 1j, -1j], 5),
        lambda _: (np.r_[world, anywhere(rng, 1)], np.r_[0 * world, 2j]),
    )
    return table(frames, rng=rng)


def test_every_form_of_a_table_gives_the_same_tracks(busy, tmp_path):
    expected = radar.track(busy).tobytes()
    shuffled = busy[np.lexsort((np.random.default_rng(0).random(len(busy)), busy["frame"]))]
    np.savetxt(tmp_path / "p.csv", busy, "%.17g", ",", header=",".join(busy.dtype.names))
    for points in (
        shuffled,
        {name: busy[name].tolist() for name in busy.dtype.names},
        tmp_path / "p.csv",
    ):
        assert radar.track(points).tobytes() == expected


def test_a_tracker_gives_the_same_rows_and_pickles_whole(busy):
    tracker, rows = radar.Tracker(), []
    for frame in range(50):
        points = busy[busy["frame"] == frame]
        rows.append(tracker.update(points, points["time_s"][0]))
        tracker = pickle.loads(pickle.dumps(tracker))
    assert np.concatenate(rows).tobytes() == radar.track(busy).tobytes()
    assert tracker.count == 2


def test_a_trackers_memory_stays_flat():
    rng, tracker, sizes = np.random.default_rng(11), radar.Tracker(platform="still"), []
    for n in range(1500):
        tracker.update(table([(anywhere(rng, 10), 2j * (np.arange(10) % 2))]), n / 10)
        sizes += [len(pickle.dumps(tracker))] * (n % 100 == 99)
    assert max(sizes[10:]) < 1.3 * max(sizes[2:5])


def changed(points, name, row, value):
    points = points.copy()
    points[name][row] = value
    return points


@pytest.mark.parametrize("function", [radar.track, radar.ego_velocity])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda p: p[["frame", "range_m", "velocity_mps"]], "lacks the columns time_s, angle_deg"),
        (lambda p: p[["frame", "time_s", "range_m", "angle_deg"]], "leave velocity_mps empty"),
        (lambda p: changed(p, "range_m", 30, np.nan), "Row 30 .*range_m is NaN"),
        (lambda p: changed(p, "angle_deg", 3, np.nan), "Row 3 .*angle_deg is NaN"),
        (lambda p: changed(p, "time_s", 30, np.nan), "Row 30 .*time_s is NaN"),
        (lambda p: changed(p, "velocity_mps", 4, np.inf), "velocity_mps is inf"),
        (lambda p: changed(p, "range_m", 4, -3), "range_m is -3"),
        (
            lambda p: changed(p, "time_s", p["frame"] == 5, 0.1),
            "time_s runs backwards, from frame 4",
        ),
        (lambda p: changed(p, "time_s", 70, 0.1), "time_s runs backwards"),
        (lambda p: changed(p, "frame", p["frame"] == 5, 2), "frame runs backwards"),
        (lambda p: np.zeros((3, 5)), "not a plain array"),
        (lambda p: {"frame": [0, 1], "time_s": [0]}, "shapes are"),
        (lambda p: dict.fromkeys(p.dtype.names, "a"), "frame must hold real numbers"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(busy, function, spoil, message):
    with pytest.raises(hlvm.InputError, match=message):
        function(spoil(busy))


def test_a_refused_frame_leaves_a_tracker_as_it_was(busy):
    tracker = radar.Tracker()
    tracker.update(busy[:13], 1.0)
    before = pickle.dumps(tracker)
    for points, time_s, message in [
        (NOTHING, 0.5, "backwards"),
        (busy, 2, "one frame"),
        (NOTHING, np.nan, "finite"),
    ]:
        with pytest.raises(hlvm.InputError, match=message):
            tracker.update(points, time_s)
    assert pickle.dumps(tracker) == before
    assert radar.track(busy[:0]).dtype == tracker.update([], 2).dtype
    with pytest.raises(hlvm.InputError, match="time_s stays at 0"):
        radar.track(changed(busy, "time_s", slice(None), 0))


def test_odd_points_give_sound_rows():
    rng = np.random.default_rng(12)
    count = 6000
    points = {
        "frame": np.arange(count) // 20,
        "time_s": np.cumsum(rng.choice([1e-9, 0.05, 0.05, 0.05, 1e6], count // 20)).repeat(20),
        "range_m": rng.choice([0, 1e-9, 1, 1.01, 5, 1e6], count),
        "velocity_mps": rng.choice([0, np.nan, 1, -1, 30, 1e4], count),
        "angle_deg": rng.choice([0, 0.1, 90, -180, 360], count),
        "angle_std_deg": rng.choice([0, np.nan, 1e6, 1], count),
        "range_std_m": rng.choice([0, np.nan, 1e6, 0.1], count),
        "sinr_db": rng.choice([-300, np.nan, 20, 300], count),
    }
    rows = radar.track(points, platform="still")
    assert np.isfinite(rows[list(rows.dtype.names[:-1])].tolist()).all()
    assert len(radar.ego_velocity(points)) == count // 20


def test_times_in_milliseconds_are_questioned():
    times = np.arange(10) / 10
    points = {"frame": np.arange(10), "range_m": 5 + times, "velocity_mps": np.ones(10)}
    points |= {"angle_deg": np.zeros(10)}
    assert len(radar.track(points | {"time_s": times})) > 0
    with pytest.warns(hlvm.HlvmWarning, match="at least 100 s apart"):
        radar.track(points | {"time_s": 1000 * times})
