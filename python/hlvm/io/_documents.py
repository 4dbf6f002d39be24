"""TOML and JSON, within limits that keep their parsers' time and memory small."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from hlvm._util import InputError, require_memory
from hlvm.io._decode import MAX_SETTINGS_BYTES, read_text

_MAX_DEPTH = 16  # of dotted keys, which cost tomllib the square of their parts; and of nesting
_MAX_KEYS = 100_000
_MAX_VALUES = 2**22
_BYTES_A_VALUE = 100.0  # as Python's objects

_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|' r"'''(?:[^']|'(?!''))*+'{0,5}|"
    r'"(?:[^"\\\n]|\\.)*+"?|' r"'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)  # fmt: skip
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_MAX_DEPTH}}}")
_LONG_WORD = re.compile(r"(?<![\w.])[\w.]{1000}")
_TABLE_HEADER = re.compile(r"^[ \t]*+\[\[?+[ \t]*+[\w. \t-]++\]\]?+[ \t]*+s?$", re.MULTILINE)


def toml_table(text: str, name: object) -> dict[str, Any]:
    """What `tomllib.loads` gives, or an InputError about the file or value called `name`."""
    bare = _STRING_OR_COMMENT.sub("s", text)
    if bare.count(",") > _MAX_VALUES:
        raise InputError(f"{name} has over {_MAX_VALUES:,} values, the limit.")
    if _LONG_KEY.search(bare):
        raise InputError(f"{name} has a key of over {_MAX_DEPTH} dotted parts, the limit.")
    if _LONG_WORD.search(bare):
        raise InputError(f"{name} has a key or number of 1,000 characters or more, past the limit.")
    if bare.count("=") + bare.count("{") + len(_TABLE_HEADER.findall(bare)) > _MAX_KEYS:
        raise InputError(f"{name} has over {_MAX_KEYS:,} keys and tables, the limit.")
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{name} nests over {_MAX_DEPTH} deep, the limit.") from None
    except ValueError as error:
        raise InputError(f"{name} is not valid TOML: {error}.") from None
    _check_values(table, name, "", 0)
    return table


def _check_values(value: object, name: object, key: str, depth: int) -> None:
    if depth > _MAX_DEPTH:
        raise InputError(f"{name} nests over {_MAX_DEPTH} deep, the limit.")
    if isinstance(value, dict):
        for inner, item in value.items():
            _check_values(item, name, inner, depth + 1)
    elif isinstance(value, list):
        for item in value:
            _check_values(item, name, key, depth + 1)
    elif isinstance(value, int) and not -(2**63) <= value < 2**63:
        raise InputError(f"{name}: {key} is too large a whole number. TOML's have 64 bits.")


def read_json(path: Path, kind: str, max_bytes: int = MAX_SETTINGS_BYTES) -> Any:
    """The content of a file that should be `kind`."""
    return json_value(read_text(path, kind, max_bytes), path, kind)


def json_value(text: str, name: object, kind: str) -> Any:
    needed = len(text) + _BYTES_A_VALUE * sum(map(text.count, ",[{"))
    require_memory(needed, f"Reading {name}", f"It is very large for {kind}.")
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not {kind}, or is cut short or damaged: {error}.") from None


def check_format_version(path: object, version: object, newest: int) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"The format_version of {path} must be {newest}, not {version!r}.")
    if version > newest:
        raise InputError(
            f"{path} has format version {version}, but this hlvm reads up to {newest}. "
            "Upgrade hlvm."
        )
