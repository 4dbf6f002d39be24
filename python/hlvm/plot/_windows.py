"""A picture of plain windows, which have bins and no units of range or speed."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays import Antenna, Search, TableSearch, plan_any_search, shape_of, spline_of
from hlvm._detection import Detections, Windows, axes_of, piece_size
from hlvm._util import AnyArray, Floats, HlvmWarning, InputError, counted, whole_number
from hlvm.plot._canvas import ANGLE_LABEL, draw_map, draw_polar_map, new_figure, number, ring

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BIN_LABEL = "Range (bin)"


def windows(
    z: ArrayLike,
    found: Detections,
    array: Antenna | None = None,
    *,
    window: int | None = None,
    sector: tuple[float, float] | None = None,
    elevation: tuple[float, float] | None = None,
    channels: Sequence[int] | None = None,
    title: str | None = None,
) -> "Figure":
    """Draw a window's range-angle map with its targets, and for a batch every window's power.

    The maps are a plain beamformer's. That of a ring is polar, with range as the radius. Where
    elevation was searched, a further map shows azimuth against elevation, with the targets' bins.
    A `Steering` is drawn likewise by its first two axes. White lines mark the clutter's edges.

    Args:
        z: The windows, (..., N, K). This and the other options are what `hlvm.detect` was given.
        found: What it returned.
        array: The antenna: an `Array` or a `Steering`.
        window: The flat index of the window to map. The default has the highest statistic.
        sector: The lowest and highest azimuth, in degrees.
        elevation: The lowest and highest elevation, in degrees.
        channels: The channels in use, if not all.
        title: Plain text for the top of the figure.

    Returns:
        A Matplotlib figure, which needs no display.

    Raises:
        InputError: If `found` or `array` does not go with `z`, or Matplotlib is missing.

    Examples:
        >>> z = hlvm.Scenario.paper(25).sample(seed=0)
        >>> hlvm.plot.windows(z, hlvm.detect(z)).axes[0].get_title()
        '3 targets'
    """
    data = Windows(z)
    array = data.array_or_default(array, channels)
    if not isinstance(found, Detections) or np.size(found.detected) != data.count:
        raise InputError("found must be what hlvm.detect returned for these same windows.")
    if len(array) != data.channels:
        raise InputError(f"The array has {len(array)} elements, and the data {data.channels}.")
    with warnings.catch_warnings(action="ignore", category=HlvmWarning):  # detect gave them
        search = plan_any_search(array, sector, None, channels, elevation)
    if not set(search.axes[:1] if isinstance(search, Search) else search.axes) <= set(
        axes_of(found.targets)
    ):
        raise InputError("array must be what hlvm.detect was given, but its axes are others.")
    kept = search.channels
    shown = (
        int(np.argmax(np.nan_to_num(found.statistic, nan=-np.inf))) if window is None else window
    )
    shown = whole_number("window", shown, 0, data.count - 1)
    own = found.targets[found.targets["window"] == shown]
    bins = np.arange(data.bins)

    panels = min(len(search.axes), 2) + (data.count > 1)
    figure = new_figure(0.5 + 5.5 * panels, 4.8, title)
    is_round = isinstance(search, Search) and shape_of(search.array).round
    axes = [figure.add_subplot(1, panels, i + 1, polar=is_round and i == 0) for i in range(panels)]
    one = data.data[data.index(shown)][kept]
    if shown in found.skipped:
        raise InputError(f"Window {shown} was skipped, so it cannot be drawn.")
    if isinstance(search, TableSearch):
        _draw_table(axes, one, search, own)
    else:
        _draw_beams(axes, one, search, own, is_round)
    edges = found.edges["bin"][found.edges["window"] == shown]
    _draw_edges(axes[0], edges, search.sector if is_round else None)
    name = f"Window {shown}: " if data.count > 1 else ""
    axes[0].set_title(
        name
        + counted(len(own), "target")
        + f", {counted(len(edges), 'clutter edge')}" * bool(len(edges))
    )
    if data.count > 1:
        ax = axes[-1]
        pieces = data.pieces(piece_size(16.0 * data.channels * data.bins, 1), kept)
        power = np.concatenate([np.mean(np.abs(piece) ** 2, axis=1) for _, piece in pieces])
        power[found.skipped] = 0
        draw_map(ax, np.arange(data.count), bins, power.T)
        rows = found.targets
        if len(rows) <= 60:
            ring(ax, rows["window"], rows["bin"], 50)
        else:
            ax.scatter(rows["window"], rows["bin"], 2, "red", linewidths=0, rasterized=True)
        across, along = found.edges["window"], found.edges["bin"]
        ax.hlines(along - 0.5, across - 0.5, across + 0.5, "white")
        ax.set(
            title=f"All {data.count:,} windows: {counted(len(rows), 'target')}",
            xlabel="Window (flat index)",
            ylabel=_BIN_LABEL,
        )
        ax.locator_params(integer=True)
    return figure


def _draw_edges(ax: "Axes", bins: AnyArray, polar_sector: tuple[float, float] | None) -> None:
    for edge in bins - 0.5:
        if polar_sector is None:
            ax.axhline(edge, color="white", linestyle="--", linewidth=1.2)
        else:
            around = np.radians(np.linspace(*polar_sector, 181))
            ax.plot(around, np.full(181, edge), "w--", linewidth=1.2)


def _draw_table(axes: Sequence["Axes"], z: AnyArray, search: TableSearch, rows: AnyArray) -> None:
    counts = ((241,), (121, 91), (61, 61, 15))[len(search.axes) - 1]
    lines = [np.linspace(low, high, n) for low, high, n in zip(*search.box, counts, strict=True)]
    spline, by_range, by_second = spline_of(search.array), [], []
    for first in lines[0]:
        at = np.stack(np.meshgrid(first, *lines[1:], indexing="ij"), axis=-1)
        power = np.abs(spline.aligned_vectors(at.reshape(-1, len(lines))).conj() @ z) ** 2
        by_range.append(power.max(axis=0))
        by_second.append(power.reshape(*counts[1:2], -1).max(axis=-1))

    first_name, *others = search.axes
    draw_map(axes[0], lines[0], np.arange(z.shape[1]), np.transpose(by_range))
    ring(axes[0], rows[first_name], rows["bin"])
    axes[0].set(xlabel=first_name, ylabel=_BIN_LABEL)
    axes[0].locator_params("y", integer=True)
    if others:
        draw_map(axes[1], lines[0], lines[1], np.transpose(by_second))
        ring(axes[1], rows[first_name], rows[others[0]])
        number(axes[1], rows[first_name], rows[others[0]], rows["bin"], on_map=True)
        axes[1].set(title="With each target's bin", xlabel=first_name, ylabel=others[0])


def _draw_beams(
    axes: Sequence["Axes"], z: AnyArray, search: Search, rows: AnyArray, is_round: bool
) -> None:
    azimuths = np.linspace(*search.sector, 241)
    elevations = np.linspace(*search.elevation, 91 if search.has_elevation else 1)
    # Each map has the most power over the coordinate that it does not show.
    by_range: Floats = np.zeros((z.shape[1], azimuths.size))
    by_elevation = np.empty((elevations.size, azimuths.size))
    for i, elevation in enumerate(elevations):
        power = np.abs(z.T @ search.array.steering(azimuths, elevation).conj()) ** 2
        by_range, by_elevation[i] = np.maximum(by_range, power), power.max(axis=0)

    ax, bins = axes[0], np.arange(z.shape[1])
    if is_round:
        draw_polar_map(ax, azimuths, bins, by_range)
        ring(ax, np.radians(rows["angle_deg"]), rows["bin"])
        ax.set_xlabel("Azimuth, and range (bin) outwards")
    else:
        draw_map(ax, azimuths, bins, by_range)
        ring(ax, rows["angle_deg"], rows["bin"])
        ax.set(xlabel=ANGLE_LABEL, ylabel=_BIN_LABEL)
        ax.locator_params("y", integer=True)
    if search.has_elevation:
        ax = axes[1]
        draw_map(ax, azimuths, elevations, by_elevation)
        searched = "elevation_deg" in (rows.dtype.names or ())
        if searched:
            ring(ax, rows["angle_deg"], rows["elevation_deg"])
            number(ax, rows["angle_deg"], rows["elevation_deg"], rows["bin"], on_map=True)
        title = "Directions, with each target's bin" if searched else "Directions"
        ax.set(title=title, xlabel="Azimuth (deg)", ylabel="Elevation (deg)")
