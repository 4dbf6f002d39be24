"""A run on a live source: it says where it listens, and a signal ends it in good order."""

import argparse
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hlvm._util import InputError, same_file
from hlvm.radar import Stream, is_card, live_feed_of


def source_of(text: str) -> Path | str:
    """A path would lose one of an address's slashes, and take ./- for standard input."""
    return text if text == "-" or is_card(text) else Path(text)


def title_of(source: Path | str) -> str:
    return (
        source.name if isinstance(source, Path) else "standard input" if source == "-" else source
    )


@contextmanager
def live_run(stream: Stream, arguments: argparse.Namespace) -> Iterator[None]:
    """The first Ctrl-C ends the frames, so the block finishes its files. A second one aborts."""
    feed, caught = live_feed_of(stream), list[int]()
    for name in ("out", "plot"):
        path = getattr(arguments, name)
        if path and arguments.record and same_file(path, arguments.record):
            raise InputError(f"--{name} and --record are both {path}. Give each a file of its own.")
    if feed is None or threading.current_thread() is not threading.main_thread():
        yield
        return

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def stop(number: int, _frame: object) -> None:
        caught.append(number)
        restore()
        feed.stop()

    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        for number in before:
            signal.signal(number, stop)
        if is_card(arguments.file) and not arguments.quiet:
            print(f"hlvm: listening on {feed.name}; Ctrl-C ends it", file=sys.stderr, flush=True)
        yield
    except InputError as error:
        if not caught:
            raise
        print(f"hlvm: {error}", file=sys.stderr)
    finally:
        restore()
    if caught == [signal.SIGTERM]:
        sys.stdout.flush()
        signal.raise_signal(signal.SIGTERM)
    if caught:
        raise KeyboardInterrupt
