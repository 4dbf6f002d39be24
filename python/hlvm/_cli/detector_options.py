"""The flags that set up a detector."""

import argparse
import os
from pathlib import Path
from typing import Any

from hlvm._arrays import Antenna, Array, Steering, checked_sector, even_grid
from hlvm._cli.parser import Parser
from hlvm._detection import DEFAULT_MAX_WAIT_S, DEFAULT_METHOD, METHODS
from hlvm._util import AnyArray, InputError, real_number
from hlvm.io import load_steering, load_with_files, read_positions


def add_array_arguments(parser: Parser) -> None:
    group = parser.windows
    layout = group.add_mutually_exclusive_group()
    layout.add_argument(
        "--spacing",
        type=float,
        metavar="D",
        help="the element spacing of a uniform line, in wavelengths (default 0.5)",
    )
    layout.add_argument(
        "--positions",
        type=_numbers_or_file,
        metavar="X,X,...|FILE",
        help="each element's place in wavelengths: along a line, or a text file of x, y, z",
    )
    layout.add_argument(
        "--steering",
        type=Path,
        metavar="FILE",
        help="any steering vectors: a .npz, .mat or .h5 file with vectors and a list for each axis",
    )
    group.add_argument(
        "--training",
        type=Path,
        metavar="FILE",
        help="secondary data, which only serves the covariance estimate; --axes, --pairs and "
        "--unsigned apply to it too",
    )
    group.add_argument(
        "--training-var", metavar="NAME", help="its array, which may be in FILE itself"
    )


def add_channels_argument(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--channels",
        type=_indices,
        metavar="I,I,...",
        help="use only these channels, counted from 0",
    )


def add_span_arguments(parser: Parser) -> None:
    parser.usual.add_argument(
        "--sector",
        type=float,
        nargs=2,
        metavar=("LO", "HI"),
        help="the azimuths to search, in degrees (default -60 60, or a ring's whole circle)",
    )
    parser.detector.add_argument(
        "--elevation",
        type=float,
        nargs=2,
        metavar=("LO", "HI"),
        help="the elevations to search, in degrees (default -45 45 on an array with height); "
        "equal ones hold it fixed",
    )


def add_detector_arguments(parser: Parser) -> None:
    parser.detector.add_argument(
        "--method",
        choices=METHODS,
        default=DEFAULT_METHOD,
        help="paper is the published algorithm (default %(default)s)",
    )
    add_span_arguments(parser)
    add_channels_argument(parser.detector)
    level = parser.usual.add_mutually_exclusive_group()
    level.add_argument(
        "--pfa",
        type=float,
        metavar="P",
        help="the false-alarm probability of a window (default 1e-3); with --radar, of a Doppler "
        "bin (default: about one false object in 100 frames)",
    )
    level.add_argument("--threshold", type=float, metavar="T", help="in place of --pfa")
    parser.run.add_argument("--threads", type=int, metavar="N", help="(default: every usable core)")
    parser.run.add_argument("--quiet", action="store_true", help="show no progress")
    paper = parser.paper
    paper.add_argument(
        "--step",
        type=float,
        metavar="DEG",
        help="the step of its azimuth grid (default 2, less for long arrays)",
    )
    paper.add_argument("--iterations", type=int, metavar="M", help="of the EM (default 4)")
    paper.add_argument("--rho", type=float, help="the parameter of its GIC penalty (default 3)")
    paper.add_argument(
        "--max-wait",
        type=float,
        default=DEFAULT_MAX_WAIT_S,
        metavar="SECONDS",
        help="refuse a longer simulation of the threshold (default %(default)g; inf allows any)",
    )


def chosen_array(arguments: argparse.Namespace, channels: int) -> Antenna | None:
    """The array that the flags describe, if they describe one."""
    if arguments.steering is not None:
        return load_steering(arguments.steering)
    if isinstance(arguments.positions, Path):
        return Array(read_positions(arguments.positions))
    if arguments.positions is not None:
        return Array(arguments.positions)
    return None if arguments.spacing is None else Array.ula(channels, arguments.spacing)


def chosen_training(arguments: argparse.Namespace) -> tuple[AnyArray | None, tuple[Path, ...]]:
    """The training bins, and the files that they came from."""
    if arguments.training is None and arguments.training_var is None:
        return None, ()
    file = arguments.training or arguments.file
    layout = arguments.axes, arguments.pairs, arguments.unsigned
    return load_with_files(file, arguments.training_var, *layout, None)


def detector_options(arguments: argparse.Namespace, array: Antenna | None = None) -> dict[str, Any]:
    """Keywords for `hlvm.detect` or `hlvm.Detector`."""
    names = ("method", "sector", "elevation", "pfa", "threshold", "threads", "iterations", "rho")
    options = {name: getattr(arguments, name) for name in names}
    if arguments.step is not None:
        if arguments.method != "paper":
            raise InputError("--step belongs to --method paper; the other methods have no grid.")
        if isinstance(array, Steering):
            raise InputError("--step does not go with --steering, whose file is the grid.")
        step = real_number("--step", arguments.step, 0, exclusive=True)
        options["angles"] = even_grid(checked_sector(options.pop("sector"), array), step)
    return {**options, "progress": not arguments.quiet, "max_wait_s": arguments.max_wait}


def _numbers_or_file(text: str) -> list[float] | Path:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        if "," not in text or os.path.exists(text):  # noqa: PTH110
            return Path(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 0,0.5,1.5, nor a file")


def _indices(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 0,1,3") from None
