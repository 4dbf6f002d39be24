"""Scenarios from files, and variants of them named by dotted paths such as clutter.cnr_db.

Nothing here lists a scenario's fields: they come from the dataclasses and their annotations. Two
more names, `edge` and `slope_db`, stand for its methods `with_edge` and `with_slope`.
"""

import dataclasses
import difflib
import os
import typing
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hlvm._arrays import Antenna, Array, Steering
from hlvm._simulation import RecordedClutter, Scenario, from_files
from hlvm._util import InputError, finite_array, real_number
from hlvm.io import (
    check_format_version,
    checked_path,
    load_steering,
    load_with_files,
    read_text,
    toml_table,
)

FORMAT_VERSION = 1
_MAX_BYTES = 2**24
_OF_STEERING = ("pulses", "distance_wavelengths", "file")


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read a scene from a TOML file.

    Args:
        path: A file whose keys are the arguments of `hlvm.Scenario` and of its parts. It may also
            have an `edge` and a `slope_db`.

    Returns:
        The scene.

    Raises:
        InputError: For a file that is damaged, has an unknown key, or is of a newer format.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("scene.toml").write_text('''
        ... bins = 32
        ... array = { elements = 8 }
        ... jammers = [{ angle_deg = 35, jnr_db = 40 }]
        ... ''')
        >>> hlvm.study.load_scenario("scene.toml").sample(seed=0).shape
        (8, 32)
    """
    table = toml_table(read_text(Path(path), "a scenario", _MAX_BYTES), path)
    check_format_version(path, table.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
    for part in (table.get("clutter"), table.get("array")):
        if isinstance(part, dict) and isinstance(part.get("file"), str):
            part["file"] = Path(path).parent / part["file"]
    try:
        profile = {name: table.pop(name) for name in list(table) if shapes_power(name)}
        return varied(_built(_draft(table, Scenario)), profile)
    except InputError as error:
        raise InputError(f"In {path}: {error}") from None


def varied(scenario: Scenario, changes: Mapping[str, object]) -> Scenario:
    """The scenario with the values at these paths replaced. Only the outcome has to be valid."""
    if not changes:
        return scenario
    draft, profile = _draft(scenario, Scenario), _Draft(_Profile, {})
    for path, value in changes.items():
        if shapes_power(path):
            _assign(profile, path.split("."), value, _Profile, path)
        else:
            _assign(draft, _full_path(draft, path), value, Scenario, path)
    changed: Scenario = _built(profile).applied_to(_built(draft))
    return changed


def shapes_power(path: str) -> bool:
    """Whether the path adds an edge or a slope to the scenario's `power_db`."""
    return path.partition(".")[0] in _Draft(_Profile, {}).names


@dataclasses.dataclass(frozen=True)
class _Edge:
    bin: int
    step_db: float


@dataclasses.dataclass(frozen=True)
class _Profile:
    edge: _Edge | None = None
    slope_db: float | None = None

    def applied_to(self, scenario: Scenario) -> Scenario:
        if not isinstance(self.edge, _Edge | None):
            raise InputError(
                f"edge must be such as {{bin = 12, step_db = 15}}, not {self.edge!r}. To change "
                "only one of the two, name edge.bin or edge.step_db."
            )
        if self.edge is not None:
            scenario = scenario.with_edge(self.edge.bin, self.edge.step_db)
        if self.slope_db is not None:
            scenario = scenario.with_slope(real_number("slope_db", self.slope_db))
        return scenario


