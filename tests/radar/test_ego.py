"""The radar's own velocity, against scenes whose truth is known."""

import numpy as np
import pytest

import hlvm
from hlvm import radar
from scenery import STREET, among_movers, anywhere, described, echoes, noisy, table
from support import assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::hlvm.HlvmWarning")  # of the antennas, in a crowd


def velocities(rows):
    return rows["vx_mps"] + 1j * rows["vy_mps"]


def bus(rng, middle=3 + 7j, count=80):
    return middle + rng.uniform(0, 0.3, count) + 1j * rng.uniform(-6, 6, count)


def joined(*parts):
    """One frame of several (places, velocity)."""
    return [
        np.concatenate(each) for each in zip(*(np.broadcast_arrays(*p) for p in parts), strict=True)
    ]


@pytest.mark.parametrize("tx", [[0, 2], [0]], ids=["unfolded", "with a wider axis"])
def test_raw_frames_with_a_third_of_the_points_moving(tx):
    settings, rng, errors, stated = described(tx_positions=tx), np.random.default_rng(0), [], []
    for own in 1j * np.linspace(0, 15, 30) * np.exp(0.2j * rng.standard_normal(30)):
        samples = echoes(settings, *among_movers(rng, own), rng.uniform(18, 45, 30), rng)
        (row,) = radar.Processor(settings).process(noisy(samples, rng)).ego
        errors.append(velocities(row) - own)
        stated.append([row["vx_std_mps"], row["vy_std_mps"]])
    assert np.median(np.abs(errors)) < 0.03
    assert np.abs(errors).max() < 0.15
    assert_rate(
        (2 * np.array(stated) > np.abs([np.real(errors), np.imag(errors)]).T).ravel(), 0.9, 1
    )


@pytest.mark.parametrize("states_errors", [False, True])
def test_the_stated_errors_are_those_of_the_fit(states_errors):
    rng, own = np.random.default_rng(1), 1 + 12j
    frames = [(anywhere(rng, 40, 40, 120), -own) for _ in range(400)]  # too far for height to count
    rows = radar.ego_velocity(
        table(frames, rng=rng, errors=(0.1, 0.05, 1), states_errors=states_errors)
    )
    for name, truth in (("vx", own.real), ("vy", own.imag)):
        errors = (rows[f"{name}_mps"] - truth) / rows[f"{name}_std_mps"]
        # The rms of 400 has a standard error of 0.035, and the errors are themselves learned.
        assert np.sqrt(np.mean(errors**2)) == pytest.approx(1, abs=0.2)
    assert np.isnan(rows["vz_mps"]).all()


def test_elevations_give_the_third_component():
    rng, own = np.random.default_rng(2), np.array([1.0, 4, -2])
    azimuth, elevation = np.radians(rng.uniform(-1, 1, (2, 40)) * [[55], [30]])
    directions = np.array([np.sin(azimuth), np.cos(azimuth), np.tan(elevation)]) * np.cos(elevation)
    points = {
        "frame": np.zeros(40),
        "time_s": np.zeros(40),
        "range_m": rng.uniform(2, 30, 40),
        "velocity_mps": -own @ directions + 3 * (np.arange(40) < 8),
        "angle_deg": np.degrees(azimuth),
        "elevation_deg": np.degrees(elevation),
    }
    (row,) = radar.ego_velocity(points)
    assert [row[f"v{axis}_mps"] for axis in "xyz"] == pytest.approx(own, abs=0.02)
    assert row["static_points"] == 32


@pytest.mark.parametrize("speed", [3.2, 5.5])
def test_static_points_beyond_the_doppler_axis(speed):
    rng = np.random.default_rng(3)
    points = table([among_movers(rng, speed * 1j, 45) for _ in range(10)], rng=rng)
    columns = {name: points[name] for name in points.dtype.names}
    columns["velocity_mps"] = (points["velocity_mps"] + 2) % 4 - 2
    rows = radar.ego_velocity(columns | {"velocity_span_mps": np.full(len(points), 4)})
    np.testing.assert_allclose(velocities(rows), speed * 1j, atol=0.1)


@pytest.mark.parametrize("bus_velocity", [8j, -2j, -14j])
@pytest.mark.parametrize("statics", [3, 8])
def test_a_still_radar_is_still_when_a_bus_fills_its_view(bus_velocity, statics):
    rng = np.random.default_rng(4)
    for _ in range(10):
        world = 1j * np.linspace(8, 25, statics) * np.exp(1j * np.linspace(0.1, 0.9, statics))
        frame = joined((bus(rng), bus_velocity), (world, 0))
        (row,) = radar.ego_velocity(table([frame], rng=rng))
        assert velocities(row) == 0


def test_a_bus_alone_is_never_the_world():
    rng = np.random.default_rng(5)
    passing = [(bus(rng), 8j) for _ in range(30)]
    assert np.isnan(radar.ego_velocity(table(passing, rng=rng))["vy_mps"]).all()
    rows = radar.ego_velocity(table([(anywhere(rng, 20), 0), *passing], rng=rng))
    assert (velocities(rows) == 0).all()
    told = radar.ego_velocity(table(passing, rng=rng), platform="moving")
    np.testing.assert_allclose(velocities(told), -8j, atol=0.25)


