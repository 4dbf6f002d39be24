"""Show the version, the instruction set, the limits and the cache folder."""

import argparse
import platform

import numpy as np

from hlvm import __version__, _core, _resources
from hlvm._detect import METHODS
from hlvm._thresholds.cache import cache_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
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
        "threads": _resources.usable_cores(),
        "methods": ", ".join(METHODS),
        "limits": (
            f"{_resources.MAX_CHANNELS:,} channels, {_resources.MAX_BINS:,} bins, "
            f"{_resources.MAX_ANGLES:,} angles"
        ),
        "cache": cache_folder(),
    }
    for name, value in facts.items():
        print(f"{name + ':':<17}{value}")
