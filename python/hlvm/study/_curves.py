"""A study's estimates as curves, with their intervals."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from hlvm._util import InputError
from hlvm.plot import new_figure
from hlvm.study._intervals import FEWEST_ALARMS
from hlvm.study._measures import PER_TARGET

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Row: TypeAlias = Mapping[str, Any]
Key: TypeAlias = tuple[tuple[str, Any], ...]  # the columns that tell a curve from the others

# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^vD<x"
_DASHES = ("-", "--", ":", "-.")
_MAX_CURVES = 60
_LOG_SPAN = 50  # an axis whose ends differ by more than this factor may be logarithmic
_TITLES = {
    "pd": "Probability of detection",
    "pfa": "Measured probability of false alarm",
    "threshold": "Threshold",
    "all_found": "Share with every target listed",
    "exact_set": "Share with just the targets listed",
    "none_listed": "Share with nothing listed",
    "hausdorff_rms": "RMS Hausdorff distance (bins)",
    "count_rmse": "RMSE of the number of targets",
    "angle_rmse_deg": "RMSE of angles (deg)",
    "ccp": "Share with the bin classified correctly",
    "pc": "Share with the correct angle",
    "target_rmse_deg": "RMSE of the target's angle (deg)",
    "target_elevation_rmse_deg": "RMSE of the target's elevation (deg)",
    "pc_at": "Share listed at the angle",
}
_AXES = {"sinr_db": "SINR (dB)", "pfa": "Nominal probability of false alarm", "detector": ""}
_TARGET = "target no."
_OWN_AXIS = {"ccp": "bin", "pc_at": "angle_deg"}


def draw(
    rows: Sequence[Row],
    measures: Sequence[str],
    swept: Sequence[str],
    x: str | None,
    nominal_pfa: float | None,
    title: str | None,
) -> "Figure":
    varying = [name for name in swept if len({row[name] for row in rows}) > 1]
    along = x or ("pfa" if "pfa" in varying else next(iter(varying), "detector"))
    columns = min(len(measures), 3 if len(measures) > 4 else 2)
    lines = math.ceil(len(measures) / columns)
    figure = new_figure(0.4 + 4.8 * columns, 0.6 + 3.6 * lines, title)
    styles, handles = _Styles({row["detector"] for row in rows}), {}
    for place, measure in enumerate(measures, 1):
        ax = figure.add_subplot(lines, columns, place)
        chosen = [row for row in rows if row["measure"] == measure]
        own_x = x or _OWN_AXIS.get(measure, along)
        alarms = _measured_pfa(rows, swept) if (own_x, measure) == ("pfa", "pd") else {}
        chosen = _by_target(chosen, swept, own_x) if measure in PER_TARGET else chosen
        naming = ["detector", *varying, _TARGET, "bin", "angle_deg"]
        for key, points in _curves(chosen, naming, own_x):
            places = [alarms.get(_point(row, swept), row[own_x]) for row in points]
            handle = _curve(ax, places, points, styles.of(key))
            handles[_label(key)] = handle
        _finish(ax, chosen, own_x, nominal_pfa, is_measured=bool(alarms))
    handles.pop("", None)
    if handles:
        across = max(int(figure.get_figwidth() * 11 / (max(map(len, handles)) + 8)), 1)
        figure.set_figheight(figure.get_figheight() + 0.22 * (len(handles) // across))
        figure.legend(
            handles.values(), handles, loc="outside lower center", ncols=across, frameon=False
        )
    return figure


def _by_target(rows: list[Row], swept: Sequence[str], x: str) -> list[Row]:
    """Number the targets, if a sweep moves one or two share a place: a curve follows one target."""
    places: dict[tuple[Any, ...], list[tuple[int, float]]] = defaultdict(list)
    numbered: list[Row] = []
    for row in rows:
        here = places[_point(row, swept)]
        unnamed = {name: None for name in ("bin", "angle_deg") if name != x}
        numbered.append({**row, **unnamed, _TARGET: len(here)})
        here.append((row["bin"], row["angle_deg"]))
    first, *others = places.values()
    are_fixed = len(set(first)) == len(first) and all(other == first for other in others)
    return rows if are_fixed else numbered


def _curves(rows: list[Row], columns: list[str], x: str) -> Iterable[tuple[Key, list[Row]]]:
    curves = defaultdict(list)
    naming = [name for name in columns if name != x or name == "detector"]
    for row in rows:
        key = tuple((name, row[name]) for name in naming if row.get(name) is not None)
        curves[key].append(row)
    if len(curves) > _MAX_CURVES:
        raise InputError(
            f"The plot of {rows[0]['measure']} would have {len(curves):,} curves, and "
            f"{_MAX_CURVES} is the limit. Choose some with results.select(...) first."
        )
    return curves.items()


def _point(row: Row, swept: Sequence[str]) -> tuple[Any, ...]:
    return row["detector"], *(row[name] for name in swept)


def _measured_pfa(rows: Sequence[Row], swept: Sequence[str]) -> dict[tuple[Any, ...], float]:
    """By point, if it is known well at all of them. It is an ROC's x, whatever was asked for."""
    pfa = [row for row in rows if row["measure"] == "pfa"]
    if any(row["value"] * row["trials"] < FEWEST_ALARMS for row in pfa):
        return {}
    return {_point(row, swept): row["value"] for row in pfa}


