"""Where `hlvm detect` sends its rows and its picture."""

import argparse
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from hlvm._util import InputError, growing_file, output_file, same_file
from hlvm.output import FORMATS, Write, chosen_format
from hlvm.plot import picture_format, write_figure
from hlvm.radar import is_live

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the output")
    group.add_argument("--format", choices=FORMATS, help="(default: as --out ends, or else table)")
    group.add_argument("--out", type=Path, metavar="FILE", help="in place of standard output")
    group.add_argument("--plot", type=Path, metavar="FILE", help="a picture: .png, .pdf or .svg")


@contextmanager
def rows_destination(
    arguments: argparse.Namespace, inputs: Sequence[Path]
) -> Iterator[tuple[Write, str]]:
    """Yield what writes the rows, and their format."""
    out = None if arguments.out == Path("-") else arguments.out
    if out is None:
        write = _write_at_once if is_live(arguments.file) else sys.stdout.write
        yield write, chosen_format(arguments.format, None)
    elif is_live(arguments.file):
        with growing_file(out, inputs) as add:
            yield (lambda text: add(text.encode())), chosen_format(arguments.format, out)
    else:
        with output_file(out, inputs) as file:
            yield (lambda text: file.write(text.encode())), chosen_format(arguments.format, out)


def _write_at_once(text: str) -> None:
    sys.stdout.write(text)
    sys.stdout.flush()


@contextmanager
def plot_destination(
    arguments: argparse.Namespace, inputs: Sequence[Path]
) -> Iterator[Callable[["Figure"], None] | None]:
    """Yield what saves the figure, or None if none was asked for."""
    path = arguments.plot
    if path is None:
        yield None
        return
    if arguments.out is not None and same_file(arguments.out, path):
        raise InputError(f"--out and --plot are both {path}. Give each a file of its own.")
    with output_file(path, inputs) as file:
        suffix = picture_format(path)
        yield lambda figure: write_figure(figure, file, suffix)
