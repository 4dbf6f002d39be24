"""Parallel maps that keep their order and hold only a few results at a time."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


_worker = threading.local()


def raise_if_abandoned() -> None:
    """In a thread of `ordered_map`, end work that nobody waits for. The core calls it often."""
    abandoned = getattr(_worker, "abandoned", None)
    if abandoned is not None and abandoned.is_set():
        raise CancelledError


def ordered_map(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Generator[Result, None, None]:
    if threads == 1:
        yield from map(function, items)
        return
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(threads, initializer=lambda: setattr(_worker, "abandoned", abandoned))
    try:
        yield from in_order((pool.submit(function, item) for item in items), lambda: 2 * threads)
    finally:
        abandoned.set()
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
