"""Text, in whatever encoding an editor or a spreadsheet saved it."""

import codecs
import io
import os
import re
from collections.abc import Iterator
from pathlib import Path

from hlvm._util import InputError, require_memory
from hlvm.io._stored import reading

MAX_SETTINGS_BYTES = 2**22
_HEAD_BYTES = 4096
_MAX_LINE = 2**20
_TEXT_GROWTH = 12.0  # the bytes, the text, its lines and their numbers, over the file's size

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
# Word processors and web pages put these in place of a space, a minus or nothing.
_PLAIN = {"\xa0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": "", "\u200b": "", "\x1a": ""}


def _wide_encoding(content: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None:
        for zeros, name in ((content[1:400:2], "utf-16-le"), (content[0:400:2], "utf-16-be")):
            if zeros.count(0) > 0.9 * len(zeros):
                encoding = name
    return encoding


def decode(content: bytes) -> str:
    """Only ASCII carries meaning in the files read here, so a wrong code page does no harm."""
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = content.decode(encoding or "cp1252", errors="replace")
    return _plain(text)


def _plain(text: str) -> str:
    for mark, plain in _PLAIN.items():
        text = text.replace(mark, plain)
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def looks_like_text(head: bytes) -> bool:
    return not _CONTROL.search(decode(head))


def text_lines(path: Path, kind: str) -> Iterator[str]:
    """The lines of a file of any length, as `decode` would give them."""
    with reading(path), path.open("rb") as file:
        head = file.peek(_HEAD_BYTES)[:_HEAD_BYTES]
        if not looks_like_text(head):
            raise InputError(f"{path} is not text, so it is not {kind}.")
        encoding = _wide_encoding(head)
        errors = "replace" if encoding else "surrogateescape"
        with io.TextIOWrapper(file, encoding or "utf-8", errors) as text:
            while line := text.readline(_MAX_LINE):
                if len(line) == _MAX_LINE:
                    raise InputError(f"{path} has a line of over 1 MiB, so it is not {kind}.")
                if not line.isascii() and not encoding:
                    line = decode(line.encode(errors=errors))
                yield _plain(line).rstrip("\n")


def read_text(path: Path, kind: str, max_bytes: int = MAX_SETTINGS_BYTES, remedy: str = "") -> str:
    """The text of a file that should be `kind`, with plain line ends."""
    with reading(path), path.open("rb") as file:
        content, size = file.read(_HEAD_BYTES), os.fstat(file.fileno()).st_size
        if not looks_like_text(content):
            raise InputError(f"{path} is not text, so it is not {kind}.")
        if size <= max_bytes:
            require_memory(_TEXT_GROWTH * size, f"Reading {path} as text", remedy)
            content += file.read(size or max_bytes)  # a pipe has no size
    if max(size, len(content)) > max_bytes:
        raise InputError(
            f"{path} is too large to be {kind}: the limit is {max_bytes // 2**20:,} MiB. "
            f"{remedy}".strip()
        )
    text = decode(content)
    if not text or text.isspace():
        raise InputError(f"{path} is empty.")
    return text
