"""Pictures of a radar's frames."""

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from hlvm._arrays import Array
from hlvm._util import AnyArray, InputError, counted
from hlvm.plot._canvas import (
    ANGLE_LABEL,
    RANGE_LABEL,
    VELOCITY_LABEL,
    axes_or_new,
    beam_power,
    draw_map,
    draw_sector,
    new_figure,
    number,
    ring,
)
from hlvm.radar import Frame, Result, account_of, speeds_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_NUMBERED = 15
_GHOST_OPACITY = 0.3
_LEAST_MPS = 0.5  # over the ground, to be drawn as a mover when the radar itself moves
_SIGNS, _CAUSE_COLOURS = "vs^DP<X>*", ("tomato", "orange", "violet")


def scene(found: Result | Frame, *, title: str | None = None, rejected: bool = False) -> "Figure":
    """Draw every panel that has something to show.

    Args:
        found: What `hlvm.radar.detect` returned, or one `Frame`. The maps show a result's busiest
            frame.
        title: Plain text for the top of the figure.
        rejected: Also mark the rejected peaks, on the map of range and velocity.

    Returns:
        A Matplotlib figure, whose `savefig` writes PNG, PDF and SVG.

    Raises:
        InputError: For anything but a `Result` or a `Frame`.

    Examples:
        With the files that `hlvm demo --capture .` writes:

        >>> found = hlvm.radar.detect("street.bin", "street.cfg", frames=(0, 2))
        >>> hlvm.plot.scene(found, title="A street").savefig("street.png")
    """
    frame = _frame(found)
    speeds = speeds_of(found) if isinstance(found, Result) else None
    has_speed = len(frame.velocity_mps) > 1
    upper = [range_angle, *[range_doppler] * has_speed, top_view]
    if frame.array is None:  # one channel has no angles
        upper = [range_doppler]
    lower = [micro_doppler] * (has_speed and speeds is not None and len(speeds[0]) > 1)
    lower += [side_view] * _has_elevation(frame)
    moving = int(_moves(frame.objects).sum())
    summary = f"frame {frame.index}: {counted(len(frame.objects), 'object')}, {moving} moving"
    heading = f"{title}, {summary}" if title else summary.capitalize()
    figure = new_figure(5 * len(upper), 8.6 if lower else 4.8, heading)
    rows = figure.add_gridspec(2, height_ratios=(5, 4)) if lower else figure.add_gridspec(1)
    for row, panels in enumerate([upper, lower] if lower else [upper]):
        widths = [1.25 if panel is top_view else 1 for panel in panels]
        places = rows[row].subgridspec(1, len(panels), width_ratios=widths)
        for at in range(len(panels)):
            figure.add_subplot(places[at])
    for panel, ax in zip(upper + lower, figure.axes, strict=True):
        panel(found, ax)
    if rejected:  # a frame of one loop has only the map of angles
        _mark_rejected(figure.axes[has_speed], frame, "velocity_mps" if has_speed else "angle_deg")
    return figure


def range_angle(found: Result | Frame, ax: "Axes | None" = None) -> "Axes":
    """Map a plain beamformer's power in range and azimuth, and mark the objects.

    The map is the most over the Doppler bins, each scaled by its own noise floor.

    Args:
        found: What `hlvm.radar.detect` returned, or one `Frame`.
        ax: The Matplotlib axes to draw on; new ones by default.

    Returns:
        The axes.

    Raises:
        InputError: For anything but a `Result` or a `Frame`.

    Examples:
        With the files that `hlvm demo --capture .` writes:

        >>> found = hlvm.radar.detect("street.bin", "street.cfg", frames=(0, 2))
        >>> hlvm.plot.range_angle(found).get_title()
        'Range and angle'
    """
    frame, ax = _frame(found), axes_or_new(ax)
    # Each Doppler bin is scaled by its own noise floor, or static clutter would hide the rest.
    levels = np.sqrt(np.median(np.mean(np.abs(frame.windows) ** 2, axis=1), axis=1))
    scaled = frame.windows[levels > 0] / levels[levels > 0, np.newaxis, np.newaxis]
    if (array := frame.array) is None:
        raise InputError("One channel cannot tell angles apart. Draw range_doppler instead.")
    if _has_elevation(frame):  # the fullest row of antennas sees every elevation alike
        heights = array.positions[:, 2]
        row = np.flatnonzero(heights == max(heights, key=lambda z: np.sum(heights == z)))
        if np.ptp(array.positions[row, 0]):
            scaled, array = scaled[:, row], Array(array.positions[row, 0])
    angles, power = beam_power(scaled, array, frame.sector)
    draw_map(ax, angles, frame.range_m, power)
    _mark(ax, frame.objects, "angle_deg")
    ax.set(title="Range and angle", xlabel=ANGLE_LABEL, ylabel=RANGE_LABEL)
    return ax


