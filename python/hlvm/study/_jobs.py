"""A job: some detectors on the same windows of one scenario, in chunks seeded by position."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple, TypeAlias

import numpy as np

from hlvm._detection import largest
from hlvm._simulation import Scenario, sample_recorded
from hlvm._util import AnyArray, Complexes, Floats, raise_if_abandoned
from hlvm.study._describe import digest, plain
from hlvm.study._measures import Scoring
from hlvm.study._protocol import Entrant
from hlvm.study._recorded import shuffled, windows_held

Sums: TypeAlias = dict[str, AnyArray]  # their size does not depend on the number of trials
Tally: TypeAlias = list[Sums]  # for each detector

MAX_TRIALS = 10**15  # counts stay exact as floats

# These set which random numbers a trial gets, so changing them changes every seeded result.
# A chunk costs about a millisecond of Python, whatever its size.
_CHUNK_SAMPLES = 2**18
_CHUNK_WINDOWS = 1024


class Task(NamedTuple):
    job: int  # its place in the list
    chunk: int
    places: list[int]  # of the detectors to run
    with_statistics: bool


class Stream(IntEnum):
    """Independent windows, so that no threshold is tested on those that made it."""

    CALIBRATION = 0
    TARGETS = 1
    EMPTY = 2


@dataclass(frozen=True, eq=False)
class Job:
    stream: Stream
    scenario: Scenario
    entrants: Sequence[Entrant]
    trials: int
    seed: int
    thresholds: Sequence[float] = ()
    tail_length: int = 0  # for a calibration
    scoring: Scoring | None = None  # for windows with targets

    @property
    def key(self) -> Hashable:
        """Jobs of one study that have equal keys have equal tallies."""
        identities = tuple(entrant.identity for entrant in self.entrants)
        sizes = (self.trials, self.tail_length, *self.thresholds)
        return self.stream, digest(plain(self.scenario)), identities, sizes

    @property
    def chunk_size(self) -> int:
        return chunk_size(self.scenario)

    @property
    def chunks(self) -> int:
        return -(-self.trials // self.chunk_size)

    def trials_before(self, chunk: int) -> int:
        return min(chunk * self.chunk_size, self.trials)

    def windows(self, chunk: int) -> Complexes:
        count = self.trials_before(chunk + 1) - self.trials_before(chunk)
        seed = np.random.SeedSequence(self.seed, spawn_key=(int(self.stream), chunk))
        if (held := windows_held(self.scenario)) is None:
            z = self.scenario.sample(count, seed=seed)
        else:
            order = shuffled(held, self.seed, from_front=self.stream is Stream.CALIBRATION)
            z = sample_recorded(self.scenario, order[self.trials_before(chunk) :][:count], seed)
        z.flags.writeable = False  # no detector may change what the next one sees
        return z

    def run(self, chunk: int, places: Sequence[int], with_statistics: bool) -> Tally:
        z = self.windows(chunk)
        return [
            {**sums, "statistic": statistic} if with_statistics else sums
            for statistic, sums in (self._scored(place, z) for place in places)
        ]

    def merged(self, earlier: Sums, later: Sums) -> Sums:
        if self.stream is Stream.CALIBRATION:
            return {"tail": largest(self.tail_length, earlier["tail"], later["tail"])}
        return {name: earlier[name] + later[name] for name in earlier}

    def _scored(self, place: int, z: Complexes) -> tuple[Floats, Sums]:
        raise_if_abandoned()
        entrant, sums = self.entrants[place], {}
        if self.scoring is None:
            statistic = entrant.statistic(z)
        else:
            statistic, listing = entrant.locate(z, self.thresholds[place], self.scenario.array)
            if listing is not None:
                sums = self.scoring.sums(self.scenario, listing, len(z))
        if self.stream is Stream.CALIBRATION:
            return statistic, {"tail": largest(self.tail_length, statistic)}
        sums["passed"] = np.sum(statistic > self.thresholds[place], dtype=float)
        sums["infinite"] = np.sum(statistic == np.inf, dtype=float)
        return statistic, sums


def chunk_size(scenario: Scenario) -> int:
    fitting = _CHUNK_SAMPLES // (len(scenario.array) * scenario.bins)
    return min(fitting // 8 * 8 or max(fitting, 1), _CHUNK_WINDOWS)  # 8 fill the core's lanes


def run_task(jobs: Sequence[Job], task: Task) -> tuple[Task, Tally]:
    return task, jobs[task.job].run(task.chunk, task.places, task.with_statistics)
