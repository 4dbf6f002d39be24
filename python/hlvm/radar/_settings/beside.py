"""The settings files that lie beside a capture."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from hlvm._util import InputError
from hlvm.io import decode, read_text
from hlvm.radar._settings.documents import Node

# What a file of each ending holds if it describes a radar, the best kind first.
_MARKS = {
    ".toml": ("start_ghz", "cfg"),
    ".cfg": ("frameCfg",),
    ".json": ("mmWaveDevices", "fmcw_single_shape"),
    ".txt": ("API:ProfileConfig", "frameCfg"),
    ".xml": ("apiname_",),
    ".lua": ("ar1.",),
}
_MAX_FILES = 2000
_INSPECTED_BYTES = 2**16
_MAX_NAMED = 6


def _holding(folder: Path, suffix: str, marks: tuple[str, ...]) -> Iterator[Path]:
    try:
        paths = sorted(p for p in islice(folder.iterdir(), 50 * _MAX_FILES) if p.suffix == suffix)
    except OSError:
        return
    for path in paths[:_MAX_FILES]:
        try:
            if path.is_file():
                with path.open("rb") as file:
                    text = decode(file.read(_INSPECTED_BYTES))
                if any(mark in text for mark in marks):
                    yield path
        except OSError:
            continue


def settings_advice(capture: Path) -> str:
    """A sentence that names the descriptions beside `capture`, or nothing if there are none."""
    folder = capture if capture.is_dir() else capture.parent
    found = [path for end, marks in _MARKS.items() for path in _holding(folder, end, marks)]
    if not found:
        return ""
    stem = capture.stem.partition("_Raw")[0]
    found.sort(key=lambda path: not path.name.startswith(stem))
    names = ", ".join(path.name for path in found[:_MAX_NAMED])
    more = f" and {len(found) - _MAX_NAMED:,} more" if found[_MAX_NAMED:] else ""
    return f" These settings lie beside it: {names}{more}. Try --radar {found[0]}."


def card_settings(capture: Path) -> tuple[Path, dict[str, Any]] | None:
    """The DCA1000's cf.json beside `capture`, and the fields of `Radar` that it implies."""
    path = capture.parent / "cf.json"
    if not path.is_file():
        return None
    card = Node.parse(read_text(path, "a DCA1000's settings"), path)["DCA1000Config"]
    fields: dict[str, Any] = {}
    if (mode := card.optional("lvdsMode")) is not None:
        if mode not in (1, 2):
            raise InputError(f"{path}: lvdsMode is {mode:g}, not 1 for four lanes or 2 for two.")
        fields["lanes"] = 4 if mode == 1 else 2
    if (reorders := card.section("dataFormatConfig").optional("reorderEnable")) is not None:
        fields["word_order"] = "reordered" if reorders else "plain"
    return path, fields
