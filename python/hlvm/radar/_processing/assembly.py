"""From the detector's points to a `Frame`, by way of the scene."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from hlvm.radar._processing.pipeline import Outcome
from hlvm.radar._processing.results import Frame
from hlvm.radar._processing.rows import time_of
from hlvm.radar._scene import Scene


def settled_platform(platform: str, options: Mapping[str, Any]) -> str:
    """Only a still radar has static echoes to remove. Without them, movers pass for the world."""
    removes = options.get("remove_static") or options.get("background") is not None
    return "still" if platform == "auto" and removes else platform


class Assembler:
    """It takes a recording's frames in their order, on one thread."""

    def __init__(self, platform: str) -> None:
        self.scene = Scene(platform)

    def frame(self, outcome: Outcome) -> Frame:
        plan = outcome.plan
        time_s = time_of(plan.radar, outcome.index)
        view = self.scene.view(outcome.points, outcome.index, time_s, plan.options.least_sinr_db)
        return Frame(
            outcome.index,
            view.objects,
            partial(outcome.cells, view.owners),  # type: ignore[arg-type]
            outcome.windows,  # type: ignore[arg-type]
            plan.array,
            plan.shown_range_m,
            plan.velocity_mps,
            plan.options.sector,
            view.points,
            outcome.spectrum,
            ego=view.ego,
            rejected=outcome.rejected,  # type: ignore[arg-type]
        )