@dataclasses.dataclass(frozen=True)
class _ArrayFields:
    """An `Array`: a uniform line, grid or ring, or any positions. Or a `Steering`."""

    elements: int | None = None
    spacing: float | None = None
    columns: int | None = None
    rows: int | None = None
    radius: float | None = None
    positions: Any = None
    gains: Any = None
    pulses: int | None = None
    distance_wavelengths: Any = None
    file: Any = None

    def antenna(self) -> Antenna:
        kinds = [name for name in _OF_STEERING if getattr(self, name) is not None]
        if len(kinds) > 1 or (self.file is not None and self != _ArrayFields(file=self.file)):
            raise InputError(
                "An array may have pulses or distance_wavelengths. Or it has a file of steering "
                "vectors, and nothing else."
            )
        if self.file is not None:
            return load_steering(self.file)
        if self.pulses is not None:
            return Steering.space_time(self.array(), self.pulses)
        if self.distance_wavelengths is not None:
            return Steering.near_field(self.array(), self.distance_wavelengths)
        return self.array()

    def array(self) -> Array:
        given = {n: x for n, x in vars(self).items() if x is not None and n not in _OF_STEERING}
        layout = given.keys() - {"gains"}
        if layout - {"spacing"} == {"elements"}:
            return Array.ula(**given)
        if layout - {"spacing"} == {"columns", "rows"}:
            return Array.ura(**given)
        if layout == {"elements", "radius"}:
            return Array.uca(given.pop("elements"), **given)
        if layout == {"positions"}:
            return Array(**given)
        raise InputError(
            "An array has elements and spacing (a line); columns, rows and spacing (a grid); "
            f"elements and radius (a ring); or positions. This has {', '.join(given) or 'none'}. "
            "To change its kind give the whole array, such as array = {columns = 4, rows = 3}."
        )


@dataclasses.dataclass(frozen=True)
class _ClutterFile:
    """Recorded clutter, by the arguments of `hlvm.io.load`."""

    file: Any
    var: str | None = None
    axes: Any = None
    pairs: bool = False
    unsigned: bool = False

    def recording(self) -> RecordedClutter:
        if not isinstance(self.var, str | None):
            raise InputError(f"var must be the name of an array, not {self.var!r}.")
        path = checked_path(self.file)
        options = (self.var, self.axes, self.pairs, self.unsigned)
        return from_files(*load_with_files(path, *options, None))


@dataclasses.dataclass
class _Draft:
    """A dataclass taken apart."""

    kind: Any
    values: dict[str, Any]

    @property
    def names(self) -> list[str]:
        return [field.name for field in dataclasses.fields(self.kind) if field.init]

    def annotation(self, name: str) -> Any:
        if name not in self.names:
            known, near = self.names, []
            if issubclass(self.kind, Scenario):
                known += _Draft(_Profile, {}).names
                near = difflib.get_close_matches(name, [*known, *_paths_of_parts(self)], 1)
            raise InputError(
                f"{self.title} has no field {name!r}. Its fields are {', '.join(known)}."
                + "".join(f" Did you mean {_paths_of_parts(self).get(n, n)}?" for n in near)
            )
        return typing.get_type_hints(self.kind)[name]

    @property
    def title(self) -> str:
        return "Array" if self.kind is _ArrayFields else str(self.kind.__name__).lstrip("_")


def _draft(value: Any, annotation: Any) -> Any:
    if isinstance(value, Array) and type(value).steering is Array.steering:
        value = _array_fields(value)
    if dataclasses.is_dataclass(value):
        draft = _Draft(type(value), {})
        value = {name: getattr(value, name) for name in draft.names}
    elif isinstance(value, Mapping) and value.keys() == {"re", "im"}:
        real, imaginary = (finite_array(part, value[part]) for part in ("re", "im"))
        if real.shape != imaginary.shape:
            raise InputError(f"re has the shape {real.shape}, but im has {imaginary.shape}.")
        return real + 1j * imaginary
    elif isinstance(value, Mapping) and "file" in value and _takes_recordings(annotation):
        return _built(_draft(value, _ClutterFile)).recording()
    elif isinstance(value, Mapping) and (kinds := list(_dataclasses_in(annotation))):
        value = dict(value)
        draft = _Draft(_chosen(kinds, value.pop("type", None)), {})
    elif isinstance(value, list | tuple):
        return tuple(_draft(item, annotation) for item in value)
    else:
        return None if isinstance(value, str) and value.lower() == "none" else value
    draft.values = {name: _draft(item, draft.annotation(name)) for name, item in value.items()}
    return draft


