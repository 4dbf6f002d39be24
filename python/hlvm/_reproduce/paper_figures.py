"""The paper's eleven figures, each with the rows that it shows."""

from collections.abc import Iterator

import numpy as np

from hlvm._reproduce.drawing import (
    SINR_LABEL,
    Drawing,
    bars,
    canvas,
    curve,
    legend,
    pd_curves,
)
from hlvm._reproduce.experiments import (
    KNOWN,
    MATCHED,
    MISMATCHED,
    PAPER,
    RIVALS,
    SHOWN_SINRS_DB,
    Measurements,
)
from hlvm._simulation import Scenario
from hlvm.study import COLOURS, Results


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


def _by_sinr(rows: Results) -> dict[str, Results]:
    return {f"{db} dB": rows.select(sinr_db=db) for db in SHOWN_SINRS_DB}


def _convergence(name: str, rows: Results) -> Drawing:
    caption = "Mean relative change of the log-likelihood at iteration m"
    figure = canvas(caption, 1, 1, (6.4, 4.8))
    (ax,) = figure.axes
    for place, m in enumerate(rows.settings["sweep"]["iteration"]):
        curve(ax, rows.select(iteration=m), "sinr_db", f"m = {m}", place)
    ax.axhline(1e-4, color="grey", linestyle="--", label="Claimed for m ≥ 4")
    ax.set(xlabel=SINR_LABEL, ylabel="Relative change", yscale="log", xticks=range(10, 31, 5))
    legend(figure, ax)
    return Drawing(name, caption, figure, {"": rows})


def _snapshot(name: str, rows: Results) -> Drawing:
    caption = "Classification of one window, matched scene"
    figure = canvas(caption, 2, 2, (8, 5.2), sharex=True)
    scene = Scenario.paper()
    true_bins, true_angles = zip(*((t.bin, t.angle_deg) for t in scene.targets), strict=True)
    truth = {"marker": "o", "ms": 10, "mfc": "none", "color": "black", "ls": "", "label": "True"}
    found = {"marker": "x", "color": COLOURS[1], "ls": "", "label": "Estimated"}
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
    legend(figure, figure.axes[0])
    return Drawing(name, caption, figure, {"": rows})


def _ccp(name: str, results: Results, scene: str) -> Drawing:
    caption = f"Correct classification of each bin, {scene} scene"
    rows = results.select(detector=PAPER, measure="ccp", sinr_db=SHOWN_SINRS_DB)
    figure = canvas(caption, 1, 1, (8, 4))
    (ax,) = figure.axes
    bins = np.unique(rows["bin"])
    bars(ax, bins, _by_sinr(rows), 1)
    ax.set(xlabel="Range bin, from 0", ylabel="CCP (%)", xticks=bins, ylim=(0, 103))
    if scene == MATCHED:
        ax.axhline(90, color="black", linestyle="--", linewidth=1, label="Claimed at 15 dB")
    legend(figure, ax)
    return Drawing(name, caption, figure, {"": rows})


def _pc(name: str, results: Results, scene: str) -> Drawing:
    caption = f"The grid angle chosen for each target, {scene} scene"
    rows = results.select(measure=["pc", "pc_at"], sinr_db=SHOWN_SINRS_DB)
    figure = canvas(caption, 1, 3, (9, 3.8), sharey=True)
    targets = Scenario.paper(mismatched=scene == MISMATCHED).targets
    claimed = (70, 80) if scene == MATCHED else ()
    for ax, target in zip(figure.axes, targets, strict=True):
        here = rows.select(measure="pc_at", bin=target.bin)
        grid = np.unique(here["angle_deg"])
        bars(ax, grid, _by_sinr(here.select(detector=PAPER)), 2)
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
        if claimed:
            label = "Claimed at 15 and at 20 dB"
            ax.hlines(claimed, -90, 90, list(COLOURS[:2]), "--", linewidth=1, label=label)
        ax.set(title=f"Bin {target.bin}, truly at {target.angle_deg:g}°", xlabel="Angle (deg)")
        angle = target.angle_deg or 0
        ax.set(xticks=grid, xlim=(angle - 5.9, angle + 5.9), ylim=(0, 103))
    figure.axes[0].set_ylabel("Pc (%)")
    legend(figure, figure.axes[0])
    return Drawing(name, caption, figure, {"": rows})


def _errors(name: str, results: Results, scene: str) -> Drawing:
    caption = f"Errors of position, angle and count, {scene} scene"
    shown = {
        "hausdorff_rms": "Position (bins)",
        "angle_rmse_deg": "Angle (deg)",
        "count_rmse": "Count",
    }
    rows = results.select(detector=PAPER, measure=[*shown, "none_listed"])
    figure = canvas(caption, 1, 2, (9, 4), sharey=True)
    left, right = figure.axes
    for place, (ax, measure) in enumerate(zip((left, right, right), shown, strict=True)):
        curve(ax, rows.select(measure=measure), "sinr_db", shown[measure], place)
    for ax, title, claimed in ((left, "(a) RMS Hausdorff distance", 0.5), (right, "(b) RMSE", 1)):
        if scene == MATCHED:
            ax.axhline(claimed, color="grey", linestyle="--", label="Claimed bound")
        ax.set_yscale("symlog", linthresh=1)  # errors run from 20 down to exactly 0
        ticks = (0, 0.5, 1, 2, 5, 10, 20)
        ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.set(title=title, xlabel=SINR_LABEL, ylim=(0, 25), xticks=range(10, 31, 5))
        ax.legend()
    left.set_ylabel("Error (linear up to 1, then logarithmic)")
    return Drawing(name, caption, figure, {"": rows})


def _pd(name: str, results: Results, scene: str) -> Drawing:
    caption = f"Pd at pfa {results.settings['pfa']:g}, {scene} scene, beside reconstructed rivals"
    figure = canvas(caption, 1, 1, (6.8, 4.8))
    (ax,) = figure.axes
    rows = pd_curves(ax, results, (PAPER, *RIVALS))
    ax.set_ylabel("Pd")
    legend(figure, ax)
    return Drawing(name, caption, figure, {"": rows})


def _pfa(name: str, measured: Measurements) -> Drawing:
    caption = "True pfa, with the threshold set at a CNR of 15 dB and a correlation of 0.9"
    figure = canvas(caption, 1, 2, (9, 3.8), sharey=True)
    pfa = measured.size.pfa
    panels = (
        (measured.pfa_by_correlation, "correlation", "(a) One-lag correlation of the clutter"),
        (measured.pfa_by_cnr, "cnr_db", "(b) CNR (dB)"),
    )
    for ax, (results, x, label) in zip(figure.axes, panels, strict=True):
        curve(ax, results.select(measure="pfa"), x, PAPER, 0)
        ax.axhline(pfa, color="grey", linestyle="--", label="Nominal")
        ax.set(xlabel=label, ylim=(pfa / 10, pfa * 10), yscale="log")
    figure.axes[0].set_ylabel("Pfa")
    legend(figure, figure.axes[0])
    return Drawing(name, caption, figure, {f"-{x}": results for results, x, _ in panels})
