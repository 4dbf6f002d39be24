"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from hlvm._cli import build_parser

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages(condition):
    chosen = [page for page in PAGES if condition(page)]
    return pytest.mark.parametrize("page", chosen, ids=[page.name for page in chosen])


@pages(lambda page: blocks(page, "python") and "follow.py runs" not in page.read_text("utf-8"))
def test_the_examples_run(page, tmp_path, monkeypatch):
    """test_tutorials.py runs the pages whose Python needs their commands."""
    if "hlvm.plot" in "".join(blocks(page, "python")):
        pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("hlvm ")]


@pages(commands)
def test_the_commands_have_flags_that_exist(page):
    for arguments in commands(page):
        assert build_parser().parse_args(arguments)


@pages(lambda page: True)
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


# As Chromium lays the site out on a screen of 1366 pixels, where 110 characters of code fit.
PAGE_PX, CHARACTER_PX, PADDING_PX, LEAST_COLUMN_PX, LONGEST_LINE = 938, 7, 40, 100, 100


def too_wide(text):
    """The lines of code, and the first lines of the tables, that a reader would have to scroll."""
    code = "".join(re.findall(r"^```\w*\n(.*?)^```", text, re.M | re.S))
    wide = [line for line in code.splitlines() if len(line) > LONGEST_LINE]
    for table in re.findall(r"(?:^\|.*\n)+", re.sub(r"\]\([^)]*\)|[`*]", "", text), re.M):
        columns = zip(*(row.split("|")[1:-1] for row in table.splitlines()), strict=True)
        longest = (max(map(len, " ".join(cells).split())) for cells in columns)
        if sum(max(PADDING_PX + CHARACTER_PX * n, LEAST_COLUMN_PX) for n in longest) > PAGE_PX:
            wide.append(table.splitlines()[0])
    return wide


@pages(lambda page: True)
def test_code_and_tables_fit_a_laptops_screen(page):
    assert too_wide(page.read_text("utf-8")) == []


def test_what_is_too_wide_is_noticed():
    for fits, scrolls in (
        (f"```sh\n{'x' * 100}\n```\n", f"```sh\n{'x' * 111}\n```\n"),
        ("| a " * 9 + "|\n", "| a " * 10 + "|\n"),
        (f"| {'x ' * 70}| a |\n", f"| {'x' * 140} | a |\n"),
    ):
        assert (len(too_wide(fits)), len(too_wide(scrolls))) == (0, 1)
    assert "toc.integrate" in (ROOT / "mkdocs.yml").read_text("utf-8")  # or the page is narrower
