"""The scene: the radar's own velocity, objects, ghosts, tracks, and its time.

    python bench/scene.py [--part NAME ...]

The part `rival` needs `pip install stonesoup`, and takes some minutes.
"""

import argparse
import itertools
import sys
import time
import warnings
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from frame_scenes import SHARED
from hlvm import radar
from timing import race

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import scenery as sim

DRIVE = SHARED / "data/drive"
GOSPA_CUT_M = 1.0


def frame_of(settings: radar.Radar, samples: np.ndarray, rng: np.random.Generator) -> radar.Frame:
    return radar.Processor(settings).process(sim.noisy(samples, rng))


def ego() -> None:
    rng, errors, stated = np.random.default_rng(0), [], []
    for own in 1j * np.linspace(0, 15, 300) * np.exp(0.2j * rng.standard_normal(300)):
        samples = sim.echoes(sim.STREET, *sim.among_movers(rng, own), rng.uniform(18, 45, 30), rng)
        (row,) = frame_of(sim.STREET, samples, rng).ego
        errors.append([row["vx_mps"] - own.real, row["vy_mps"] - own.imag])
        stated.append([row["vx_std_mps"], row["vy_std_mps"]])
    sizes, covered = (
        np.hypot(*np.transpose(errors)),
        np.all(np.abs(errors) < 2 * np.array(stated), 1),
    )
    print(
        f"Simulated: error {np.nanmedian(sizes):.3f} m/s at the median, "
        f"{np.nanmax(sizes):.3f} at most; unknown in {np.isnan(sizes).sum()} of {len(sizes)}; "
        f"within two stated errors in {covered.mean():.1%}"
    )


def drive() -> None:
    rows, car = (
        radar.ego_velocity(DRIVE / "points.csv"),
        np.loadtxt(DRIVE / "car.csv", delimiter=",", skiprows=1),
    )
    errors = np.abs(np.hypot(rows["vx_mps"], rows["vy_mps"]) - car[:, 2])
    print(f"Within 0.5 m/s: {np.mean(errors < 0.5):.1%}; median error {np.median(errors):.3f} m/s")
    tracks = radar.track(DRIVE / "points.csv")
    for number in np.unique(tracks["track"]):
        own = tracks[tracks["track"] == number]
        print(f"Track {number}: frames {own['frame'][[0, -1]]}, y {own['y_m'][[0, -1]].round()} m")


def cars() -> None:
    rng = np.random.default_rng(0)
    for (name, velocity), count in itertools.product(
        {"along": -8j, "across": 7}.items(), (8, 30, 80)
    ):
        objects = []
        for ahead in np.linspace(3, 20, 100):
            across = 3 if name == "along" else rng.uniform(-0.6, 0.6) * ahead
            places, strengths = sim.car(rng, across + 1j * ahead, velocity, count)
            strengths += 35 - 20 * np.log10(np.abs(places) / 8)
            samples = sim.echoes(sim.STREET, places, velocity, strengths, rng)
            objects.append(len(frame_of(sim.STREET, samples, rng).objects))
        print(f"A car of {count} reflectors, going {name}: {np.mean(objects):.2f} objects")


def ghosts() -> None:
    rng, left = np.random.default_rng(0), []
    for _ in range(300):
        place = rng.uniform(-3, 3) + 1j * rng.uniform(6, 18)
        wall_x = rng.choice([-1, 1]) * (abs(place.real) + rng.uniform(1, 5))
        samples = sim.mirrored(
            sim.STREET, place, 1j * rng.choice([-1, 1]) * rng.uniform(1, 5), 50, wall_x
        )
        ghost_of = frame_of(sim.STREET, samples, rng).objects["ghost_of"]
        left.append((len(ghost_of) - 1, np.count_nonzero(ghost_of < 0) - 1))
    every, unmarked = np.sum(left, axis=0)
    print(f"Ghosts by an unseen wall: {1 - unmarked / every:.1%} of {every} marked")
    lost = []
    for _ in range(500):
        first, samples = sim.anywhere(rng, 1, 2, 5, 40)[0], 0
        outward = first / abs(first)
        for place in (first, first + outward * rng.uniform(1, 4)):
            *parts, strengths = sim.walker(place, outward * rng.uniform(1, 1.4), rng.random(), rng)
            samples += sim.echoes(
                sim.ROOM, *parts, strengths + 50 - 40 * np.log10(abs(place) / 2), rng
            )
        objects = frame_of(sim.ROOM, samples, rng).objects
        own = objects[np.abs(sim.places_of(objects) - place) < 0.6]
        lost.append((len(own) > 0 and np.all(own["ghost_of"] >= 0), not len(own)))
    print(
        "The second of two people in a row: {:.1%} a ghost, {:.1%} no object".format(
            *np.mean(lost, 0)
        )
    )


