"""Tables of complex numbers, as MATLAB, NumPy, Julia and spreadsheets write them."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hlvm._util import AnyArray, InputError, require_memory
from hlvm.io._decode import read_text

_SIZE = r"(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[edf][+-]?\d+)?|nan|inf(?:inity)?)"
_UNIT = r"\*?(?:im|i|j)"
_REAL = re.compile(rf"[+-]?{_SIZE}", re.ASCII)
_COMPLEX = re.compile(
    rf"(?:(?P<re>[+-]?{_SIZE}) *(?=[+-]))?(?P<sign>\+ *-|[+-]|) *(?P<im>{_SIZE})?{_UNIT}", re.ASCII
)
_EXPONENT = re.compile(r"(?<=[\d.])[df]")
_SPACED_SIGN = re.compile(r"(?<=\S) +([+-]) +")
_NUMERAL = re.compile(r"[-+(.\d][-+().,\deEijm ]*")
_COMMENT = re.compile(r'\s*"?(?:%|#(?!#*[,;\t]|[A-Z/0]+[!?]|N/[AVD]))')  # not #DIV/0! or ####
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_PART_NAME = re.compile(r"(?<![a-z])(?:re|real|im|imag|imaginary|i|q)(?![a-z])")
_MAX_CELL = 700  # the largest complex number, written out in full
_DELIMITERS = ("\t", ";", ",", "|", " ")


@dataclass
class _Row:
    line: int
    cells: list[str]
    values: list[complex | float | None]  # a float was written with no imaginary part

    def drop(self, columns: set[int]) -> None:
        self.cells = [c for at, c in enumerate(self.cells) if at not in columns]
        self.values = [v for at, v in enumerate(self.values) if at not in columns]

    @property
    def numbers(self) -> int:
        return len(self.values) - self.values.count(None)


def read_table(path: Path) -> AnyArray:
    size = path.stat().st_size
    require_memory(12.0 * size, f"Reading {path} as text", "Save the data as .npy.")
    try:
        return parse_table(read_text(path, "a table of numbers", size + 1))
    except _TableError as error:
        raise InputError(f"{path}{error}") from None


class _TableError(InputError):
    """Its message goes on from the file's name."""


def parse_table(text: str) -> AnyArray:
    """A matrix with a row for each line: complex if any cell is, and otherwise real."""
    lines = [
        (number, line.rstrip("; "))
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t,;|"') and not _COMMENT.match(line)
    ]
    sample = lines[:20] + lines[20:][-5:]
    delimiter = max(_DELIMITERS, key=lambda d: _fitness([_row(*line, d) for line in sample]))
    everything = [_row(*line, delimiter) for line in lines]
    rows = _without_titles(everything)
    _drop_labels(rows)
    _check_cells(rows)
    is_complex = any(isinstance(value, complex) for row in rows for value in row.values)
    if is_complex:
        _check_edges(rows)
        written_real = [isinstance(value, float) for value in rows[-1].values]
        if written_real[-1] and sum(written_real) == 1 and text.endswith(rows[-1].cells[-1]):
            raise _TableError(
                f" ends in {rows[-1].cells[-1]!r}, with no imaginary part and no line end. It "
                "seems to be cut short."
            )
    else:
        _check_header([row for row in everything if row.line < rows[0].line], len(rows[0].cells))
    return np.array([row.values for row in rows], complex if is_complex else float)


def parse_number(cell: str) -> complex | float | None:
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


