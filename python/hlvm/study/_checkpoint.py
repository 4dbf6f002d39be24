"""How far each job has come, kept in a file so that an interrupted study can go on."""

import json
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hlvm._util import InputError, warn
from hlvm.study._describe import digest
from hlvm.study._jobs import Tally
from hlvm.study._stored import check_writable, read_document, write_text

FORMAT = "hlvm checkpoint"
FORMAT_VERSION = 1
SAVE_EVERY_S = 5.0
_REMEDY = "Delete it or choose another file to start afresh."


class Progress(NamedTuple):
    """The tally of a job's first `chunks` chunks. One assignment replaces both, as Ctrl-C needs."""

    chunks: int = 0
    tally: Tally | None = None


class Checkpoint:
    """Progress by job name.

    `probe` holds what each detector answers to a few fixed windows. It notices changes that the
    settings cannot, such as new weights in a file that a user's function reads.
    """

    def __init__(
        self, path: Path | None, settings: dict[str, Any], probe: dict[str, list[float]]
    ) -> None:
        self.jobs: dict[str, Progress] = {}
        self._path, self._settings, self._probe = path, settings, probe
        self._saved_at = time.monotonic()
        if path is not None:
            check_writable(path)
            if path.exists() and path.stat().st_size:
                self._resume(path)
            self._write(path)

    def save_if_due(self) -> None:
        if time.monotonic() - self._saved_at >= SAVE_EVERY_S:
            self.save()

    def save(self) -> None:
        if self._path is not None:
            try:
                self._write(self._path)
            except InputError as error:  # a full disk must not cost the work done so far
                warn(f"{error} The study goes on, but its checkpoint is out of date.")
        self._saved_at = time.monotonic()

    def _write(self, path: Path) -> None:
        jobs = {
            name: [chunks, [{k: np.asarray(v).tolist() for k, v in sums.items()} for sums in tally]]
            for name, (chunks, tally) in self.jobs.items()
            if tally is not None
        }
        state = {"settings": self._settings, "probe": self._probe, "jobs": jobs}
        header = {"format": FORMAT, "format_version": FORMAT_VERSION, "checksum": digest(state)}
        write_text(path, json.dumps({**header, "state": state}))

    def _resume(self, path: Path) -> None:
        document = read_document(path, FORMAT, FORMAT_VERSION)
        state = document.get("state")
        if not isinstance(state, dict) or document.get("checksum") != digest(state):
            raise InputError(f"The checkpoint {path} is damaged. {_REMEDY}")
        theirs, ours = state["settings"], self._settings
        # Compared as text, since the order of detectors and sweeps sets the order of the jobs.
        changed = [k for k in ours | theirs if json.dumps(ours.get(k)) != json.dumps(theirs.get(k))]
        changed = changed or [
            f"the answers of detector {label!r}"
            for label, values in self._probe.items()
            if not np.allclose(values, state["probe"][label], rtol=1e-6, atol=0)
        ]
        if changed:
            raise InputError(
                f"The checkpoint {path} belongs to another study, which differs in "
                f"{', '.join(changed)}. {_REMEDY}"
            )
        self.jobs = {
            name: Progress(chunks, [{k: np.array(v) for k, v in sums.items()} for sums in tally])
            for name, (chunks, tally) in state["jobs"].items()
        }
