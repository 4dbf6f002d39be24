"""Tables of complex numbers, as MATLAB, NumPy, Julia and spreadsheets write them."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from hlvm._util import AnyArray, InputError, require_memory, warn
from hlvm.io._decode import read_text
from hlvm.io._stored import Stored
from hlvm.io._text_cells import (
    COMMENT,
    DELIMITERS,
    GLANCE,
    MISSING,
    NUMERAL,
    Line,
    Row,
    TableError,
    check_length,
    clean_matrix,
    glance,
    not_a_number,
    split_cells,
    whole_row,
)
from hlvm.io._text_labels import Table, check_for_lost_columns, counts_up, is_axis, paired_columns

MAX_BYTES = 2**30
MAX_LINES = 2**22
_MAX_TITLES = 10_000  # lines above the numbers, and again below them
_HEADER_LINES = 4  # the last of the titles, which may name the columns
_BYTES_A_CELL = 200  # as Python's objects, where a table is not clean

_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_FILLER = ' \t,;|"'


def open_text(path: Path) -> Stored:
    text = read_text(path, "a table of numbers", MAX_BYTES, "Save the data as .npy.")
    with _naming(path):
        table = parse_table(text, str(path))

    def pairs() -> Stored:
        with _naming(path):
            return Stored.of(paired_columns(table, str(path)))

    return replace(Stored.of(table.values), paired_part=pairs)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except TableError as error:
        raise InputError(f"{path}{error}") from None


def parse_table(text: str, name: str = "The text") -> Table:
    """A matrix with a row for each line: complex if any cell is, and otherwise real."""
    if len(text) > MAX_LINES and text.count("\n") > MAX_LINES:
        raise TableError(f" has over {MAX_LINES:,} lines, the limit. Save the data as .npy.")
    texts = text.split("\n")
    lines = [
        Line(number, line.rstrip("; "))
        for number, line in enumerate(texts, 1)
        if line.strip(_FILLER) and not COMMENT.match(line)
    ]
    if not lines:
        raise TableError(" is text, but holds no table of numbers.")
    for line in lines:
        check_length(line)

    delimiter = next((mark for mark in DELIMITERS if mark in lines[0].text), " ")
    values = clean_matrix([line.text for line in lines], delimiter)
    if values is None or counts_up(values[0]):
        delimiter, lines = _data_lines(lines)
        values = clean_matrix([line.text for line in lines], delimiter)
    if values is None:
        values, skipped, width = _cell_by_cell(lines, delimiter, texts[-1])
    else:
        skipped, width = 0, values.shape[1]

    above = range(max(lines[0].number - _HEADER_LINES, 1), lines[0].number)
    titles = [Row(n, split_cells(texts[n - 1].lstrip("#% "), delimiter), []) for n in above]
    if delimiter != " ":  # where a title's words would pass for names
        check_for_lost_columns(titles, width)
    values = _in_blocks(values, lines, texts, delimiter, name)
    if values.dtype.kind == "c":
        _check_for_axes(values, lines)
        return Table(values, [], skipped, width)
    # Among real columns, which come in pairs, only an odd one can be a label.
    if values.shape[-1] % 2 and counts_up(values.reshape(-1, *values.shape[-2:])[0, :, 0]):
        values, skipped = values[..., 1:], skipped + 1
    return Table(values, titles, skipped, width)


def _data_lines(lines: list[Line]) -> tuple[str, list[Line]]:
    """The delimiter, and the lines between the titles and the footers."""
    sample = lines[:20] + lines[20 : -5 : len(lines) // 50 + 1] + lines[20:][-5:]
    rows = {mark: [glance(line, mark) for line in sample] for mark in DELIMITERS}
    delimiter = max(DELIMITERS, key=lambda mark: _fitness(rows[mark]))
    width = max(row.numbers for row in rows[delimiter])

    # A row with damaged or missing numbers must be reported, not taken for a title or a footer.
    def is_data(row: Row) -> bool:
        is_complex = any(isinstance(value, complex) for value in row.values)
        alike = sum(bool(NUMERAL.fullmatch(c) or MISSING.fullmatch(c)) for c in row.cells)
        return is_complex or 2 * max(row.numbers, alike) > width

    def is_footer(row: Row) -> bool:
        return not (row.numbers or any(map(NUMERAL.fullmatch, row.cells)) or is_data(row))

    from_top = (glance(line, delimiter) for line in lines[:_MAX_TITLES] if width)
    from_end = (glance(line, delimiter) for line in lines[:-_MAX_TITLES:-1] if width)
    first = next((at for at, row in enumerate(from_top) if is_data(row)), None)
    footers = next((at for at, row in enumerate(from_end) if not is_footer(row)), None)
    if first is None or footers is None:
        raise TableError(" is text, but holds no table of numbers.")
    lines = lines[first : len(lines) - footers]
    header = [value for value in glance(lines[0], delimiter).values if value is not None]
    return delimiter, lines[1:] if len(lines) > 1 and counts_up(header) else lines


def _fitness(rows: list[Row]) -> tuple[int, int]:
    """A wrong delimiter leaves cells that are no numbers, even if it cuts out more that are."""
    clean = sum(
        row.numbers > 1
        and all(v is not None or not c for c, v in zip(row.cells[1:], row.values[1:], strict=True))
        and (row.values[0] is not None or not re.match(r"[-+(]?\d.*[;\t|]", row.cells[0]))
        for row in rows
    )
    return clean, 0 if clean else sum(row.numbers for row in rows)


def _cell_by_cell(lines: list[Line], delimiter: str, unended: str) -> tuple[AnyArray, int, int]:
    """The values, how many columns before them are labels, and how many there are in all."""
    cells = sum(line.text.count(delimiter) + 1 for line in lines)
    require_memory(_BYTES_A_CELL * cells, "Reading this text", "Save the data as .npy.")
    rows = [whole_row(line, delimiter) for line in lines]
    width = max(len(row.cells) for row in rows)
    skipped = _drop_labels(rows, width)
    _check_cells(rows, skipped)
    if not any(isinstance(value, complex) for row in rows for value in row.values):
        return np.array([row.values for row in rows], float), skipped, width
    if any(isinstance(value, complex) for value in rows[0].values) and counts_up(
        [row.values[0] for row in rows]
    ):
        rows = [Row(row.line, row.cells[1:], row.values[1:]) for row in rows]
    _check_edges(rows)
    written_real = [isinstance(value, float) for value in rows[-1].values]
    if written_real[-1] and sum(written_real) == 1 and unended.endswith(rows[-1].cells[-1]):
        raise TableError(
            f" ends in {rows[-1].cells[-1]!r}, with no imaginary part and no line end. It "
            "seems to be cut short."
        )
    return np.array([row.values for row in rows], complex), skipped, width


def _drop_labels(rows: list[Row], width: int) -> int:
    """Leave out the columns at either end that hold only words, and count those on the left."""

    def is_label(at: int) -> bool:
        held = [(row.cells[at], row.values[at]) for row in rows if at < len(row.cells)]
        written = [cell for cell, _ in held if cell]
        if any(value is not None for _, value in held) or any(map(NUMERAL.fullmatch, written)):
            return False
        return not written or not all(map(MISSING.fullmatch, written))

    ends = range(min(width, GLANCE))
    start = next((at for at in ends if not is_label(at)), 0)
    stop = width - next((at for at in ends if not is_label(width - 1 - at)), 0)
    for row in rows:
        row.cells, row.values = row.cells[start:stop], row.values[start:stop]
    return start


def _check_cells(rows: list[Row], skipped: int) -> None:
    for row in rows:
        if None in row.values:
            raise not_a_number(row, row.values.index(None), skipped)
        if len(row.cells) != len(rows[0].cells):
            raise TableError(
                f", line {row.line} has {len(row.cells)} numbers, but line {rows[0].line} has "
                f"{len(rows[0].cells)}. The file is cut short, or its rows differ in length."
            )
    commas = [(row.line, cell) for row in rows for cell in row.cells if "," in cell]
    if commas and (
        all(_THOUSANDS.fullmatch(cell) for _, cell in commas)
        or any("." in cell for row in rows for cell in row.cells)
    ):
        raise TableError(
            f", line {commas[0][0]}: the comma in {commas[0][1]!r} may mark decimals or "
            "thousands. Save the numbers with decimal points and no thousands separators."
        )


def _check_edges(rows: list[Row]) -> None:
    """Times or ranges beside the samples would pass for one more channel or bin."""
    if len(rows) < 2 or len(rows[0].values) < 2:
        return
    for name, values in (
        (f"line {rows[0].line}", rows[0].values),
        (f"line {rows[-1].line}", rows[-1].values),
        ("the first column", [row.values[0] for row in rows]),
        ("the last column", [row.values[-1] for row in rows]),
    ):
        # NaN is written with no imaginary part. It is a lost sample, which detect names.
        if all(isinstance(v, float) and not math.isnan(v) for v in values) and any(values):
            raise TableError(
                f": {name} is real and the rest is complex, so it looks like labels. Delete it, "
                "or, if it holds samples, write them with an imaginary part."
            )


def _check_for_axes(values: AnyArray, lines: list[Line]) -> None:
    """The same, where the labels were joined to the samples first and so became complex."""
    block = values.reshape(-1, *values.shape[-2:])[0]
    for name, edge in (
        (f"line {lines[0].number}", block[0]),
        ("the first column", block[:, 0]),
        ("the last column", block[:, -1]),
    ):
        if not edge.imag.any() and is_axis(edge.real) and block.imag.any():
            raise TableError(
                f": {name} goes {edge[0].real:g}, {edge[1].real:g} and so on with no imaginary "
                "part, so it looks like bin numbers, ranges or times. Delete it."
            )


def _in_blocks(
    values: AnyArray, lines: list[Line], texts: list[str], delimiter: str, name: str
) -> AnyArray:
    """Empty lines part a table into windows. If one follows every row, only more of them do."""
    if lines[-1].number - lines[0].number + 1 == len(lines):
        return values
    comments, gaps, empty_cells = [], [], []
    for row, (above, below) in enumerate(pairwise(lines), 1):
        between = [Line(n + 1, texts[n]) for n in range(above.number, below.number - 1)]
        blank = [line for line in between if not line.text.strip(_FILLER)]
        gaps.append(len(blank))
        comments += [row] if between else []
        empty_cells += [line for line in blank if delimiter != " " and delimiter in line.text]
    spacing = min(gaps)
    empties = [row for row, gap in enumerate(gaps, 1) if gap > spacing]
    if spacing and not empties and (len(lines) > 2 or not empty_cells):
        return values
    if empty_cells:
        raise TableError(
            f", line {empty_cells[0].number}: its cells are all empty. If a row is missing, fill "
            "it in. If the line parts two windows, make it an empty line; and if not, delete it."
        )
    sizes = np.diff([0, *(empties or comments), len(lines)])
    are_equal = bool((sizes == sizes[0]).all())
    if not empties:
        if are_equal and sizes[0] > 1:
            warn(
                f"{name}: comments part it into {len(sizes)} blocks of {sizes[0]} rows, which are "
                "read as one window. If each is a window, put an empty line between them."
            )
        return values
    if not are_equal:
        warn(
            f"{name}, line {lines[empties[0] - 1].number + 1}: empty lines part the rows into "
            f"blocks of {', '.join(map(str, sizes[:8]))}{' and so on' if len(sizes) > 8 else ''}. "
            f"Windows are of one size, so all {len(lines):,} rows are read as one window."
        )
        return values
    return values.reshape(len(sizes), sizes[0], -1)
