"""Optional packages stay unloaded, and a missing one is named with its remedy."""

import ast
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import hlvm
from hlvm._util.extras import import_extra

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]


def optional_imports():
    """(module, extra) of every call of import_extra in the package."""
    calls = (
        node
        for path in Path(hlvm.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "import_extra"
    )
    return sorted({(call.args[0].value, call.args[1].value) for call in calls})


def test_the_extra_all_holds_every_feature():
    used = sorted({extra for _, extra in optional_imports()})
    assert set(used) == EXTRAS.keys() - {"all", "test"}
    assert EXTRAS["all"] == [f"hlvm[{','.join(used)}]"]


def test_no_part_of_the_package_loads_an_optional_one():
    code = (
        "import sys, hlvm, hlvm._cli; [getattr(hlvm, name) for name in dir(hlvm)]; "
        "hlvm.detect(hlvm.Scenario.paper().sample(seed=0)); print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    loaded = set(run.stdout.split())
    assert {"hlvm.io", "hlvm.plot", "hlvm.study"} <= loaded
    assert not loaded & {module.partition(".")[0] for module, _ in optional_imports()}


@pytest.mark.parametrize(("module", "extra"), optional_imports())
def test_a_missing_package_is_named_with_the_command_that_installs_it(module, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr(sys, "executable", "/my radar/bin/python")
    with pytest.raises(ImportError, match=rf"^This needs \w+, .*hlvm\[{extra}\]") as caught:
        import_extra(module, extra, "This")
    command = shlex.split(str(caught.value).partition("Install it with: ")[2])
    assert command == [sys.executable, "-m", "pip", "install", *EXTRAS[extra]]
