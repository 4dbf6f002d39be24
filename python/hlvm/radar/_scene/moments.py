"""All that is known of the scene at one frame, for the outputs that show it together."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hlvm._util import AnyArray
from hlvm.radar._scene.columns import MEASURED, point_type
from hlvm.radar._scene.scene import Scene
from hlvm.radar._scene.table import Cloud, clouds_of
from hlvm.radar._scene.tracking import Follower


@dataclass(frozen=True)
class Moment:
    """The tables of one frame. `ego` has one row, which gives the frame's number and time."""

    points: AnyArray
    objects: AnyArray
    ego: AnyArray
    tracks: AnyArray | None  # None where none can be followed

    @property
    def frame(self) -> int:
        return int(self.ego["frame"][0])

    @property
    def time_s(self) -> float:
        return float(self.ego["time_s"][0])


def moments_of(table: Any, follower: Follower, platform: str) -> Iterator[Moment]:
    """The frames of a table of points, with the tracks that `follower.tracks` would give."""
    scene = Scene(platform)
    for cloud in clouds_of(table, needs_time=True):
        view = scene.view(_as_rows(cloud), cloud.frame, cloud.time_s, -np.inf)
        yield Moment(view.points, view.objects, view.ego, follower._follow(cloud))


def _as_rows(cloud: Cloud) -> AnyArray:
    """With the frame detector's columns, and NaN in those that the table lacks."""
    columns = {
        name: np.degrees(values) if name.endswith("_deg") else values
        for name, values in zip(MEASURED, cloud.points.T, strict=True)
    }
    up, across = columns["elevation_deg"], np.radians(columns["angle_deg"])
    level = columns["range_m"] * np.cos(np.radians(np.nan_to_num(up)))
    columns |= {
        "x_m": level * np.sin(across),
        "y_m": level * np.cos(across),
        "z_m": columns["range_m"] * np.sin(np.radians(up)),
        "sinr_db": 10 * np.log10(columns["sinr_db"]),
        "cells": np.nan_to_num(columns["cells"]).clip(0, 2**31),
        "moving": np.where(np.isnan(columns["moving"]), True, columns["moving"]),
    }
    rows = np.zeros(len(level), point_type(bool(np.isfinite(up).any())))
    rows["frame"], rows["time_s"] = cloud.frame, cloud.time_s
    for name in columns.keys() & (rows.dtype.names or ()):
        rows[name] = columns[name]
    return rows
