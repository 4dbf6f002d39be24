"""Pictures of a radar's frames."""

from typing import TYPE_CHECKING

import numpy as np

from hlvm._util import AnyArray, InputError, counted
from hlvm.plot._canvas import (
    ANGLE_LABEL,
    axes_or_new,
    beam_power,
    draw_map,
    new_figure,
    number,
    ring,
)
from hlvm.radar import Frame, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RANGE_LABEL = "Range (m)"
_VELOCITY_LABEL = "Radial velocity (m/s, + is away)"
_MAX_NUMBERED = 15


def scene(found: Result | Frame, *, title: str | None = None) -> "Figure":
    """The three panels side by side. Of a `Result`, the maps show the busiest frame."""
    frame = _frame(found)
    moving = int(frame.objects["moving"].sum())
    summary = f"frame {frame.index}: {counted(len(frame.objects), 'object')}, {moving} moving"
    figure = new_figure(15, 4.8, f"{title}, {summary}" if title else summary.capitalize())
    left, middle, right = figure.subplots(1, 3, width_ratios=(1, 1, 1.25))
    range_angle(found, left)
    range_doppler(found, middle)
    top_view(found, right)
    return figure


def range_angle(found: Result | Frame, ax: "Axes | None" = None) -> "Axes":
    """A plain beamformer's power, the most over the Doppler bins, with the objects marked."""
    frame, ax = _frame(found), axes_or_new(ax)
    # Each Doppler bin is scaled by its own background, or static clutter would hide the rest.
    levels = np.sqrt(np.median(np.mean(np.abs(frame.windows) ** 2, axis=1), axis=1))
    scaled = frame.windows[levels > 0] / levels[levels > 0, np.newaxis, np.newaxis]
    angles, power = beam_power(scaled, frame.array, frame.sector)
    draw_map(ax, angles, frame.range_m, power)
    _mark(ax, frame.objects, "angle_deg")
    ax.set(title="Range and angle", xlabel=ANGLE_LABEL, ylabel=_RANGE_LABEL)
    return ax


def range_doppler(found: Result | Frame, ax: "Axes | None" = None) -> "Axes":
    """The mean power of the channels, with the objects marked."""
    frame, ax = _frame(found), axes_or_new(ax)
    speeds, objects = frame.velocity_mps, frame.objects.copy()
    draw_map(ax, speeds, frame.range_m, np.mean(np.abs(frame.windows) ** 2, axis=1).T)
    low, high = ax.get_xlim()  # an object faster than the axis is marked where its echo is
    objects["velocity_mps"] = (objects["velocity_mps"] - low) % (high - low) + low
    _mark(ax, objects, "velocity_mps")
    ax.set(title="Range and Doppler", xlabel=_VELOCITY_LABEL, ylabel=_RANGE_LABEL)
    return ax


def top_view(found: Result | Frame, ax: "Axes | None" = None) -> "Axes":
    """The objects seen from above, coloured by speed and sized by strength.

    The other frames of a `Result` leave trails.
    """
    frame, ax = _frame(found), axes_or_new(ax)
    everything, objects = found.objects, frame.objects
    others = everything[everything["frame"] != frame.index]
    reach = min(1.15 * everything["range_m"].max(initial=0) or np.inf, frame.range_m[-1])
    edge = np.radians(np.linspace(*frame.sector, 61))
    ax.fill([0, *reach * np.sin(edge)], [0, *reach * np.cos(edge)], fc="0.96", ec="0.7", zorder=0)
    ax.plot(0, 0, "k^", markersize=9, clip_on=False)
    ax.annotate("radar", (0, 0), (-8, -9), textcoords="offset points", ha="right", fontsize=9)

    fastest = np.abs(everything["velocity_mps"]).max(initial=0.5)
    colours = {"cmap": "coolwarm", "vmin": -fastest, "vmax": fastest}
    if others.size:
        ax.scatter(
            others["x_m"], others["y_m"], 7, others["velocity_mps"], label="other frames",
            edgecolors="0.4", linewidths=0.2, rasterized=len(others) > 2000, **colours,
        )  # fmt: skip
    static, moving = objects[~objects["moving"]], objects[objects["moving"]]
    moving = np.sort(moving, order="sinr_db")  # the strongest on top
    if static.size:
        ax.scatter(static["x_m"], static["y_m"], 28, "0.35", marker="+", label="static")
    dots = ax.scatter(
        moving["x_m"], moving["y_m"], _sizes(moving), moving["velocity_mps"], edgecolors="black",
        label="moving" if moving.size else None, **colours,
    )  # fmt: skip
    named = _worth_a_number(objects)
    number(ax, named["x_m"], named["y_m"], named["object"], on_map=False)
    ax.figure.colorbar(dots, ax=ax, label=_VELOCITY_LABEL, aspect=35, pad=0.02)
    ax.set(title="From above", xlabel="x, along the array (m)", ylabel="y, ahead (m)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.grid(alpha=0.3)
    if everything.size:
        for handle in ax.legend(loc="lower right", fontsize=8).legend_handles:
            if handle is not None and handle.get_label() != "static":
                handle.set(array=None, facecolor="0.8")
    return ax


def _frame(found: Result | Frame) -> Frame:
    if not isinstance(found, Result | Frame):
        raise InputError(
            f"This plot takes the result of hlvm.radar.detect or a Frame, not a "
            f"{type(found).__name__}. For that of hlvm.detect, use hlvm.plot.windows."
        )
    return found if isinstance(found, Frame) else found.busiest


def _mark(ax: "Axes", objects: AnyArray, across: str) -> None:
    static, moving = objects[~objects["moving"]], objects[objects["moving"]]
    ax.scatter(static[across], static["range_m"], 40, "black", marker="+", linewidths=2.2)
    ax.scatter(static[across], static["range_m"], 28, "white", marker="+", linewidths=1)
    ring(ax, moving[across], moving["range_m"], 1.3 * _sizes(moving))
    named = _worth_a_number(objects)
    number(ax, named[across], named["range_m"], named["object"], on_map=True)


def _sizes(objects: AnyArray) -> AnyArray:
    sizes: AnyArray = np.clip(3 * objects["sinr_db"] - 15, 20, 130)
    return sizes


def _worth_a_number(objects: AnyArray) -> AnyArray:
    """The strongest first: all of a few objects, and of many, some that move."""
    if len(objects) <= _MAX_NUMBERED:
        return objects[np.argsort(-objects["sinr_db"])]
    moving = objects[objects["moving"]]
    strongest: AnyArray = moving[np.argsort(-moving["sinr_db"])[: _MAX_NUMBERED // 2]]
    return strongest