def hand() -> None:
    for background in (None, "learn"):
        counts, shares = [], []
        for seed in range(100, 106):
            frames, places = sim.hand_in_a_room(np.random.default_rng(seed))
            rows = radar.track(
                radar.detect(frames, sim.DESK, background=background, progress=False).points
            )
            is_on = np.abs(sim.places_of(rows) - places[rows["frame"]]) < 0.15
            counts.append(len(set(rows["track"])))
            shares.append(np.bincount(rows["track"][is_on], minlength=1).max() / len(places))
        print(f"Background {background}: tracks {counts}; the best in {np.round(shares, 2)}")


def crowd(
    seed: int, limbs: bool, remove_static: bool = False, seconds: float = 30
) -> tuple[radar.Result, np.ndarray]:
    frames, places = sim.five_people(np.random.default_rng(seed), seconds, limbs, abrupt=seed % 2)
    return radar.detect(frames, sim.ROOM, remove_static=remove_static, progress=False), places


def score(frames: np.ndarray, places: np.ndarray, truth: np.ndarray) -> tuple[float, float]:
    """The share of frames with the right count, and the mean GOSPA of order 1 with alpha = 2."""
    costs = []
    for frame, true in enumerate(truth):
        gaps = np.minimum(np.abs(places[frames == frame, np.newaxis] - true), GOSPA_CUT_M)
        costs.append(
            gaps[linear_sum_assignment(gaps)].sum() + GOSPA_CUT_M / 2 * abs(len(gaps) - len(true))
        )
    return np.mean(np.bincount(frames, minlength=len(truth)) == truth.shape[1]), np.mean(costs)


def own_score(found: radar.Result, truth: np.ndarray) -> tuple[float, float]:
    rows = radar.track(found.points)
    return score(rows["frame"], sim.places_of(rows), truth)


def people() -> None:
    for limbs, remove_static in ((False, False), (True, False), (True, True)):
        right, gospa = np.transpose(
            [own_score(*crowd(seed, limbs, remove_static)) for seed in range(100, 106)]
        )
        print(
            f"Limbs {limbs}, static removed {remove_static}: right count {right.mean():.1%}, "
            f"at worst {right.min():.1%}; GOSPA {gospa.mean():.2f} m"
        )


