"""Keeps NumPy's linear algebra on one thread while trials run.

A study already has a thread for each core, so more only wait for each other: that made one with
64 channels up to 15 times slower. BLAS also rounds differently for each count of its threads.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# The limit is the whole process's, so the first user sets it and the last one lifts it.
_lock = threading.Lock()
_limit = ExitStack()
_users = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

    global _users
    with _lock:
        if not _users:
            _limit.enter_context(threadpool_limits(1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()
