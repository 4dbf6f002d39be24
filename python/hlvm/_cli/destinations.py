"""Where `hlvm detect` and `hlvm track` send their rows and their picture."""

import argparse
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from hlvm._cli.parser import Parser
from hlvm._util import InputError, growing_file, output_file, same_file
from hlvm.output import FORMATS, Write, as_bytes, chosen_format
from hlvm.plot import picture_format, write_figure
from hlvm.radar import is_live

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def add_output_arguments(parser: Parser) -> None:
    parser.output.add_argument(
        "--format", choices=FORMATS, help="(default: as --out ends, or else table)"
    )
    parser.usual.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="write the rows to a .csv or .json file; a radar's also to .mcap, for ROS 2",
    )
    parser.usual.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw a picture: .png, .pdf or .svg; or all of a radar's frames: .html or .gif",
    )


@contextmanager
def rows_destination(
    arguments: argparse.Namespace, inputs: Sequence[Path]
) -> Iterator[tuple[Write, str]]:
    """Yield what writes the rows, and their format."""
    out = None if arguments.out == Path("-") else arguments.out
    if out is None:
        format = chosen_format(arguments.format, None)
        if format == "mcap" and sys.stdout.isatty():
            raise InputError("MCAP is not text. Give --out a file, such as cloud.mcap.")
        yield partial(_print, flush=is_live(arguments.file)), format
    elif is_live(arguments.file):
        with growing_file(out, inputs) as add:
            yield (lambda content: add(as_bytes(content))), chosen_format(arguments.format, out)
    else:
        with output_file(out, inputs) as file:
            format = chosen_format(arguments.format, out)
            yield (lambda content: file.write(as_bytes(content))), format


def _print(content: str | bytes, flush: bool) -> None:
    if isinstance(content, str):
        print(content, end="", flush=flush)
    else:
        sys.stdout.write_bytes(content)  # type: ignore[union-attr]


def plot_file(
    arguments: argparse.Namespace, inputs: Sequence[Path]
) -> AbstractContextManager[BinaryIO]:
    path = arguments.plot
    if arguments.out is not None and same_file(arguments.out, path):
        raise InputError(f"--out and --plot are both {path}. Give each a file of its own.")
    return output_file(path, inputs)


@contextmanager
def plot_destination(
    arguments: argparse.Namespace, inputs: Sequence[Path], *, is_wanted: bool = True
) -> Iterator[Callable[["Figure"], None] | None]:
    """Yield what saves the figure, or None if none was asked for."""
    if arguments.plot is None or not is_wanted:
        yield None
        return
    with plot_file(arguments, inputs) as file:
        suffix = picture_format(arguments.plot)
        yield lambda figure: write_figure(figure, file, suffix)
