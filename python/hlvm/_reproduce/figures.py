"""The paper's eleven figures and those of the comparison, each with the rows that it shows."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hlvm._extras import import_extra
from hlvm._reproduce.experiments import (
    CASES,
    CFAR,
    COMPARED,
    DEFAULT,
    JAMMER,
    KNOWN,
    MATCHED,
    MISMATCHED,
    PAPER,
    RIVALS,
    SHOWN_SINRS_DB,
    Measurements,
)
from hlvm._scenario import Scenario
from hlvm.baselines import cramer_rao_deg
from hlvm.study import Results

_SINR = "SINR (dB)"
# Okabe and Ito's colours, which the colour-blind can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^vD<x"
_PLACES = {PAPER: 0, DEFAULT: 1, CFAR: 2} | {label: 1 + i for i, label in enumerate(RIVALS)}


@dataclass(frozen=True)
class Drawing:
    name: str
    caption: str
    figure: Any
    data: dict[str, Results]  # by the suffix of the file's name


def require_matplotlib() -> Any:
    return import_extra("matplotlib.figure", "plot", "Drawing the figures")


def paper_figures(measured: Measurements) -> Iterator[Drawing]:
    matched, mismatched = (measured.classification[scene] for scene in (MATCHED, MISMATCHED))
    yield _convergence("figure-01-convergence", measured.convergence)
    yield _snapshot("figure-02-snapshot", measured.snapshot)
    yield _ccp("figure-03-ccp", matched, MATCHED)
    yield _pc("figure-04-pc", matched, MATCHED)
    yield _errors("figure-05-errors", matched, MATCHED)
    yield _pd("figure-06-pd", measured.detection[MATCHED], MATCHED)
    yield _pfa("figure-07-pfa", measured)
    yield _ccp("figure-08-ccp-mismatched", mismatched, MISMATCHED)
    yield _pc("figure-09-pc-mismatched", mismatched, MISMATCHED)
    yield _errors("figure-10-errors-mismatched", mismatched, MISMATCHED)
    yield _pd("figure-11-pd-mismatched", measured.detection[MISMATCHED], MISMATCHED)


def comparison_figures(measured: Measurements) -> Iterator[Drawing]:
    yield _compared_pd("comparison-pd", measured)
    yield _compared_angles("comparison-angles", measured.detection[MISMATCHED])
    yield _compared_cases("comparison-cases", measured.cases)


def _canvas(caption: str, rows: int, columns: int, size: tuple[float, float], **share: Any) -> Any:
    figure = require_matplotlib().Figure(size, dpi=100, layout="constrained")
    figure.suptitle(caption, fontsize=11)
    for ax in figure.subplots(rows, columns, squeeze=False, **share).flat:
        ax.grid(alpha=0.3)
        ax.set_axisbelow(True)
    return figure


def _margins(rows: Results, scale: float = 1) -> Any:
    return scale * np.array([rows["value"] - rows["low"], rows["high"] - rows["value"]]).clip(0)


def _curve(ax: Any, rows: Results, x: str, label: str | None, place: int) -> None:
    colour = _COLOURS[place]
    ax.plot(rows[x], rows["value"], marker=_MARKERS[place], ms=4, color=colour, label=label)
    ax.fill_between(rows[x], rows["low"], rows["high"], color=colour, alpha=0.18, linewidth=0)


def _bars(ax: Any, x: Any, groups: dict[str, Results], step: float) -> None:
    width = 0.8 * step / len(groups)
    for place, (label, rows) in enumerate(groups.items()):
        ax.bar(
            x + (place - (len(groups) - 1) / 2) * width,
            100 * rows["value"],
            width,
            yerr=_margins(rows, 100),
            color=_COLOURS[place],
            label=label,
            error_kw={"linewidth": 0.8},
        )


def _by_sinr(rows: Results) -> dict[str, Results]:
    return {f"{db} dB": rows.select(sinr_db=db) for db in SHOWN_SINRS_DB}


def _legend(figure: Any, ax: Any) -> None:
    handles, labels = ax.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)


def _convergence(name: str, rows: Results) -> Drawing:
    caption = "Mean relative change of the log-likelihood at iteration m"
    figure = _canvas(caption, 1, 1, (6.4, 4.8))
    (ax,) = figure.axes
    for place, m in enumerate(rows.settings["sweep"]["iteration"]):
        _curve(ax, rows.select(iteration=m), "sinr_db", f"m = {m}", place)
    ax.axhline(1e-4, color="grey", linestyle="--", label="Claimed for m ≥ 4")
    ax.set(xlabel=_SINR, ylabel="Relative change", yscale="log", xticks=range(10, 31, 5))
    _legend(figure, ax)
    return Drawing(name, caption, figure, {"": rows})


def _snapshot(name: str, rows: Results) -> Drawing:
    caption = "Classification of one window, matched scene"
    figure = _canvas(caption, 2, 2, (8, 5.2), sharex=True)
    scene = Scenario.paper()
    true_bins, true_angles = zip(*((t.bin, t.angle_deg) for t in scene.targets), strict=True)
    truth = {"marker": "o", "ms": 10, "mfc": "none", "color": "black", "ls": "", "label": "True"}
    found = {"marker": "x", "color": _COLOURS[1], "ls": "", "label": "Estimated"}
    for (title, here), classes, angles in zip(
        _by_sinr(rows).items(), figure.axes[::2], figure.axes[1::2], strict=True
    ):
        classes.plot(here["bin"], 1 + np.isin(here["bin"], true_bins), **truth)
        classes.plot(here["bin"], here["value"], **found)
        classes.set(title=title, ylim=(0.6, 2.4))
        classes.set_yticks([1, 2], ["1: no target", "2: target"])
        listed = here.select(value=2)
        angles.plot(true_bins, true_angles, **truth)
        angles.plot(listed["bin"], listed["angle_deg"], **found)
        angles.set(title=title, ylabel="Angle (deg)", ylim=(-22, 22), yticks=range(-20, 21, 8))
    for ax in figure.axes[2:]:
        ax.set_xlabel("Range bin, from 0")
    _legend(figure, figure.axes[0])
    return Drawing(name, caption, figure, {"": rows})


def _ccp(name: str, results: Results, scene: str) -> Drawing:
    caption = f"Correct classification of each bin, {scene} scene"
    rows = results.select(detector=PAPER, measure="ccp", sinr_db=SHOWN_SINRS_DB)
    figure = _canvas(caption, 1, 1, (8, 4))
    (ax,) = figure.axes
    bins = np.unique(rows["bin"])
    _bars(ax, bins, _by_sinr(rows), 1)
    ax.set(xlabel="Range bin, from 0", ylabel="CCP (%)", xticks=bins, ylim=(0, 103))
    if scene == MATCHED:
        ax.axhline(90, color="black", linestyle="--", linewidth=1, label="Claimed at 15 dB")
    _legend(figure, ax)
    return Drawing(name, caption, figure, {"": rows})


def _pc(name: str, results: Results, scene: str) -> Drawing:
    caption = f"The grid angle chosen for each target, {scene} scene"
    rows = results.select(measure=["pc", "pc_at"], sinr_db=SHOWN_SINRS_DB)
    figure = _canvas(caption, 1, 3, (9, 3.8), sharey=True)
    targets = Scenario.paper(mismatched=scene == MISMATCHED).targets
    for ax, target in zip(figure.axes, targets, strict=True):
        here = rows.select(measure="pc_at", bin=target.bin)
        grid = np.unique(here["angle_deg"])
        _bars(ax, grid, _by_sinr(here.select(detector=PAPER)), 2)
        known = _by_sinr(here.select(detector=KNOWN)).values()
        ax.plot(
            np.concatenate([grid - 0.4, grid + 0.4]),
            100 * np.concatenate([each["value"] for each in known]),
            "D",
            ms=4,
            color="black",
            mfc="white",
            label="Maximum likelihood, covariance known",
        )
        ax.set(title=f"Bin {target.bin}, truly at {target.angle_deg:g}°", xlabel="Angle (deg)")
        ax.set(xticks=grid, xlim=(target.angle_deg - 5.9, target.angle_deg + 5.9), ylim=(0, 103))
    figure.axes[0].set_ylabel("Pc (%)")
    _legend(figure, figure.axes[0])
    return Drawing(name, caption, figure, {"": rows})


def _errors(name: str, results: Results, scene: str) -> Drawing:
    caption = f"Errors of position, angle and count, {scene} scene"
    shown = {
        "hausdorff_rms": "Position (bins)",
        "angle_rmse_deg": "Angle (deg)",
        "count_rmse": "Count",
    }
    rows = results.select(detector=PAPER, measure=[*shown, "none_listed"])
    figure = _canvas(caption, 1, 2, (9, 4), sharey=True)
    left, right = figure.axes
    for place, (ax, measure) in enumerate(zip((left, right, right), shown, strict=True)):
        _curve(ax, rows.select(measure=measure), "sinr_db", shown[measure], place)
    for ax, title, claimed in ((left, "(a) RMS Hausdorff distance", 0.5), (right, "(b) RMSE", 1)):
        if scene == MATCHED:
            ax.axhline(claimed, color="grey", linestyle="--", label="Claimed bound")
        ax.set_yscale("symlog", linthresh=1)  # errors run from 20 down to exactly 0
        ticks = (0, 0.5, 1, 2, 5, 10, 20)
        ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.set(title=title, xlabel=_SINR, ylim=(0, 25), xticks=range(10, 31, 5))
        ax.legend()
    left.set_ylabel("Error (linear up to 1, then logarithmic)")
    return Drawing(name, caption, figure, {"": rows})


def _pd_curves(ax: Any, results: Results, labels: Sequence[str]) -> Results:
    for label in labels:
        _curve(ax, results.select(detector=label, measure="pd"), "sinr_db", label, _PLACES[label])
    ax.set(xlabel=_SINR, ylim=(-0.02, 1.02))
    return results.select(detector=labels, measure=["threshold", "pfa", "pd"])


def _pd(name: str, results: Results, scene: str) -> Drawing:
    caption = f"Pd at pfa {results.settings['pfa']:g}, {scene} scene, beside reconstructed rivals"
    figure = _canvas(caption, 1, 1, (6.8, 4.8))
    (ax,) = figure.axes
    rows = _pd_curves(ax, results, (PAPER, *RIVALS))
    ax.set_ylabel("Pd")
    _legend(figure, ax)
    return Drawing(name, caption, figure, {"": rows})


def _pfa(name: str, measured: Measurements) -> Drawing:
    caption = "True pfa, with the threshold set at a CNR of 15 dB and a correlation of 0.9"
    figure = _canvas(caption, 1, 2, (9, 3.8), sharey=True)
    pfa = measured.size.pfa
    panels = (
        (measured.pfa_by_correlation, "correlation", "(a) One-lag correlation of the clutter"),
        (measured.pfa_by_cnr, "cnr_db", "(b) CNR (dB)"),
    )
    for ax, (results, x, label) in zip(figure.axes, panels, strict=True):
        _curve(ax, results.select(measure="pfa"), x, PAPER, 0)
        ax.axhline(pfa, color="grey", linestyle="--", label="Nominal")
        ax.set(xlabel=label, ylim=(pfa / 10, pfa * 10), yscale="log")
    figure.axes[0].set_ylabel("Pfa")
    _legend(figure, figure.axes[0])
    return Drawing(name, caption, figure, {f"-{x}": results for results, x, _ in panels})


def _compared_pd(name: str, measured: Measurements) -> Drawing:
    caption = f"Pd at pfa {measured.size.pfa:g}"
    figure = _canvas(caption, 1, 3, (10, 3.8), sharey=True)
    jammed = f"Matched, {JAMMER.jnr_db:g} dB jammer at {JAMMER.angle_deg:g}°"
    panels = (
        (MATCHED, "Matched", measured.detection[MATCHED]),
        (MISMATCHED, "Mismatched", measured.detection[MISMATCHED]),
        ("jammed", jammed, measured.jammed),
    )
    data = {}
    for ax, (suffix, title, results) in zip(figure.axes, panels, strict=True):
        data[f"-{suffix}"] = _pd_curves(ax, results, COMPARED)
        ax.set(title=title, xlim=(4, 22), xticks=range(4, 23, 4))
    figure.axes[0].set_ylabel("Pd")
    _legend(figure, figure.axes[0])
    return Drawing(name, caption, figure, data)


def _compared_angles(name: str, results: Results) -> Drawing:
    caption = "RMSE of each target's angle where its bin is listed, mismatched scene"
    sinrs = [db for db in results.settings["sweep"]["sinr_db"] if db >= 14]
    rows = results.select(detector=COMPARED, measure="target_rmse_deg", sinr_db=sinrs)
    figure = _canvas(caption, 1, 3, (10, 3.8), sharey=True)
    bounds = np.array([cramer_rao_deg(Scenario.paper(db, mismatched=True)) for db in sinrs])
    targets = Scenario.paper(mismatched=True).targets
    for ax, target, bound in zip(figure.axes, targets, bounds.T, strict=True):
        for label in COMPARED:
            _curve(
                ax, rows.select(detector=label, bin=target.bin), "sinr_db", label, _PLACES[label]
            )
        ax.plot(sinrs, bound, color="black", linestyle="--", label="Cramér-Rao bound")
        ax.set(title=f"Bin {target.bin}, at {target.angle_deg:g}°", xlabel=_SINR, yscale="log")
        ax.set_ylim(0.1, 10)
        ax.yaxis.set_major_formatter("{x:g}")
    figure.axes[0].set_ylabel("RMSE (deg)")
    _legend(figure, figure.axes[0])
    return Drawing(name, caption, figure, {"": rows})


def _compared_cases(name: str, results: Results) -> Drawing:
    caption = "Windows in which exactly the targets' bins are listed"
    figure = _canvas(caption, 1, 1, (10, 4))
    (ax,) = figure.axes
    places = np.arange(len(CASES))
    exact = results.select(measure="exact_set")
    _bars(ax, places, {label: exact.select(detector=label) for label in COMPARED}, 1)
    ax.set_xticks(
        places, [textwrap.fill(case.replace(" dB", "\xa0dB"), 12) for case in CASES], fontsize=9
    )
    for bars in ax.containers[1::2]:  # a bar of 0 would otherwise not show at all
        ax.bar_label(bars, fmt="%.0f", fontsize=8)
    ax.set(ylabel="Windows (%)", ylim=(0, 108))
    _legend(figure, ax)
    rows = results.select(measure=["threshold", "pd", "all_found", "exact_set"])
    return Drawing(name, caption, figure, {"": rows})
