"""Runs jobs. Chunks are merged in their order, so where and when each ran changes nothing."""

from collections.abc import Callable, Generator, Hashable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from hlvm._util import ordered_map, progress_bar
from hlvm.study._checkpoint import Checkpoint, Progress
from hlvm.study._jobs import Job, Tally, Task, run_task

Finished: TypeAlias = Generator[tuple[Task, Tally], None, None]
# Given the jobs, the tasks and their number, it yields the tasks' tallies in order.
Workers: TypeAlias = Callable[[Sequence[Job], Iterable[Task], int], Finished]


def local_threads(threads: int) -> Workers:
    return lambda jobs, tasks, _: ordered_map(partial(run_task, jobs), tasks, threads)


@dataclass(frozen=True)
class Engine:
    workers: Workers
    checkpoint: Checkpoint
    progress: bool

    def run(self, stage: str, wanted: Sequence[Job | None]) -> list[Tally]:
        """The tally of each job, and an empty one for None. Equal jobs run once."""
        keys = [job and job.key for job in wanted]
        distinct: dict[Hashable, Job] = {
            key: job for key, job in zip(keys, wanted, strict=True) if job is not None
        }
        # Named by the first place that wants it, which does not depend on object identities.
        first = {key: place for place, key in reversed(list(enumerate(keys)))}
        names = {key: f"{stage} {first[key]}" for key in distinct}
        self._finish(stage, list(distinct.values()), list(names.values()))
        return [[] if key is None else self.checkpoint.jobs[names[key]].tally or [] for key in keys]

    def _finish(self, stage: str, jobs: list[Job], names: list[str]) -> None:
        state = self.checkpoint.jobs
        done = [state.setdefault(name, Progress()).chunks for name in names]
        left = list(zip(jobs, done, strict=True))
        chunks = sum(job.chunks - start for job, start in left)
        if not chunks:
            return
        trials = sum(job.trials - job.trials_before(start) for job, start in left)
        tasks = ((i, k) for i, (job, start) in enumerate(left) for k in range(start, job.chunks))
        try:
            with (
                progress_bar(stage, trials, "windows", self.progress) as advance,
                closing(self.workers(jobs, tasks, chunks)) as finished,
            ):
                for (index, chunk), tally in finished:
                    job, name = jobs[index], names[index]
                    state[name] = Progress(chunk + 1, job.merged(state[name].tally, tally))
                    advance(job.trials_before(chunk + 1) - job.trials_before(chunk))
                    self.checkpoint.save_if_due()
        finally:
            self.checkpoint.save()
