"""Describes the public interface as JSON values, and lists what a later build has lost of it."""

import argparse
import csv
import inspect
import json
from pathlib import Path
from unittest import mock

import numpy as np

import hlvm
from hlvm._cli import main
from released import examples

SUBPACKAGES = ("baselines", "io", "output", "plot", "radar", "reference", "study")
MODULES = ("hlvm", *(f"hlvm.{name}" for name in SUBPACKAGES))
PROTOCOLS = ("__bool__", "__getitem__", "__iter__", "__len__")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def is_simple(value):
    if isinstance(value, tuple | list):
        return all(map(is_simple, value))
    return isinstance(value, bool | int | float | str | None)


def arguments(function):
    described = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name.startswith("_"):
            continue
        kind = parameter.kind.name
        variadic = kind.startswith("VAR_")
        facts = {"kind": kind, "optional": variadic or parameter.default is not parameter.empty}
        if kind in POSITIONAL:
            facts["position"] = position
        if is_simple(parameter.default):
            facts["default"] = json.loads(json.dumps(parameter.default))
        # A caller never writes the name of *args or **options.
        described[kind if variadic else parameter.name] = facts
    return described


def argument_losses(old, new):
    """Also for a command's arguments, which are described in the same terms."""
    for name, was in old.items():
        if (now := new.get(name)) is None:
            yield f"{name} is gone"
            continue
        widened = {"kind": "POSITIONAL_OR_KEYWORD", "optional": True}
        for fact, value in was.items():
            if fact == "choices":  # with none listed, any value is taken
                yield from (
                    f"{name} lost the choice {c}" for c in value if c not in now.get(fact, value)
                )
            elif fact not in now or now[fact] not in (value, widened.get(fact, value)):
                yield f"the {fact} of {name} was {value!r}, and is {now.get(fact)!r}"
    for name, now in new.items():
        if name not in old and not now["optional"]:
            yield f"{name} is new and required"


def public_attributes(instance):
    inherited = dir(Exception) if isinstance(instance, Exception) else ()
    return [name for name in dir(instance) if not name.startswith("_") and name not in inherited]


def is_class_method(kind, name):
    return isinstance(inspect.getattr_static(kind, name, None), classmethod | staticmethod)


def describe_class(instance):
    kind, names = type(instance), public_attributes(instance)
    methods = [name for name in names if inspect.isroutine(getattr(instance, name))]
    return {
        "constructor": None if isinstance(instance, Exception) else arguments(kind),
        "attributes": [name for name in names if name not in methods],
        "methods": {name: arguments(getattr(instance, name)) for name in methods},
        "class_methods": [name for name in methods if is_class_method(kind, name)],
        "protocols": [name for name in PROTOCOLS if hasattr(kind, name)],
        "built_in_bases": [b.__name__ for b in kind.__mro__ if b.__module__ == "builtins"],
    }


def class_losses(old, instance):
    """Attributes are looked for on an instance, since a field may become a property."""
    kind = type(instance)
    if old["constructor"] is not None:
        yield from argument_losses(old["constructor"], arguments(kind))
    for name in (*old["attributes"], *old["methods"], *old["protocols"]):
        if not hasattr(instance, name):
            yield f"{name} is gone"
        elif name in old["methods"]:
            now = arguments(getattr(instance, name))
            yield from (f"{name}: {loss}" for loss in argument_losses(old["methods"][name], now))
    for name in old["class_methods"]:
        if not is_class_method(kind, name):
            yield f"{name} cannot be called on the class"
    for base in set(old["built_in_bases"]) - {b.__name__ for b in kind.__mro__}:
        yield f"it is no {base}"


class ParserCaught(Exception):
    pass


def commands():
    """The arguments of `hlvm` and of each command, from the parser that `main` really uses."""

    def catch(parser, *_, **__):
        raise ParserCaught(parser)

    with mock.patch.object(argparse.ArgumentParser, "parse_args", catch):
        try:
            main([])
        except ParserCaught as caught:
            (top,) = caught.args
    (subcommands,) = (a for a in top._actions if isinstance(a, argparse._SubParsersAction))
    parsers = {f"hlvm {name}": parser for name, parser in subcommands.choices.items()}
    return {name: flags(parser) for name, parser in {"hlvm": top, **parsers}.items()}


def flags(parser):
    described, position = {}, 0
    for action in parser._actions:
        facts = {"optional": not action.required, "count": action.nargs}
        if action.choices is not None:
            facts["choices"] = list(action.choices)
        if isinstance(action, argparse._AppendAction):
            facts["repeats"] = True
        default = str(action.default) if isinstance(action.default, Path) else action.default
        # None only says that the default is worked out later.
        if is_simple(default) and default not in (None, argparse.SUPPRESS):
            facts["default"] = default
        position += not action.option_strings
        described |= dict.fromkeys(action.option_strings or [f"positional {position}"], facts)
    return described


def tables(release=examples.RELEASES[-1]):
    """The columns of every table of a release. It writes files in the current folder."""
    found = examples.detector("robust").detect(examples.windows())
    result = hlvm.radar.detect(examples.recording(), examples.radar())
    arrays = {
        "Detections.targets": found.targets,
        "reference.detect targets": hlvm.reference.detect(examples.windows()).targets,
        "Result.objects": result.objects,
        "Result.cells": result.cells,
        "Frame.objects": result.busiest.objects,
        "Frame.cells": result.busiest.cells,
    }
    if release != "0.1":
        raised = hlvm.radar.detect(examples.recording(), examples.planar_radar())
        for name in ("points", "objects", "cells"):
            arrays[f"Result.{name} with elevation"] = getattr(raised, name)
        arrays["Result.points"] = result.points
        arrays["Detections.unexplained"] = found.unexplained
    for name in ("CellAveragingCfar", "MatchedFilter"):
        baseline = examples.baseline_detectors()[name]
        arrays[f"{name}.locate"] = baseline.locate(examples.windows(), 3)[1]
    columns = {
        name: [f"{column}: {rows.dtype[column].name}" for column in rows.dtype.names]
        for name, rows in arrays.items()
    }

    np.save("windows.npy", examples.windows())
    np.save("recording.npy", examples.recording())
    from_radar = ("detect", "recording.npy", "--radar", examples.FROZEN / "radar.toml")
    outputs = [
        ("targets", "targets", ("detect", "windows.npy")),
        ("objects", "objects", from_radar),
        ("cells", "cells", (*from_radar, "--cells")),
        ("study", "rows", ("study", "--sweep", "sinr_db=20", "--trials", 8)),
        ("threshold", "rows", ("threshold",)),
    ]
    if release != "0.1":
        outputs.append(("points", "points", (*from_radar, "--points")))
    for name, rows, words in outputs:
        text = {f: examples.command(*words, "--format", f) for f in ("csv", "json", "table")}
        document = json.loads(text["json"])
        columns[f"{name} CSV"] = next(csv.reader(text["csv"].splitlines()))
        columns[f"{name} JSON"] = list(document)
        columns[f"{name} JSON row"] = list(document[rows][0])
        columns[f"{name} JSON format"] = [document["format"]]
        lines = [line.split() for line in text["table"].splitlines()]
        columns[f"{name} text"] = next(w for w in lines if {"angle_deg", "measure"} & set(w))
    return columns


def column_losses(old, new):
    return [] if new[: len(old)] == old else [f"the columns were {old}, and are {new}"]
