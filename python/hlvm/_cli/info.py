"""Show the version, the instruction set, the limits and the cache folder."""

import argparse
import platform

import numpy as np

from hlvm import __version__, _core, _util
from hlvm._cli.parser import Parser
from hlvm._detection import METHODS, cache_folder


def add_arguments(parser: Parser) -> None:
    """It takes none."""


def run(arguments: argparse.Namespace) -> None:
    facts = {
        "hlvm": __version__,
        "Python": f"{platform.python_version()} on {platform.system()} {platform.machine()}",
        "NumPy": np.__version__,
        "compiler": _core.kernels().compiler,
        "instruction set": (
            f"{_core.instruction_set()} "
            f"({_core.OVERRIDE} may be {', '.join(_core.available_instruction_sets())})"
        ),
        "threads": _util.usable_cores(),
        "methods": ", ".join(METHODS),
        "limits": (
            f"{_util.MAX_CHANNELS:,} channels, {_util.MAX_BINS:,} bins, {_util.MAX_ANGLES:,} angles"
        ),
        "cache": cache_folder(),
    }
    for name, value in facts.items():
        print(f"{name + ':':<17}{value}")
