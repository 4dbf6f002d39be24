"""The flags that `hlvm study`, `hlvm threshold` and `hlvm reproduce` share."""

import argparse
import sys
import tomllib
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from hlvm._cli.detector_specs import NAMES, detector_factory
from hlvm._detect import DEFAULT_METHOD, DEFAULT_PFA
from hlvm._errors import InputError
from hlvm._scenario import Scenario
from hlvm.study import Results, Study, load_scenario
from hlvm.study._points import MAX_POINTS
from hlvm.study._results import format_of
from hlvm.study._scenes import varied
from hlvm.study._stored import check_writable, write_text

_FORMATS = {
    "table": lambda results: results.table() + "\n",
    "csv": Results.to_csv,
    "json": Results.to_json,
}


def add_run_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("the run")
    group.add_argument("--seed", type=int, default=0, help="(default 0)")
    place = group.add_mutually_exclusive_group()
    place.add_argument("--threads", type=int, metavar="N", help="(default: every usable core)")
    place.add_argument("--scheduler", metavar="ADDRESS", help="of a dask.distributed cluster")
    group.add_argument("--quiet", action="store_true", help="show no progress")
    return group


def run_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Keywords for `Study.run`."""
    return {
        "threads": arguments.threads,
        "cluster": arguments.scheduler,
        "progress": not arguments.quiet,
    }


def add_study_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the common flags, and return the group for those about trials."""
    scene = parser.add_argument_group("the scenario")
    scene.add_argument(
        "--scenario",
        default="paper",
        metavar="NAME|FILE",
        help="paper (the default), mismatched, or a TOML file",
    )
    scene.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="PATH=VALUE",
        help="change a field, such as bins=128, array.elements=16 or clutter.cnr_db=30",
    )
    scene.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="PATH=VALUES",
        help="such as sinr_db=10:20:2 (first:last:step) or pfa=1e-2,1e-3; several make a grid",
    )
    detectors = parser.add_argument_group("the detectors")
    detectors.add_argument(
        "--detector",
        "--method",
        action="append",
        metavar="[LABEL=]NAME[(OPTIONS)]",
        help=f"one of {', '.join(NAMES)}, or FILE.py:FUNCTION; such as 'kelly(angle_deg=4, "
        f"bin=12)'. Repeat it to compare several (default {DEFAULT_METHOD})",
    )
    detectors.add_argument(
        "--sector", type=float, nargs=2, metavar=("LO", "HI"), help="in degrees (default -60 60)"
    )
    detectors.add_argument(
        "--pfa", type=float, default=DEFAULT_PFA, metavar="P", help="(default %(default)g)"
    )
    detectors.add_argument(
        "--simulate", action="store_true", help="simulate even the thresholds that have a law"
    )
    trials = parser.add_argument_group("the trials")
    trials.add_argument(
        "--threshold-trials",
        type=count,
        metavar="N",
        help="empty windows for a simulated threshold (default 100 / pfa)",
    )
    add_run_arguments(parser).add_argument(
        "--checkpoint", type=Path, metavar="FILE", help="keep the progress here, and resume from it"
    )
    output = parser.add_argument_group("the output")
    output.add_argument("--format", choices=_FORMATS, help="(default: as --out ends, or table)")
    output.add_argument("--out", type=Path, metavar="FILE", help="in place of standard output")
    return trials


def chosen_scenario(name: str) -> Scenario:
    if name in ("paper", "mismatched"):
        return Scenario.paper(mismatched=name == "mismatched")
    if not Path(name).exists():
        raise InputError(f"The scenario {name!r} is not paper, mismatched, or a file that exists.")
    return load_scenario(name)


def run_study(arguments: argparse.Namespace, scenario: Scenario, **options: Any) -> Results:
    _check_destination(arguments)
    sector = None if arguments.sector is None else (arguments.sector[0], arguments.sector[1])
    changes = {path: _value(text) for path, text in assignments("--set", arguments.set).items()}
    sweep = {path: values(text) for path, text in assignments("--sweep", arguments.sweep).items()}
    scenario = varied(scenario, changes)
    factory = detector_factory(arguments.detector or [DEFAULT_METHOD], sector, not arguments.quiet)
    if arguments.simulate:
        simulated = dict.fromkeys(factory(scenario), "simulated")
        options["thresholds"] = simulated | options.get("thresholds", {})
    study = Study(
        scenario,
        factory,
        sweep=sweep,
        pfa=arguments.pfa,
        threshold_trials=arguments.threshold_trials,
        seed=arguments.seed,
        **options,
    )
    return study.run(checkpoint=arguments.checkpoint, **run_options(arguments))


def output_format(arguments: argparse.Namespace) -> str:
    if arguments.format is not None:
        return str(arguments.format)
    if arguments.out is None or arguments.out.suffix.lower() == ".txt":
        return "table"
    return format_of(arguments.out)


def write_results(arguments: argparse.Namespace, results: Results) -> None:
    text = _FORMATS[output_format(arguments)](results)
    if arguments.out is None:
        sys.stdout.write(text)
        return
    try:
        write_text(arguments.out, text)
    except InputError as error:
        sys.stdout.write(text)
        raise InputError(f"{error} The results went to standard output instead.") from None


def _check_destination(arguments: argparse.Namespace) -> None:
    if arguments.out == Path("-"):
        arguments.out = None
    output_format(arguments)
    if arguments.out is not None:
        check_writable(arguments.out)
        for other in (arguments.checkpoint, arguments.scenario):
            if other is not None and Path(other).resolve() == arguments.out.resolve():
                raise InputError(f"--out would overwrite {other}. Give it a file of its own.")


def count(text: str) -> int:
    """A whole number, which may be written 1e6."""
    try:
        if (number := float(text)).is_integer():
            return int(number)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")


def assignments(flag: str, texts: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{flag} takes NAME=VALUE, not {text!r}.")
        if name in pairs:
            raise InputError(f"{flag} names {name!r} twice.")
        pairs[name] = value
    return pairs


def values(text: str) -> list[Any]:
    """first:last:step, or values with commas between them."""
    if ":" in text and "{" not in text:
        return _steps(text)
    if any(mark in text for mark in "[{\"'"):
        return list(_value(f"[{text}]"))
    return [_value(word.strip()) for word in text.split(",")]


def _steps(text: str) -> list[Any]:
    try:  # in decimals, so that 0:1:0.1 holds 0.3 and ends at 1
        first, last, step = map(Decimal, text.split(":"))
        steps = int((last - first) // step) if (last - first) * step >= 0 else -1
    except (ValueError, ArithmeticError, InvalidOperation):
        steps = -1
    if not 0 <= steps < MAX_POINTS:
        raise InputError(
            f"{text!r} must be first:last:step, such as 10:20:2, for up to {MAX_POINTS:,} values."
        )
    whole = first == int(first) and step == int(step)
    return [(int if whole else float)(first + i * step) for i in range(steps + 1)]


def _value(text: str) -> Any:
    """As TOML writes it, though a word needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if text.replace("-", "_").isidentifier():
            return text
    try:
        return float(text)  # TOML has no .5 or 5.
    except ValueError:
        raise InputError(
            f"Cannot read the value {text!r}. Write a number, a word, or TOML such as "
            "[{angle_deg = 35, jnr_db = 40}]."
        ) from None
