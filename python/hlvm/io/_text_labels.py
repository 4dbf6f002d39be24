"""Tells samples from the bin numbers, ranges and times that are written beside them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hlvm._util import AnyArray, warn
from hlvm.io._text_cells import Row, TableError

_PART_NAME = re.compile(r"(?<![a-z])(?:re|real|im|imag|imaginary|i|q)(?![a-z])")
# Noise passes for an axis less than once in a million at these lengths.
_FEWEST_EVEN_STEPS = 6
_FEWEST_RISING = 20
_STEP_ROUNDING = 0.1  # of a step; an axis is often printed with few digits


@dataclass(frozen=True)
class Table:
    """The numbers of a text file.

    Attributes:
        values: (rows, columns), or (blocks, rows, columns) if empty lines part it.
        titles: The lines above them, in cells.
        skipped: How many columns on the left were labels, and are not in `values`.
        width: How many columns there were in all.
    """

    values: AnyArray
    titles: Sequence[Row]
    skipped: int
    width: int


def counts_up(values: Sequence[object] | AnyArray) -> bool:
    """Whether these are the numbers that a data frame gives its rows or columns."""
    return (
        len(values) > 1
        and values[0] in (0, 1)
        and all(isinstance(value, float) for value in values)
        and bool((np.diff(np.asarray(values)) == 1).all())
    )


def is_axis(values: AnyArray) -> bool:
    """Whether real numbers go in even steps, or rise for longer than noise does."""
    if len(values) < _FEWEST_EVEN_STEPS or not np.isfinite(values).all():
        return len(values) > 3 and counts_up(values)
    steps = np.diff(values)
    even = np.abs(steps - steps.mean()).max() < _STEP_ROUNDING * abs(steps.mean())
    return bool(even or (len(values) >= _FEWEST_RISING and values[0] >= 0 and (steps > 0).all()))


def check_for_lost_columns(titles: Sequence[Row], width: int) -> None:
    """A header that goes on past the numbers, with names like theirs, shows that some are gone."""
    for title in titles:
        stems = [re.sub(r"\d+", "0", cell) for cell in title.cells[: width + 1]]
        if len(stems) > width and stems[width] and stems[width] in stems[:width]:
            raise TableError(
                f", line {title.line}: column {width + 1} is headed {title.cells[width][:40]!r}, "
                "but has no values. Fill it in, or delete its heading."
            )


def paired_columns(table: Table, name: str) -> AnyArray:
    """The part of a real table that holds re, im, re, im: by its header, or else by its numbers."""
    for title in reversed(table.titles):
        if (columns := _named_parts(title, table)) is not None:
            return table.values[..., columns]
    values, left_out = table.values, []
    block = values.reshape(-1, *values.shape[-2:])[0]
    if len(block) > 2 and is_axis(block[0, ::2]) and not is_axis(block[1, ::2]):
        values, block, left_out = values[..., 1:, :], block[1:], ["the first row"]
    left, right = _axis_columns(block.T), _axis_columns(block.T[::-1])
    first, width = 0, block.shape[1]
    if left + right < width:  # or nothing else is there, and they are the samples
        first, values = left, values[..., left : width - right]
        columns_out = [*range(left), *range(width - right, width)]
        left_out += [f"column {table.skipped + at + 1}" for at in columns_out]
    if left_out:
        warn(
            f"{name}: {', '.join(left_out)} left out, as bin numbers, ranges or times and not "
            "samples. A header that names the others re and im settles it."
        )
    kept = values.reshape(-1, *values.shape[-2:])[0]
    if constant := [str(table.skipped + first + at + 1) for at in _constant_ends(kept)]:
        warn(
            f"{name}: column {' and column '.join(constant)} hold{'s' * (len(constant) == 1)} one "
            "value throughout, as a frame's number or time would, and will be read as samples. A "
            "header that names the samples re and im leaves the rest out."
        )
    return values


def _constant_ends(block: AnyArray) -> list[int]:
    """Which of the first and last columns never change. A stuck channel may do that too."""
    constant = (block == block[0]).all(axis=0)
    if len(block) < _FEWEST_EVEN_STEPS or constant.all():
        return []
    ends = dict.fromkeys((0, 1, len(constant) - 2, len(constant) - 1))
    return [at for at in ends if len(constant) > 2 and constant[at] and block[0, at]]


def _axis_columns(columns: AnyArray) -> int:
    """How many columns in a row are axes, with any constant ones before them."""
    count = 0
    for at, column in enumerate(columns):
        if is_axis(column):
            count = at + 1
        elif (column != column[0]).any() or not column.size > 3 or at >= count + 2:
            break
    return count


def _named_parts(title: Row, table: Table) -> slice | None:
    names = [_PART_NAME.findall(cell.lower()) for cell in title.cells]
    named = [at for at, found in enumerate(names) if len(found) == 1]
    parts = [names[at][0] for at in named]
    is_real = [part[0] == "r" or (part == "i" and "q" in parts) for part in parts]
    if not parts or len(parts) != 2 * sum(is_real):
        return None
    width, first = table.values.shape[-1], named[0] - table.skipped
    if len(parts) == width:
        first = 0
    elif (
        len(title.cells) != table.width
        or named[-1] - named[0] >= len(parts)
        or not 0 <= first <= width - len(parts)
    ):
        return None
    if is_real != [at % 2 == 0 for at in range(len(parts))]:
        raise TableError(
            f", line {title.line}: by this header the columns do not go re, im, re, im. Put "
            "each imaginary column straight after its real one."
        )
    return slice(first, first + len(parts))
