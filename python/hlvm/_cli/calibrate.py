"""Estimate a radar's calibration from a reflector at a known angle."""

import argparse
from pathlib import Path

from hlvm._cli.detector_options import add_channels_argument
from hlvm._cli.parser import Parser
from hlvm._cli.radar_options import add_file_arguments, add_radar_arguments, chosen_radar
from hlvm._cli.streams import say_notes
from hlvm.radar import as_toml, calibrate


def add_arguments(parser: Parser) -> None:
    parser.usage = "%(prog)s FILE --radar FILE --angle DEG [options]"
    add_file_arguments(parser, "a recording of the reflector, in any form that hlvm detect reads")
    add_radar_arguments(parser, required=True)
    parser.usual.add_argument(
        "--angle", type=float, required=True, metavar="DEG", help="the reflector's true angle"
    )
    parser.usual.add_argument(
        "--range", type=float, metavar="M", help="its true range, which also gives the range bias"
    )
    parser.usual.add_argument(
        "--background", metavar="FILE", help="the same scene without the reflector, to subtract"
    )
    add_channels_argument(parser.detector)
    parser.usual.add_argument(
        "--out", type=Path, metavar="FILE", help="a TOML file, for hlvm detect --calibration"
    )


def run(arguments: argparse.Namespace) -> None:
    radar = chosen_radar(arguments)
    calibration = calibrate(
        arguments.file,
        radar,
        angle_deg=arguments.angle,
        range_m=arguments.range,
        channels=arguments.channels,
        var=arguments.var,
        pairs=arguments.pairs,
        background=arguments.background,
    )
    if arguments.out is None:
        print(as_toml(calibration), end="")
    else:
        calibration.save(arguments.out)
    say_notes([*radar.notes, *calibration.notes])