def range_doppler(
    found: Result | Frame, ax: "Axes | None" = None, *, rejected: bool = False
) -> "Axes":
    """Map the mean power of the channels in range and velocity, and mark the objects.

    Args:
        found: What `hlvm.radar.detect` returned, or one `Frame`.
        ax: The Matplotlib axes to draw on; new ones by default.
        rejected: Also mark the rejected peaks, with a sign for each cause.

    Returns:
        The axes.

    Raises:
        InputError: For anything but a `Result` or a `Frame`.

    Examples:
        With the files that `hlvm demo --capture .` writes:

        >>> found = hlvm.radar.detect("street.bin", "street.cfg", frames=(0, 2))
        >>> hlvm.plot.range_doppler(found).get_title()
        'Range and Doppler'
    """
    frame, ax = _frame(found), axes_or_new(ax)
    draw_map(ax, frame.velocity_mps, frame.range_m, np.mean(np.abs(frame.windows) ** 2, axis=1).T)
    _mark(ax, frame.objects, "velocity_mps")
    if rejected:
        _mark_rejected(ax, frame, "velocity_mps")
    ax.set(title="Range and Doppler", xlabel=VELOCITY_LABEL, ylabel=RANGE_LABEL)
    return ax


def top_view(found: Result | Frame, ax: "Axes | None" = None) -> "Axes":
    """Draw the objects from above, among their points.

    They are coloured by speed and sized by strength. The other frames of a `Result` leave trails,
    and ghosts are faint.

    Args:
        found: What `hlvm.radar.detect` returned, or one `Frame`.
        ax: The Matplotlib axes to draw on; new ones by default.

    Returns:
        The axes.

    Raises:
        InputError: For anything but a `Result` or a `Frame`.

    Examples:
        With the files that `hlvm demo --capture .` writes:

        >>> found = hlvm.radar.detect("street.bin", "street.cfg", frames=(0, 2))
        >>> hlvm.plot.top_view(found).get_title()
        'From above'
    """
    frame, ax = _frame(found), axes_or_new(ax)
    reach = min(1.15 * found.objects["range_m"].max(initial=0) or np.inf, frame.range_m[-1])
    draw_sector(ax, frame.sector, reach)
    _draw_places(ax, found, "x_m", "y_m", "^")
    ax.set(title="From above", xlabel="x, along the array (m)", ylabel="y, ahead (m)")
    return ax


def side_view(found: Result | Frame, ax: "Axes | None" = None) -> "Axes":
    """Draw the objects from the side, in the manner of `top_view`.

    Args:
        found: What `hlvm.radar.detect` returned, or one `Frame`.
        ax: The Matplotlib axes to draw on; new ones by default.

    Returns:
        The axes.

    Raises:
        InputError: If elevation was not searched.

    Examples:
        >>> radar = hlvm.radar.Radar(
        ...     start_ghz=77, slope_mhz_per_us=30, sample_rate_msps=4, samples=64, chirp_us=90,
        ...     loops=16, rx_positions=[(0, 0), (0.5, 0), (0, 0.5), (0.5, 0.5)],
        ...     axes=["loop", "rx", "sample"],
        ... )
        >>> noise = np.random.default_rng(0).standard_normal((16, 4, 64, 2)) @ [1, 1j]
        >>> found = hlvm.radar.detect(np.exp(2j * np.pi * 16 * np.arange(64) / 64) + noise, radar)
        >>> hlvm.plot.side_view(found).get_title()
        'From the side'
    """
    if not _has_elevation(_frame(found)):
        raise InputError("A side view needs elevations. Detect with --elevation (elevation=).")
    ax = axes_or_new(ax)
    _draw_places(ax, found, "y_m", "z_m", ">")
    ax.set(title="From the side", xlabel="y, ahead (m)", ylabel="z, up (m)")
    return ax


