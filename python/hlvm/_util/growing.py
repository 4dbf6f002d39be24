"""Writing a file that others can read while it grows."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from hlvm._util.atomic import refuse_inputs
from hlvm._util.errors import InputError


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Fails now if the file could not be written later, and leaves it as it is."""
    refuse_inputs(path, inputs)
    with _writing(path):
        if not path.is_fifo():  # which would wait for its reader
            is_new = not os.path.lexists(path)
            path.open("ab").close()
            if is_new:
                path.unlink()


@contextmanager
def growing_file(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Callable[[bytes], None]]:
    """Yield what writes to the file at once. An older file stays until the first write.

    It is for live data, which cannot be had again: what was written outlasts any failure.
    """
    check_writable(path, inputs)
    file: BinaryIO | None = None

    def write(content: bytes) -> None:
        nonlocal file
        with _writing(path):
            file = file or opened.enter_context(path.open("wb", buffering=0))
            rest = memoryview(content)
            while rest:
                rest = rest[file.write(rest) :]

    with ExitStack() as opened:
        yield write


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
