"""The flags that describe a file and the radar that wrote it."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from hlvm._util import InputError
from hlvm.io import file_format
from hlvm.radar import BOARDS, IQ_ORDERS, Calibration, Radar, capture_parts, load

# They need --radar.
RADAR_FLAGS = ("board", "iq_order")


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help=".npy, .npz, MAT, HDF5, text, SigMF or, with --radar, a DCA1000 capture",
    )
    parser.add_argument("--var", metavar="NAME", help="the array to use, if there are several")
    parser.add_argument(
        "--axes",
        metavar="A,B,...",
        help="the name of each axis, such as range,channel,pulse (default ...,channel,range); "
        "with --radar, such as sample,loop,rx,tx",
    )
    parser.add_argument(
        "--pairs", action="store_true", help="the columns are real: re, im, re, im and so on"
    )
    parser.add_argument(
        "--unsigned", action="store_true", help="mend signed 16-bit samples saved as unsigned"
    )


def add_radar_arguments(group: argparse._ActionsContainer, *, required: bool) -> None:
    group.add_argument(
        "--radar",
        type=Path,
        required=required,
        metavar="FILE",
        help="the radar's description: a TI .cfg or a TOML file",
    )
    group.add_argument("--board", metavar="NAME", help=f"for a .cfg: {', '.join(BOARDS)}")
    group.add_argument(
        "--iq-order", choices=IQ_ORDERS, help="of a capture's words (default: as the .cfg says)"
    )


def chosen_radar(arguments: argparse.Namespace, calibration: str | None = None) -> Radar:
    described = load(arguments.radar, board=arguments.board)
    is_raw = file_format(capture_parts(arguments.file)[0]) == "raw"
    if is_raw and (arguments.axes or arguments.unsigned):
        raise InputError(
            f"{arguments.file} is a raw capture, so --axes and --unsigned do not apply."
        )
    if arguments.iq_order and not is_raw:
        raise InputError(
            "--iq-order is for raw captures. For an array with I and Q swapped, set "
            "conjugate = true in the radar's TOML file."
        )
    changes: dict[str, Any] = {
        name: value
        for name in ("axes", "unsigned", "iq_order")
        if (value := getattr(arguments, name))
    }
    if calibration is not None:
        changes["calibration"] = None if calibration == "none" else Calibration.load(calibration)
    return replace(described, **changes)


def refuse_capture(path: Path) -> None:
    """For a file that was given without --radar."""
    if file_format(path) == "raw":
        raise InputError(
            f"{path} is not NumPy, MATLAB, HDF5, SigMF or text. If it is a raw DCA1000 capture, "
            "give its .cfg with --radar (hlvm.radar.detect)."
        )


def raw_samples_notes(z: Any, path: Path) -> list[str]:
    return []
