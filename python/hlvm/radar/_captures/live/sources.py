"""Which sources are live, and the feed of each."""

import io
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from hlvm._util import InputError, check_writable
from hlvm.io import checked_path
from hlvm.radar._captures.first_words import words_for
from hlvm.radar._captures.live.card import CardFeed
from hlvm.radar._captures.live.feed import Feed
from hlvm.radar._captures.live.piped import PipedFeed
from hlvm.radar._captures.wire import record_version
from hlvm.radar._settings import Radar


def is_card(source: object) -> bool:
    return isinstance(source, str) and source.lower().startswith("udp://")


def is_live(source: object) -> bool:
    """A card, standard input, a named pipe, or an open file."""
    if is_card(source) or isinstance(source, io.IOBase):
        return True
    if isinstance(source, str) and source == "-":
        return True
    with suppress(OSError, ValueError):
        return isinstance(source, str | os.PathLike) and Path(source).is_fifo()
    return False


def open_feed(source: Any, radar: Radar, last: int, record: Any) -> Feed:
    """Of a live source or a record. `last` is the frame to end with."""
    if radar.lanes is None:
        raise InputError(
            "This source holds a DCA1000's raw bytes. Give --lanes, or add lanes = 2 or "
            "lanes = 4 to the radar's description."
        )
    words_for(radar, b"", "the live source")  # what no data can mend is refused now
    if record is not None:
        record = checked_path(record)
        calibration = radar.calibration.files if radar.calibration else ()
        check_writable(record, [*radar.files, *calibration, *_files_behind(source)])
    if is_card(source):
        return CardFeed(source, radar, last, record)
    if isinstance(source, io.TextIOBase):
        raise InputError('A capture is bytes. Open it with "rb", or give sys.stdin.buffer or "-".')
    if isinstance(source, io.IOBase):
        return PipedFeed(source, "the open file", radar, record)
    if source != "-":
        return PipedFeed(Path(source), str(source), radar, record)
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("- reads a capture from standard input, but nothing is piped there.")
    feed = PipedFeed(sys.stdin.buffer, "standard input", radar, record)  # type: ignore[arg-type]
    feed.files = _files_behind(source)
    return feed


def _files_behind(source: Any) -> tuple[Path, ...]:
    """Those that no output may replace. The shell may have made a file standard input."""
    name = getattr(source, "name", None) if isinstance(source, io.IOBase) else source
    path = Path(os.path.realpath("/dev/stdin" if name == "-" else str(name)))
    return (path,) if not is_card(source) and path.is_file() else ()


def is_record(source: object) -> bool:
    """A file that `--record` wrote of a card."""
    with suppress(OSError, ValueError):
        if isinstance(source, str | os.PathLike) and Path(source).is_file():
            with Path(source).open("rb") as file:
                return record_version(file.read(64)) is not None
    return False
