"""A picture of tracks."""

from typing import TYPE_CHECKING

import numpy as np

from hlvm._util import AnyArray, InputError, counted
from hlvm.plot._canvas import new_figure, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = {"time_s", "track", "x_m", "y_m", "vx_mps", "vy_mps", "points"}
_MAX_NUMBERED = 40


def tracks(rows: AnyArray, *, title: str | None = None) -> "Figure":
    """Draw the tracks' paths from above, and their ranges and speeds against time.

    A path ends in a dot, and is dotted where its track took no points.

    Args:
        rows: What `hlvm.radar.track` returned, or the rows of a `Tracker`, joined.
        title: Plain text for the top of the figure.

    Returns:
        A Matplotlib figure, whose `savefig` writes PNG, PDF and SVG.

    Raises:
        InputError: For anything but rows of tracks.

    Examples:
        With the files that `hlvm demo --capture .` writes:

        >>> found = hlvm.radar.detect("street.bin", "street.cfg", frames=(0, 9))
        >>> hlvm.plot.tracks(hlvm.radar.track(found.points)).savefig("tracks.png")
    """
    if not isinstance(rows, np.ndarray) or not _COLUMNS.issubset(rows.dtype.names or ()):
        raise InputError("This plot takes the rows that hlvm.radar.track gives.")
    rows = np.sort(rows, order=["track", "time_s"])
    numbers, firsts, lengths = np.unique(rows["track"], return_index=True, return_counts=True)
    summary = counted(len(numbers), "track")
    figure = new_figure(11, 5.6, f"{title}, {summary}" if title else summary)
    grid = figure.add_gridspec(2, 2)
    above, ranges = figure.add_subplot(grid[:, 0]), figure.add_subplot(grid[0, 1])
    speeds = figure.add_subplot(grid[1, 1], sharex=ranges)
    _draw(above, rows, rows["x_m"], rows["y_m"])
    _draw(ranges, rows, rows["time_s"], np.hypot(rows["x_m"], rows["y_m"]))
    _draw(speeds, rows, rows["time_s"], np.hypot(rows["vx_mps"], rows["vy_mps"]))
    above.plot(0, 0, "k^", markersize=9, clip_on=False)
    above.annotate("radar", (0, 0), (-8, -9), textcoords="offset points", ha="right", fontsize=9)
    above.set_aspect("equal", adjustable="datalim")
    above.set(title="From above", xlabel="x, across (m)", ylabel="y, ahead (m)")
    ranges.set(title="Range", ylabel="m", ylim=(0, None))
    speeds.set(title="Speed over the ground", xlabel="Time (s)", ylabel="m/s", ylim=(0, None))
    last = rows[(firsts + lengths - 1)[np.argsort(-lengths, kind="stable")[:_MAX_NUMBERED]]]
    number(above, last["x_m"], last["y_m"], last["track"], on_map=False)
    number(ranges, last["time_s"], np.hypot(last["x_m"], last["y_m"]), last["track"], on_map=False)
    return figure


def _draw(ax: "Axes", rows: AnyArray, x: AnyArray, y: AnyArray) -> None:
    """The tracks of one colour are one line with breaks, so that thousands draw quickly."""
    for colour in range(10):
        own = np.flatnonzero(rows["track"] % 10 == colour)
        ends = np.flatnonzero(np.diff(rows["track"][own], append=-1))
        across, up = (np.insert(values[own], ends + 1, np.nan) for values in (x, y))
        is_seen = np.insert(rows["points"][own] > 0, ends + 1, False)
        ax.plot(across, up, f"C{colour}:", linewidth=1)
        ax.plot(np.where(is_seen, across, np.nan), up, f"C{colour}", linewidth=1.6)
        ax.plot(x[own[ends]], y[own[ends]], f"C{colour}o", markersize=4)
    ax.grid(alpha=0.3)
