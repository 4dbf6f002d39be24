"""From the detector's points to a `Frame`, by way of the scene."""

from functools import partial

from hlvm.radar._processing.pipeline import Outcome
from hlvm.radar._processing.results import Frame
from hlvm.radar._scene import Scene


class Assembler:
    """It takes a recording's frames in their order, on one thread."""

    def __init__(self) -> None:
        self._scene = Scene()

    def frame(self, outcome: Outcome) -> Frame:
        plan = outcome.plan
        view = self._scene.view(outcome.points, plan.options.least_sinr_db)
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
        )
