"""Follows pages of the manual as a reader would, and draws their pictures anew.

    python docs/examples/follow.py [PAGE ...]

A page that carries the mark below is run from top to bottom in an empty folder: its Python, and
its `hlvm` commands. A block whose first line is a comment with a file's name is saved as that file.
"""

import re
import shlex
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from hlvm._cli import main

DOCS = Path(__file__).resolve().parents[1]
MARK = "<!-- docs/examples/follow.py runs this page. -->"
PAGES = [page for page in sorted(DOCS.glob("*.md")) if MARK in page.read_text("utf-8")]


def blocks(page: Path) -> list[tuple[str, str]]:
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pictures(page: Path) -> list[str]:
    return re.findall(r"!\[[^]]*\]\(images/([^)]+)\)", page.read_text("utf-8"))


def follow(page: Path) -> None:
    """Run the page in the working folder."""
    names = {"__name__": "__main__"}
    for language, text in blocks(page):
        if named := re.match(r"# (\w+\.\w+)\n", text):
            Path(named[1]).write_text(text, "utf-8")
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("hlvm ") and main(shlex.split(line, comments=True)[1:]):
                    raise RuntimeError(f"{page.name}: this failed: {line}")


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            follow(page)
            for name in pictures(page):
                shutil.copy(name, DOCS / "images" / name)
