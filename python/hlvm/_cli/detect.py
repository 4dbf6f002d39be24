"""List the objects in an FMCW radar's recording, or the targets in windows of range bins."""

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
from hlvm._cli.parser import Parser
from hlvm._cli.radar_options import (
    LIVE_SOURCES,
    RADAR_FLAGS,
    add_file_arguments,
    add_frame_arguments,
    add_radar_arguments,
    chosen_stream,
    raw_samples_notes,
    refuse_capture,
)
from hlvm._cli.showing import film_destination, moment_of
from hlvm._cli.streams import say_notes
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


def add_arguments(parser: Parser) -> None:
    parser.usage = "%(prog)s FILE [--radar FILE] [options]"
    parser.epilog = "Example: hlvm detect adc_data.bin --radar board.cfg --plot scene.html"
    add_file_arguments(
        parser,
        "a .npy, .npz, MAT, HDF5, text or SigMF file; with --radar also a raw capture, a pcap, "
        + LIVE_SOURCES,
    )
    add_radar_arguments(parser, required=False)
    add_output_arguments(parser)
    for flag, rows in {
        "--points": "the point cloud (also as --out FILE.ply)",
        "--rejected": "the rejected peaks and their causes",
        "--cells": "the range-Doppler cells that pass the threshold",
    }.items():
        parser.output.add_argument(flag, action="store_true", help=f"list {rows}, not the objects")
    add_frame_arguments(parser)
    add_array_arguments(parser)
    parser.windows.add_argument(
        "--bins", type=int, metavar="K", help="cut a long range axis into windows of K bins"
    )
    parser.windows.add_argument(
        "--on-bad", choices=ON_BAD, help="skip lists NaN or singular windows, and goes on"
    )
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
        say_notes(_list_targets(arguments))
        return
    stream = chosen_stream(arguments)
    with live_run(stream, arguments):
        say_notes(_list_objects(arguments, stream))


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
