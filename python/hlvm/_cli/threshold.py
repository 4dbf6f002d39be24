"""Find the threshold of any detector for a false-alarm rate, from its law or by simulation."""

import argparse
from dataclasses import replace

from hlvm._cli.flag_values import count
from hlvm._cli.parser import Parser
from hlvm._cli.scenario_options import chosen_scenario
from hlvm._cli.study_options import add_study_arguments, run_study, write_results


def add_arguments(parser: Parser) -> None:
    add_study_arguments(parser)
    parser.trials.add_argument(
        "--pfa-trials",
        type=count,
        default=0,
        metavar="N",
        help="check the threshold on this many new empty windows (default 0)",
    )


def run(arguments: argparse.Namespace) -> None:
    empty = replace(chosen_scenario(arguments.scenario), targets=())
    write_results(arguments, run_study(arguments, empty, trials=0, pfa_trials=arguments.pfa_trials))
