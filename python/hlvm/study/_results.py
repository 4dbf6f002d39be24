"""A study's tidy table, and its files."""

import csv
import io
import json
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hlvm._util import AnyArray, InputError, text_table
from hlvm.study._describe import table_cell
from hlvm.study._stored import read_document, write_text

FORMAT = "hlvm study"
FORMAT_VERSION = 1
COLUMNS = ("detector", "measure", "bin", "angle_deg", "value", "low", "high", "trials")
CSV_EXTRAS = ("seed", "hlvm_version", "format_version", "settings")
_REAL = ("value", "low", "high")


class Results:
    """One row for each estimate. It prints as a table.

    Attributes:
        rows: Dicts with a key for each swept name, then `detector`, `measure`, `bin` and
            `angle_deg` (None where they do not apply), `value`, its 95% interval from `low` to
            `high`, and `trials`. `pandas.DataFrame(results.rows)` takes them as they are.
        settings: All that made them, with the `seed` and the `hlvm_version`.
    """

    def __init__(self, rows: Iterable[Mapping[str, Any]], settings: Mapping[str, Any]) -> None:
        self.rows = [dict(row) for row in rows]
        self.settings = dict(settings)

    def select(self, **wanted: object) -> "Results":
        """The rows that have these values. A list allows any of its items."""
        rows = self.rows
        for name, value in wanted.items():
            self._check_column(name)
            allowed = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
            if name not in COLUMNS:
                allowed = [table_cell(item) for item in allowed]
            rows = [row for row in rows if row[name] in allowed]
        return Results(rows, self.settings)

    def __getitem__(self, column: str) -> AnyArray:
        """A column."""
        self._check_column(column)
        values = [row[column] for row in self.rows]
        mixed = len({isinstance(value, str) for value in values}) > 1
        return np.array(values, object if mixed else None)

    def __len__(self) -> int:
        return len(self.rows)

    def table(self, max_rows: int | None = None) -> str:
        """The first `max_rows` rows as text; all of them by default."""
        rows = self.rows[:max_rows]
        used = [name for name in self._columns if any(row[name] is not None for row in rows)]
        lines = text_table({name: [_shown(name, row[name]) for row in rows] for name in used})
        if hidden := len(self) - len(rows):
            lines.append(f"... and {hidden:,} more: see .select() or .table()")
        return "\n".join(lines) or "No rows"

    def __repr__(self) -> str:
        return self.table(max_rows=40)

    def to_json(self) -> str:
        """Strict JSON: NaN is null, and the infinities are "inf" and "-inf"."""
        rows = [{**row, **{name: _strict(row[name]) for name in _REAL}} for row in self.rows]
        header = {"format": FORMAT, "format_version": FORMAT_VERSION, "settings": self.settings}
        lines = [f" {json.dumps(name)}: {json.dumps(value)}," for name, value in header.items()]
        body = ",\n".join(f"  {json.dumps(row, allow_nan=False)}" for row in rows)
        return "\n".join(["{", *lines, ' "rows": [', body, " ]", "}\n"])

    def to_csv(self) -> str:
        """Plain CSV. Every row has the seed and versions, and the first all settings as JSON."""
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_cell, [*self._columns, *CSV_EXTRAS]))
        origin = [self.settings["seed"], self.settings["hlvm_version"], FORMAT_VERSION]
        for place, row in enumerate(self.rows):
            settings = None if place else json.dumps(self.settings)
            writer.writerow([*(_cell(row[name]) for name in self._columns), *origin, settings])
        return text.getvalue()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .csv or a .json file, whole or not at all."""
        file = Path(path)
        write_text(file, self.to_csv() if format_of(file) == "csv" else self.to_json())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Results":
        """Read a .json file that `save` wrote."""
        if Path(path).suffix.lower() == ".csv":
            raise InputError(
                f"Results.load reads .json files. {path} is a plain table: use pandas.read_csv."
            )
        document = read_document(Path(path), FORMAT, FORMAT_VERSION)
        try:
            names = [*document["settings"]["sweep"], *COLUMNS]
            rows = [{name: row[name] for name in names} for row in document["rows"]]
            for row in rows:
                row.update({n: math.nan if row[n] is None else float(row[n]) for n in _REAL})
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} is damaged: {type(error).__name__}: {error}.") from None
        return cls(rows, document["settings"])

    @property
    def _columns(self) -> list[str]:
        return [*self.settings["sweep"], *COLUMNS]

    def _check_column(self, name: str) -> None:
        if name not in self._columns:
            raise InputError(f"There is no column {name!r}, only {', '.join(self._columns)}.")


def format_of(path: Path) -> str:
    if path.suffix.lower() not in (".csv", ".json"):
        raise InputError(f"Results are saved as .csv or .json, but the name is {path}.")
    return path.suffix.lower()[1:]


def _shown(column: str, value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.5g}" if column in _REAL else f"{value:.10g}"
    return value if isinstance(value, str) and value.isprintable() else repr(value)


def _strict(value: float) -> float | str | None:
    return value if math.isfinite(value) else None if math.isnan(value) else str(value)


def _cell(value: object) -> object:
    if isinstance(value, float) and math.isnan(value):
        return None
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return value
