"""A radar's rows as standard ROS 2 messages.

ROS has x ahead, y to the left and z up, so its x is hlvm's y, and its y is minus hlvm's x.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from hlvm._util import AnyArray

Message: TypeAlias = dict[str, Any]

# The fields of each type, as in ROS 2 Humble and Jazzy.
_TYPES = {
    "builtin_interfaces/Time": "int32 sec; uint32 nanosec",
    "builtin_interfaces/Duration": "int32 sec; uint32 nanosec",
    "std_msgs/Header": "builtin_interfaces/Time stamp; string frame_id",
    "std_msgs/ColorRGBA": "float32 r; float32 g; float32 b; float32 a",
    "geometry_msgs/Point": "float64 x; float64 y; float64 z",
    "geometry_msgs/Vector3": "float64 x; float64 y; float64 z",
    "geometry_msgs/Quaternion": "float64 x; float64 y; float64 z; float64 w",
    "geometry_msgs/Pose": "geometry_msgs/Point position; geometry_msgs/Quaternion orientation",
    "geometry_msgs/Twist": "geometry_msgs/Vector3 linear; geometry_msgs/Vector3 angular",
    "geometry_msgs/PoseWithCovariance": "geometry_msgs/Pose pose; float64[36] covariance",
    "geometry_msgs/TwistWithCovariance": "geometry_msgs/Twist twist; float64[36] covariance",
    "geometry_msgs/TwistWithCovarianceStamped": (
        "std_msgs/Header header; geometry_msgs/TwistWithCovariance twist"
    ),
    "nav_msgs/Odometry": (
        "std_msgs/Header header; string child_frame_id; geometry_msgs/PoseWithCovariance pose; "
        "geometry_msgs/TwistWithCovariance twist"
    ),
    "sensor_msgs/PointField": "string name; uint32 offset; uint8 datatype; uint32 count",
    "sensor_msgs/PointCloud2": (
        "std_msgs/Header header; uint32 height; uint32 width; sensor_msgs/PointField[] fields; "
        "bool is_bigendian; uint32 point_step; uint32 row_step; uint8[] data; bool is_dense"
    ),
    "sensor_msgs/CompressedImage": "std_msgs/Header header; string format; uint8[] data",
    "visualization_msgs/UVCoordinate": "float32 u; float32 v",
    "visualization_msgs/MeshFile": "string filename; uint8[] data",
    "visualization_msgs/Marker": (
        "std_msgs/Header header; string ns; int32 id; int32 type; int32 action; "
        "geometry_msgs/Pose pose; geometry_msgs/Vector3 scale; std_msgs/ColorRGBA color; "
        "builtin_interfaces/Duration lifetime; bool frame_locked; geometry_msgs/Point[] points; "
        "std_msgs/ColorRGBA[] colors; string texture_resource; "
        "sensor_msgs/CompressedImage texture; visualization_msgs/UVCoordinate[] uv_coordinates; "
        "string text; string mesh_resource; visualization_msgs/MeshFile mesh_file; "
        "bool mesh_use_embedded_materials"
    ),
    "visualization_msgs/MarkerArray": "visualization_msgs/Marker[] markers",
}
_FRAME_ID = "radar"
_DATATYPES = {"i": 5, "f": 7}  # a PointField's INT32 and FLOAT32
_ARROW, _TEXT, _DELETE_ALL = 0, 9, 3  # of a Marker
# A cloud's fields after x, y and z, and their columns. TI's driver has the first two.
_FIELDS = {
    "intensity": "sinr_db",
    "velocity": "velocity_mps",
    "range": "range_m",
    "ground_velocity": "ground_velocity_mps",
    "object": "object",
    "ghost_of": "ghost_of",
}
_POINT = np.dtype(
    [(name, "<i4" if name in ("object", "ghost_of") else "<f4") for name in (*"xyz", *_FIELDS)]
)
# ROS's filters cannot bear NaN, so what is not measured is 0 with this variance.
_UNKNOWN_VARIANCE = 1e6
_UPRIGHT = {"w": 1.0}


def definition(name: str) -> str:
    """A type's fields, and after them those of each type within it."""
    names = [name]
    for outer in names:
        inner = (field.split()[0].removesuffix("[]") for field in _TYPES[outer].split("; "))
        names += [each for each in dict.fromkeys(inner) if each in _TYPES and each not in names]
    texts = [_TYPES[each].replace("; ", "\n") + "\n" for each in names]
    rest = (f"{'=' * 80}\nMSG: {each}\n{text}" for each, text in zip(names, texts, strict=True))
    return texts[0] + "".join(list(rest)[1:])


