"""List the targets in a file of windows."""

import argparse
from pathlib import Path

from hlvm._cli.detector_options import (
    add_array_arguments,
    add_detector_arguments,
    chosen_array,
    detector_options,
)
from hlvm._detect import detect
from hlvm._files.arrays import load_array
from hlvm._files.axes import as_windows
from hlvm._windows import Windows


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=".npy or MAT v5")
    parser.add_argument("--var", metavar="NAME", help="the array to use, if there are several")
    parser.add_argument(
        "--axes",
        metavar="A,B,...",
        help="the name of each axis, such as range,channel,pulse (default: ...,channel,range)",
    )
    add_array_arguments(parser)
    add_detector_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    z = load_array(arguments.file, arguments.var)
    if arguments.axes is not None:
        z = as_windows(z, arguments.axes.split(","))
    array = chosen_array(arguments, Windows(z).channels)
    found = detect(z, array, channels=arguments.channels, **detector_options(arguments))
    print(found.table())
