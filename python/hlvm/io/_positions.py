"""The places of an array's elements, from a table in a text file."""

import re
from pathlib import Path

import numpy as np

from hlvm._util import MAX_CHANNELS, Floats, InputError
from hlvm.io._decode import read_text
from hlvm.io._text_cells import COMMENT, DELIMITERS, MISSING, NUMERAL, parse_number, split_cells

_AXIS = re.compile(r"(?:pos\w*[ _]+)?([xyz])(?![a-z])(.*)")
_LENGTH_UNIT = re.compile(
    r"(?<![a-z])(?:[mc]?m|(?:milli|centi)?met(?:re|er)s?|inch(?:es)?|mils?)\b"
)
_FORM = "Give a row for each channel with x, or with x, y and z, in wavelengths."


def read_positions(path: Path) -> Floats:
    """(N,) or (N, 3). A header may name any of the columns x, y and z, and others are left out."""
    texts = read_text(path, "a table of positions").split("\n")
    lines = {n: text for n, text in enumerate(texts, 1) if text.strip(' \t,;|"')}
    comments = [lines.pop(n) for n, text in list(lines.items()) if COMMENT.match(text)]
    if not 0 < len(lines) <= MAX_CHANNELS + 1:
        raise InputError(f"{path} has {len(lines):,} rows. {_FORM} The limit is {MAX_CHANNELS:,}.")
    delimiter = next((mark for mark in DELIMITERS if mark in lines[max(lines)]), " ")
    rows = {n: split_cells(text, delimiter) for n, text in lines.items()}

    titles = split_cells(comments[-1].lstrip("#% "), delimiter) if comments else []
    named: dict[str, int] = {}
    while rows and not named and all(map(_is_word, rows[min(rows)])):  # titles, then a header
        named = _named_columns(titles := rows.pop(min(rows)), path)
    if not rows:
        raise InputError(f"{path} has 0 rows of numbers. {_FORM}")
    if not named and len(titles) != len(rows[min(rows)]):
        titles = []
    named = _named_columns(titles, path)
    width = len(titles) or len(rows[min(rows)])
    columns = list(named.values()) or range(width)
    table = np.array(
        [_numbers(row, width, columns, f"{path}, line {n}") for n, row in rows.items()]
    )

    if named:
        places = np.zeros((len(table), 3))
        places[:, ["xyz".index(axis) for axis in named]] = table
        return places[:, 0] if list(named) == ["x"] else places
    if 1 in table.shape:
        return table.ravel()
    if 3 in table.shape and table.shape[1] > 2:
        return table if table.shape[1] == 3 else table.T
    raise InputError(
        f"{path} has {len(table)} rows of {width} numbers. {_FORM} Or name the columns in a first "
        "line, such as x,z for an upright plane."
    )


def _is_word(cell: str) -> bool:
    """A damaged or missing number is none, or its row would pass for a header."""
    is_number = parse_number(cell) is not None and cell.lower() != "i"
    return not (is_number or NUMERAL.fullmatch(cell) or MISSING.fullmatch(cell))


def _named_columns(titles: list[str], path: Path) -> dict[str, int]:
    named: dict[str, int] = {}
    for column, title in enumerate(titles):
        if match := _AXIS.match(title.lower()):
            if _LENGTH_UNIT.search(match[2]):
                raise InputError(
                    f"{path} has a column {title!r}, but positions are in wavelengths. Divide "
                    "them by the wavelength, and name the columns x, y and z."
                )
            if named.setdefault(match[1], column) != column:
                raise InputError(f"{path} has two columns for {match[1]}.")
    return named


def _numbers(row: list[str], width: int, columns: list[int] | range, place: str) -> list[float]:
    if len(row) > width or len(row) <= max(columns):
        raise InputError(f"{place} has {len(row)} cells, where the first has {width}. {_FORM}")
    numbers = []
    for column in columns:
        number = parse_number(row[column])
        if not isinstance(number, float) or not np.isfinite(number):
            raise InputError(f"{place}, cell {column + 1}: {row[column][:40]!r} is not a position.")
        numbers.append(number)
    return numbers
