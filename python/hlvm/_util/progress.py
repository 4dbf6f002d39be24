"""Progress bars, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TypeAlias

Advance: TypeAlias = Callable[[int], object]


def progress_bar(label: str, total: int, unit: str, show: bool) -> AbstractContextManager[Advance]:
    """Yield a function that advances a bar, which appears only once the work has taken a second."""
    if not show or sys.stderr is None:
        return nullcontext(lambda _: None)
    return _bar(label, total, unit)


@contextmanager
def _bar(label: str, total: int, unit: str) -> Iterator[Advance]:
    from tqdm import tqdm

    on_terminal = sys.stderr.isatty()
    with tqdm(
        desc=label,
        total=total,
        unit=f" {unit}",
        unit_scale=total >= 10_000,
        delay=1,
        mininterval=0.2 if on_terminal else 10,  # a log file keeps every redraw
        leave=not on_terminal,
    ) as bar:
        yield bar.update
