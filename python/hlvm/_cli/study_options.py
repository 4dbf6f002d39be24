"""The flags that `hlvm study`, `hlvm threshold` and `hlvm reproduce` share."""

import argparse
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from hlvm._cli.detector_options import add_span_arguments
from hlvm._cli.detector_specs import NAMES, detector_makers, source_files
from hlvm._cli.flag_values import assignments, count, one_value
from hlvm._cli.parser import Parser
from hlvm._cli.scenario_options import add_scenario_arguments, scenes_and_sweep
from hlvm._detection import DEFAULT_METHOD, DEFAULT_PFA
from hlvm._simulation import Scenario
from hlvm._util import InputError, same_file
from hlvm.plot import picture_format
from hlvm.study import (
    DEFAULT_MAX_STUDY_S,
    Results,
    Study,
    check_writable,
    format_of,
    save_figure,
    study_files,
    write_text,
)

_FORMATS = {
    "table": lambda results: results.table() + "\n",
    "csv": Results.to_csv,
    "json": Results.to_json,
}


def add_run_arguments(parser: Parser) -> None:
    group = parser.run
    group.add_argument("--seed", type=int, default=0, help="(default 0)")
    place = group.add_mutually_exclusive_group()
    place.add_argument("--threads", type=int, metavar="N", help="(default: every usable core)")
    place.add_argument("--scheduler", metavar="ADDRESS", help="of a dask.distributed cluster")
    group.add_argument(
        "--max-wait",
        type=float,
        default=DEFAULT_MAX_STUDY_S,
        metavar="SECONDS",
        help="stop a study that would take longer (default %(default)g, a day; inf allows any)",
    )
    group.add_argument("--quiet", action="store_true", help="show no progress")


def run_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Keywords for `Study.run`."""
    return {
        "threads": arguments.threads,
        "cluster": arguments.scheduler,
        "progress": not arguments.quiet,
        "max_wait_s": arguments.max_wait,
    }


def add_study_arguments(parser: Parser) -> None:
    parser.usage = "%(prog)s [options]"
    add_scenario_arguments(parser)
    parser.usual.add_argument(
        "--detector",
        "--method",
        action="append",
        metavar="[LABEL=]NAME[(OPTIONS)]",
        help=f"one of {', '.join(NAMES)}, or FILE.py:FUNCTION; such as 'kelly(angle_deg=4, "
        f"bin=12)'. Repeat it to compare several (default {DEFAULT_METHOD})",
    )
    add_span_arguments(parser)
    parser.usual.add_argument(
        "--pfa",
        type=float,
        default=DEFAULT_PFA,
        metavar="P",
        help="the false-alarm probability of a window (default %(default)g)",
    )
    parser.usual.add_argument(
        "--out", type=Path, metavar="FILE", help="write the rows to a .csv or .json file"
    )
    parser.usual.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the curves: .png, .pdf or .svg"
    )
    parser.output.add_argument(
        "--format", choices=_FORMATS, help="(default: as --out ends, or else table)"
    )
    parser.trials.add_argument(
        "--simulate", action="store_true", help="simulate even the thresholds that have a law"
    )
    parser.trials.add_argument(
        "--threshold-trials",
        type=count,
        metavar="N",
        help="empty windows for a simulated threshold (default 100 / pfa)",
    )
    parser.run.add_argument(
        "--checkpoint", type=Path, metavar="FILE", help="keep the progress here, and resume from it"
    )
    add_run_arguments(parser)


def run_study(
    arguments: argparse.Namespace,
    scenario: Scenario,
    thresholds: Sequence[str] = (),
    **options: Any,
) -> Results:
    _check_destinations(arguments)
    spans = {"sector": arguments.sector, "elevation": arguments.elevation}
    search = {name: tuple(span) for name, span in spans.items() if span is not None}
    scenes, sweep = scenes_and_sweep(arguments, scenario)
    with redirect_stdout(sys.stderr):  # what users' code prints must not get into the results
        makers = detector_makers(
            arguments.detector or [DEFAULT_METHOD], search, not arguments.quiet
        )
        simulated: dict[str, Any] = dict.fromkeys(makers if arguments.simulate else (), "simulated")
        study = Study(
            scenes,
            lambda scene: {label: make(scene) for label, make in makers.items()},
            sweep=sweep,
            pfa=arguments.pfa,
            threshold_trials=arguments.threshold_trials,
            thresholds=simulated | _given_thresholds(thresholds, list(makers)),
            seed=arguments.seed,
            **options,
        )
        _refuse_to_overwrite(arguments, [*study_files(study), *source_files(arguments.detector)])
        output_format(arguments)
        return study.run(checkpoint=arguments.checkpoint, **run_options(arguments))


def _given_thresholds(texts: Sequence[str], labels: list[str]) -> dict[str, Any]:
    """From LABEL=T. A lone detector needs no label."""
    if len(labels) > 1 and (bare := [text for text in texts if "=" not in text]):
        raise InputError(
            f"Say which of {', '.join(labels)} the threshold is for, as in "
            f"--threshold {labels[0]}={bare[0]}."
        )
    texts = [text if "=" in text else f"{labels[0]}={text}" for text in texts]
    return {label: one_value(text) for label, text in assignments("--threshold", texts).items()}


def output_format(arguments: argparse.Namespace) -> str:
    if arguments.format is not None:
        return str(arguments.format)
    if arguments.out is None or arguments.out.suffix.lower() == ".txt":
        return "table"
    return format_of(arguments.out)


def write_results(
    arguments: argparse.Namespace, results: Results, plotted: Sequence[str] | None = None
) -> None:
    """The table comes first, so that a plot which fails does not lose it."""
    text = _FORMATS[output_format(arguments)](results)
    if arguments.out is None:
        sys.stdout.write(text)
    else:
        try:
            _refuse_to_overwrite(arguments, source_files(arguments.detector))  # it may import late
            write_text(arguments.out, text)
        except InputError as error:
            sys.stdout.write(text)
            raise InputError(f"{error} The results went to standard output instead.") from None
    if arguments.plot is not None:
        save_figure(results.plot(plotted), arguments.plot)


def _check_destinations(arguments: argparse.Namespace) -> None:
    if arguments.out == Path("-"):
        arguments.out = None
    scenarios = [arguments.scenario, vars(arguments).get("calibration")]
    _refuse_to_overwrite(arguments, [Path(name) for name in scenarios if name is not None])
    for path in filter(None, (arguments.out, arguments.plot)):
        check_writable(path)
    if arguments.plot is not None:
        picture_format(arguments.plot)


def _refuse_to_overwrite(arguments: argparse.Namespace, inputs: Sequence[Path]) -> None:
    taken = list(inputs)
    for flag in ("checkpoint", "out", "plot"):
        if (path := getattr(arguments, flag)) is not None:
            for other in taken:
                if same_file(other, path):
                    raise InputError(
                        f"--{flag} would overwrite {other}. Give it a file of its own."
                    )
            taken.append(path)
