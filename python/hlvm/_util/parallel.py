"""Parallel maps that keep their order and hold only a few results at a time."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Generator[Result, None, None]:
    if threads == 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield from in_order((pool.submit(function, item) for item in items), lambda: 2 * threads)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def in_order(
    futures: Iterable[Future[Result]], ahead: Callable[[], int]
) -> Generator[Result, None, None]:
    """The results of lazily made futures, of which `ahead()` run in front of the one awaited."""
    pending: deque[Future[Result]] = deque()
    try:
        for future in futures:
            pending.append(future)
            while len(pending) > ahead():
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
