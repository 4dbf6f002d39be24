"""The radar's own velocity and the tracks, from any table of points."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from hlvm._util import AnyArray, InputError, counted, read_only, real_number, warn
from hlvm.io import check_format_version
from hlvm.radar._scene.columns import EGO_TYPE, TRACK_TYPE
from hlvm.radar._scene.scene import Scene
from hlvm.radar._scene.table import Cloud, cloud_of, clouds_of

_PICKLE_VERSION = 1
# A log may stamp a few frames alike. With more, its times are too coarse to use.
_MOST_AT_ONE_TIME = 5
# A mover that is unseen for longer loses its track: `hidden_time` in cpp/scene/constants.hpp.
_LONGEST_GAP_S = 3


class Follower:
    """Takes checked frames, and keeps the counts for a summary."""

    def __init__(self, platform: str) -> None:
        self.scene = Scene(platform)
        self.frames = self.count = self.most = self._at_one_time = 0
        self._shortest_gap_s = math.inf

    def tracks(self, points: Any) -> Iterator[AnyArray]:
        """The rows of each frame of a table."""
        return map(self._follow, clouds_of(points, needs_time=True))

    def ego(self, points: Any) -> Iterator[AnyArray]:
        """The row of each frame of a table."""
        for cloud in clouds_of(points, needs_time=False):
            self.frames += 1
            yield self.scene.look(cloud.points, cloud.frame, cloud.time_s)

    def update(self, points: Any, time_s: float, frame: int | None = None) -> AnyArray:
        time_s = real_number("time_s", time_s)
        if time_s < self.scene.time_s:
            raise InputError(
                f"time_s runs backwards, from {self.scene.time_s:g} to {time_s:g}. Give the "
                "frames in order, and each recording a Tracker of its own."
            )
        return self._follow(
            cloud_of(points, time_s, self.scene.frame + 1 if frame is None else frame)
        )

    def _follow(self, cloud: Cloud) -> AnyArray:
        self._at_one_time = 1 + self._at_one_time * (cloud.time_s == self.scene.time_s)
        if self._at_one_time > _MOST_AT_ONE_TIME:
            raise InputError(
                f"time_s stays at {cloud.time_s:g} for {self._at_one_time} frames, up to frame "
                f"{cloud.frame}. Tracks need the time of each frame, in seconds."
            )
        if (gap_s := cloud.time_s - self.scene.time_s) > 0:
            self._shortest_gap_s = min(self._shortest_gap_s, gap_s)
        self.scene.look(cloud.points, cloud.frame, cloud.time_s)
        rows = self.scene.tracks()
        self.frames += 1
        if len(rows):
            self.count, self.most = (
                max(self.count, int(rows["track"][-1]) + 1),
                max(self.most, len(rows)),
            )
        return rows

    def notes(self) -> list[str]:
        notes = self.scene.notes()
        if _LONGEST_GAP_S < self._shortest_gap_s < math.inf:
            notes.append(
                f"The frames are at least {self._shortest_gap_s:.3g} s apart, which is too long to "
                "follow a mover. Check that time_s is in seconds."
            )
        return notes

    def summary(self) -> str:
        most = f", at most {self.most:,} at once" * (self.count > 1)
        return f"{counted(self.count, 'track')} in {counted(self.frames, 'frame')}{most}"


class Tracker:
    """Follows the things that move over the ground, or have moved, one frame at a time.

    It needs no tuning, since it goes by the points' own errors and the time between frames. Its
    memory does not grow with the number of frames.

    Args:
        platform: Whether the radar itself is "still" or "moving". With "auto" the points tell.

    Raises:
        InputError: For another platform.

    Examples:
        >>> tracker = hlvm.radar.Tracker()
        >>> for time_s in np.arange(10) / 10:
        ...     point = {"range_m": [5 + time_s], "velocity_mps": [1.0], "angle_deg": [0.0]}
        ...     rows = tracker.update(point, time_s)
        >>> rows["track"].tolist(), rows["y_m"].round(1).tolist(), tracker.count
        ([0], [5.9], 1)
        >>> "taken to stand still" in tracker.notes()[0]
        True
    """

    def __init__(self, *, platform: str = "auto") -> None:
        self._follower = Follower(platform)

    @property
    def count(self) -> int:
        """How many tracks there have been so far."""
        return self._follower.count

    def update(self, points: Any, time_s: float) -> AnyArray:
        """Take the points of the next frame.

        Args:
            points: A table with `range_m`, `velocity_mps` and `angle_deg`, such as `Frame.points`.
                It may have no rows.
            time_s: The frame's time in seconds.

        Returns:
            A row for each track in this frame, with the columns that `track` gives.

        Raises:
            InputError: For a missing column, NaN in a range or angle, or a time before the last.
                The tracks are then as they were.
        """
        return self._follower.update(points, time_s)

    def notes(self) -> list[str]:
        """Say what the user should know of the frames so far.

        Returns:
            Sentences on the frames in which the radar's own velocity was not known, and on frames
            too far apart to follow.
        """
        return [*self._follower.notes(), *self._follower.scene.assumptions()]

    def __getstate__(self) -> dict[str, Any]:
        counts = {name: value for name, value in vars(self._follower).items() if name != "scene"}
        scene = self._follower.scene.__getstate__()
        return {"version": _PICKLE_VERSION, "scene": scene, "counts": counts}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format_version("this Tracker", state["version"], _PICKLE_VERSION)
        Tracker.__init__(self)
        vars(self._follower).update(state["counts"])
        self._follower.scene.__setstate__(state["scene"])


def track(points: Any, *, platform: str = "auto") -> AnyArray:
    """List the tracks of the things that move over the ground, or have moved.

    Args:
        points: A structured array, a dict of columns, a DataFrame, or the path of a CSV file. It
            needs `frame`, `time_s`, `range_m`, `velocity_mps` and `angle_deg`, and uses the other
            columns of `Result.points` where it has them. `velocity_mps` may be NaN.
        platform: Whether the radar itself is "still" or "moving". With "auto" the points tell.

    Returns:
        A row for each track in each frame: `frame`, `time_s`, `track`, its place from the radar
        `x_m` and `y_m`, its velocity over the ground `vx_mps` and `vy_mps`, their errors, its
        `length_m` and `width_m`, how many `points` it took, and `z_m`.

    Raises:
        InputError: For a missing column, NaN in a range, angle or time, or time that runs
            backwards.

    Examples:
        With the files that `hlvm demo --capture .` writes:

        >>> found = hlvm.radar.detect("street.bin", "street.cfg")
        >>> tracks = hlvm.radar.track(found.points)
        >>> np.unique(tracks["track"]).tolist()
        [0, 1, 2, 3]
    """
    follower = Follower(platform)
    rows = _joined(follower.tracks(points), TRACK_TYPE)
    for note in follower.notes():
        warn(note)
    return rows


def ego_velocity(points: Any, *, platform: str = "auto") -> AnyArray:
    """Estimate the radar's own velocity in each frame.

    A static point in the unit direction u has the range rate -u . v, so the static points give v
    by least squares, each weighted by its errors. Which points are static is fitted too.

    Args:
        points: A table or a CSV file of points, as `track` takes.
        platform: Whether the radar itself is "still" or "moving". With "auto" the points tell.

    Returns:
        A row for each frame that has points: `frame`, `time_s`, `vx_mps`, `vy_mps`, `vz_mps`,
        their errors, and the number of `static_points`. What the points cannot tell is NaN.

    Raises:
        InputError: For a missing column, NaN in a range or angle, or time that runs backwards.

    Examples:
        >>> angles = np.linspace(-50, 50, 21)
        >>> points = {
        ...     "frame": np.zeros(21), "time_s": np.zeros(21), "range_m": np.linspace(5, 40, 21),
        ...     "velocity_mps": -12 * np.cos(np.radians(angles)), "angle_deg": angles,
        ... }
        >>> hlvm.radar.ego_velocity(points)["vy_mps"].round(1).tolist()
        [12.0]
    """
    return _joined(Follower(platform).ego(points), EGO_TYPE)


def _joined(tables: Iterable[AnyArray], dtype: np.dtype[Any]) -> AnyArray:
    joined: AnyArray = read_only(np.frombuffer(b"".join(t.tobytes() for t in tables), dtype))
    return joined
