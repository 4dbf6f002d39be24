"""Compare detectors by Monte Carlo trials on the same windows, over any sweep."""

import argparse

from hlvm._cli.flag_values import count, values
from hlvm._cli.parser import Parser
from hlvm._cli.scenario_options import chosen_scenario
from hlvm._cli.study_options import add_study_arguments, output_format, run_study, write_results
from hlvm._util import InputError, one_of
from hlvm.study import MEASURES, SUMMARY


def add_arguments(parser: Parser) -> None:
    parser.epilog = "Example: hlvm study --sweep sinr_db=10:20:2 --plot curves.pdf"
    add_study_arguments(parser)
    parser.usual.add_argument(
        "--trials",
        type=count,
        default=1000,
        metavar="N",
        help="at each point of the sweep (default 1000)",
    )
    parser.trials.add_argument(
        "--pfa-trials",
        type=count,
        metavar="N",
        help="empty windows that measure the true pfa (default: as --trials)",
    )
    parser.trials.add_argument(
        "--threshold",
        action="append",
        default=[],
        metavar="[LABEL=]T",
        help="fix a detector's threshold; paper=-inf leaves that method its MAP rules alone",
    )
    parser.trials.add_argument(
        "--calibration",
        metavar="NAME|FILE",
        help="the scenario for simulated thresholds (default: each point's own)",
    )
    parser.measures.add_argument(
        "--measures",
        metavar="M,M,...",
        help=f"all, or some of {', '.join(MEASURES)} (default: all, but a table leaves out those "
        "for single bins)",
    )
    parser.measures.add_argument(
        "--angle-tolerance",
        type=float,
        default=1.0,
        metavar="DEG",
        help="how near an angle must be to count towards pc (default 1)",
    )
    parser.measures.add_argument(
        "--pc-angles", metavar="VALUES", help="the grid for pc_at, such as --pc-angles -20:20:2"
    )


def run(arguments: argparse.Namespace) -> None:
    measures = _chosen_measures(arguments)
    results = run_study(
        arguments,
        chosen_scenario(arguments.scenario),
        trials=arguments.trials,
        pfa_trials=arguments.pfa_trials,
        thresholds=arguments.threshold,
        calibration=arguments.calibration and chosen_scenario(arguments.calibration),
        angle_tolerance_deg=arguments.angle_tolerance,
        pc_angles=arguments.pc_angles and values(arguments.pc_angles),
    )
    plotted = None if arguments.measures in (None, "all") else measures
    if measures is None:
        measures = [*SUMMARY, "pc_at"] if output_format(arguments) == "table" else list(MEASURES)
    write_results(arguments, results.select(measure=measures), plotted)


def _chosen_measures(arguments: argparse.Namespace) -> list[str] | None:
    if arguments.measures in (None, "all"):
        return list(MEASURES) if arguments.measures else None
    names = [
        one_of("Each of --measures", m.strip().lower(), MEASURES)
        for m in arguments.measures.split(",")
    ]
    if "pc_at" in names and arguments.pc_angles is None:
        raise InputError("The measure pc_at needs a grid, such as --pc-angles -20:20:2.")
    return names
