"""List the targets in a file of windows, or the objects in a radar's recording."""

import argparse
import sys
from pathlib import Path

from hlvm import plot
from hlvm._cli.destinations import add_output_arguments, plot_destination, rows_destination
from hlvm._cli.detector_options import (
    add_array_arguments,
    add_detector_arguments,
    chosen_array,
    chosen_training,
    detector_options,
)
from hlvm._cli.live import live_run, title_of
from hlvm._cli.radar_options import (
    RADAR_FLAGS,
    add_file_arguments,
    add_frame_arguments,
    add_radar_arguments,
    chosen_stream,
    raw_samples_notes,
    refuse_capture,
)
from hlvm._cli.showing import film_destination, moment_of
from hlvm._detection import ON_BAD, Windows, detect
from hlvm._util import InputError
from hlvm.io import load_with_files
from hlvm.output import RadarReport, write_detections
from hlvm.radar import Follower, Overview, Stream, account_of, is_live, platform_of

_RADAR_FLAGS = (
    *RADAR_FLAGS, "calibration", "range", "frames", "remove_static", "window", "cells", "points",
    "min_sinr", "platform", "ego", "background", "rejected", "record",
)  # fmt: skip
_TABLES = ("cells", "points", "ego", "rejected")  # that may stand in place of the objects
_WINDOW_FLAGS = ("bins", "on_bad", "spacing", "positions", "steering", "training", "training_var")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_file_arguments(parser)
    parser.add_argument(
        "--bins", type=int, metavar="K", help="cut a long recording into windows of K bins"
    )
    parser.add_argument(
        "--on-bad", choices=ON_BAD, help="skip lists NaN or singular windows, and goes on"
    )
    add_output_arguments(parser)
    group = parser.add_argument_group(
        "an FMCW radar",
        "With --radar, FILE holds raw samples and the rows are objects. --pfa is then for each "
        "Doppler bin, and its default gives about one false object in 100 frames.",
    )
    add_radar_arguments(group, required=False)
    add_frame_arguments(group)
    group.add_argument(
        "--points", action="store_true", help="list each resolved echo in place of the objects"
    )
    group.add_argument(
        "--cells", action="store_true", help="list the detected cells in place of the objects"
    )
    group.add_argument(
        "--rejected", action="store_true", help="list the peaks that are no points, and why"
    )
    add_array_arguments(parser)
    add_detector_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    has_radar = arguments.radar is not None
    for name in _WINDOW_FLAGS if has_radar else _RADAR_FLAGS:
        if getattr(arguments, name) is not None and getattr(arguments, name) is not False:
            flag = f"--{name.replace('_', '-')}"
            raise InputError(
                f"{flag} does not go with --radar, whose file describes the radar."
                if has_radar
                else f"{flag} needs --radar."
            )
    if not has_radar:
        _say(_list_targets(arguments))
        return
    stream = chosen_stream(arguments)
    with live_run(stream, arguments):
        _say(_list_objects(arguments, stream))


def _say(notes: list[str]) -> None:
    for note in notes:
        print(f"hlvm: note: {note}", file=sys.stderr)


def _list_targets(arguments: argparse.Namespace) -> list[str]:
    refuse_capture(arguments.file)
    z, inputs = load_with_files(
        arguments.file,
        arguments.var,
        arguments.axes,
        arguments.pairs,
        arguments.unsigned,
        arguments.bins,
    )
    training, more = chosen_training(arguments)
    array, channels = chosen_array(arguments, Windows(z).channels), arguments.channels
    inputs += (
        *more,
        *(x for x in (arguments.positions, arguments.steering) if isinstance(x, Path)),
    )
    # The rows are complete before the picture is drawn, so a failure there does not lose them.
    with plot_destination(arguments, inputs) as save_plot:
        with rows_destination(arguments, inputs) as (write, format):
            on_bad, options = arguments.on_bad or "raise", detector_options(arguments, array)
            found = detect(z, array, channels=channels, on_bad=on_bad, training=training, **options)
            bool(found)  # raises if every window was skipped: no rows would read as no targets
            write_detections(write, found, format)
        if save_plot is not None:
            view = {name: getattr(arguments, name) for name in ("sector", "elevation", "channels")}
            save_plot(plot.windows(z, found, array, title=arguments.file.name, **view))
    return [*raw_samples_notes(z, arguments.file), *found.notes()]


def _list_objects(arguments: argparse.Namespace, stream: Stream) -> list[str]:
    inputs = account_of(stream).files
    overview, tables = Overview(), {name: getattr(arguments, name) for name in _TABLES}
    with (
        film_destination(arguments, inputs) as film,
        plot_destination(arguments, inputs, is_wanted=film is None) as save_plot,
    ):
        with (
            rows_destination(arguments, inputs) as (write, format),
            RadarReport(write, format, **tables) as report,
        ):
            shows_tracks = film is not None or format == "mcap"
            has_times = account_of(stream).radar.frame_ms is not None
            follower = Follower(platform_of(stream)) if shows_tracks and has_times else None
            for frame in stream:
                moment = moment_of(frame, follower)
                report.add(frame, moment.tracks)
                if film is not None:
                    film.add(moment, frame)
                if save_plot is not None:
                    overview.add(frame)
            report.finish(account_of(stream))
        if is_live(arguments.file) and (format != "table" or arguments.out):
            print(f"hlvm: {account_of(stream).summary()}", file=sys.stderr)
        if film is not None:
            film.save([f"{account_of(stream).summary()}.", *stream.notes()])
        if save_plot is not None:
            sketch = overview.sketch(account_of(stream))
            title = title_of(arguments.file)
            save_plot(plot.scene(sketch, title=title, rejected=arguments.rejected))
    return list(account_of(stream).remarks)
