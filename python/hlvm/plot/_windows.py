"""A picture of plain windows, which have bins and no units of range or speed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays import Array, channel_indices, checked_sector
from hlvm._detection import Detections, Windows, piece_size
from hlvm._util import InputError, counted, whole_number
from hlvm.plot._canvas import ANGLE_LABEL, beam_power, draw_map, new_figure, ring

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BIN_LABEL = "Range (bin)"


def windows(
    z: ArrayLike,
    found: Detections,
    array: Array | None = None,
    *,
    window: int | None = None,
    sector: tuple[float, float] | None = None,
    channels: Sequence[int] | None = None,
    title: str | None = None,
) -> "Figure":
    """A window's range-angle map with its targets; for a batch, also the power of every window.

    Args:
        z, array, sector, channels: What `hlvm.detect` was given.
        found: What it returned.
        window: The flat index of the window to map. The default has the highest statistic.
        title: Plain text for the top of the figure.
    """
    data = Windows(z)
    array = data.array_or_default(array, channels)
    if not isinstance(found, Detections) or np.size(found.detected) != data.count:
        raise InputError("found must be what hlvm.detect returned for these same windows.")
    if len(array) != data.channels:
        raise InputError(f"The array has {len(array)} elements, and the data {data.channels}.")
    kept = channel_indices(channels, data.channels)
    shown = (
        int(np.argmax(np.nan_to_num(found.statistic, nan=-np.inf))) if window is None else window
    )
    shown = whole_number("window", shown, 0, data.count - 1)
    own = found.targets[found.targets["window"] == shown]
    bins = np.arange(data.bins)

    figure = new_figure(6 if data.count == 1 else 11.5, 4.8, title)
    ax, *overview = figure.subplots(1, min(data.count, 2), squeeze=False)[0]
    one = data.data[data.index(shown)][np.newaxis, kept]
    angles, power = beam_power(one, array.select(kept), checked_sector(sector))
    draw_map(ax, angles, bins, power)
    ring(ax, own["angle_deg"], own["bin"])
    name = f"Window {shown}: " if overview else ""
    ax.set(title=name + counted(len(own), "target"), xlabel=ANGLE_LABEL, ylabel=_BIN_LABEL)
    ax.yaxis.get_major_locator().set_params(integer=True)
    for ax in overview:
        pieces = data.pieces(piece_size(16.0 * data.channels * data.bins, 1), kept)
        power = np.concatenate([np.mean(np.abs(piece) ** 2, axis=1) for _, piece in pieces])
        power[found.skipped] = 0
        draw_map(ax, np.arange(data.count), bins, power.T)
        rows = found.targets
        if len(rows) <= 60:
            ring(ax, rows["window"], rows["bin"], 50)
        else:
            ax.scatter(rows["window"], rows["bin"], 2, "red", linewidths=0, rasterized=True)
        ax.set(
            title=f"All {data.count:,} windows: {counted(len(rows), 'target')}",
            xlabel="Window (flat index)",
            ylabel=_BIN_LABEL,
        )
        for axis in (ax.xaxis, ax.yaxis):
            axis.get_major_locator().set_params(integer=True)
    return figure