def _built(draft: Any) -> Any:
    if isinstance(draft, tuple):
        return tuple(map(_built, draft))
    if not isinstance(draft, _Draft):
        return draft
    for field in dataclasses.fields(draft.kind):
        required = field.default is field.default_factory is dataclasses.MISSING
        if required and field.init and field.name not in draft.values:
            raise InputError(f"{draft.title} needs the field {field.name!r}.")
    built = draft.kind(**{name: _built(value) for name, value in draft.values.items()})
    return built.antenna() if isinstance(built, _ArrayFields) else built


def _array_fields(array: Array) -> _ArrayFields:
    """The simplest fields that give this array, so that a sweep can change its size or spacing."""
    gains = None if (array.gains == 1).all() else array.gains
    count, places = len(array), array.positions
    if places.ndim == 1:
        guesses = [_ArrayFields(count, float(places[1]))]
    else:
        columns = int(np.sum(places[:, 2] == 0)) or count
        spacing = float(np.abs(places[1]).max())
        guesses = [
            _ArrayFields(columns=columns, rows=count // columns, spacing=spacing),
            _ArrayFields(count, radius=float(places[0, 1])),
        ]
    for guess in guesses:
        with suppress(InputError):
            if np.array_equal(guess.array().positions, places):
                return dataclasses.replace(guess, gains=gains)
    return _ArrayFields(positions=places, gains=gains)


def _takes_recordings(annotation: Any) -> bool:
    return RecordedClutter in typing.get_args(annotation)


def _dataclasses_in(annotation: Any) -> Iterator[Any]:
    if annotation is Array:
        yield _ArrayFields
    elif dataclasses.is_dataclass(annotation):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _dataclasses_in(argument)


def _chosen(kinds: list[Any], name: object) -> Any:
    matching = [kind for kind in kinds if name in (None, kind.__name__)]
    if len(matching) != 1:
        listed = " or ".join(repr(kind.__name__) for kind in kinds)
        raise InputError(f"type must be {listed}, not {name!r}.")
    return matching[0]


def _paths_of_parts(scenario: _Draft) -> dict[str, str]:
    """For the name of each field of a part, a path that leads to it."""
    return {
        name: f"{owner}.{name}"
        for whole in (_Draft(_Profile, {}), scenario)
        for owner in reversed(whole.names)
        for kind in _dataclasses_in(whole.annotation(owner))
        for name in _Draft(kind, {}).names
    }


def _full_path(scenario: _Draft, path: str) -> list[str]:
    """The steps of a path. A bare name stands for the one part that has such a field."""
    if "." in path or path in scenario.names:
        return path.split(".")
    owners = [
        name
        for name in scenario.names
        if any(path in _Draft(k, {}).names for k in _dataclasses_in(scenario.annotation(name)))
    ]
    if len(owners) > 1:
        listed = " or ".join(f"{owner}.{path}" for owner in owners)
        raise InputError(f"{path!r} is ambiguous. Say {listed}.")
    return [*owners, path]


def _assign(node: Any, steps: list[str], value: object, annotation: Any, path: str) -> Any:
    """The node, with `value` put at the end of the steps."""
    if not steps:
        return _draft(value, annotation)
    step, rest = steps[0], steps[1:]
    if node is None and len(kinds := list(_dataclasses_in(annotation))) == 1:
        node = _Draft(kinds[0], {})
    if isinstance(node, _Draft):
        inner = node.annotation(step)
        node.values[step] = _assign(node.values.get(step), rest, value, inner, path)
        return node
    if not isinstance(node, tuple):
        raise InputError(f"{path!r} leads nowhere: what comes before {step!r} has no such field.")
    if not node:
        owner = "".join(f"{kind.__name__.lower()}s" for kind in _dataclasses_in(annotation))
        raise InputError(f"{path!r} would change nothing: the scenario has no {owner}.")
    if not step.isdecimal():
        return tuple(_assign(item, steps, value, annotation, path) for item in node)
    if int(step) >= len(node):
        raise InputError(f"{path!r} leads nowhere: the items are 0 to {len(node) - 1}.")
    items = list(node)
    items[int(step)] = _assign(items[int(step)], rest, value, annotation, path)
    return tuple(items)
