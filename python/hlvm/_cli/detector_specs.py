"""Detectors written on the command line as [LABEL=]NAME[(option=value, ...)]."""

import ast
import importlib
import importlib.util
import inspect
import os
import re
import sys
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

from hlvm import baselines
from hlvm._detection import METHODS, Detector
from hlvm._simulation import Scenario
from hlvm._util import InputError
from hlvm.study import describe_fault

BASELINES: dict[str, Callable[..., object]] = {
    "ca-cfar": baselines.CellAveragingCfar,
    "matched-filter": baselines.MatchedFilter,
    "kelly": baselines.Kelly,
    "amf": baselines.Amf,
    "ace": baselines.Ace,
    "conte-one-step": baselines.ConteOneStep,
    "conte-two-step": baselines.ConteTwoStep,
    "bandiera": baselines.Bandiera,
    "yan-mixture": baselines.YanMixture,
    "yan-hard": baselines.YanHard,
}
NAMES = (*METHODS, *BASELINES)

_SPEC = re.compile(r"(?:(?P<label>[^=(]+)=)?(?P<name>.+?)(?P<options>\([^:]*\))?", re.DOTALL)
_Maker = Callable[[Scenario], object]


def detector_makers(
    specs: Sequence[str], search: dict[str, Any], progress: bool
) -> dict[str, _Maker]:
    """By label, what makes each detector for a scenario, whose array a sweep may change."""
    makers: dict[str, _Maker] = {}
    for spec in specs:
        parts = _SPEC.fullmatch(spec.strip())
        if parts is None:
            raise InputError("--detector is empty. Give a name, or FILE.py:FUNCTION.")
        name = parts["name"].strip()
        options = None if parts["options"] is None else _options(parts["options"], spec)
        label = (parts["label"] or name.rpartition(":")[2]).strip()
        if label in makers:
            raise InputError(f"Two detectors are called {label!r}. Label one: LABEL={spec}")
        if ":" in name:
            makers[label] = _users_maker(name, options)
        elif name.lower() in NAMES:
            makers[label] = partial(_built_in, name.lower(), options or {}, search, progress)
        elif name.endswith(".py"):
            raise InputError(f"Say which function of {name} is the detector: {name}:FUNCTION.")
        else:
            raise InputError(
                f"There is no detector {name!r}. Choose from {', '.join(NAMES)}, with any options "
                "in brackets, or give your own as FILE.py:FUNCTION. Each needs its own --detector."
            )
    return makers


def source_files(specs: Sequence[str] | None) -> list[Path]:
    """The files of users' detectors, those that their options name, and every imported module's."""
    matches = [parts for spec in specs or () if (parts := _SPEC.fullmatch(spec.strip()))]
    given = [x for m in matches if m["options"] for x in _options(m["options"], m[0]).values()]
    named = [parts["name"].strip().rpartition(":")[0] for parts in matches]
    modules = [vars(m) for m in list(sys.modules.values()) if isinstance(m, ModuleType)]
    files = [name for name in named if name.endswith(".py")] + [m.get("__file__") for m in modules]
    return [Path(x) for x in files + given if isinstance(x, str) and os.path.isfile(x)]  # noqa: PTH113


def _options(text: str, spec: str) -> dict[str, Any]:
    def value(node: ast.expr) -> object:
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "range":
            return range(*map(ast.literal_eval, node.args))
        return ast.literal_eval(node)

    try:
        call = ast.parse(f"f{text}", mode="eval").body
        if isinstance(call, ast.Call) and not call.args and all(k.arg for k in call.keywords):
            return {str(keyword.arg): value(keyword.value) for keyword in call.keywords}
    except (SyntaxError, ValueError, TypeError):
        pass
    raise InputError(
        f"Cannot read the options in {spec!r}. Write them as in Python, each by name: "
        "'kelly(angle_deg=4, bin=12)'. Numbers, text, lists and range() are allowed."
    )


def _built_in(
    name: str,
    options: dict[str, Any],
    search: dict[str, Any],
    progress: bool,
    scenario: Scenario,
) -> object:
    kind = BASELINES.get(name, Detector)
    parameters = inspect.signature(kind).parameters
    supplied = {
        "array": scenario.array,
        "covariance": scenario.covariance,
        "method": name,
        "progress": progress,
    }
    supplied = {key: value for key, value in supplied.items() if key in parameters}
    free = [key for key in parameters if key not in supplied]
    if unknown := [key for key in options if key not in free]:
        raise InputError(f"{name} has no option {unknown[0]!r}, only {', '.join(free)}.")
    required = [key for key in free if parameters[key].default is inspect.Parameter.empty]
    if set(required) - set(options):
        example = ", ".join(f"{key}=..." for key in required)
        raise InputError(f"{name} needs options: --detector '{name}({example})'.")
    supplied |= {key: span for key, span in search.items() if key in parameters}
    if "angles" in options:
        supplied.pop("sector", None)
    return kind(**{**supplied, **options})


def _users_maker(name: str, options: dict[str, Any] | None) -> _Maker:
    """The object itself; or with brackets, what it returns for the array and the options."""
    source, _, attribute = name.rpartition(":")
    try:
        module = _run_file(Path(source)) if source.endswith(".py") else _import(source)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"Loading {source} raised {describe_fault(error)}") from error
    if not hasattr(module, attribute):
        raise InputError(f"{source} defines no {attribute!r}.")
    found = getattr(module, attribute)
    if options is None:
        return lambda _: found

    @cache  # one object for all points, so that they share its threshold
    def made(array: object) -> object:
        try:
            return found(array, **options)
        except (Exception, SystemExit) as error:
            raise InputError(f"Calling {name} raised {describe_fault(error)}") from error

    return lambda scenario: made(scenario.array)


def _import(name: str) -> ModuleType:
    if "" not in sys.path:  # as python -m would
        sys.path.append("")
    return importlib.import_module(name)


def _run_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"_hlvm_user_{path.stem}", path)
    if spec is None or not path.is_file():
        raise InputError(f"There is no file {path}.")
    if (folder := str(path.resolve().parent)) not in sys.path:  # for the modules beside it
        sys.path.append(folder)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        # From the source: cached bytecode would hide an edit made within the same second.
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    finally:
        # What cannot be imported is pickled by value, so a cluster's workers need no copy.
        del sys.modules[spec.name]
    return module
