"""From lines of text to cells, and from cells to numbers."""

import csv
import re
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from hlvm._util import AnyArray, InputError

DELIMITERS = ("\t", ";", ",", "|", " ")
MAX_CELLS_IN_A_LINE = 2**22
# So many cells tell what a line is, and labels stand no further in from either end.
GLANCE = 32
NUMERAL = re.compile(r"[-+(.\d][-+().,\deEijm ]*")
MISSING = re.compile(r"<?n/?a>?|null|none|missing|\?|#+|#n/[avd]|#[a-z/0]+[!?]", re.IGNORECASE)
COMMENT = re.compile(r'\s*"?(?:%|#(?!#*[,;\t]|[A-Z/0]+[!?]|N/[AVD]))')  # not #DIV/0! or ####

_MAX_CELL = 700  # characters: the largest complex number, written out in full
_BULK_CELLS = 4096
_SIZE = r"(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[edf][+-]?\d+)?|nan|inf(?:inity)?)"
_UNIT = r"\*?(?:im|i|j)"
_REAL = re.compile(rf"[+-]?{_SIZE}", re.ASCII)
_COMPLEX = re.compile(
    rf"(?:(?P<re>[+-]?{_SIZE}) *(?=[+-]))?(?P<sign>\+ *-|[+-]|) *(?P<im>{_SIZE})?{_UNIT}", re.ASCII
)
_EXPONENT = re.compile(r"(?<=[\d.])[df]")
_SPACED_SIGN = re.compile(r"(?<=\S) +([+-]) +")

Value: TypeAlias = complex | float | None  # a float was written with no imaginary part


class TableError(InputError):
    """Its message goes on from the file's name."""


class Line(NamedTuple):
    number: int
    text: str


@dataclass
class Row:
    line: int
    cells: list[str]
    values: list[Value]

    @property
    def numbers(self) -> int:
        return len(self.values) - self.values.count(None)


def parse_number(cell: str) -> Value:
    if len(cell) > _MAX_CELL:
        return None
    word = cell.lower().replace(",", ".")
    if word.startswith("(") and word.endswith("j)"):  # to a spreadsheet, (2.5) is -2.5
        word = word[1:-1].strip()
    word = _EXPONENT.sub("e", word)  # Fortran's 1d0 and Julia's 1f0
    if _REAL.fullmatch(word):
        return float(word)
    match = _COMPLEX.fullmatch(word)
    if match is None:
        return None
    return complex(
        float(match["re"] or 0), float(("-" if "-" in match["sign"] else "") + (match["im"] or "1"))
    )


def clean_matrix(texts: list[str], delimiter: str) -> AnyArray | None:
    """The lines by NumPy's fast reader, if their cells are all plainly real or all complex."""
    if not texts[0] or not all(map(str.isascii, texts)):
        return None
    if "i" in texts[0]:  # MATLAB's 1+2i and Julia's 1 + 2im
        if "m" in texts[0]:
            texts = [t.replace(" + ", "+").replace(" - ", "-").replace("im", "j") for t in texts]
        texts = [text.replace("i", "j") for text in texts]
    units = sum(text.count("j") for text in texts) if "j" in texts[0] else 0
    separator = None if delimiter == " " else delimiter
    try:
        matrix = np.loadtxt(texts, complex if units else float, None, separator, ndmin=2)
    except ValueError:
        return None
    return matrix if len(matrix) == len(texts) and units in (0, matrix.size) else None


def split_cells(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = _SPACED_SIGN.sub(r"\1", text).split()
    elif '"' in text:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [text]
    else:
        cells = text.split(delimiter)
    cells = [cell.strip().strip("'\"") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def glance(line: Line, delimiter: str) -> Row:
    """The line's first cells."""
    cells = split_cells(line.text[: GLANCE * _MAX_CELL], delimiter)[:GLANCE]
    if all(cell.lower() in ("i", "j", "q", "re", "im", "") for cell in cells):
        return Row(line.number, cells, [None] * len(cells))  # a header, though i is also a number
    return Row(line.number, cells, [parse_number(cell) for cell in cells])


def whole_row(line: Line, delimiter: str) -> Row:
    """All the line's cells. A long one is read in bulk, and only as far as its first fault."""
    cells = split_cells(line.text, delimiter)
    if len(cells) <= GLANCE:
        return glance(line, delimiter)
    row = Row(line.number, cells, [])
    for start in range(0, len(cells), _BULK_CELLS):
        part = cells[start : start + _BULK_CELLS]
        clean = clean_matrix(["\t".join(part)], "\t")
        if clean is not None and clean.size == len(part):
            row.values += clean[0].tolist()
        else:
            row.values += map(parse_number, part)
        if None in row.values[max(start, GLANCE) : len(cells) - GLANCE]:
            raise not_a_number(row, row.values.index(None, GLANCE))
    return row


def not_a_number(row: Row, at: int, skipped: int = 0) -> TableError:
    what = f"{row.cells[at][:40]!r} is not a number" if row.cells[at] else "it is empty"
    return TableError(f", line {row.line}, cell {skipped + at + 1}: {what}.")


def check_length(line: Line) -> None:
    if len(line.text) <= MAX_CELLS_IN_A_LINE:
        return
    # Spaces count only where nothing else parts the cells, since they also pad them.
    marks = max(map(line.text.count, DELIMITERS[:-1]))
    marks = marks or len(line.text.split(maxsplit=MAX_CELLS_IN_A_LINE)) - 1
    if marks >= MAX_CELLS_IN_A_LINE or len(line.text) > (marks + 1) * 4 * _MAX_CELL:
        raise TableError(
            f", line {line.number} is past the limits of {MAX_CELLS_IN_A_LINE:,} cells in a line "
            f"and {_MAX_CELL} characters in a cell. Save the data as .npy."
        )
