"""Text, in whatever encoding an editor or a spreadsheet saved it."""

import codecs
import re
from pathlib import Path

from hlvm._util import InputError
from hlvm.io._stored import reading

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
# Word processors and web pages put these in place of a space, a minus or nothing.
_PLAIN = str.maketrans(
    {"\xa0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": None, "\u200b": None, "\x1a": None}
)


def decode(content: bytes) -> str:
    """Only ASCII carries meaning in the files read here, so a wrong code page does no harm."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None:
        for zeros, name in ((content[1:400:2], "utf-16-le"), (content[0:400:2], "utf-16-be")):
            if zeros.count(0) > 0.9 * len(zeros):
                encoding = name
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = content.decode(encoding or "cp1252", errors="replace")
    return text.translate(_PLAIN).replace("\r\n", "\n").replace("\r", "\n")


def looks_like_text(head: bytes) -> bool:
    return not _CONTROL.search(decode(head))


def read_text(path: Path, kind: str, max_bytes: int = 2**24) -> str:
    """The text of a file that should be `kind`, with plain line ends."""
    with reading(path), path.open("rb") as file:
        content = file.read(4096)
        if not looks_like_text(content):
            raise InputError(f"{path} is not text, so it is not {kind}.")
        content += file.read(max_bytes)
    if len(content) > max_bytes:
        raise InputError(f"{path} is too large to be {kind}.")
    text = decode(content)
    if not text.strip():
        raise InputError(f"{path} is empty.")
    return text