def stone_soup(
    rows: np.ndarray, truth: np.ndarray, noise: float, size_m: float, hits: int, misses: int
) -> tuple[float, float]:
    """Its global nearest-neighbour tracker, with each row's own errors and a body's size."""
    from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
    from stonesoup.deleter.time import UpdateTimeStepsDeleter
    from stonesoup.hypothesiser.distance import DistanceHypothesiser
    from stonesoup.initiator.simple import MultiMeasurementInitiator
    from stonesoup.measures import Mahalanobis
    from stonesoup.models.measurement.linear import LinearGaussian
    from stonesoup.models.transition import linear
    from stonesoup.predictor.kalman import KalmanPredictor
    from stonesoup.tracker.simple import MultiTargetTracker
    from stonesoup.types.detection import Detection
    from stonesoup.types.state import GaussianState
    from stonesoup.updater.kalman import KalmanUpdater

    def detection(row: np.void, when: datetime) -> Detection:
        outward = np.array([row["x_m"], row["y_m"]]) / row["range_m"]
        axes = np.array([outward, [outward[1], -outward[0]]])
        errors = np.array([row["range_std_m"], row["range_m"] * np.radians(row["angle_std_deg"])])
        model = LinearGaussian(4, (0, 2), axes.T @ np.diag(errors**2 + size_m**2) @ axes)
        return Detection([row["x_m"], row["y_m"]], when, measurement_model=model)

    times = [datetime(2000, 1, 1) + timedelta(seconds=n / 10) for n in range(len(truth))]
    scans = [
        (when, {detection(row, when) for row in rows[rows["frame"] == n]})
        for n, when in enumerate(times)
    ]
    motion = linear.CombinedLinearGaussianTransitionModel([linear.ConstantVelocity(noise)] * 2)
    updater = KalmanUpdater()
    associator = GNNWith2DAssignment(
        DistanceHypothesiser(KalmanPredictor(motion), updater, Mahalanobis(), missed_distance=4)
    )
    parts = {"data_associator": associator, "updater": updater}
    prior = GaussianState(np.zeros(4), np.diag([0, 2, 0, 2]))
    initiator = MultiMeasurementInitiator(
        prior, deleter=UpdateTimeStepsDeleter(2), min_points=hits, **parts
    )
    tracker = MultiTargetTracker(initiator, UpdateTimeStepsDeleter(misses), scans, **parts)
    listed = [
        (n, track.state_vector[0, 0] + 1j * track.state_vector[2, 0])
        for n, (_, tracks) in enumerate(tracker)
        for track in tracks
    ]
    frames, places = np.transpose(listed)
    return score(frames.real.astype(int), places, truth)


def rival() -> None:
    """The rival gets its best settings for each scene, and the better of points and objects."""
    for limbs in (False, True):
        found, truth = crowd(100, limbs, seconds=15)
        inputs = {"points": found.points, "objects": found.objects}
        settings = {"rows": "objects", "noise": 0.3, "size_m": 0.15, "hits": 4, "misses": 10}
        choices = {
            "misses": (3, 25),
            "hits": (2, 8),
            "noise": (0.05, 1.5),
            "size_m": (0.04, 0.35),
            "rows": ("points",),
        }

        def tried(
            rows: str, inputs: dict = inputs, truth: np.ndarray = truth, **rest: float
        ) -> tuple[float, float]:
            return stone_soup(inputs[rows][inputs[rows]["moving"]], truth, **rest)

        best = tried(**settings)
        for name, values in choices.items():
            for value in values:
                if (trial := tried(**settings | {name: value}))[1] < best[1]:
                    best, settings = trial, settings | {name: value}
        print(
            f"Limbs {limbs}: right count and GOSPA {np.round(own_score(found, truth), 2)}; "
            f"Stone Soup {np.round(best, 2)} at {settings}"
        )


def traffic(count: int, own: complex) -> np.ndarray:
    """Fifty frames in which a third of the points move, over a view that grows with them."""
    rng = np.random.default_rng(0)
    places = sim.anywhere(rng, count, 10, 10 + 5 * np.sqrt(count))
    velocities = sim.among_movers(rng, own, count)[1]
    return sim.table(
        [(places + velocities * n / 30, velocities) for n in range(50)],
        1 / 30,
        rng,
        states_errors=True,
    )


def speed() -> None:
    for own, count in itertools.product((0, 4j), (100, 300, 1000)):
        points = traffic(count, own)
        frames = np.split(points, 50)

        def live(frames: list[np.ndarray] = frames) -> None:
            tracker = radar.Tracker()
            for rows in frames:
                tracker.update(rows, rows["time_s"][0])

        times = race([lambda points=points: radar.track(points), live], 3, time.process_time)
        print(
            "{:,} points at {:g} m/s: track {:.2f} ms a frame, Tracker {:.2f}".format(
                count, abs(own), *np.multiply(times, 20)
            )
        )


PARTS: dict[str, Callable[[], None]] = {
    part.__name__: part for part in (ego, drive, cars, ghosts, hand, people, rival, speed)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", nargs="+", choices=PARTS, default=list(PARTS))
    warnings.simplefilter("ignore")
    for name in parser.parse_args().part:
        print(f"## {name}", flush=True)
        PARTS[name]()
