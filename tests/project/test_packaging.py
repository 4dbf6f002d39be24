"""The files that describe a release agree with the tree."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))


def test_a_wheel_is_tested_with_files_that_exist():
    wheels = SETTINGS["tool"]["cibuildwheel"]
    names = [word for word in wheels["test-command"].split() if "/" in word]
    assert names
    assert [name for name in names + wheels["test-sources"] if not (ROOT / name).exists()] == []


def test_the_citation_has_this_version():
    lines = (ROOT / "CITATION.cff").read_text("utf-8").splitlines()
    assert f"version: {SETTINGS['project']['version']}" in lines
