"""From the detector's points to a `Frame`, by way of the scene."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from hlvm._util import AnyArray, Booleans
from hlvm.radar._processing.pipeline import Outcome
from hlvm.radar._processing.rejected import with_points
from hlvm.radar._processing.results import Frame
from hlvm.radar._scene import Scene


def settled_platform(platform: str, options: Mapping[str, Any]) -> str:
    """Only a still radar has static echoes to remove. Without them, movers pass for the world."""
    removes = options.get("remove_static") or options.get("background") is not None
    return "still" if platform == "auto" and removes else platform


class Assembler:
    """It takes a recording's frames in their order, on one thread."""

    def __init__(self, platform: str) -> None:
        self.scene = Scene(platform)

    def frame(self, outcome: Outcome, is_new: Booleans | None) -> Frame:
        """`is_new` marks the range bins in which an echo at rest is more than the background."""
        plan, points, rejected = outcome.plan, outcome.points, outcome.rejected
        if is_new is not None:
            bins = np.rint(points["range_m"] / plan.radar.range_bin_m + plan.range_bias)
            is_kept = points["moving"] | is_new.take(bins.astype(np.intp), mode="wrap")
            is_listed = points["sinr_db"] >= plan.options.least_sinr_db  # or it is rejected already
            rejected = partial(_with_background, rejected, points[~is_kept & is_listed])
            points = points[is_kept]
        view = self.scene.view(points, outcome.frame, outcome.time_s, plan.options.least_sinr_db)
        owners = view.owners
        if is_new is not None:
            owners = np.full(len(is_kept), -1)
            owners[is_kept] = view.owners
        return Frame(
            outcome.frame,
            view.objects,
            partial(outcome.cells, owners),  # type: ignore[arg-type]
            outcome.windows,  # type: ignore[arg-type]
            plan.array,
            plan.shown_range_m,
            plan.velocity_mps,
            plan.options.sector,
            view.points,
            outcome.spectrum,
            ego=view.ego,
            rejected=rejected,  # type: ignore[arg-type]
        )


def _with_background(rejected: Callable[[], AnyArray], points: AnyArray) -> AnyArray:
    return with_points(rejected(), points, "background")
