"""From any radar's points to a scene, in metres and seconds: docs/scene.md."""

from hlvm.radar._scene.columns import point_type
from hlvm.radar._scene.scene import Scene

__all__ = ["Scene", "point_type"]
