"""An animated GIF of a recording. Only the marks and the map are drawn anew for each frame."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np

from hlvm._util import Floats, counted, import_extra
from hlvm.plot._canvas import (
    POWER_LABEL,
    RANGE_LABEL,
    VELOCITY_LABEL,
    any_script,
    draw_sector,
    new_figure,
)
from hlvm.plot._reel import Map, Reel, Shot, Table
from hlvm.plot._view import view_of

_MOST_FRAMES = 200  # the library holds them all, at 0.4 MB each
_USUAL_MS, _LEAST_MS, _MOST_MS = 100, 30, 250


def write_animation(reel: Reel, file: BinaryIO, title: str, _notes: Sequence[str]) -> list[str]:
    """Gives the notes on what the animation leaves out."""
    stride = -(-len(reel.shots) // _MOST_FRAMES)
    steps = np.diff([shot.time_s for shot in reel.shots[::stride]])
    step_ms = 1e3 * np.median(steps) if steps.size and np.isfinite(steps).all() else _USUAL_MS
    duration = round(min(max(float(step_ms), _LEAST_MS), _MOST_MS), -1)
    with any_script():
        pictures = _Stage(reel, title).pictures(stride)
        next(pictures).save(
            file, "GIF", save_all=True, append_images=pictures, duration=duration, loop=0
        )
    if stride == 1:
        return reel.notes()
    shown = len(reel.shots[::stride])
    return [f"The animation shows {shown} evenly spaced frames. An .html plot holds more."]


def _places(table: Table, *names: str) -> Floats:
    """(rows, names), with NaN for what is unknown."""
    return np.array([table.get(name, []) for name in names], float).T


class _Stage:
    def __init__(self, reel: Reel, title: str) -> None:
        self._reel, self._view = reel, view_of(reel)
        self._figure = new_figure(10, 4.9, title)
        self._figure.set_dpi(90)
        self._above, self._doppler = self._figure.subplots(1, 2)
        self._marks: dict[str, Any] = {}
        self._set_above()
        self._set_doppler()
        self._figure.legend(loc="outside lower center", ncols=6, fontsize=9, frameon=False)
        self._marks["status"] = self._above.set_title("Frame", loc="left", fontsize=10)

    def _set_above(self) -> None:
        ax, view = self._above, self._view
        colours = import_extra("matplotlib.colors", "plot", "A plot")
        shapes = import_extra("matplotlib.collections", "plot", "A plot")
        self._speeds = import_extra("matplotlib.cm", "plot", "A plot").ScalarMappable(
            colours.Normalize(-view["fastest"], view["fastest"]),
            colours.LinearSegmentedColormap.from_list("speed", view["speed_colours"]),
        )
        if view["sector"]:
            draw_sector(ax, view["sector"], view["limits"]["range_m"][1])
        ax.plot(0, 0, "k^")
        hollow = {"facecolors": "none", "edgecolors": "0.4"}
        self._marks |= {
            "trails": ax.add_collection(shapes.LineCollection([]), autolim=False),
            "points": ax.scatter([], [], 10, "0.4", label="points"),
            "objects": ax.scatter([], [], 60, label="objects", **hollow),
            "ghosts": ax.scatter([], [], 30, view["ghost_colour"], marker="x", label="ghosts"),
            "tracks": ax.scatter([], [], 170, marker="s", linewidths=1.8, label="tracks", **hollow),
        }
        label = "Radial velocity over the ground (m/s)"
        self._figure.colorbar(self._speeds, ax=ax, label=label, aspect=35, pad=0.02)
        (left, right), ahead = view["limits"]["x_m"], view["limits"]["y_m"]
        spare = max(np.ptp(ahead) * 0.9 - (right - left), 0) / 2  # or a road would be a sliver
        ax.set(xlim=(left - spare, right + spare), ylim=ahead, aspect="equal")
        ax.set(xlabel="x, across (m)", ylabel="y, ahead (m)")

    def _set_doppler(self) -> None:
        ax, view = self._doppler, self._view
        if view["axes"]:
            self._marks["map"] = image = ax.imshow(
                [[0]], origin="lower", aspect="auto", interpolation="nearest", vmin=0,
                vmax=view["top_db"],
            )  # fmt: skip
            self._figure.colorbar(image, ax=ax, label=POWER_LABEL, aspect=35, pad=0.02)
            self._marks["rejected"] = ax.scatter(
                [], [], 14, "#ff7b54", marker="x", linewidths=0.8, label="rejected peaks"
            )
        self._marks["echoes"] = ax.scatter([], [], 18, "white", edgecolors="k", linewidths=0.6)
        ax.set(xlim=view["limits"]["velocity_mps"], ylim=view["limits"]["range_m"])
        ax.set(xlabel=VELOCITY_LABEL, ylabel=RANGE_LABEL)

    def pictures(self, stride: int) -> Iterator[Any]:
        images = import_extra("PIL.Image", "plot", "An animation")
        backend = import_extra("matplotlib.backends.backend_agg", "plot", "A plot")
        canvas = backend.FigureCanvasAgg(self._figure)
        canvas.draw()
        self._figure.set_layout_engine("none")
        self._marks["status"].set_text("")
        canvas.draw()
        empty, palette = canvas.copy_from_bbox(self._figure.bbox), None
        trails: deque[tuple[float, Floats]] = deque(maxlen=self._view["trail_frames"])
        for at, shot in enumerate(self._reel.shots):
            tables = shot.tables()
            trails.append((shot.time_s, _places(tables.get("tracks", {}), "track", "x_m", "y_m")))
            if shot.map is not None:
                self._show_map(shot.map)
            if at % stride:
                continue
            canvas.restore_region(empty)
            recent = [rows for t, rows in trails if not shot.time_s - t > self._view["trail_s"]]
            self._show(shot, tables, recent)
            for mark in self._marks.values():
                self._figure.draw_artist(mark)
            self._number_tracks(recent[-1])
            picture = images.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            palette = palette or self._palette(picture.copy())
            yield picture.quantize(palette=palette, dither=images.Dither.NONE)

    def _palette(self, picture: Any) -> Any:
        """One for all frames, so that nothing flickers. The first may lack the tracks' colours."""
        colours = (*self._view["track_colours"], self._view["ghost_colour"], "white")
        for at, colour in enumerate(colours):
            picture.paste(colour, (30 * at, 0, 30 * at + 30, 20))
        return picture.quantize(255, method=1)  # for coverage, and not by the count of pixels

    def _show_map(self, heat: Map) -> None:
        edges = []
        for name, cells, bins in zip(
            ("range_m", "velocity_mps"), heat.shape, heat.bins, strict=True
        ):
            first, step, _ = self._view["axes"][name]
            edges.append((first - step / 2, first + (cells * bins - 0.5) * step))
        self._marks["map"].set(data=heat.decibels(), extent=(*edges[1], *edges[0]))

    def _show(self, shot: Shot, tables: dict[str, Table], trails: list[Floats]) -> None:
        marks, names = (
            self._marks,
            ("x_m", "y_m", "ground_velocity_mps", "velocity_mps", "ghost_of"),
        )
        points, objects = (_places(tables[name], *names) for name in ("points", "objects"))
        marks["ghosts"].set_offsets(points[points[:, 4] >= 0, :2])
        for name, rows in (("points", points), ("objects", objects)):
            rows = rows[rows[:, 4] < 0]
            speeds = np.nan_to_num(np.where(np.isnan(rows[:, 2]), rows[:, 3], rows[:, 2]))
            colours = self._speeds.to_rgba(speeds)
            marks[name].set(offsets=rows[:, :2], edgecolor=colours)
            marks[name].set_facecolor(colours if name == "points" else "none")
        tracks, past, wheel = trails[-1], np.concatenate(trails), self._view["track_colours"]
        inks = [wheel[int(number) % len(wheel)] for number in tracks[:, 0]]
        marks["tracks"].set(offsets=tracks[:, 1:], edgecolor=inks)
        marks["trails"].set(segments=[past[past[:, 0] == n, 1:] for n in tracks[:, 0]], color=inks)
        low, high = self._view["limits"]["velocity_mps"]
        for name, table in (("echoes", "points"), ("rejected", "rejected")):
            if name in marks:
                places = np.nan_to_num(_places(tables[table], "velocity_mps", "range_m"))
                places[:, 0] = (places[:, 0] - low) % (high - low) + low
                marks[name].set_offsets(places)
        time = "" if np.isnan(shot.time_s) else f", {shot.time_s:.2f} s"
        unplaced = " of unknown angle" * bool(len(points) and np.isnan(points[:, 0]).all())
        counts = f"{counted(len(objects), 'object')}{unplaced}, {counted(len(tracks), 'track')}"
        marks["status"].set_text(f"Frame {shot.frame}{time}: {counts}")

    def _number_tracks(self, tracks: Floats) -> None:
        for number, x, y in tracks:
            label = self._above.annotate(
                f"{number:.0f}", (x, y), (8, 6), textcoords="offset points"
            )
            self._figure.draw_artist(label)
            label.remove()
