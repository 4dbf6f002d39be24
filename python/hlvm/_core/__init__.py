"""Loads the compiled kernels for the widest instruction set that this CPU runs."""

import importlib
import importlib.util
import os
from functools import cache
from typing import TYPE_CHECKING, cast

from hlvm._core import _cpu
from hlvm._util import InputError

if TYPE_CHECKING:
    from hlvm._core._frame import Leftovers as Leftovers
    from hlvm._core._frame import Spectra as Spectra
    from hlvm._core._kernels import Kernels

OVERRIDE = "HLVM_ISA"


@cache
def available_instruction_sets() -> tuple[str, ...]:
    """Those that were built and that the CPU runs, narrowest first."""
    runs = {"baseline": True, "avx2": _cpu.has_avx2(), "avx512": _cpu.has_avx512()}
    return tuple(
        name for name in runs if runs[name] and importlib.util.find_spec(f"{__name__}._{name}")
    )


def instruction_set() -> str:
    return _chosen(_cpu.environment(OVERRIDE))


def kernels() -> "Kernels":
    return _load(_cpu.environment(OVERRIDE))


@cache
def _chosen(override: bytes) -> str:
    available = available_instruction_sets()
    name = os.fsdecode(override) or available[-1]
    if name not in available:
        raise InputError(
            f"{OVERRIDE} is {name!r}, but this machine runs only {', '.join(available)}. "
            "Choose one of those, or unset it."
        )
    return name


@cache
def _load(override: bytes) -> "Kernels":
    return cast("Kernels", importlib.import_module(f"{__name__}._{_chosen(override)}"))
