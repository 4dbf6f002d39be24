"""What each format holds, for plain windows and for a radar's frames."""

from collections.abc import Mapping
from pathlib import Path
from typing import Self

import numpy as np

from hlvm._detection import Detections
from hlvm._util import AnyArray, InputError, one_of
from hlvm.output._bag import Bag
from hlvm.output._rows import JsonDocument, PlyDocument, Write, csv_header, csv_lines, plain
from hlvm.radar import Account, Frame, Result, table_header, table_lines

FORMATS = ("table", "csv", "json", "ply", "mcap")
_SUFFIXES = {f".{name}": name for name in FORMATS[1:]} | {".txt": "table", "": "table"}


def chosen_format(format: str | None, path: Path | None) -> str:
    if format is not None:
        return one_of("format", format, FORMATS)
    suffix = "" if path is None else path.suffix.lower()
    if suffix not in _SUFFIXES:
        raise InputError(
            f"The ending of {path} does not tell its format. Name it .csv, .json, .ply, .mcap or "
            f".txt, or choose one of {', '.join(FORMATS)} with --format (format=)."
        )
    return _SUFFIXES[suffix]


def write_detections(write: Write, found: Detections, format: str) -> None:
    if format in ("ply", "mcap"):
        raise InputError(
            f"{format.upper()} holds a radar's points. Write targets as a table, CSV or JSON."
        )
    if format == "table":
        # The notes are no result: they go to standard error, and into JSON.
        lines = found.table().splitlines()
        write("".join(f"{line}\n" for line in lines if not line.startswith("Note: ")))
    elif format == "csv":
        write(csv_header(found.targets) + "".join(csv_lines(found.targets)))
    else:
        document = JsonDocument(write, "targets")
        document.add(found.targets)
        per_window = ("detected", "statistic", "threshold", "saturated", "heterogeneous")
        document.finish(
            {"method": found.method, "pfa": found.pfa, "notes": found.notes()}
            | {name: _per_window(found, name) for name in per_window}
            | {"window_shape": found.window_shape, "skipped": found.skipped.tolist()}
            | {"unexplained": _records(found.unexplained), "edges": _records(found.edges)}
        )


def _records(rows: AnyArray) -> list[dict[str, object]]:
    return [dict(zip(rows.dtype.names or (), row, strict=True)) for row in rows.tolist()]


def _per_window(found: Detections, name: str) -> object:
    """Nested like the batch, with null for a window that was skipped."""
    values = np.array(getattr(found, name))
    if found.skipped.size and values.shape == np.shape(found.detected):
        values = values.astype(object)
        values.flat[found.skipped] = np.nan
    return plain(values.tolist())


class RowsReport:
    """Takes some rows at a time. It writes nothing until the first of them have come."""

    def __init__(self, write: Write, format: str, name: str) -> None:
        if format in ("ply", "mcap"):
            raise InputError(
                f"{format.upper()} holds points, not {name} alone. Choose a table, CSV or JSON."
            )
        self._write, self._format, self._name = write, format, name
        self._json: JsonDocument | None = None
        self._has_header = False

    def add(self, rows: AnyArray) -> None:
        if self._format == "json":
            self._json = self._json or JsonDocument(self._write, self._name)
            self._json.add(rows)
        elif self._format == "csv":
            self._write(("" if self._has_header else csv_header(rows)) + "".join(csv_lines(rows)))
            self._has_header = True
        elif rows.size:
            header = [] if self._has_header else [table_header(rows)]
            self._write("\n".join([*header, *table_lines(rows), ""]))
            self._has_header = True

    def finish(self, summary: str, members: Mapping[str, object]) -> None:
        """A table ends with the summary, and JSON with the members."""
        if self._format == "table":
            self._write(summary + "\n")
        elif self._json is not None:
            self._json.finish(members)


class RadarReport:
    """Takes a frame at a time, and writes its objects or the one table that is asked for."""

    def __init__(self, write: Write, format: str, **tables: bool) -> None:
        chosen = [name for name, is_chosen in tables.items() if is_chosen]
        if len(chosen) > 1:
            raise InputError(f"Choose {chosen[0]} or {chosen[1]}, not both.")
        clouds: dict[str, type[PlyDocument | Bag]] = {"ply": PlyDocument, "mcap": Bag}
        self._name = chosen[0] if chosen else "points" if format in clouds else "objects"
        is_cloud = format in clouds and self._name == "points"
        self._rows = clouds[format](write) if is_cloud else RowsReport(write, format, self._name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if isinstance(self._rows, PlyDocument):
            self._rows.close()

    def add(self, found: Frame | Result, tracks: AnyArray | None = None) -> None:
        """Only MCAP holds the tracks too."""
        if isinstance(self._rows, Bag):
            self._rows.add(found.ego, found.points, tracks)
        else:
            self._rows.add(getattr(found, self._name))

    def finish(self, account: Account) -> None:
        if isinstance(self._rows, Bag):
            self._rows.finish(account.notes)
            return
        if isinstance(self._rows, PlyDocument):
            self._rows.finish()
            return
        members = {
            "method": account.method,
            "pfa": account.pfa,
            "range_bin_m": account.radar.range_bin_m,
            "velocity_bin_mps": account.radar.velocity_bin_mps,
            "frames": account.frames,
            "skipped_frames": account.skipped,
            "notes": account.notes,
        }
        self._rows.finish(account.summary(), members)
