"""How far each job has come, kept in a file so that an interrupted study can go on."""

import json
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from hlvm._util import InputError, warn
from hlvm.study._describe import digest
from hlvm.study._jobs import Job, Sums
from hlvm.study._stored import read_document, write_text

FORMAT = "hlvm checkpoint"
FORMAT_VERSION = 2
SAVE_EVERY_S = 5.0
REMEDY = "Delete it or choose another file to start afresh."


class Progress(NamedTuple):
    """A detector's sums over a job's first `chunks` chunks. Ctrl-C cannot part the two."""

    chunks: int
    sums: Sums


class Witness(NamedTuple):
    """What a detector answered to one finished chunk, for a later run to compare with."""

    job: str
    chunk: int
    threshold: float
    answers: Sums


@dataclass
class State:
    """What the file holds.

    Attributes:
        settings: The study's.
        probe: By label, the answers to the first few windows of every point.
        jobs: The progress, by the job's name and then the label.
        witnesses: By label, one for windows with targets and one for those without.
    """

    settings: dict[str, Any]
    probe: dict[str, list[float]] = field(default_factory=dict)
    jobs: dict[str, dict[str, Progress]] = field(default_factory=dict)
    witnesses: dict[str, dict[str, Witness]] = field(default_factory=dict)

    def keep_witness(self, label: str, kind: str, witness: Witness) -> None:
        """The latest is kept, unless it has fewer windows."""
        kept = self.witnesses.setdefault(label, {}).setdefault(kind, witness)
        if witness.answers["statistic"].size >= kept.answers["statistic"].size:
            self.witnesses[label][kind] = witness

    def forget(self, labels: Collection[str]) -> None:
        for label in labels:
            self.witnesses.pop(label, None)
            for by_label in self.jobs.values():
                by_label.pop(label, None)

    def write(self, path: Path) -> None:
        state = json.loads(json.dumps(vars(self), default=lambda array: array.tolist()))
        header = {"format": FORMAT, "format_version": FORMAT_VERSION, "checksum": digest(state)}
        write_text(path, json.dumps({**header, "state": state}))

    @classmethod
    def read(cls, path: Path, planned: Mapping[str, Job]) -> Self:
        document = read_document(path, FORMAT, FORMAT_VERSION)
        state = document.get("state")
        if not isinstance(state, dict) or document.get("checksum") != digest(state):
            raise InputError(f"The checkpoint {path} is damaged. {REMEDY}")
        if document["format_version"] == 1:
            state = {**state, "jobs": _labelled(state["jobs"], planned), "witnesses": {}}
        jobs = {
            name: {label: Progress(chunks, _arrays(sums)) for label, (chunks, sums) in job.items()}
            for name, job in state["jobs"].items()
        }
        witnesses = {
            label: {
                kind: Witness(job, chunk, threshold, _arrays(answers))
                for kind, (job, chunk, threshold, answers) in kinds.items()
            }
            for label, kinds in state["witnesses"].items()
        }
        return cls(state["settings"], state["probe"], jobs, witnesses)


class Checkpoint:
    """A state, and the file that follows it, if there is one."""

    def __init__(self, path: Path | None, state: State) -> None:
        self.state, self._path = state, path
        self._saved_at = time.monotonic()
        if path is not None:
            state.write(path)

    def save_if_due(self) -> None:
        if time.monotonic() - self._saved_at >= SAVE_EVERY_S:
            self.save()

    def save(self) -> None:
        if self._path is not None:
            try:
                self.state.write(self._path)
            except InputError as error:  # a full disk must not cost the work done so far
                warn(f"{error} The study goes on, but its checkpoint is out of date.")
        self._saved_at = time.monotonic()


def _labelled(jobs: dict[str, Any], planned: Mapping[str, Job]) -> dict[str, Any]:
    """Version 1 has one count of chunks for a job, and the sums in the order of its detectors.

    It scored two targets in a bin as one, so such jobs start afresh.
    """
    return {
        name: {
            entrant.label: (chunks, sums)
            for entrant, sums in zip(planned[name].entrants, tally, strict=True)
        }
        for name, (chunks, tally) in jobs.items()
        if name in planned and len(tally) == len(planned[name].entrants)
        if len({t.bin for t in planned[name].scenario.targets})
        == len(planned[name].scenario.targets)
    }


def _arrays(lists: dict[str, Any]) -> Sums:
    return {name: np.array(values) for name, values in lists.items()}
