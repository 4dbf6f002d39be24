"""From any radar's points to a scene, in metres and seconds: docs/scene.md."""

from hlvm.radar._scene.columns import EGO_TYPE, TRACK_TYPE, point_type
from hlvm.radar._scene.moments import Moment, moments_of
from hlvm.radar._scene.scene import PLATFORMS, Scene
from hlvm.radar._scene.tracking import Follower, Tracker, ego_velocity, track

__all__ = [
    "EGO_TYPE",
    "PLATFORMS",
    "TRACK_TYPE",
    "Follower",
    "Moment",
    "Scene",
    "Tracker",
    "ego_velocity",
    "moments_of",
    "point_type",
    "track",
]
