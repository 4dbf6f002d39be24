"""The flags that describe a file and the radar that wrote it."""

import argparse
from pathlib import Path

from hlvm._cli.detector_options import detector_options
from hlvm._cli.live import source_of
from hlvm._cli.parser import Parser
from hlvm._util import AnyArray, InputError
from hlvm.io import file_format
from hlvm.radar import (
    BOARDS,
    IQ_ORDERS,
    PLATFORMS,
    RADAR_OPTIONS,
    WINDOWS,
    WORD_ORDERS,
    Radar,
    Stream,
    capture_parts,
    holds_tones,
    radar_with_options,
    settings_advice,
)

LIVE_SOURCES = "- for standard input, or udp://ADDRESS:PORT for a DCA1000 card's packets"
# They need --radar.
RADAR_FLAGS = (
    "board",
    "subframe",
    "iq_order",
    "word_order",
    "lanes",
    "interleaved",
    "skip_bytes",
    "conjugate",
)


def add_file_arguments(parser: Parser, kinds: str) -> None:
    parser.add_argument("file", type=source_of, metavar="FILE", help=kinds)
    group = parser.arrays
    group.add_argument("--var", metavar="NAME", help="the array to use, if there are several")
    group.add_argument(
        "--axes",
        metavar="A,B,...",
        help="the name of each axis, such as range,channel,pulse (default ...,channel,range); "
        "with --radar, such as sample,loop,rx,tx",
    )
    group.add_argument(
        "--pairs", action="store_true", help="the columns are real: re, im, re, im and so on"
    )
    group.add_argument(
        "--unsigned",
        action="store_true",
        help="mend signed 16-bit samples saved as unsigned, or a capture in offset binary",
    )


def add_radar_arguments(parser: Parser, *, required: bool) -> None:
    parser.usual.add_argument(
        "--radar",
        type=Path,
        required=required,
        metavar="FILE",
        help="the settings of the FMCW radar whose raw samples FILE holds: a TI .cfg, mmWave "
        "Studio's .mmwave.json, _LogFile.txt, .xml or .lua, Infineon's config.json, or a TOML file",
    )
    parser.usual.add_argument(
        "--board",
        metavar="NAME",
        help=f"its antennas: {', '.join(BOARDS)}, or a TOML file of your own board",
    )
    parser.arrays.add_argument(
        "--conjugate", action="store_true", help="for raw samples with I and Q swapped"
    )
    group = parser.capture
    group.add_argument(
        "--subframe",
        type=int,
        metavar="N",
        help="the subframe, or group of like chirps, to read, counted from 0",
    )
    group.add_argument(
        "--word-order",
        choices=WORD_ORDERS,
        help="as the card sends the words, or as TI's recorder reorders them (default: as the "
        "data shows)",
    )
    group.add_argument(
        "--iq-order", choices=IQ_ORDERS, help="which comes first (default: as the settings say)"
    )
    group.add_argument("--lanes", type=int, choices=(2, 4), help="the LVDS lanes in use")
    group.add_argument(
        "--interleaved",
        action=argparse.BooleanOptionalAction,
        help="whether the receivers change fastest, on two lanes",
    )
    group.add_argument(
        "--skip-bytes", type=int, metavar="N", help="the bytes before the first whole frame"
    )


def add_frame_arguments(parser: Parser) -> None:
    parser.usual.add_argument(
        "--range", type=float, nargs=2, metavar=("LO", "HI"), help="the ranges to search, in metres"
    )
    parser.usual.add_argument(
        "--frames",
        type=int,
        nargs=2,
        metavar=("FIRST", "LAST"),
        help="the frames to read, counted from 0",
    )
    parser.output.add_argument(
        "--ego", action="store_true", help="list only the radar's own velocity (ego-motion)"
    )
    group = parser.frames
    group.add_argument(
        "--calibration", metavar="FILE", help="from hlvm calibrate; none ignores the .cfg's own"
    )
    group.add_argument("--min-sinr", type=float, metavar="DB", help="leave out weaker echoes")
    group.add_argument(
        "--remove-static", action="store_true", help="subtract static clutter: all echoes at rest"
    )
    group.add_argument(
        "--background",
        metavar="FILE|learn",
        help="subtract a recording of the empty scene, or a slow running mean",
    )
    group.add_argument(
        "--platform", choices=PLATFORMS, help="whether the radar itself moves (default auto)"
    )
    group.add_argument(
        "--window", choices=WINDOWS, help="the taper of the range and Doppler FFTs (default hann)"
    )
    group.add_argument(
        "--record", type=Path, metavar="FILE", help="save what a live source sends, to read again"
    )


def chosen_stream(arguments: argparse.Namespace) -> Stream:
    return Stream(
        arguments.file,
        chosen_radar(arguments, arguments.calibration),
        var=arguments.var,
        pairs=arguments.pairs,
        frames=arguments.frames,
        range_m=arguments.range,
        channels=arguments.channels,
        remove_static=arguments.remove_static,
        window=arguments.window or "hann",
        min_sinr_db=arguments.min_sinr,
        background=arguments.background,
        record=arguments.record,
        platform=arguments.platform or "auto",
        **detector_options(arguments),
    )


def chosen_radar(arguments: argparse.Namespace, calibration: str | None = None) -> Radar:
    options = {name: getattr(arguments, name, None) for name in RADAR_OPTIONS}
    for switch in ("unsigned", "conjugate"):  # left off, they keep what the radar's file says
        options[switch] = options[switch] or None
    options["calibration"] = calibration
    path = capture_parts(arguments.file)[0] if isinstance(arguments.file, Path) else None
    return radar_with_options(arguments.radar, options, path)


def refuse_capture(path: Path | str) -> None:
    """For a source that was given without --radar."""
    if isinstance(path, str):
        raise InputError(
            f"{path} stands for a radar's raw bytes as they come, so give its .cfg or other "
            "settings with --radar."
        )
    if file_format(capture_parts(path)[0]) == "raw":
        raise InputError(
            f"{path} is not NumPy, MATLAB, HDF5, SigMF or text. If it is a raw DCA1000 capture, "
            "give its .cfg or other settings with --radar (hlvm.radar.detect)."
            + settings_advice(path)
        )


def raw_samples_notes(z: AnyArray, path: Path) -> list[str]:
    if not holds_tones(z):
        return []
    return [
        f"Along its range axis {path} is a sum of steady tones, as an FMCW radar's raw samples "
        "are, and no target can be found in those. If so, describe the radar with --radar."
        + settings_advice(path)
    ]