class _Styles:
    """A colour for each detector and dashes for what else differs; with one detector, colours."""

    def __init__(self, detectors: set[str]) -> None:
        self._by_detector = len(detectors) > 1
        self._colours: dict[Key, int] = {}
        self._dashes: dict[Key, int] = {}

    def of(self, key: Key) -> dict[str, Any]:
        split = 1 if self._by_detector and key and key[0][0] == "detector" else len(key)
        colour = self._colours.setdefault(key[:split], len(self._colours))
        dash = self._dashes.setdefault(key[split:], len(self._dashes))
        return {
            "color": COLOURS[colour % len(COLOURS)],
            "marker": MARKERS[(colour + colour // len(COLOURS) + dash) % len(MARKERS)],
            "linestyle": _DASHES[dash % len(_DASHES)],
            "markersize": 4,
        }


def _curve(ax: "Axes", places: list[Any], rows: list[Row], style: dict[str, Any]) -> Any:
    estimates = np.array([[row[name] for row in rows] for name in ("value", "low", "high")])
    estimates[:, ~np.isfinite(estimates[0])] = np.nan
    value, low, high = np.where(np.isfinite(estimates), estimates, estimates[0])
    if not _are_numbers(places):
        names, margins = [_as_text(place) for place in places], [value - low, high - value]
        return ax.errorbar(names, value, np.clip(margins, 0, None), **{**style, "linestyle": ""})
    order = np.argsort(places)
    x, value, low, high = np.array(places, float)[order], value[order], low[order], high[order]
    if rows[0]["measure"] == "pfa":  # no alarm has no place on its axis, but its interval does
        value = np.where(value > 0, value, np.nan)
    if len(x) > 1:
        ax.fill_between(x, low, high, color=style["color"], alpha=0.18, linewidth=0)
    else:
        ax.vlines(x, low, high, color=style["color"])
    return ax.plot(x, value, **style)[0]


def _finish(
    ax: "Axes", rows: list[Row], x: str, nominal_pfa: float | None, *, is_measured: bool
) -> None:
    measure, places = rows[0]["measure"], sorted({row[x] for row in rows}, key=str)
    ax.set_xlabel(_TITLES["pfa"] if is_measured else _as_text(_AXES.get(x, x)))
    ax.set_ylabel(_TITLES.get(measure) or _as_text(measure))
    ax.grid(alpha=0.3)
    if not _are_numbers(places):
        ax.set_xlim(-0.5, len(places) - 0.5)
        if sum(len(_as_text(place)) + 2 for place in places) > 50:
            ax.tick_params("x", labelrotation=30)
    elif x == "pfa" or _spreads_by_factors(sorted(places)):
        ax.set_xscale("log")
        low, high = np.log10(ax.dataLim.intervalx)
        if high - low < 2:  # Matplotlib would label the minor ticks, over one another
            ax.set_xlim(0.95 * 10 ** np.floor(low + 1e-9), 1.05 * 10 ** np.ceil(high - 1e-9))
            ax.tick_params("x", which="minor", labelbottom=False)
    if measure == "pfa":
        wanted = sorted({row.get("pfa", nominal_pfa) for row in rows} - {None})
        ax.set_yscale("log")
        if x == "pfa":
            ax.plot(wanted, wanted, color="grey", linewidth=1, zorder=0)
        for level in wanted if x != "pfa" else ():
            ax.axhline(level, color="grey", linewidth=1, zorder=0)
        seen = [*wanted, *(row[n] for row in rows for n in ("value", "high") if row[n] > 0)]
        ax.set_ylim(min(seen) / 3, min(max(seen) * 3, 1.1))
    elif ax.get_ylabel().startswith(("Share", "Probability")):
        ax.set_ylim(-0.02, 1.02)


def _spreads_by_factors(values: list[float]) -> bool:
    if len(values) < 3 or values[0] <= 0 or values[-1] < _LOG_SPAN * values[0]:
        return False
    steps = np.diff(values)
    return bool(steps[-1] > 3 * steps[0])


def _are_numbers(values: Iterable[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def _label(key: Key) -> str:
    parts = [
        _as_text(value) if name == "detector" else _as_text(f"{name} = {_as_number(value)}")
        for name, value in key
    ]
    label = ", ".join(parts)
    return f" {label}" if label.startswith("_") else label  # which a legend would leave out


def _as_number(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _as_text(value: object) -> str:
    """Users' words, which Matplotlib must not read as a formula."""
    text = _as_number(value).encode(errors="replace").decode()
    return (text if len(text) <= 80 else f"{text[:38]}...{text[-38:]}").replace("$", r"\$")
