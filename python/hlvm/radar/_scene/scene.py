"""One frame's points, grouped into objects."""

from dataclasses import dataclass

import numpy as np

from hlvm._util import AnyArray, Integers, read_only
from hlvm.radar._scene.columns import object_type

# The parts of a person lie this close, however fine the radar's bins.
_BODY_M, _BODY_MPS = 0.5, 0.3
# A body's peaks lie up to this many times their own extents apart, and this far in angle.
_REACH, _REACH_DEG = 1.5, 10
# Limbs and wheels are this much weaker than their body, and move at up to this times its speed.
_LIMB_DB, _LIMB_SPEED = 10, 3
_EXTENT_DB = 20
# The peaks of a body have more blur than this, and separate reflectors less.
_SHARP = 0.03
_AXES = (
    ("range_m", "range_std_m", "range_extent_m"),
    ("velocity_mps", "velocity_std_mps", "velocity_extent_mps"),
    ("angle_deg", "angle_std_deg", "angle_extent_deg"),
    ("elevation_deg", "elevation_std_deg", None),
)


@dataclass(frozen=True)
class View:
    points: AnyArray  # by object, and in each the strongest first
    objects: AnyArray  # the nearest first
    owners: Integers  # the object of each point as it was given, or -1


class Scene:
    def view(self, points: AnyArray, least_sinr_db: float) -> View:
        """The points come the strongest first. Weak ones are left out only after the grouping."""
        top, strong = _tops(points), points["sinr_db"] >= least_sinr_db
        tops = np.flatnonzero((top == np.arange(len(top))) & strong)
        tops = tops[np.argsort(points["range_m"][tops], kind="stable")]
        numbers = np.full(len(points), -1)
        numbers[tops] = range(len(tops))
        points["object"] = owners = numbers[top]
        objects = np.zeros(len(tops), object_type("z_m" in (points.dtype.names or ())))
        for name in set(objects.dtype.names or ()) & set(points.dtype.names or ()):
            objects[name] = points[name][tops]
        for number in np.flatnonzero(np.bincount(owners[owners >= 0]) > 1):
            _widen(objects[number], points[owners == number])
        objects["cells"] = np.maximum(objects["cells"], 1)
        objects["angle_rad"] = np.radians(objects["angle_deg"])
        objects["angle_std_rad"] = np.radians(objects["angle_std_deg"])
        kept = points[strong]
        kept = kept[np.argsort(kept["object"], kind="stable")]
        return View(read_only(kept), read_only(objects), owners)


def _tops(points: AnyArray) -> Integers:
    """For each point, the strongest of its object. Static echoes touch, so only movers join."""
    top, movers = np.arange(len(points)), np.flatnonzero(points["moving"])
    speed, sinr_db, near = points["velocity_mps"], points["sinr_db"], []

    def apart(name: str, i: int, others: Integers) -> AnyArray:
        return np.asarray(np.abs(points[name][others] - points[name][i]))

    def reach(name: str, i: int, others: Integers) -> AnyArray:
        return np.asarray(_REACH * np.maximum(points[name][others], points[name][i]))

    for n, i in enumerate(movers.tolist()):
        others = movers[:n]
        along = np.maximum(reach("range_extent_m", i, others), _BODY_M)
        others = others[apart("range_m", i, others) <= along]
        across = max(_REACH_DEG, np.degrees(_BODY_M / points["range_m"][i]))
        others = others[apart("angle_deg", i, others) < across]
        faster = np.maximum(reach("velocity_extent_mps", i, others), _BODY_MPS)
        near += [(i, j, 0) for j in others[apart("velocity_mps", i, others) <= faster]]
        near += [(i, j, 1) for j in others]
    for as_limb in (0, 1):
        for i, j, kind in near:
            body, part = sorted((top[i], top[j]))
            is_limb = sinr_db[part] < sinr_db[body] - _LIMB_DB
            is_limb &= 0 < speed[part] / speed[body] < _LIMB_SPEED
            if kind == as_limb and (is_limb or not as_limb):
                top[top == part] = body
    is_body = np.bincount(top, points["blur"] > _SHARP, len(top)) > 0
    top = np.where(is_body[top], top, np.arange(len(top)))
    return top


def _widen(row: AnyArray, own: AnyArray) -> None:
    """Where an object has several points, another may be the strongest in the next frame."""
    below_db = own["sinr_db"][0] - own["sinr_db"]
    shown = below_db < _EXTENT_DB
    row["cells"] = own["cells"].sum()
    for value, deviation, extent in _AXES:
        if value in (own.dtype.names or ()):
            spread = np.average((own[value] - row[value]) ** 2, weights=10 ** (-below_db / 10))
            row[deviation] = np.sqrt(row[deviation] ** 2 + spread)
        if extent is not None:
            half = own[extent][shown] / 2 * np.sqrt(1 - below_db[shown] / _EXTENT_DB)
            row[extent] = (own[value][shown] + half).max() - (own[value][shown] - half).min()