def micro_doppler(found: Result | Frame, ax: "Axes | None" = None) -> "Axes":
    """Map speed against time: each frame's power at each speed, over the ranges within the limits.

    A skipped frame is blank. Past 1,024 frames, a column shows the most of several.

    Args:
        found: What `hlvm.radar.detect` returned.
        ax: The Matplotlib axes to draw on; new ones by default.

    Returns:
        The axes.

    Raises:
        InputError: For a single `Frame`, a radar of one loop, or a result of hlvm 0.1.

    Examples:
        With the files that `hlvm demo --capture .` writes:

        >>> found = hlvm.radar.detect("street.bin", "street.cfg", frames=(0, 2))
        >>> hlvm.plot.micro_doppler(found).get_title()
        'Speed and time'
    """
    speeds = _frame(found).velocity_mps
    if isinstance(found, Frame) or (held := speeds_of(found)) is None or len(speeds) < 2:
        raise InputError(
            "Speed against time needs a new result of hlvm.radar.detect, and several loops."
        )
    ax, (frames, power) = axes_or_new(ax), held
    frame_ms = account_of(found).radar.frame_ms
    run, half = frames[1] - frames[0] if len(frames) > 1 else 1, (speeds[1] - speeds[0]) / 2
    start, end = np.array([frames[0], frames[-1] + run]) * (frame_ms / 1e3 if frame_ms else 1)
    decibels = 10 * np.log10(np.maximum(power.T, 1))
    # The static echoes are the strongest by far, so the colours go by what moves.
    moving = np.abs(speeds) > 3 * half
    image = ax.imshow(
        decibels, origin="lower", aspect="auto", interpolation="nearest", vmin=0,
        vmax=np.nanmax(decibels[moving], initial=10),
        extent=(start, end, speeds[0] - half, speeds[-1] + half),
    )  # fmt: skip
    ax.figure.colorbar(image, ax=ax, label="Power over the noise (dB)", aspect=35, pad=0.02)
    ax.set(
        title="Speed and time", xlabel="Time (s)" if frame_ms else "Frame", ylabel=VELOCITY_LABEL
    )
    return ax


def _draw_places(ax: "Axes", found: Result | Frame, across: str, up: str, marker: str) -> None:
    frame = _frame(found)
    everything, objects = found.objects, frame.objects
    ax.plot(0, 0, f"k{marker}", markersize=9, clip_on=False)
    ax.annotate("radar", (0, 0), (-8, -9), textcoords="offset points", ha="right", fontsize=9)
    fastest = np.nanmax(np.abs(_rates(everything)), initial=0.1)
    colours = {"cmap": "coolwarm", "vmin": -fastest, "vmax": fastest}
    for label, rows, size, shape in (
        ("other frames", everything[everything["frame"] != frame.index], 7, "o"),
        ("points", frame.points[_moves(frame.points)], 14, "D"),
    ):
        if rows.size:
            ax.scatter(
                rows[across], rows[up], size, np.nan_to_num(_rates(rows)), marker=shape,
                label=label, edgecolors="0.3", linewidths=0.3, alpha=_alpha(rows),
                rasterized=len(rows) > 2000, **colours,
            )  # fmt: skip
    static, moving = objects[~_moves(objects)], objects[_moves(objects)]
    moving = np.sort(moving, order="sinr_db")  # the strongest on top
    if static.size:
        ax.scatter(
            static[across], static[up], 28, "0.35", marker="+", label="static", alpha=_alpha(static)
        )
    dots = ax.scatter(
        moving[across], moving[up], _sizes(moving), _rates(moving), edgecolors="black",
        label="moving" if moving.size else None, alpha=_alpha(moving), **colours,
    )  # fmt: skip
    named = _worth_a_number(objects)
    number(ax, named[across], named[up], named["object"], on_map=False)
    if len(frame.velocity_mps) > 1:
        is_still = np.array_equal(_rates(everything), everything["velocity_mps"], equal_nan=True)
        label = VELOCITY_LABEL if is_still else "Radial velocity over the ground (m/s)"
        ax.figure.colorbar(dots, ax=ax, label=label, aspect=35, pad=0.02)
    ax.set_aspect("equal", adjustable="datalim")
    ax.grid(alpha=0.3)
    if everything.size:
        for handle in ax.legend(loc="lower right", fontsize=8).legend_handles:
            if handle is not None and handle.get_label() != "static":
                handle.set(array=None, facecolor="0.8")


