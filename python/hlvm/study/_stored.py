"""Reading and writing the files of a study."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hlvm._util import InputError, output_file
from hlvm.io import check_format_version, read_json
from hlvm.plot import picture_format, write_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_BYTES = 2**30


def read_document(path: Path, kind: str, newest: int) -> dict[str, Any]:
    """A JSON file whose `format` is `kind`."""
    document = read_json(path, f"an {kind} file", _MAX_BYTES)
    if not isinstance(document, dict) or document.get("format") != kind:
        raise InputError(f'{path} is not an {kind} file: its "format" must say so.')
    check_format_version(path, document.get("format_version"), newest)
    return document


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


def save_figure(figure: "Figure", path: Path) -> None:
    suffix = picture_format(path)
    with output_file(path) as file:
        write_figure(figure, file, suffix)