@pytest.mark.parametrize("bus_velocity", [0, 3j], ids=["keeps pace", "overtakes"])
def test_a_moving_radar_keeps_its_world_beside_a_bus(bus_velocity):
    rng = np.random.default_rng(6)
    frames = [
        joined((anywhere(rng, 20, far=60), -10j), (bus(rng, count=80 * (n > 1)), bus_velocity))
        for n in range(20)
    ]
    np.testing.assert_allclose(
        velocities(radar.ego_velocity(table(frames, rng=rng))), 10j, atol=0.2
    )


def test_a_robot_starts_and_stops_in_a_corridor():
    rng = np.random.default_rng(7)
    speeds = np.clip(0.8 * np.sin(np.linspace(-0.5, 3.6, 80)), 0, None)
    walls = lambda: rng.choice([-1.0, 1], 30) + 1j * rng.uniform(0.7, 8, 30)  # noqa: E731
    frames = [joined((walls(), -1j * speed), (np.array([0.2j]), 0)) for speed in speeds]
    rows = radar.ego_velocity(table(frames, rng=rng, errors=(0.02, 0.02, 2)))
    np.testing.assert_allclose(rows["vy_mps"], speeds, atol=0.06)


def test_people_alone_do_not_pass_for_a_world():
    """A chip that removes static echoes leaves only them."""
    rng = np.random.default_rng(8)
    frames = [
        (anywhere(rng, 5, 2, 9), 1.2 * np.exp(2j * np.pi * rng.random(5))) for _ in range(300)
    ]
    assert not (np.abs(velocities(radar.ego_velocity(table(frames, rng=rng)))) > 0).any()


@pytest.mark.parametrize("places", [[5j], [5j, 3 + 8j], 1j * np.linspace(3, 60, 30)], ids=len)
def test_too_few_points_or_directions_give_nan(places):
    rng = np.random.default_rng(9)
    for platform in ("auto", "moving"):
        rows = radar.ego_velocity(table([(np.array(places), -6j)] * 5, rng=rng), platform=platform)
        assert np.isnan(rows[["vx_mps", "vy_mps", "vy_std_mps"]].tolist()).all()


def test_a_recording_gives_the_rows_that_its_points_give():
    rng = np.random.default_rng(10)
    frames = [noisy(echoes(STREET, *among_movers(rng, 5j), 30, rng), rng) for _ in range(3)]
    found = radar.detect([*frames, *[noisy(0 * frames[0], rng)] * 11], STREET, pfa=1e-7)
    assert found.ego["frame"].tolist() == list(range(14))
    np.testing.assert_array_equal(found.ego[:3].tolist(), radar.ego_velocity(found.points).tolist())
    assert np.isnan(found.ego["vy_mps"][3:]).all()
    assert any("did not tell the radar's own velocity" in note for note in found.notes())
    assert found.points["moving"].mean() > 0.9
    assert np.mean(np.abs(found.points["ground_velocity_mps"]) < 0.15) == pytest.approx(
        2 / 3, abs=0.1
    )

    still = radar.detect(frames, STREET, platform="still")
    assert (velocities(still.ego) == 0).all()
    np.testing.assert_array_equal(still.points["ground_velocity_mps"], still.points["velocity_mps"])
    with pytest.raises(hlvm.InputError, match="platform must be one of"):
        radar.detect(frames, STREET, platform="car")


def test_frames_without_times_still_give_a_velocity():
    rng, settings = np.random.default_rng(11), described(frame_ms=None)
    frames = [noisy(echoes(settings, *among_movers(rng, 5j), 30, rng), rng) for _ in range(2)]
    points = radar.detect(frames, settings).points
    np.testing.assert_allclose(velocities(radar.ego_velocity(points)), 5j, atol=0.1)
    with pytest.raises(hlvm.InputError, match=r"time_s is NaN.*frame_ms"):
        radar.track(points)


@pytest.mark.parametrize("name", ["desk", "reflector"])
def test_a_real_radar_on_a_desk_stands_and_its_room_is_no_ghost(shared, name):
    found = radar.detect(shared(f"data/{name}/capture.bin"), shared(f"data/{name}/radar.cfg"))
    assert (velocities(found.ego) == 0).all()
    assert np.mean(found.objects["ghost_of"][~found.objects["moving"]] >= 0) < 0.03


def test_the_drive_against_the_cars_own_speed(shared):
    car = np.genfromtxt(shared("data/drive/car.csv"), delimiter=",", names=True)
    errors = np.abs(
        np.abs(velocities(radar.ego_velocity(shared("data/drive/points.csv")))) - car["speed_mps"]
    )
    assert np.mean(errors < 0.5) >= 0.99
    assert np.median(errors) < 0.15
