"""The flags that choose, change and sweep the scenario of a study."""

import argparse
from pathlib import Path
from typing import Any

from hlvm._cli.flag_values import assignments, one_value, values
from hlvm._cli.parser import Parser
from hlvm._simulation import Scenario
from hlvm._util import InputError
from hlvm.study import Scenes, load_scenario, shapes_power, varied

# The paths that each flag's words set.
_SHORTHANDS = {
    "texture": ("texture.kind", "texture.shape"),
    "edge": ("edge.bin", "edge.step_db"),
    "slope": ("slope_db",),
}


def add_scenario_arguments(parser: Parser) -> None:
    parser.usual.add_argument(
        "--scenario",
        default="paper",
        metavar="NAME|FILE",
        help="paper (the default), mismatched, or a TOML file",
    )
    parser.usual.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="PATH=VALUE",
        help="change a field, such as bins=128, array.elements=16 or clutter.cnr_db=30",
    )
    parser.usual.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="PATH=VALUES",
        help="such as sinr_db=10:20:2 (first:last:step), pfa=1e-2,1e-3, texture.shape=1,5 "
        "or edge.step_db=0:30:10; several make a grid",
    )
    parser.scenario.add_argument(
        "--texture",
        nargs=2,
        metavar=("KIND", "SHAPE"),
        help="compound-Gaussian clutter: k, weibull or t, and a shape; smaller is spikier",
    )
    parser.scenario.add_argument(
        "--edge", nargs=2, metavar=("BIN", "DB"), help="clutter that is DB stronger from BIN on"
    )
    parser.scenario.add_argument(
        "--slope",
        nargs=1,
        metavar="DB",
        help="clutter that is DB stronger in the first bin, and falls evenly to the last",
    )
    parser.scenario.add_argument(
        "--steering", metavar="FILE", help="any steering vectors, in place of its array"
    )
    parser.scenario.add_argument(
        "--clutter",
        metavar="FILE",
        help="recorded windows, in place of simulated clutter and noise; --var, --axes, --pairs "
        "and --unsigned read it as in hlvm detect",
    )
    parser.arrays.add_argument("--var", metavar="NAME", help="the array of --clutter")
    parser.arrays.add_argument("--axes", metavar="A,B,...", help="such as range,channel,pulse")
    parser.arrays.add_argument(
        "--pairs", action="store_true", help="its columns are re, im, re, im"
    )
    parser.arrays.add_argument("--unsigned", action="store_true", help="mend its 16-bit samples")


def chosen_scenario(name: str) -> Scenario:
    if name in ("paper", "mismatched"):
        return Scenario.paper(mismatched=name == "mismatched")
    if not Path(name).exists():
        raise InputError(f"The scenario {name!r} is not paper, mismatched, or a file that exists.")
    return load_scenario(name)


def scenes_and_sweep(
    arguments: argparse.Namespace, scenario: Scenario
) -> tuple[Scenes, dict[str, list[Any]]]:
    changes = _recording(arguments) | _changes(arguments)
    if arguments.steering is not None:
        changes = {"array": {"file": arguments.steering}} | changes
    sweep = {path: values(text) for path, text in assignments("--sweep", arguments.sweep).items()}
    if sweep and any(map(shapes_power, changes)):
        # An edge or slope becomes a level for each bin, which a sweep could no longer reshape.
        return lambda **swept: varied(scenario, changes | swept), sweep
    return varied(scenario, changes), sweep


def _recording(arguments: argparse.Namespace) -> dict[str, Any]:
    flags = {name: getattr(arguments, name) for name in ("var", "axes", "pairs", "unsigned")}
    if arguments.clutter is not None:
        return {"clutter": {"file": arguments.clutter, **flags}}
    for name in filter(flags.get, flags):
        raise InputError(f"--{name} tells how to read a recording, and needs --clutter FILE.")
    return {}


def _changes(arguments: argparse.Namespace) -> dict[str, Any]:
    texts = {
        path: word.lower()
        for flag, paths in _SHORTHANDS.items()
        for path, word in zip(paths, getattr(arguments, flag) or (), strict=False)
    }
    texts |= assignments("--set", arguments.set)
    return {path: one_value(text) for path, text in texts.items()}
