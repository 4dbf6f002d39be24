"""An MCAP file of ROS 2 messages, written a frame at a time."""

import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hlvm._util import AnyArray, InputError, import_extra
from hlvm.output import _ros
from hlvm.output._rows import Write

_VERSION = 1
_TOPICS = {
    "points": "sensor_msgs/PointCloud2",
    "velocity": "geometry_msgs/TwistWithCovarianceStamped",
    "tracks": "nav_msgs/Odometry",
    "markers": "visualization_msgs/MarkerArray",
}
_USUAL_FRAME_S = 0.1
_KEY = np.dtype([("frame", np.int64), ("time_s", np.float64)])


class _Counted:
    """The library asks for its place in the file, which a pipe cannot tell."""

    def __init__(self, write: Write) -> None:
        self._write, self._count = write, 0

    def write(self, content: bytes) -> None:
        self._write(content)
        self._count += len(content)

    def tell(self) -> int:
        return self._count

    def flush(self) -> None:
        pass


class Bag:
    """It writes nothing until the first frame has come."""

    def __init__(self, write: Write) -> None:
        self._library = import_extra("mcap_ros2.writer", "mcap", "An MCAP file")
        self._file = _Counted(write)
        self._writer: Any = None
        self._schemas: dict[str, Any] = {}
        self._lacks_times = False

    def add(self, ego: AnyArray | None, points: AnyArray | None, tracks: AnyArray | None) -> None:
        """Those of the tables that there are, of one frame or of several.

        `ego` has a row for each frame, so a frame with no points gets an empty cloud.
        """
        tables = [rows for rows in (ego, points, tracks) if rows is not None]
        keys = np.concatenate([rows[["frame", "time_s"]].astype(_KEY) for rows in tables])
        frames, firsts = np.unique(keys["frame"], return_index=True)
        parts = [_by_frame(rows, frames) for rows in (ego, points, tracks)]
        for (frame, time_s), *rows in zip(keys[firsts].tolist(), *parts, strict=True):
            self._add_frame(frame, time_s, *rows)

    def _add_frame(
        self,
        frame: int,
        time_s: float,
        ego: AnyArray | None,
        points: AnyArray | None,
        tracks: AnyArray | None,
    ) -> None:
        if math.isnan(time_s):
            self._lacks_times, time_s = True, frame * _USUAL_FRAME_S
        if not 0 <= time_s < 2**31:
            raise InputError(
                f"Frame {frame} has the time {time_s:g}, but ROS counts from 0 to {2**31:,} s. "
                "Give time_s in seconds, from the start or since 1970."
            )
        time_ns = round(time_s * 1e6) * 1000
        header = _ros.header(time_ns)
        messages = [] if points is None else [("points", _ros.cloud(points))]
        if ego is not None and np.isfinite([ego["vx_mps"], ego["vy_mps"]]).any():
            messages.append(("velocity", _ros.twist(ego[0])))
        if tracks is not None:
            messages += [("tracks", _ros.odometry(track)) for track in tracks]
            messages.append(("markers", _ros.markers(tracks, header)))
        for topic, message in messages:
            self._opened().write_message(
                f"/hlvm/{topic}",
                self._schema(_TOPICS[topic]),
                message | {"header": header},
                log_time=time_ns,
                sequence=frame % 2**32,
            )

    def finish(self, notes: Sequence[str]) -> None:
        guess = f"The frames have no times, so they are stamped {_USUAL_FRAME_S} s apart."
        notes = [*notes, *[guess] * self._lacks_times]
        metadata = {"format_version": str(_VERSION), "notes": json.dumps(notes)}
        self._opened().add_metadata("hlvm", metadata)
        self._writer.finish()

    def _opened(self) -> Any:
        self._writer = self._writer or self._library.Writer(self._file)
        return self._writer

    def _schema(self, name: str) -> Any:
        if name not in self._schemas:
            text = _ros.definition(name)
            self._schemas[name] = self._writer.register_msgdef(name.replace("/", "/msg/"), text)
        return self._schemas[name]


def _by_frame(rows: AnyArray | None, frames: AnyArray) -> Sequence[AnyArray | None]:
    if rows is None:
        return [None] * len(frames)
    rows = rows[np.argsort(rows["frame"], kind="stable")]
    return np.split(rows, np.searchsorted(rows["frame"], frames[1:])) if len(frames) else []
