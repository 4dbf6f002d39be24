"""The files of a raw capture, as one run of bytes."""

import re
from collections.abc import Sequence
from pathlib import Path

from hlvm._util import InputError
from hlvm.io import reading

_PART = re.compile(r"(.*_Raw_)(\d+)(\.bin)", re.I)


def capture_parts(path: Path) -> list[Path]:
    """The files of a capture, in order: all of name_Raw_0.bin, name_Raw_1.bin and so on."""
    match = _PART.fullmatch(path.name)
    if match is None or not path.exists():
        first = path.parent / f"{path.stem}_Raw_0{path.suffix}"
        split = match is None and not path.exists() and first.exists()
        return capture_parts(first) if split else [path]
    with reading(path):
        siblings = [(_PART.fullmatch(other.name), other) for other in path.parent.iterdir()]
    parts = {int(found[2]): other for found, other in siblings if found and found[1] == match[1]}
    for number in range(len(parts)):
        if number not in parts:
            raise InputError(
                f"{path} is part of a split capture that lacks {match[1]}{number}{match[3]}. The "
                "parts do not end with frames, so none after a gap can be read."
            )
    return [parts[number] for number in range(len(parts))]


class Bytes:
    """The bytes from `start` to `end` of all that the radar sent. Any thread may read them."""

    start = 0
    counts_bytes = False  # so that each is known to be in its place

    def __init__(self, parts: Sequence[Path]) -> None:
        self.files = tuple(parts)
        self.name = str(parts[0]) + (f" with its {len(parts)} parts" if parts[1:] else "")
        self.notes: list[str] = []
        with reading(parts[0]):
            self._sizes = [part.stat().st_size for part in parts]
        self.end = sum(self._sizes)

    def read(self, start: int, count: int) -> bytes:
        content = b""
        for path, size in zip(self.files, self._sizes, strict=True):
            if start < size and len(content) < count:
                with reading(path), path.open("rb") as file:
                    file.seek(start)
                    content += file.read(min(count - len(content), size - start))
            start = max(start - size, 0)
        if len(content) < count:
            raise InputError(f"{self.name} became shorter while it was being read.")
        return content

    def missing(self, start: int, count: int) -> int:
        """How many of these bytes never arrived. `read` gives zeros for them."""
        return 0
