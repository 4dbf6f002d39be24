"""The figures that set other detectors beside the paper's, each with the rows that it shows."""

import textwrap
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from hlvm._reproduce.drawing import (
    PLACES,
    SINR_LABEL,
    Drawing,
    bars,
    canvas,
    curve,
    legend,
    pd_curves,
)
from hlvm._reproduce.experiments import (
    CASES,
    CLUTTERS,
    COMPARED,
    JAMMER,
    MATCHED,
    MISMATCHED,
    Measurements,
)
from hlvm._simulation import Scenario
from hlvm.baselines import cramer_rao_deg
from hlvm.study import COLOURS, MARKERS, Results


def comparison_figures(measured: Measurements) -> Iterator[Drawing]:
    yield _compared_pd("comparison-pd", measured)
    yield _compared_angles("comparison-angles", measured.detection[MISMATCHED])
    yield _compared_cases("comparison-cases", measured.cases)
    yield _compared_clutter("comparison-clutter", measured.uneven)


def _compared_pd(name: str, measured: Measurements) -> Drawing:
    caption = f"Pd at pfa {measured.size.pfa:g}"
    figure = canvas(caption, 1, 3, (10, 3.8), sharey=True)
    jammed = f"Matched, {JAMMER.jnr_db:g} dB jammer at {JAMMER.angle_deg:g}°"
    panels = (
        (MATCHED, "Matched", measured.detection[MATCHED]),
        (MISMATCHED, "Mismatched", measured.detection[MISMATCHED]),
        ("jammed", jammed, measured.jammed),
    )
    data = {}
    for ax, (suffix, title, results) in zip(figure.axes, panels, strict=True):
        data[f"-{suffix}"] = pd_curves(ax, results, COMPARED)
        ax.set(title=title, xlim=(4, 22), xticks=range(4, 23, 4))
    figure.axes[0].set_ylabel("Pd")
    legend(figure, figure.axes[0])
    return Drawing(name, caption, figure, data)


def _compared_angles(name: str, results: Results) -> Drawing:
    caption = "RMSE of each target's angle where its bin is listed, mismatched scene"
    sinrs = [db for db in results.settings["sweep"]["sinr_db"] if db >= 14]
    rows = results.select(detector=COMPARED, measure="target_rmse_deg", sinr_db=sinrs)
    figure = canvas(caption, 1, 3, (10, 3.8), sharey=True)
    bounds = np.array([cramer_rao_deg(Scenario.paper(db, mismatched=True)) for db in sinrs])
    targets = Scenario.paper(mismatched=True).targets
    for ax, target, bound in zip(figure.axes, targets, bounds.T, strict=True):
        for label in COMPARED:
            curve(ax, rows.select(detector=label, bin=target.bin), "sinr_db", label, PLACES[label])
        ax.plot(sinrs, bound, color="black", linestyle="--", label="Cramér-Rao bound")
        ax.set(title=f"Bin {target.bin}, at {target.angle_deg:g}°", xlabel=SINR_LABEL, yscale="log")
        ax.set_ylim(0.1, 10)
        ax.yaxis.set_major_formatter("{x:g}")
    figure.axes[0].set_ylabel("RMSE (deg)")
    legend(figure, figure.axes[0])
    return Drawing(name, caption, figure, {"": rows})


def _compared_cases(name: str, results: Results) -> Drawing:
    caption = "Windows in which exactly the targets' bins are listed"
    figure = canvas(caption, 1, 1, (10, 4))
    (ax,) = figure.axes
    places = np.arange(len(CASES))
    exact = results.select(measure="exact_set")
    bars(ax, places, {label: exact.select(detector=label) for label in COMPARED}, 1)
    _name_places(ax, CASES)
    for group in ax.containers[1::2]:  # a bar of 0 would otherwise not show at all
        ax.bar_label(group, fmt="%.0f", fontsize=8)
    ax.set(ylabel="Windows (%)", ylim=(0, 108))
    legend(figure, ax)
    rows = results.select(measure=["threshold", "pd", "all_found", "exact_set"])
    return Drawing(name, caption, figure, {"": rows})


def _compared_clutter(name: str, results: Results) -> Drawing:
    caption = "True pfa in uneven clutter, with thresholds meant for level Gaussian clutter"
    figure = canvas(caption, 1, 1, (10, 4))
    (ax,) = figure.axes
    labels, nominal = list(results.settings["detectors"]), results.settings["pfa"]
    floor = nominal / 10  # a rate of 0 is drawn here, at the edge
    for place, label in enumerate(labels):
        rows = results.select(detector=label, measure="pfa")
        x = np.arange(len(CLUTTERS)) + 0.14 * (place - (len(labels) - 1) / 2)
        ax.vlines(x, rows["low"].clip(floor), rows["high"], color=COLOURS[place])
        style = {"color": COLOURS[place], "label": label, "clip_on": False}
        ax.plot(x, rows["value"].clip(floor), MARKERS[place], **style)
    ax.axhline(nominal, color="grey", linestyle="--", label="Nominal")
    ax.set(ylabel="Pfa", yscale="log", ylim=(floor, 1.5))
    _name_places(ax, CLUTTERS)
    legend(figure, ax, columns=len(labels) + 1)
    rows = results.select(measure=["threshold", "pfa", "pd", "all_found", "exact_set"])
    return Drawing(name, caption, figure, {"": rows})


def _name_places(ax: Any, names: Iterable[str]) -> None:
    wrapped = [textwrap.fill(name.replace(" dB", "\xa0dB"), 12) for name in names]
    ax.set_xticks(range(len(wrapped)), wrapped, fontsize=9)
