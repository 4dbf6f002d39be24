"""What the plots share: figures, maps of power, and marks."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from hlvm._arrays import Array
from hlvm._util import AnyArray, Floats, InputError, import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ANGLE_LABEL = "Angle (deg)"
RANGE_LABEL = "Range (m)"
VELOCITY_LABEL = "Radial velocity (m/s, + is away)"
POWER_LABEL = "Power over the median (dB)"
_MAX_SPAN_DB = 50
_MAX_PIXELS = 1024


def new_figure(width: float, height: float, title: str | None = None) -> "Figure":
    """A figure that needs no display, and that pyplot does not keep alive."""
    module = import_extra("matplotlib.figure", "plot", "A plot")
    figure: Figure = module.Figure((width, height), dpi=110, layout="constrained")
    if title:
        # A file's name may hold $ signs, or bytes that are no text.
        figure.suptitle(title.encode(errors="replace").decode(), parse_math=False, usetex=False)
    return figure


def axes_or_new(ax: "Axes | None") -> "Axes":
    return new_figure(6, 5).add_subplot() if ax is None else ax


def picture_format(path: Path) -> str:
    """Fails now, before the work, if the plot could not be saved after it."""
    known = new_figure(1, 1).canvas.get_supported_filetypes().keys() - {"pgf", "raw", "rgba"}
    if (suffix := path.suffix.lower().lstrip(".")) not in known:
        raise InputError(f"A plot cannot be saved as {path}. Name it .png, .pdf or .svg.")
    return suffix


def write_figure(figure: "Figure", file: BinaryIO, suffix: str) -> None:
    matplotlib = import_extra("matplotlib", "plot", "A plot")
    # Journals refuse the Type 3 fonts that Matplotlib embeds by default.
    with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}), any_script():
        figure.savefig(file, format=suffix)


@contextmanager
def any_script() -> Iterator[None]:
    """A user's title or label may have letters that the font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def draw_sector(ax: "Axes", sector: tuple[float, float], reach_m: float) -> None:
    """What the radar searched, from above."""
    edge = np.radians(np.linspace(*sector, 61))
    x, y = ([0, *reach_m * part(edge)] for part in (np.sin, np.cos))
    ax.fill(x, y, fc="0.96", ec="0.7", zorder=0)


def beam_power(
    windows: AnyArray, array: Array, sector: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Angles, and a plain beamformer's power, (K, angles): the most over the windows."""
    angles = np.linspace(*sector, 241)
    weights = array.steering(angles).conj() / len(array)
    power = np.zeros((windows.shape[-1], len(angles)))
    for window in windows:
        np.maximum(power, np.abs(window.T @ weights) ** 2, out=power)
    return angles, power


def draw_map(ax: "Axes", x: AnyArray, y: AnyArray, power: Floats) -> None:
    """`power` is (y, x), on even steps."""
    decibels, colours = _in_colours(power)
    extent = (*_outer_edges(x), *_outer_edges(y))
    image = ax.imshow(
        decibels, origin="lower", aspect="auto", interpolation="nearest", extent=extent, **colours
    )
    ax.figure.colorbar(image, ax=ax, label=POWER_LABEL, aspect=35, pad=0.02)
    ax.set_autoscale_on(False)


def draw_polar_map(ax: Any, azimuths_deg: Floats, radii: AnyArray, power: Floats) -> None:
    """`power` is (radii, azimuths). It is seen from above, and ahead is up."""
    decibels, colours = _in_colours(power)
    around = np.radians(np.linspace(azimuths_deg[0], azimuths_deg[-1], decibels.shape[1] + 1))
    outwards = np.linspace(*_outer_edges(radii), decibels.shape[0] + 1)
    image = ax.pcolormesh(around, outwards, decibels, rasterized=True, **colours)
    ax.set(theta_zero_location="N", theta_direction=-1, xlim=around[[0, -1]])
    ax.set(ylim=outwards[[0, -1]], rorigin=-len(radii) / 6)  # the first bins need room too
    ax.tick_params(axis="y", colors="white" if np.ptp(azimuths_deg) == 360 else "black")
    ax.grid(alpha=0.25)
    ax.figure.colorbar(image, ax=ax, label=POWER_LABEL, aspect=35, pad=0.04)


def _outer_edges(values: AnyArray) -> tuple[float, float]:
    half = (values[1] - values[0]) / 2 if len(values) > 1 else 0.5
    return values[0] - half, values[-1] + half


def _in_colours(power: Floats) -> tuple[Floats, dict[str, Any]]:
    for axis, length in enumerate(power.shape):  # a narrow peak must survive the shrinking
        power = np.maximum.reduceat(power, np.arange(0, length, -(-length // _MAX_PIXELS)), axis)
    floor = np.median(power[power > 0])
    decibels = 10 * np.log10(np.maximum(power / floor, 1e-3))
    top = max(decibels.max(), 10)
    return decibels, {"vmin": max(top - _MAX_SPAN_DB, 0), "vmax": top, "cmap": "viridis"}


def ring(ax: "Axes", x: AnyArray, y: AnyArray, size: AnyArray | float = 110) -> None:
    """Marks that show on every colour of a map, and leave its peaks in sight."""
    ax.scatter(x, y, size, facecolors="none", edgecolors="black", linewidths=2.6)
    ax.scatter(x, y, size, facecolors="none", edgecolors="white", linewidths=1.3)


def number(ax: "Axes", x: AnyArray, y: AnyArray, labels: AnyArray, *, on_map: bool) -> None:
    effects = import_extra("matplotlib.patheffects", "plot", "A plot")
    ink, edge = ("white", "black") if on_map else ("black", "white")
    spacing = np.abs([np.ptp(ax.get_xlim()) / 18, np.ptp(ax.get_ylim()) / 28])
    taken = np.empty((0, 2))
    for place, label in zip(zip(x, y, strict=True), labels, strict=True):
        if (np.abs(taken - place) < spacing).all(axis=1).any():  # it would cover an earlier one
            continue
        taken = np.vstack([taken, place])
        ax.annotate(
            str(label),
            place,
            (7, 4),
            textcoords="offset points",
            color=ink,
            fontsize=9,
            path_effects=[effects.withStroke(linewidth=2, foreground=edge)],
        )
