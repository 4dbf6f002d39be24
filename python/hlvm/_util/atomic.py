"""Writing a file so that it is either whole or untouched."""

import os
import secrets
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hlvm._util.errors import InputError

_PAUSES_S = (0.01, 0.05, 0.1, 0.3, 0.5, 1.0)
_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_drafts: dict[Path, int] = {}  # being written, each with its process


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Yield a file that replaces `path` once the block has ended without an exception."""
    if path.exists() and not path.is_file():
        # A device or a pipe must not be replaced, and a folder fails here, before any work.
        with path.open("wb") as file:
            yield file
        return
    path = Path(os.path.realpath(path))  # a link keeps pointing at the file
    draft = path.with_name(f".hlvm-{secrets.token_hex(8)}.tmp")
    with _removed_at_the_end(draft):
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(path, draft)
        _replace(draft, path)


@contextmanager
def _removed_at_the_end(draft: Path) -> Iterator[None]:
    """Also if a signal ends the process, which runs no `finally`. A program's own handler stays."""
    is_main = threading.current_thread() is threading.main_thread()
    taken = [each for each in _ENDINGS if is_main and signal.getsignal(each) == signal.SIG_DFL]
    _drafts[draft] = os.getpid()
    try:
        for each in taken:
            signal.signal(each, _remove_drafts_and_end)
        yield
    finally:
        draft.unlink(missing_ok=True)
        del _drafts[draft]
        for each in taken:
            if signal.getsignal(each) is _remove_drafts_and_end:
                signal.signal(each, signal.SIG_DFL)


def _remove_drafts_and_end(number: int, _frame: object) -> None:
    for draft, process in list(_drafts.items()):
        if process == os.getpid():  # a forked worker leaves its parent's
            with suppress(OSError):
                draft.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


def _replace(draft: Path, path: Path) -> None:
    """Windows refuses while any program has either file open, as a virus scanner briefly does."""
    for pause_s in _PAUSES_S if sys.platform == "win32" else ():
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause_s)
    try:
        draft.replace(path)
    except PermissionError as error:
        error.strerror = f"{error.strerror}. Close it, if another program has it open"
        raise


@contextmanager
def output_file(path: Path, inputs: Iterable[Path] = ()) -> Iterator[BinaryIO]:
    """`atomic_write` for a path that the user chose: never one of `inputs`, and with messages."""
    refuse_inputs(path, inputs)
    try:
        if path.is_file() and not os.access(path, os.W_OK):
            raise InputError(f"Cannot write {path}: it is read-only.")
        with atomic_write(path) as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None


def refuse_inputs(path: Path, inputs: Iterable[Path]) -> None:
    for source in inputs:
        if same_file(path, source):
            raise InputError(f"Writing {path} would overwrite the input {source}. Choose another.")


def same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)
