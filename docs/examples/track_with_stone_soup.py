"""Tracks the objects in hlvm's CSV with Stone Soup (pip install stonesoup).

hlvm detect adc_data.bin --radar board.cfg --remove-static --out objects.csv
python track_with_stone_soup.py objects.csv
"""

import csv
import sys
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.nonlinear import CartesianToBearingRange
from stonesoup.models.transition.linear import (
    CombinedLinearGaussianTransitionModel,
    ConstantVelocity,
)
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.reader.generic import CSVDetectionReader
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track
from stonesoup.updater.kalman import ExtendedKalmanUpdater


def scans(path: str) -> Iterator[tuple[datetime, set[Detection]]]:
    """Each frame's objects, each with its own noise.

    Stone Soup measures a bearing from its first axis towards its second. With the state
    (y, vy, x, vx), where y is ahead and x along the array, the bearing is hlvm's angle.
    """
    reader = CSVDetectionReader(
        path, state_vector_fields=("angle_rad", "range_m"), time_field="time_s", timestamp=True
    )
    for time, detections in reader:
        for detection in detections:
            std = [float(detection.metadata[name]) for name in ("angle_std_rad", "range_std_m")]
            detection.measurement_model = CartesianToBearingRange(
                ndim_state=4, mapping=(0, 2), noise_covar=np.diag(np.square(std))
            )
        yield time, detections


def track(path: str) -> set[Track]:
    motion = CombinedLinearGaussianTransitionModel([ConstantVelocity(0.5)] * 2)
    updater = ExtendedKalmanUpdater()
    associator = GNNWith2DAssignment(
        DistanceHypothesiser(KalmanPredictor(motion), updater, Mahalanobis(), missed_distance=5)
    )
    deleter = UpdateTimeStepsDeleter(5)
    initiator = MultiMeasurementInitiator(
        prior_state=GaussianState(np.zeros(4), np.diag([0, 10**2, 0, 10**2])),
        deleter=deleter,
        data_associator=associator,
        updater=updater,
        min_points=3,
    )
    tracker = MultiTargetTracker(
        initiator=initiator,
        deleter=deleter,
        detector=scans(path),
        data_associator=associator,
        updater=updater,
    )
    return {found for _, tracks in tracker for found in tracks}


def check(path: str) -> None:
    """Exit with a message unless the file holds objects that have times."""
    try:
        with Path(path).open(encoding="utf-8", errors="replace") as file:
            first = next(csv.DictReader(file), None)
    except OSError as error:
        sys.exit(f"Cannot read {path}: {error.strerror}.")
    if first is not None and not first.get("time_s"):
        sys.exit(
            f"The rows of {path} have no time_s, which a tracker needs. Give frame_ms in the "
            "radar's description, and run hlvm detect --radar again."
        )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    check(sys.argv[1])
    for found in sorted(track(sys.argv[1]), key=len, reverse=True):
        y, vy, x, vx = np.ravel(found.state_vector)
        print(f"{len(found)} frames, last at ({x:.2f}, {y:.2f}) m, ({vx:.2f}, {vy:.2f}) m/s")
