"""A text table with named columns of numbers, read a block of lines at a time."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from hlvm._util import Floats, InputError, Integers
from hlvm.io._decode import text_lines
from hlvm.io._text_cells import COMMENT, DELIMITERS, MISSING, Line, parse_number, split_cells

_BLOCK_LINES = 4096
_MOST_TITLE_LINES = 100
_WORDS = {"": math.nan, "true": 1.0, "false": 0.0}


def read_columns(
    path: Path, names: Sequence[str], kind: str
) -> Iterator[tuple[Integers, dict[str, Floats]]]:
    """The line numbers and the columns of each block, for those of the names that the file has.

    An empty cell is NaN. There is at least one block, though it may have no rows.
    """
    lines = (
        Line(number, text)
        for number, text in enumerate(text_lines(path, kind), 1)
        if text.strip("\"' \t;,|")
    )
    head = list(islice(lines, _MOST_TITLE_LINES))
    if not head:
        raise InputError(f"{path} is empty.")
    at, layout = max(
        (
            (n, _Layout(path, line, mark, names))
            for n, line in enumerate(head)
            for mark in DELIMITERS
        ),
        key=lambda each: len(each[1].places),
    )
    if not layout.places:
        raise InputError(
            f"{path} is not {kind}: it has no header that names {', '.join(names[:5])}. "
            f"It begins with {head[0].text[:60]!r}."
        )
    layout.refuse_twice_named()
    rows = (line for line in chain(head[at + 1 :], lines) if not layout.is_aside(line))
    yield layout.read(list(islice(rows, _BLOCK_LINES)))
    while block := list(islice(rows, _BLOCK_LINES)):
        yield layout.read(block)


class _Layout:
    """Where the wanted columns stand, if this line is the header."""

    def __init__(self, path: Path, header: Line, delimiter: str, names: Sequence[str]) -> None:
        self._path, self._header, self._delimiter = path, header, delimiter
        self._titles = [
            re.sub(r"[\s-]+", "_", cell.lower())
            for cell in split_cells(header.text.lstrip("#% "), delimiter)
        ]
        self.places = {name: self._titles.index(name) for name in names if name in self._titles}

    def refuse_twice_named(self) -> None:
        for name in self.places:
            if self._titles.count(name) > 1:
                raise InputError(f"{self._path} has two columns named {name}. Remove one.")

    def is_aside(self, line: Line) -> bool:
        """A comment, or the header again where two files were joined."""
        return line.text == self._header.text or COMMENT.match(line.text) is not None

    def read(self, lines: list[Line]) -> tuple[Integers, dict[str, Floats]]:
        matrix = self._plain(lines) if lines else None
        if matrix is None:
            matrix = np.array([self._row(line) for line in lines]).reshape(-1, len(self.places))
        numbers = np.array([line.number for line in lines], np.intp)
        return numbers, dict(zip(self.places, matrix.T, strict=True))

    def _plain(self, lines: list[Line]) -> Floats | None:
        """By NumPy's fast reader, if every cell is a plain number."""
        delimiter = None if self._delimiter == " " else self._delimiter
        try:
            matrix = np.loadtxt([text for _, text in lines], float, None, delimiter, ndmin=2)
        except ValueError:
            return None
        is_whole = matrix.shape == (len(lines), len(self._titles))
        return matrix[:, list(self.places.values())] if is_whole else None

    def _row(self, line: Line) -> list[float]:
        cells, width = split_cells(line.text, self._delimiter), len(self._titles)
        count = len(cells) if self._delimiter == " " else line.text.count(self._delimiter) + 1
        where = f"{self._path}, line {line.number}"
        if len(cells) > width or count < width:
            raise InputError(
                f"{where} has {max(len(cells), min(count, width))} cells, but the header names "
                f"{width}: {line.text[:60]!r}."
            )
        cells += [""] * (width - len(cells))
        return [_number(cells[at], name, where) for name, at in self.places.items()]


def _number(cell: str, name: str, where: str) -> float:
    if cell.lower() in _WORDS:
        return _WORDS[cell.lower()]
    value = parse_number(cell)
    if isinstance(value, float):
        return value
    if MISSING.fullmatch(cell):
        return math.nan
    raise InputError(f"{where}: {name} is {cell[:40]!r}, which is not a number.")
