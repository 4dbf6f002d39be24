"""A study's tidy table, and its files."""

import csv
import io
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hlvm._util import AnyArray, InputError, text_table, warn
from hlvm.study._curves import draw
from hlvm.study._describe import table_cell
from hlvm.study._measures import MEASURES
from hlvm.study._stored import read_document, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = "hlvm study"
FORMAT_VERSION = 1
COLUMNS = ("detector", "measure", "bin", "angle_deg", "value", "low", "high", "trials")
CSV_EXTRAS = ("seed", "hlvm_version", "format_version", "settings")
_REAL = ("value", "low", "high")
_MAX_LISTED = 20


class Results:
    """What a study measured, with one row for each estimate. It prints as a table.

    `results["value"]` is a column as an array, and `len(results)` counts the rows. `Study.run`
    and `load` make one; its arguments are its attributes.

    Attributes:
        rows: Dicts with a key for each swept name, then `detector`, `measure`, `bin` and
            `angle_deg` (None where they do not apply), `value`, its 95% interval from `low` to
            `high`, and `trials`. `pandas.DataFrame(results.rows)` takes them as they are.
        settings: All that made them, with the `seed` and the `hlvm_version`.

    Examples:
        >>> scene = hlvm.Scenario.paper()
        >>> detectors = {"hlvm": hlvm.Detector(scene.array)}
        >>> results = hlvm.study.Study(scene, detectors, sweep={"sinr_db": [20]}, trials=20).run()
        >>> pd = results.select(detector="hlvm", measure="pd")
        >>> print(pd.table())
        sinr_db  detector  measure  value      low  high  trials
             20      hlvm       pd      1  0.83157     1      20
        >>> pd.to_csv().splitlines()[0]
        'sinr_db,detector,measure,bin,angle_deg,value,low,high,trials,seed,...'
        >>> '"format": "hlvm study"' in pd.to_json()
        True
        >>> pd.save("pd.json")
        >>> hlvm.study.Results.load("pd.json").rows == pd.rows
        True
    """

    def __init__(self, rows: Iterable[Mapping[str, Any]], settings: Mapping[str, Any]) -> None:
        self.rows = [dict(row) for row in rows]
        self.settings = dict(settings)

    def select(self, **wanted: object) -> "Results":
        """Keep the rows that have these values.

        Args:
            **wanted: A value for any of the columns. A list allows any of its items.

        Returns:
            New results, with the same settings.

        Raises:
            InputError: For a column or a measure that does not exist. A label or a swept value
                that the study never had gives a warning, and no rows, as does a measure, bin or
                angle that none of these rows has.
        """
        rows = self.rows
        for name, value in wanted.items():
            self._check_column(name)
            allowed = list(value) if np.iterable(value) and not isinstance(value, str) else [value]
            if name == "measure":
                allowed = [self._measure(item) for item in allowed]
            elif name == "detector":
                self._warn_of_strangers(name, allowed, self.settings.get("detectors", ()))
            elif name not in COLUMNS:
                allowed = [table_cell(item) for item in allowed]
                self._warn_of_strangers(
                    name, allowed, map(table_cell, self.settings["sweep"][name])
                )
            if name in ("measure", "bin", "angle_deg"):
                self._warn_if_none_held(name, allowed)
            rows = [row for row in rows if row[name] in allowed]
        return Results(rows, self.settings)

    def plot(
        self,
        measures: str | Sequence[str] | None = None,
        *,
        x: str | None = None,
        title: str | None = None,
    ) -> "Figure":
        """Draw a panel for each measure, and in it a curve and its 95% band for each detector.

        Where pfa is swept, the panel of `pd` is the ROC. Other swept names give more curves.

        Args:
            measures: By default `pd` and `pfa`, or those that `select` has left.
            x: The column along the x axis; by default pfa if it is swept, or the first swept name.
            title: Plain text for the top of the figure.

        Returns:
            A Matplotlib figure, whose `savefig` writes PNG, PDF and SVG.

        Raises:
            InputError: If there is nothing to draw, or too many curves.

        Examples:
            >>> scene, sweep = hlvm.Scenario.paper(), {"sinr_db": [10, 15]}
            >>> study = hlvm.study.Study(scene, [hlvm.Detector(scene.array)], sweep=sweep, trials=9)
            >>> [ax.get_xlabel() for ax in study.run().plot("pd").axes]
            ['SINR (dB)']
        """
        present = list(dict.fromkeys(row["measure"] for row in self.rows))
        if measures is None:
            usual = [name for name in ("pd", "pfa") if name in present]
            measures = usual if usual and "threshold" in present else present
        wanted = [self._measure(m) for m in ([measures] if isinstance(measures, str) else measures)]
        drawn = [name for name in wanted if name in present]
        if not drawn:
            raise InputError(
                f"There is nothing to plot: the results hold {', '.join(present) or 'no rows'}."
            )
        if x is not None:
            self._check_column(x)
        swept = list(self.settings["sweep"])
        return draw(self.rows, drawn, swept, x, self.settings.get("pfa"), title)

    def __getitem__(self, column: str) -> AnyArray:
        """A column."""
        self._check_column(column)
        values = [row[column] for row in self.rows]
        mixed = len({isinstance(value, str) for value in values}) > 1
        return np.array(values, object if mixed else None)

    def __len__(self) -> int:
        return len(self.rows)

    def table(self, max_rows: int | None = None) -> str:
        """Lay the rows out as text.

        Args:
            max_rows: The most rows to show; all of them by default.

        Returns:
            A header and a line for each row, without the columns that are empty.
        """
        rows = self.rows[:max_rows]
        used = [name for name in self._columns if any(row[name] is not None for row in rows)]
        lines = text_table({name: [_shown(name, row[name]) for row in rows] for name in used})
        if hidden := len(self) - len(rows):
            lines.append(f"... and {hidden:,} more: see .select() or .table()")
        return "\n".join(lines) or "No rows"

    def __repr__(self) -> str:
        return self.table(max_rows=40)

    def to_json(self) -> str:
        """Give the settings and the rows as JSON.

        Returns:
            Strict JSON, in which NaN is null, and the infinities are "inf" and "-inf".
        """
        rows = [{**row, **{name: _strict(row[name]) for name in _REAL}} for row in self.rows]
        header = {"format": FORMAT, "format_version": FORMAT_VERSION, "settings": self.settings}
        lines = [f" {json.dumps(name)}: {json.dumps(value)}," for name, value in header.items()]
        body = ",\n".join(f"  {json.dumps(row, allow_nan=False)}" for row in rows)
        return "\n".join(["{", *lines, ' "rows": [', body, " ]", "}\n"])

    def to_csv(self) -> str:
        """Give the rows as CSV.

        Returns:
            A plain table. Every row has the seed and versions, and the first all settings as JSON.
        """
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_cell, [*self._columns, *CSV_EXTRAS]))
        origin = [self.settings["seed"], self.settings["hlvm_version"], FORMAT_VERSION]
        for place, row in enumerate(self.rows):
            settings = None if place else json.dumps(self.settings)
            writer.writerow([*(_cell(row[name]) for name in self._columns), *origin, settings])
        return text.getvalue()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file, whole or not at all.

        Args:
            path: A name that ends in .csv or .json. Only JSON can be loaded again.

        Raises:
            InputError: For another ending, or a file that cannot be written.
        """
        file = Path(path)
        write_text(file, self.to_csv() if format_of(file) == "csv" else self.to_json())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Results":
        """Read results that were saved.

        Args:
            path: A .json file that `save` or `hlvm study` wrote, in this release or an earlier one.

        Returns:
            The results.

        Raises:
            InputError: For a file that is damaged, of another kind, or of a newer format.
        """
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

    def _measure(self, name: object) -> str:
        if isinstance(name, str) and name.strip().lower() in MEASURES:
            return name.strip().lower()
        if any(row["measure"] == name for row in self.rows):
            return str(name)
        raise InputError(f"There is no measure {name!r}, only {', '.join(MEASURES)}.")

    def _warn_of_strangers(self, column: str, wanted: list[Any], planned: Iterable[Any]) -> None:
        known = list(dict.fromkeys([*planned, *(row[column] for row in self.rows)]))
        if strangers := [item for item in wanted if item not in known]:
            warn(f"No row has {column} {strangers[0]!r}. The study has {_listed(known)}.")

    def _warn_if_none_held(self, column: str, wanted: list[Any]) -> None:
        held = list(dict.fromkeys(row[column] for row in self.rows))
        if held and wanted and not any(item in held for item in wanted):
            warn(f"No row has {column} {wanted[0]!r}. These results have {_listed(held)}.")

    def _check_column(self, name: str) -> None:
        if name not in self._columns:
            raise InputError(f"There is no column {name!r}, only {', '.join(self._columns)}.")


def format_of(path: Path) -> str:
    if path.suffix.lower() not in (".csv", ".json"):
        raise InputError(f"Results are saved as .csv or .json, but the name is {path}.")
    return path.suffix.lower()[1:]


def _listed(values: list[Any]) -> str:
    return ", ".join(map(repr, values[:_MAX_LISTED])) + "..." * (len(values) > _MAX_LISTED)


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
