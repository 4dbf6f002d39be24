"""Every public name has a whole docstring, and its examples run."""

import doctest
import inspect
import re
import shutil
from functools import cached_property

import numpy as np
import pytest

import hlvm
from hlvm._cli import main

PACKAGES = [hlvm, *(getattr(hlvm, name) for name in hlvm._SUBPACKAGES)]
PUBLIC = {f"{p.__name__}.{name}": getattr(p, name) for p in PACKAGES for name in p.__all__}
# Users get these from hlvm, and do not make them.
RESULTS = {hlvm.Detections, hlvm.Fit, hlvm.radar.Frame, hlvm.radar.Result, hlvm.study.Results}


def members(cls, kinds):
    """Its public members of these kinds, with those that it inherits from hlvm's classes."""
    bases = [base for base in reversed(cls.__mro__) if base.__module__.startswith("hlvm")]
    found = {name: value for base in bases for name, value in vars(base).items()}
    return [name for name, value in found.items() if name[0] != "_" and isinstance(value, kinds)]


def members_of_all(kinds):
    classes = {name: cls for name, cls in PUBLIC.items() if inspect.isclass(cls)}
    return {f"{name}.{m}": getattr(c, m) for name, c in classes.items() for m in members(c, kinds)}


METHODS = members_of_all((type(members), classmethod, staticmethod))
PROPERTIES = members_of_all((property, cached_property))
EVERYTHING = PUBLIC | METHODS


def sections(thing):
    _, *parts = re.split(r"^(\w+):\n", inspect.getdoc(thing) + "\n", flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(section):
    return re.findall(r"^    \*{0,2}(\w+): \S", section, re.M)


def arguments(thing):
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return []
    names = inspect.signature(thing).parameters
    return [name for name in names if name != "self" and name[0] != "_"]


@pytest.mark.parametrize("name", EVERYTHING | PROPERTIES)
def test_it_opens_with_one_line(name):
    thing = (EVERYTHING | PROPERTIES)[name]
    text = thing.__doc__ if name in PUBLIC else inspect.getdoc(thing)
    summary = (text or "").strip().split("\n\n")[0]
    assert summary.endswith(".")
    assert "\n" not in summary


@pytest.mark.parametrize("name", EVERYTHING)
def test_it_describes_each_argument_and_no_other(name):
    thing = EVERYTHING[name]
    heading = "Attributes" if thing in RESULTS else "Args"
    assert sorted(entries(sections(thing).get(heading, ""))) == sorted(arguments(thing))


@pytest.mark.parametrize("name", [n for n, x in EVERYTHING.items() if not inspect.isclass(x)])
def test_it_says_what_it_returns(name):
    thing = EVERYTHING[name]
    returns = inspect.signature(thing).return_annotation is not None
    assert ("Returns" in sections(thing)) == returns


@pytest.mark.parametrize("name", [n for n, x in EVERYTHING.items() if x not in RESULTS])
def test_what_takes_input_says_what_it_raises(name):
    thing = EVERYTHING[name]
    takes_input = bool(set(arguments(thing)) - {"max_rows"})
    assert ("InputError" in entries(sections(thing).get("Raises", ""))) >= takes_input


@pytest.mark.parametrize("name", METHODS)
def test_an_example_shows_the_method(name):
    owner, _, method = name.rpartition(".")
    examples = [sections(x).get("Examples", "") for x in (METHODS[name], PUBLIC[owner])]
    assert f".{method}(" in "".join(examples)


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    folder = tmp_path_factory.mktemp("street")
    assert main(["demo", "--capture", str(folder)]) == 0
    return folder


@pytest.mark.parametrize(
    "name", [n for n, x in EVERYTHING.items() if n in PUBLIC or "Examples" in sections(x)]
)
def test_its_examples_run(name, request, tmp_path, monkeypatch):
    """They are read from the installed package, and may take `hlvm` and `np` as imported."""
    text = sections(EVERYTHING[name])["Examples"]
    if "plot" in name:
        pytest.importorskip("matplotlib")
    if "`hlvm demo --capture .`" in text:
        shutil.copytree(request.getfixturevalue("street"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(text, {"hlvm": hlvm, "np": np}, name, None, 0)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    failed, attempted = runner.run(examples, out=report.append)
    assert not failed, "".join(report)
    assert attempted == len(examples.examples) > 0
