"""No name, attribute, argument, flag or column of a release is lost. Additions pass."""

import argparse
import importlib
import pkgutil
from contextlib import chdir
from dataclasses import dataclass

import pytest

import hlvm
from released import examples, interface
from released.examples import RELEASES, frozen_json
from released.interface import argument_losses, arguments, class_losses, column_losses


@pytest.fixture(scope="module")
def instances():
    return examples.instances()


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("tables")):
        return interface.tables()


def cases(file):
    frozen = [
        pytest.param(name, old, id=f"{release} {name}")
        for release in RELEASES
        for name, old in frozen_json(file, release).items()
    ]
    return pytest.mark.parametrize(("name", "old"), frozen)


@cases("names.json")
def test_a_module_keeps_its_names(name, old):
    module = importlib.import_module(name)
    assert [n for n in old if not hasattr(module, n) or n not in module.__all__] == []


def test_the_package_keeps_its_version_and_subpackages():
    assert {"__version__", *interface.SUBPACKAGES} <= set(dir(hlvm))
    assert isinstance(hlvm.__version__, str)


@cases("functions.json")
def test_a_function_keeps_its_arguments(name, old):
    assert list(argument_losses(old, arguments(pkgutil.resolve_name(name)))) == []


@cases("classes.json")
def test_a_class_keeps_its_attributes_and_arguments(name, old, instances):
    assert type(instances[name]) is pkgutil.resolve_name(name)
    assert list(class_losses(old, instances[name])) == []


@cases("commands.json")
def test_a_command_keeps_its_flags(name, old):
    assert list(argument_losses(old, interface.commands()[name])) == []


@cases("columns.json")
def test_a_table_keeps_its_columns(name, old, tables):
    assert column_losses(old, tables[name]) == []


@pytest.mark.parametrize(
    ("later", "loss"),
    [
        (lambda a, b=1, c=2, e=0, *, d=3, f=0: None, None),
        (lambda a=0, b=1, c=2, d=3: None, None),
        (lambda a, b=1, c=2: None, "d is gone"),
        (lambda a, c=2, b=1, *, d=3: None, "the position of b"),
        (lambda a, e=0, b=1, c=2, *, d=3: None, "the position of b"),
        (lambda a, b=1, *, c=2, d=3: None, "the kind of c"),
        (lambda a, /, b=1, c=2, *, d=3: None, "the kind of a"),
        (lambda a, b, c=2, *, d=3: None, "the optional of b"),
        (lambda a, b=5, c=2, *, d=3: None, "the default of b"),
        (lambda a, b=1, c=2, *, d=3, e: None, "e is new and required"),
    ],
)
def test_the_comparison_tells_lost_arguments_from_new_ones(later, loss):
    old = arguments(lambda a, b=1, c=2, *, d=3: None)
    losses = list(argument_losses(old, arguments(later)))
    assert losses[0].startswith(loss) if loss else not losses


def test_the_comparison_takes_a_property_for_a_field_but_misses_no_loss():
    @dataclass
    class Old:
        size: int

        def grow(self, by=1): ...

    class Lossy:
        def __init__(self, size): ...

        def grow(self): ...

    class Whole(Lossy):
        size = property(lambda self: 1)

        def grow(self, by=1): ...

    old = interface.describe_class(Old(1))
    assert list(class_losses(old, Whole(1))) == []
    assert list(class_losses(old, Lossy(1))) == ["size is gone", "grow: by is gone"]


def test_the_comparison_catches_lost_flags_and_choices():
    old, new = argparse.ArgumentParser(), argparse.ArgumentParser()
    old.add_argument("--detector", "--method", choices=["a", "b"])
    new.add_argument("--detector", choices=["a", "c"])
    new.add_argument("--extra")
    new.add_argument("file")
    assert list(argument_losses(interface.flags(old), interface.flags(new))) == [
        "--detector lost the choice b",
        "--method is gone",
        "positional 1 is new and required",
    ]


def test_the_comparison_takes_new_columns_only_at_the_end():
    assert not column_losses(["a", "b"], ["a", "b", "c"])
    for later in (["a"], ["b", "a"], ["a", "c", "b"]):
        assert column_losses(["a", "b"], later)
