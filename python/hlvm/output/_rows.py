"""Structured rows as CSV or JSON, written as they come."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

from hlvm._util import AnyArray

Write: TypeAlias = Callable[[str], object]
FORMAT_VERSION = 1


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
    """A number or nested lists of numbers, as strict JSON can hold them."""
    if isinstance(value, list):
        return [plain(item) for item in value]
    return value if math.isfinite(value) else None


def csv_header(rows: AnyArray) -> str:
    return ",".join(columns(rows[:0])) + "\n"


def csv_lines(rows: AnyArray) -> Iterator[str]:
    """Every cell is a number, so nothing needs quoting and nothing can be a formula."""
    for values in zip(*columns(rows).values(), strict=True):
        yield ",".join("" if v is None else repr(v + 0) for v in values) + "\n"


class JsonDocument:
    """One object: its format, a list of rows with a line for each, then the other members."""

    def __init__(self, write: Write, name: str) -> None:
        self._write = write
        self._separator = "\n"
        write(f'{{\n"format": "hlvm-{name}",\n"format_version": {FORMAT_VERSION},\n"{name}": [')

    def add(self, rows: AnyArray) -> None:
        named = columns(rows)
        for values in zip(*named.values(), strict=True):
            self._write(self._separator + json.dumps(dict(zip(named, values, strict=True))))
            self._separator = ",\n"

    def finish(self, members: Mapping[str, object]) -> None:
        self._write("\n]")
        for name, value in members.items():
            self._write(f',\n"{name}": {json.dumps(value, allow_nan=False)}')
        self._write("\n}\n")
