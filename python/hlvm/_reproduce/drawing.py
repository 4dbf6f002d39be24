"""What the figures share: their canvas, colours, curves and bars."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hlvm._reproduce.experiments import (
    CFAR,
    DEFAULT,
    PAPER,
    RIVALS,
)
from hlvm._util import import_extra
from hlvm.study import COLOURS, MARKERS, Results

SINR_LABEL = "SINR (dB)"
PLACES = {PAPER: 0, DEFAULT: 1, CFAR: 2} | {label: 1 + i for i, label in enumerate(RIVALS)}


@dataclass(frozen=True)
class Drawing:
    name: str
    caption: str
    figure: Any
    data: dict[str, Results]  # by the suffix of the file's name

    @property
    def files(self) -> dict[str, Results]:
        return {f"{self.name}{suffix}.csv": rows for suffix, rows in self.data.items()}


def require_matplotlib() -> Any:
    return import_extra("matplotlib.figure", "plot", "Drawing the figures")


def canvas(caption: str, rows: int, columns: int, size: tuple[float, float], **share: Any) -> Any:
    figure = require_matplotlib().Figure(size, dpi=100, layout="constrained")
    figure.suptitle(caption, fontsize=11)
    for ax in figure.subplots(rows, columns, squeeze=False, **share).flat:
        ax.grid(alpha=0.3)
        ax.set_axisbelow(True)
    return figure


def _margins(rows: Results, scale: float = 1) -> Any:
    return scale * np.array([rows["value"] - rows["low"], rows["high"] - rows["value"]]).clip(0)


def curve(ax: Any, rows: Results, x: str, label: str | None, place: int) -> None:
    colour = COLOURS[place]
    ax.plot(rows[x], rows["value"], marker=MARKERS[place], ms=4, color=colour, label=label)
    ax.fill_between(rows[x], rows["low"], rows["high"], color=colour, alpha=0.18, linewidth=0)


def bars(ax: Any, x: Any, groups: dict[str, Results], step: float) -> None:
    width = 0.8 * step / len(groups)
    for place, (label, rows) in enumerate(groups.items()):
        ax.bar(
            x + (place - (len(groups) - 1) / 2) * width,
            100 * rows["value"],
            width,
            yerr=_margins(rows, 100),
            color=COLOURS[place],
            label=label,
            error_kw={"linewidth": 0.8},
        )


def legend(figure: Any, ax: Any, columns: int = 4) -> None:
    handles, labels = ax.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)


def pd_curves(ax: Any, results: Results, labels: Sequence[str]) -> Results:
    for label in labels:
        curve(ax, results.select(detector=label, measure="pd"), "sinr_db", label, PLACES[label])
    ax.set(xlabel=SINR_LABEL, ylim=(-0.02, 1.02))
    return results.select(detector=labels, measure=["threshold", "pfa", "pd"])