def header(time_ns: int) -> Message:
    seconds, rest = divmod(time_ns, 10**9)
    return {"stamp": {"sec": seconds, "nanosec": rest}, "frame_id": _FRAME_ID}


def cloud(points: AnyArray) -> Message:
    packed = np.zeros(len(points), _POINT)
    packed["x"], packed["y"] = points["y_m"], -points["x_m"]
    if "z_m" in (points.dtype.names or ()):
        packed["z"] = points["z_m"]
    for name, column in _FIELDS.items():
        packed[name] = points[column]
    return {
        "height": 1,
        "width": len(packed),
        "fields": [
            {"name": name, "offset": 4 * at, "datatype": _DATATYPES[_POINT[name].kind], "count": 1}
            for at, name in enumerate(_POINT.names or ())
        ],
        "point_step": _POINT.itemsize,
        "row_step": packed.nbytes,
        "data": packed.tobytes(),
        "is_dense": all(np.isfinite(packed[axis]).all() for axis in "xyz"),
    }


def twist(row: np.void) -> Message:
    """Of a row of the radar's own velocity, or of a track."""
    linear, covariance = _measured(row, "v{}_mps", "v{}_std_mps")
    return {"twist": {"twist": {"linear": linear}, "covariance": covariance}}


def odometry(track: np.void) -> Message:
    position, covariance = _measured(track, "{}_m", "{}_std_m")
    pose = {"pose": {"position": position, "orientation": _UPRIGHT}, "covariance": covariance}
    return {"child_frame_id": f"track_{track['track']}", "pose": pose} | twist(track)


def markers(tracks: AnyArray, header: Message) -> Message:
    """In place of the last ones: each track's number, and an arrow for a second of its velocity."""
    drawn: list[Message] = [{"action": _DELETE_ALL}]
    for track in tracks:
        place, _ = _measured(track, "{}_m", "{}_std_m")
        velocity, _ = _measured(track, "v{}_mps", "v{}_std_mps")
        size = max(0.03 * math.hypot(*place.values()), 0.1)  # so that far tracks show too
        shared = {
            "id": int(track["track"]),
            "pose": {"position": place, "orientation": _UPRIGHT},
            "color": {"r": 1.0, "g": 0.6, "a": 1.0 if track["points"] else 0.4},
        }
        arrow = {"points": [{}, velocity], "scale": {"x": size / 4, "y": size / 2}}
        label = {"text": str(track["track"]), "scale": {"z": 2 * size}}
        drawn.append(shared | arrow | {"ns": "velocity", "type": _ARROW})
        drawn.append(shared | label | {"ns": "number", "type": _TEXT})
    return {"markers": [marker | {"header": header} for marker in drawn]}


def _measured(row: np.void, value: str, error: str) -> tuple[Message, list[float]]:
    """A vector in ROS's axes, and its 6 x 6 covariance, in which no rotation is known."""
    vector, variances = {}, [_UNKNOWN_VARIANCE] * 6
    for at, (theirs, ours, sign) in enumerate((("x", "y", 1), ("y", "x", -1), ("z", "z", 1))):
        found, spread = (
            float(row[name]) if name in (row.dtype.names or ()) else math.nan
            for name in (value.format(ours), error.format(ours))
        )
        vector[theirs] = sign * found if math.isfinite(found) else 0.0
        if math.isfinite(found) and math.isfinite(spread):
            variances[at] = spread**2
    return vector, np.diag(variances).ravel().tolist()
