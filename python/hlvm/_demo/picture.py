"""The street from above, as each pipeline saw it."""

from typing import TYPE_CHECKING

import numpy as np

from hlvm._demo.contest import FRAMES, Entry
from hlvm._demo.street import REFLECTORS, middle_s
from hlvm.plot import new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def picture(cases: dict[str, dict[str, Entry]]) -> "Figure":
    """A row of panels for each case, and a column for each pipeline."""
    figure = new_figure(11, 5.4)
    columns = len(next(iter(cases.values())))
    panels = figure.subplots(len(cases), columns, sharex=True, sharey=True, squeeze=False)
    for row, (case, entries) in zip(panels, cases.items(), strict=True):
        for ax, (name, entry) in zip(row, entries.items(), strict=True):
            _draw(ax, entry)
            ax.set_title(f"{name}: {entry.found:.0%}", fontsize="medium")
        row[0].set_ylabel(f"{case.capitalize()}\nahead (m)")
    for ax in panels[-1]:
        ax.set_xlabel("across (m)")
    for reflector in REFLECTORS:
        x, y = reflector.start_m.real, reflector.start_m.imag
        above = reflector.velocity_mps.imag <= 0  # so that the name is clear of the path
        panels[0, 0].text(x, y + (1.5 if above else -3), reflector.name, ha="center", size="small")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def _draw(ax: "Axes", entry: Entry) -> None:
    times_s = np.array([0, middle_s(FRAMES - 1)])
    paths = np.concatenate([[*reflector.place_m(times_s), np.nan] for reflector in REFLECTORS])
    ax.plot(paths.real, paths.imag, "o-", color="0.85", lw=9, ms=8, label="true path")
    for places, style, label in (
        (entry.true_places_m, "C0.", "found"),
        (entry.false_places_m, "C3x", "false"),
    ):
        ax.plot(places.real, places.imag, style, ms=4, label=label)
    ax.set(xlim=(-18, 18), ylim=(0, 29), aspect="equal")
