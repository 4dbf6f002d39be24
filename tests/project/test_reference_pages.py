"""The reference lists every public name and command."""

import re
from pathlib import Path

import hlvm
from hlvm._cli import COMMANDS

DOCS = Path(__file__).resolve().parents[2] / "docs"
PAGES = sorted((DOCS / "reference").glob("*.md"))
OVERVIEW = (DOCS / "api.md").read_text("utf-8")


def test_each_public_name_has_one_entry():
    entries = []
    for page in PAGES:
        text = page.read_text("utf-8")
        assert f"(reference/{page.name})" in OVERVIEW
        entries += re.findall(r"^::: (\S+)$", text, re.M)
    packages = [hlvm, *(getattr(hlvm, name) for name in hlvm._SUBPACKAGES)]
    assert sorted(entries) == sorted(f"{p.__name__}.{n}" for p in packages for n in p.__all__)


def test_each_command_has_a_row():
    section = OVERVIEW.split("## Commands")[1].split("\n## ")[0]
    assert set(re.findall(r"^\| `([a-z]+)` \|", section, re.M)) == set(COMMANDS)