def _has_elevation(frame: Frame) -> bool:
    return "z_m" in (frame.objects.dtype.names or ())


def _frame(found: Result | Frame) -> Frame:
    if not isinstance(found, Result | Frame):
        raise InputError(
            f"This plot takes the result of hlvm.radar.detect or a Frame, not a "
            f"{type(found).__name__}. For that of hlvm.detect, use hlvm.plot.windows."
        )
    return found if isinstance(found, Frame) else found.busiest


def _moves(rows: AnyArray) -> AnyArray:
    """Over the ground. From a moving radar all has a range rate, and a static point's is known."""
    rates = _rates(rows)
    is_fast = np.abs(rates) > _LEAST_MPS
    return np.where(np.isnan(rates) | (rates == rows["velocity_mps"]), rows["moving"], is_fast)


def _rates(rows: AnyArray) -> AnyArray:
    """Over the ground, where that is known."""
    if "ground_velocity_mps" not in (rows.dtype.names or ()):  # a result of hlvm 0.2
        return rows["velocity_mps"]
    ground = rows["ground_velocity_mps"]
    return np.where(np.isnan(ground), rows["velocity_mps"], ground)


def _opacities(rows: AnyArray) -> AnyArray:
    is_ghost = rows["ghost_of"] >= 0 if "ghost_of" in (rows.dtype.names or ()) else False
    return np.where(is_ghost, _GHOST_OPACITY, np.ones(len(rows)))


def _on_map(ax: "Axes", rows: AnyArray, across: str) -> AnyArray:
    """An echo faster than the Doppler axis is marked where it lies."""
    low, high = ax.get_xlim()
    folded = (np.nan_to_num(rows[across]) - low) % (high - low) + low
    return np.asarray(folded if across == "velocity_mps" else rows[across])


def _mark(ax: "Axes", objects: AnyArray, across: str) -> None:
    static, moving = objects[~_moves(objects)], objects[_moves(objects)]
    for size, colour, width in ((40, "black", 2.2), (28, "white", 1)):
        ax.scatter(
            _on_map(ax, static, across), static["range_m"], size, colour, marker="+",
            linewidths=width, alpha=_alpha(static),
        )  # fmt: skip
    is_ghost = _opacities(moving) < 1
    real, ghosts = moving[~is_ghost], moving[is_ghost]
    ring(ax, _on_map(ax, real, across), real["range_m"], 1.3 * _sizes(real))
    if ghosts.size:
        ax.scatter(
            _on_map(ax, ghosts, across), ghosts["range_m"], 1.3 * _sizes(ghosts),
            facecolors="none", edgecolors="white", linestyles=":", alpha=2 * _GHOST_OPACITY,
        )  # fmt: skip
    named = _worth_a_number(objects)
    number(ax, _on_map(ax, named, across), named["range_m"], named["object"], on_map=True)


def _alpha(rows: AnyArray) -> Any:
    return _opacities(rows) if rows.size else None  # Matplotlib refuses an empty array


def _mark_rejected(ax: "Axes", frame: Frame, across: str) -> None:
    peaks = frame.rejected
    for n, (cause, sign) in enumerate(zip(np.unique(peaks["cause"]), cycle(_SIGNS))):
        rows = peaks[peaks["cause"] == cause]
        ax.scatter(
            _on_map(ax, rows, across), rows["range_m"], 22, _CAUSE_COLOURS[n % 3], marker=sign,
            edgecolors="black", linewidths=0.4, label=f"{cause} ({len(rows):,})",
        )  # fmt: skip
    if peaks.size:
        ax.legend(title="Rejected", loc="upper right", fontsize=8, title_fontsize=8)


def _sizes(objects: AnyArray) -> AnyArray:
    sizes: AnyArray = np.clip(3 * objects["sinr_db"] - 15, 20, 130)
    return sizes


def _worth_a_number(objects: AnyArray) -> AnyArray:
    """The strongest first: all of a few objects, and of many, some that move. No ghosts."""
    objects = objects[_opacities(objects) == 1]
    if len(objects) <= _MAX_NUMBERED:
        return np.asarray(objects[np.argsort(-objects["sinr_db"])])
    moving = objects[_moves(objects)]
    strongest: AnyArray = moving[np.argsort(-moving["sinr_db"])[: _MAX_NUMBERED // 2]]
    return strongest
