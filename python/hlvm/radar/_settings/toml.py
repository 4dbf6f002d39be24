"""The project's own TOML files, each of which has a format version."""

import difflib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from hlvm._util import InputError
from hlvm.io import check_format_version, toml_table


def parse_toml(text: str, path: Path, version: int, keys: Collection[str]) -> dict[str, Any]:
    """The file's values, but for `format_version`. A file with no version has version 1."""
    values = toml_table(text, path)
    check_format_version(path, values.pop("format_version", 1), version)
    check_keys(values, str(path), keys)
    return values


def check_keys(values: dict[str, Any], where: str, keys: Collection[str]) -> None:
    for key in values:
        if key not in keys:
            close = difflib.get_close_matches(key.lower(), keys, 1)
            hint = f"Did you mean {close[0]}?" if close else f"The keys are {', '.join(keys)}."
            raise InputError(f"{where} has the unknown key {key!r}. {hint}")
