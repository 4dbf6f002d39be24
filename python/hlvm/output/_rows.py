"""Structured rows as CSV, JSON or PLY, written as they come."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from tempfile import SpooledTemporaryFile
from typing import Any, TypeAlias

import numpy as np

from hlvm._util import AnyArray

Write: TypeAlias = Callable[[str | bytes], object]
FORMAT_VERSION = 1
_PLY_VERSION = 2  # in version 1, x, y and z were doubles
_SPOOLED_BYTES = 2**20
_ROWS_A_WRITE = 1024
_AXES = ("x", "y", "z")


def as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content


def columns(rows: AnyArray) -> dict[str, list[Any]]:
    """Plain values. A complex field becomes _re and _im, and NaN and infinities become None."""
    split = {}
    for name in rows.dtype.names or ():
        if rows.dtype[name].kind == "c":
            split[f"{name}_re"], split[f"{name}_im"] = rows[name].real, rows[name].imag
        else:
            split[name] = rows[name]
    return {name: plain(values.tolist()) for name, values in split.items()}


def plain(value: Any) -> Any:
    """A word, a number or nested lists of them, as strict JSON can hold them."""
    if isinstance(value, list):
        return [plain(item) for item in value]
    return value if isinstance(value, str) or math.isfinite(value) else None


def csv_header(rows: AnyArray) -> str:
    return ",".join(columns(rows[:0])) + "\n"


def csv_lines(rows: AnyArray) -> Iterator[str]:
    """Every cell is a number or hlvm's own word, so none needs quoting or can be a formula."""
    for values in zip(*columns(rows).values(), strict=True):
        yield ",".join(map(_csv_cell, values)) + "\n"


def _csv_cell(value: float | str | None) -> str:
    return "" if value is None else value if isinstance(value, str) else repr(value + 0)


class JsonDocument:
    """One object: its format, a list of rows with a line for each, then the other members."""

    def __init__(self, write: Write, name: str) -> None:
        self._write = write
        self._separator = "\n"
        write(f'{{\n"format": "hlvm-{name}",\n"format_version": {FORMAT_VERSION},\n"{name}": [')

    def add(self, rows: AnyArray) -> None:
        named = columns(rows)
        records = (dict(zip(named, row, strict=True)) for row in zip(*named.values(), strict=True))
        while some := list(islice(records, _ROWS_A_WRITE)):
            self._write(self._separator + ",\n".join(map(json.dumps, some)))
            self._separator = ",\n"

    def finish(self, members: Mapping[str, object]) -> None:
        self._write("\n]")
        for name, value in members.items():
            self._write(f',\n"{name}": {json.dumps(value, allow_nan=False)}')
        self._write("\n}\n")


class PlyDocument:
    """A cloud of points, as text. Its header counts them, so they wait in a temporary file."""

    def __init__(self, write: Write) -> None:
        self._write, self._count = write, 0
        self._properties: dict[str, AnyArray] = {}
        self._lines = SpooledTemporaryFile(_SPOOLED_BYTES, "w+")  # noqa: SIM115

    def add(self, rows: AnyArray) -> None:
        rest = {name: rows[name] for name in rows.dtype.names or ()}
        place = {axis: rest.pop(f"{axis}_m", np.zeros(len(rows))) for axis in _AXES}
        self._properties = place | rest
        self._count += len(rows)
        for values in zip(*(each.tolist() for each in self._properties.values()), strict=True):
            self._lines.write(" ".join(repr(value + 0) for value in values) + "\n")

    def finish(self) -> None:
        self._write(
            f"ply\nformat ascii 1.0\ncomment hlvm-points, format_version {_PLY_VERSION}\n"
            f"comment x across, y ahead and z up, in metres\nelement vertex {self._count}\n"
        )
        for name, values in self._properties.items():
            # PCL reads a place only as floats. The text keeps every digit all the same.
            kind = "int" if values.dtype.kind != "f" else "float" if name in _AXES else "double"
            self._write(f"property {kind} {name}\n")
        self._write("end_header\n")
        self._lines.seek(0)
        while text := self._lines.read(_SPOOLED_BYTES):
            self._write(text)

    def close(self) -> None:
        self._lines.close()
