"""Reading and writing the files of a study."""

import json
import os
from pathlib import Path
from typing import Any

from hlvm._util import InputError, output_file
from hlvm.io import decode


def read_document(path: Path, kind: str, newest: int) -> dict[str, Any]:
    """A JSON file whose `format` is `kind`."""
    try:
        document = json.loads(decode(path.read_bytes()))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not an {kind} file, or is damaged: {error}.") from None
    if not isinstance(document, dict) or document.get("format") != kind:
        raise InputError(f'{path} is not an {kind} file: its "format" must say so.')
    check_format_version(path, document.get("format_version"), newest)
    return document


def check_format_version(path: object, version: object, newest: int) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"The format_version of {path} must be {newest}, not {version!r}.")
    if version > newest:
        raise InputError(
            f"{path} has format version {version}, but this hlvm reads up to {newest}. "
            "Upgrade hlvm."
        )


def check_writable(path: Path) -> None:
    """Find out before a long run, not after it."""
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}.")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"Cannot write {path}: it is read-only.")
    in_place = path.exists() and not path.is_file()  # a device or a pipe
    if not in_place and not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: its folder is read-only.")


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_bytes(path: Path, content: bytes) -> None:
    with output_file(path) as file:
        file.write(content)
