"""Chunks as dask tasks. Each can be run again from its inputs, so dask survives a lost worker."""

import itertools
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from functools import partial
from importlib.metadata import version
from typing import Any

from hlvm._util import InputError, import_extra, in_order, warn
from hlvm.study._blas import one_blas_thread
from hlvm.study._engine import Finished, Workers
from hlvm.study._jobs import Job, Tally, Task, run_task

_PURPOSE = "A study on a cluster"
# Long studies send several chunks in a task, so that one client can keep many workers busy.
_MOST_CHUNKS_IN_A_TASK = 32
_RECOUNT_EVERY_S = 2.0


@contextmanager
def dask_workers(cluster: Any) -> Iterator[Workers]:
    """Use a Client and leave it open, or connect to a scheduler's address for the while."""
    distributed = import_extra("distributed", "dask", _PURPOSE)
    if isinstance(cluster, distributed.Client):
        yield partial(_run, cluster)
        return
    if not isinstance(cluster, str) or not cluster.strip():
        raise InputError(
            "cluster must be a dask.distributed Client or a scheduler's address, such as "
            f"tcp://HOST:8786, not {cluster!r}."
        )
    try:
        client = distributed.Client(cluster, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a dask scheduler at {cluster!r}: {error}. Check the address, which "
            "looks like tcp://HOST:8786, and that the scheduler is running."
        ) from None
    with client:
        yield partial(_run, client)


def _run(client: Any, jobs: Sequence[Job], tasks: Iterable[Task], count: int) -> Finished:
    distributed = import_extra("distributed", "dask", _PURPOSE)
    try:
        payload = import_extra("cloudpickle", "dask", _PURPOSE).dumps(jobs)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"The study cannot be sent to the cluster, as it cannot be pickled: {error}. A "
            "detector must open its files and locks itself, when it is called."
        ) from error
    try:
        slots = _Slots(client)
        if not slots.count():
            warn("The cluster has no workers yet. The study waits for one.")
        # A task and not scattered data, which would be lost with the worker that held it.
        shared = client.submit(_unpack, payload, version("hlvm"), pure=False)
        size = min(max(count // (16 * max(slots.count(), 1)), 1), _MOST_CHUNKS_IN_A_TASK)
        stream = iter(tasks)
        groups = iter(lambda: list(itertools.islice(stream, size)), [])
        futures = (client.submit(_run_group, shared, group, pure=False) for group in groups)
        with closing(in_order(futures, lambda: 4 * slots.count() + 4)) as results:
            for result in results:
                yield from result
    except (CancelledError, OSError, distributed.KilledWorker) as error:
        raise InputError(
            f"The cluster failed: {type(error).__name__}: {error} With a checkpoint, the same "
            "study goes on from where it stopped."
        ) from error
    except ImportError as error:
        raise InputError(
            f"A worker cannot load the study: {error}. Every worker needs hlvm, and the modules "
            "that the detectors import."
        ) from error


class _Slots:
    """The workers' threads, counted now and then because workers come and go."""

    def __init__(self, client: Any) -> None:
        self._client, self._count, self._counted_at = client, 0, -float("inf")

    def count(self) -> int:
        if self._client.status in ("closing", "closed"):
            raise OSError("The client is closed.")
        if time.monotonic() - self._counted_at > _RECOUNT_EVERY_S:
            self._count = sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()
        return self._count


def _unpack(payload: bytes, wanted: str) -> Any:
    if version("hlvm") != wanted:
        raise InputError(
            f"A worker has hlvm {version('hlvm')}, but the study runs on {wanted}. "
            "Install the same version everywhere."
        )
    return import_extra("cloudpickle", "dask", _PURPOSE).loads(payload)


def _run_group(jobs: Sequence[Job], tasks: list[Task]) -> list[tuple[Task, Tally]]:
    with one_blas_thread():
        return [run_task(jobs, task) for task in tasks]
