"""Runs jobs. Chunks are merged in their order, so where and when each ran changes nothing."""

from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from hlvm._util import ordered_map, progress_bar
from hlvm.study._checkpoint import Checkpoint, Progress, Witness
from hlvm.study._jobs import Job, Tally, Task, run_task
from hlvm.study._pace import Pace

Finished: TypeAlias = Generator[tuple[Task, Tally], None, None]
# Given the jobs, the tasks and their number, it yields the tasks' tallies in order.
Workers: TypeAlias = Callable[[Sequence[Job], Iterable[Task], int], Finished]

THRESHOLDS, TRIALS = "Thresholds", "Trials"  # the stages


def local_threads(threads: int) -> Workers:
    return lambda jobs, tasks, _: ordered_map(partial(run_task, jobs), tasks, threads)


def named(stage: str, wanted: Sequence[Job | None]) -> dict[str, Job]:
    """The jobs by the names that a checkpoint gives them."""
    return {f"{stage} {place}": job for place, job in enumerate(wanted) if job is not None}


@dataclass(frozen=True)
class Engine:
    workers: Workers
    checkpoint: Checkpoint
    progress: bool
    pace: Pace

    def run(self, stage: str, wanted: Sequence[Job | None], then: int = 0) -> list[Tally]:
        """The tally of each job, and an empty one for None. Equal jobs run once.

        `then` is the number of windows in the stages that follow.
        """
        # Named by the first place that wants it, which does not depend on object identities.
        first: dict[Hashable, tuple[str, Job]] = {}
        stand_in = {
            job: first.setdefault(job.key, (name, job))
            for name, job in named(stage, wanted).items()
        }
        self._finish(stage, dict(first.values()), then)
        return [[] if job is None else self._tally(*stand_in[job]) for job in wanted]

    def _tally(self, name: str, job: Job) -> Tally:
        return [self.checkpoint.state.jobs[name][entrant.label].sums for entrant in job.entrants]

    def _finish(self, stage: str, by_name: dict[str, Job], then: int) -> None:
        names, jobs = list(by_name), list(by_name.values())
        done = [self._chunks_done(name, job) for name, job in zip(names, jobs, strict=True)]
        left = list(zip(jobs, map(min, done), strict=True))
        chunks = sum(job.chunks - start for job, start in left)
        if not chunks:
            return
        trials = sum(job.trials - job.trials_before(start) for job, start in left)
        to_go = trials + then
        self.pace.start_stage()
        try:
            with (
                progress_bar(stage, trials, "windows", self.progress) as advance,
                closing(self.workers(jobs, _tasks(jobs, done), chunks)) as finished,
            ):
                for task, tally in finished:
                    job = jobs[task.job]
                    self._merge(names[task.job], job, task, tally)
                    windows = job.trials_before(task.chunk + 1) - job.trials_before(task.chunk)
                    advance(windows)
                    to_go -= windows
                    self.pace.advance(windows, to_go)
                    self.checkpoint.save_if_due()
        finally:
            self.checkpoint.save()

    def _chunks_done(self, name: str, job: Job) -> list[int]:
        stored = self.checkpoint.state.jobs.get(name, {})
        return [stored[e.label].chunks if e.label in stored else 0 for e in job.entrants]

    def _merge(self, name: str, job: Job, task: Task, tally: Tally) -> None:
        state = self.checkpoint.state
        stored = state.jobs.setdefault(name, {})
        for place, sums in zip(task.places, tally, strict=True):
            label = job.entrants[place].label
            if task.with_statistics:
                threshold = job.thresholds[place] if job.thresholds else 0.0
                kind = "empty" if job.scoring is None else "targets"
                state.keep_witness(label, kind, Witness(name, task.chunk, threshold, dict(sums)))
                del sums["statistic"]
            merged = job.merged(stored[label].sums, sums) if task.chunk else sums
            stored[label] = Progress(task.chunk + 1, merged)


def _tasks(jobs: list[Job], done: list[list[int]]) -> Iterator[Task]:
    """A detector joins in at the chunk where its own work stopped."""
    for index, (job, starts) in enumerate(zip(jobs, done, strict=True)):
        for chunk in range(min(starts), job.chunks):
            places = [place for place, start in enumerate(starts) if start <= chunk]
            yield Task(index, chunk, places, with_statistics=chunk in starts)