def _row(number: int, line: str, delimiter: str) -> _Row:
    if delimiter == " ":
        cells = _SPACED_SIGN.sub(r"\1", line).split()
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter)
    cells = [cell.strip().strip("'\"") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    if cells and all(cell.lower() in ("i", "j", "q", "re", "im", "") for cell in cells):
        return _Row(number, cells, [None] * len(cells))  # a header, though i is also a number
    return _Row(number, cells, [parse_number(cell) for cell in cells])


def _fitness(rows: list[_Row]) -> tuple[int, int]:
    """A wrong delimiter leaves cells that are no numbers, even if it cuts out more that are."""
    clean = sum(
        row.numbers > 1
        and all(v is not None or not c for c, v in zip(row.cells[1:], row.values[1:], strict=True))
        and (row.values[0] is not None or not re.match(r"[-+(]?\d.*[;\t|]", row.cells[0]))
        for row in rows
    )
    return clean, 0 if clean else sum(row.numbers for row in rows)


def _without_titles(rows: list[_Row]) -> list[_Row]:
    width = max((row.numbers for row in rows), default=0)
    if not width:
        raise _TableError(" is text, but holds no table of numbers.")

    # A row with a damaged number must be reported, not taken for a title or a footer.
    def numerals(row: _Row) -> int:
        return sum(bool(_NUMERAL.fullmatch(cell)) for cell in row.cells)

    def is_data(row: _Row) -> bool:
        is_complex = any(isinstance(value, complex) for value in row.values)
        return is_complex or 2 * max(row.numbers, numerals(row)) > width

    first = next(at for at, row in enumerate(rows) if is_data(row))
    last = max(at for at, row in enumerate(rows) if row.numbers or numerals(row))
    rows = rows[first : last + 1]
    header = [value for value in rows[0].values if value is not None]
    return rows[1:] if len(rows) > 1 and _counts_up(header) else rows


def _counts_up(values: list[complex | float | None] | list[complex | float]) -> bool:
    """Whether these are the numbers that a data frame gives its rows or columns."""
    return (
        len(values) > 1
        and all(isinstance(value, float) for value in values)
        and any(values == list(range(start, start + len(values))) for start in (0, 1))
    )


def _drop_labels(rows: list[_Row]) -> None:
    """Leave out the columns at either end that hold no number, and one of row numbers."""
    width = max(len(row.cells) for row in rows)
    numeric = {at for row in rows for at, value in enumerate(row.values) if value is not None}
    labels = set(range(width)) - set(
        range(min(numeric, default=0), max(numeric, default=width) + 1)
    )
    for row in rows:
        if not any(_NUMERAL.fullmatch(cell) for at, cell in enumerate(row.cells) if at in labels):
            row.drop(labels)
    is_complex = any(isinstance(value, complex) for value in rows[0].values)
    # Among real columns, which come in pairs, only an odd one can be a label.
    if (is_complex or len(rows[0].cells) % 2) and _counts_up(
        [(r.values or [None])[0] for r in rows]
    ):
        for row in rows:
            row.drop({0})


def _check_cells(rows: list[_Row]) -> None:
    for row in rows:
        if None in row.values:
            at = row.values.index(None)
            what = f"{row.cells[at][:40]!r} is not a number" if row.cells[at] else "it is empty"
            raise _TableError(f", line {row.line}, cell {at + 1}: {what}.")
        if len(row.cells) != len(rows[0].cells):
            raise _TableError(
                f", line {row.line} has {len(row.cells)} numbers, but line {rows[0].line} has "
                f"{len(rows[0].cells)}. The file is cut short, or its rows differ in length."
            )
    commas = [(row.line, cell) for row in rows for cell in row.cells if "," in cell]
    if commas and (
        all(_THOUSANDS.fullmatch(cell) for _, cell in commas)
        or any("." in cell for row in rows for cell in row.cells)
    ):
        raise _TableError(
            f", line {commas[0][0]}: the comma in {commas[0][1]!r} may mark decimals or "
            "thousands. Save the numbers with decimal points and no thousands separators."
        )


def _check_header(titles: list[_Row], width: int) -> None:
    """Real columns are read as re, im, re, im, so a header must not say otherwise."""
    for row in titles:
        names = [_PART_NAME.findall(cell.lower()) for cell in row.cells]
        parts = [found[0] for found in names if len(found) == 1]
        is_real = [part[0] == "r" or (part == "i" and "q" in parts) for part in parts]
        in_turn = [at % 2 == 0 for at in range(width)]
        if len(parts) == width == 2 * sum(is_real) and is_real != in_turn:
            raise _TableError(
                f", line {row.line}: by this header the columns do not go re, im, re, im. Put "
                "each imaginary column straight after its real one."
            )


def _check_edges(rows: list[_Row]) -> None:
    """Times or ranges beside the samples would pass for one more channel or bin."""
    if len(rows) < 2 or len(rows[0].values) < 2:
        return
    for name, values in (
        (f"line {rows[0].line}", rows[0].values),
        (f"line {rows[-1].line}", rows[-1].values),
        ("the first column", [row.values[0] for row in rows]),
        ("the last column", [row.values[-1] for row in rows]),
    ):
        if all(isinstance(value, float) for value in values) and any(values):
            raise _TableError(
                f": {name} is real and the rest is complex, so it looks like labels. Delete it, "
                "or, if it holds samples, write them with an imaginary part."
            )
