"""Track what moves, in a radar's recording or in a point cloud from a CSV file."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import cast

from hlvm import plot
from hlvm._cli.destinations import add_output_arguments, plot_destination, rows_destination
from hlvm._cli.detector_options import add_detector_arguments
from hlvm._cli.live import live_run, title_of
from hlvm._cli.parser import Parser
from hlvm._cli.radar_options import (
    LIVE_SOURCES,
    add_file_arguments,
    add_frame_arguments,
    add_radar_arguments,
    chosen_stream,
    refuse_capture,
)
from hlvm._cli.showing import film_destination
from hlvm._cli.streams import say_notes
from hlvm._util import AnyArray, InputError, counted
from hlvm.output import Bag, RowsReport
from hlvm.radar import (
    Follower,
    Frame,
    Moment,
    Paths,
    Stream,
    account_of,
    is_card,
    is_live,
    moments_of,
    platform_of,
)

# All other flags steer the search for points, which a table already has.
_TABLE_FLAGS = ("command", "file", "format", "out", "plot", "platform", "ego", "quiet")


def add_arguments(parser: Parser) -> None:
    parser.usage = "%(prog)s FILE [--radar FILE] [options]"
    parser.epilog = "Example: hlvm track adc_data.bin --radar board.cfg --out tracks.csv"
    add_file_arguments(parser, f"a CSV file of points; with --radar a recording, {LIVE_SOURCES}")
    add_radar_arguments(parser, required=False)
    add_output_arguments(parser)
    add_frame_arguments(parser)
    add_detector_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.ego and arguments.plot is not None:
        raise InputError("--plot draws the tracks, so it does not go with --ego.")
    if arguments.radar is None:
        _refuse_other_flags(arguments)
        table, follower = _table(arguments.file), Follower(arguments.platform or "auto")
        _write(arguments, table, follower, [table])
        say_notes(_notes(follower, arguments))
        return
    stream = chosen_stream(arguments)
    with live_run(stream, arguments):
        follower = Follower(platform_of(stream))
        _write(arguments, stream, follower, account_of(stream).files)
        say_notes([*account_of(stream).remarks, *_notes(follower, arguments)])


def _table(source: Path | str) -> Path:
    if source == "-":
        return Path("/dev/stdin")
    if is_card(source) or not is_live(source):  # a pipe can be read only once
        refuse_capture(source)
    return Path(source)


def _refuse_other_flags(arguments: argparse.Namespace) -> None:
    bare = Parser()
    add_arguments(bare)
    for name, value in vars(arguments).items():
        if name not in _TABLE_FLAGS and value != bare.get_default(name):
            raise InputError(f"--{name.replace('_', '-')} needs --radar.")


def _frames(
    arguments: argparse.Namespace, source: Path | Stream, follower: Follower, needs_all: bool
) -> Iterator[tuple[AnyArray, Moment | None, Frame | None]]:
    """The rows to list and, at least if it `needs_all`, what else is known of their frame."""
    if isinstance(source, Path) and needs_all:
        moments = moments_of(source, follower, arguments.platform or "auto")
        return ((cast(AnyArray, moment.tracks), moment, None) for moment in moments)
    if isinstance(source, Path):
        tables = (follower.ego if arguments.ego else follower.tracks)(source)
        return ((rows, None, None) for rows in tables)
    if arguments.ego:
        return ((frame.ego, None, None) for frame in source)
    if account_of(source).radar.frame_ms is None:
        raise InputError(
            "Tracks need the time between frames, but the radar's description has no frame_ms."
        )
    return (_followed(frame, follower) for frame in source)


def _followed(frame: Frame, follower: Follower) -> tuple[AnyArray, Moment, Frame]:
    tracks = follower.update(frame.points, frame.ego["time_s"][0], frame.index)
    return tracks, Moment(frame.points, frame.objects, frame.ego, tracks), frame


def _notes(follower: Follower, arguments: argparse.Namespace) -> list[str]:
    return [] if arguments.ego else [*follower.notes(), *follower.scene.assumptions()]


def _write(
    arguments: argparse.Namespace, source: Path | Stream, follower: Follower, inputs: Sequence[Path]
) -> None:
    paths, count = Paths(), 0
    with (
        film_destination(arguments, inputs) as film,
        plot_destination(arguments, inputs, is_wanted=film is None) as save_plot,
    ):
        with rows_destination(arguments, inputs) as (write, format):
            is_bag = format == "mcap" and not arguments.ego
            name = "ego" if arguments.ego else "tracks"
            report = Bag(write) if is_bag else RowsReport(write, format, name)
            for rows, moment, frame in _frames(arguments, source, follower, is_bag or bool(film)):
                count += 1
                if isinstance(report, RowsReport):
                    report.add(rows)
                elif moment is not None:
                    report.add(moment.ego, moment.points, rows)
                if film is not None and moment is not None:
                    film.add(moment, frame)
                if save_plot is not None:
                    paths.add(rows)
            if not count:
                raise InputError(f"{arguments.file} has a header, but no points.")
            earlier = source.notes() if isinstance(source, Stream) else []
            notes = list(dict.fromkeys([*earlier, *_notes(follower, arguments)]))
            members = {"frames": count, "notes": notes}
            if isinstance(report, Bag):
                report.finish(notes)
            elif arguments.ego:
                report.finish(f"The radar's own velocity in {counted(count, 'frame')}", members)
            else:
                report.finish(follower.summary(), {"count": follower.count} | members)
        is_unsaid = format != "table" or (arguments.out and is_live(arguments.file))
        if is_unsaid and not (arguments.ego or arguments.quiet):
            print(f"hlvm: {follower.summary()}", file=sys.stderr)
        if film is not None:
            film.save([f"{follower.summary()}.", *notes])
        if save_plot is not None:
            save_plot(plot.tracks(paths.rows(), title=title_of(arguments.file)))
