"""The tutorials and how-to pages run, draw their pictures, and print what they show."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SCRIPT = runpy.run_path(str(ROOT / "docs/examples/follow.py"))
NUMBER = r"[-+]?\d+(?:\.(\d+))?"
SLOW = {"demo.md", "tutorial-study.md"}


def agrees(shown, printed):
    """The same words, and numbers within a tenth or two in the last place. Times are left out.

    A line that the page cuts short ends in three dots.
    """
    if shown.endswith(" ..."):
        words = shown.split()[:-1]
        shown, printed = " ".join(words), " ".join(printed.split()[: len(words)])
    shown, printed = (re.sub(r"[\d.]+ ms$", "", line.strip()) for line in (shown, printed))
    if re.sub(NUMBER, "#", shown).split() != re.sub(NUMBER, "#", printed).split():
        return False
    return all(
        float(b[0]) == pytest.approx(float(a[0]), rel=0.1, abs=2 * 0.1 ** len(a[1] or ""))
        for a, b in zip(re.finditer(NUMBER, shown), re.finditer(NUMBER, printed), strict=True)
    )


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name in SLOW))
        for page in SCRIPT["PAGES"]
    ],
)
def test_a_page_does_what_it_says(page, tmp_path, monkeypatch, capsys):
    for extra in ("matplotlib", "mcap_ros2", "plotly"):
        pytest.importorskip(extra)
    monkeypatch.chdir(tmp_path)
    SCRIPT["follow"](page)
    printed = "".join(capsys.readouterr()).splitlines()
    shown = "".join(text for language, text in SCRIPT["blocks"](page) if language == "text")
    assert shown
    for line in shown.splitlines():
        assert line in ("", "...") or any(agrees(line, other) for other in printed), line
    for name in SCRIPT["pictures"](page):
        assert (tmp_path / name).stat().st_size > 10_000


def test_the_comparison_notices_other_words_and_numbers():
    assert agrees("car 12.0 m, 3 rows, 1.5 ms", "car  12.3 m, 4 rows, 9.0 ms")
    assert agrees("car 12.0 ...", "car 12.1 m, 3 rows")
    assert not agrees("car 12.0 ...", "car 15.0 m, 3 rows")
    assert not agrees("car 12.0 m", "van 12.0 m")
    assert not agrees("car 12.0 m", "car -12.0 m")
    assert not agrees("pfa 0.010", "pfa 0.020")


def test_the_readme_repeats_the_manuals_figures_of_real_interference():
    page = (ROOT / "docs/frame-results.md").read_text("utf-8")
    rows = re.findall(r"^\| ([\w ]+)[^|]*\| \d+%, \d+% \| (\d+%), (\d+%) \|", page, re.M)
    assert len(rows) == 3
    readme = (ROOT / "README.md").read_text("utf-8")
    for name, first, second in rows:
        assert f"| {name.strip()} | {first} | {second} |" in readme
