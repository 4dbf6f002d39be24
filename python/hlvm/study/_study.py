"""A study: its settings, the jobs that they call for, and the table that the jobs give."""

import itertools
import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays import Steering, steering_files
from hlvm._detection import DEFAULT_PFA
from hlvm._simulation import RecordedClutter, Scenario, files_of
from hlvm._util import InputError, finite_array, real_number, thread_count, warn, whole_number
from hlvm.study import _intervals
from hlvm.study._blas import one_blas_thread
from hlvm.study._checkpoint import Checkpoint, State
from hlvm.study._cluster import dask_workers
from hlvm.study._describe import digest, plain
from hlvm.study._engine import THRESHOLDS, TRIALS, Engine, local_threads, named
from hlvm.study._intervals import Estimate
from hlvm.study._jobs import MAX_TRIALS, Job, Stream, Tally, chunk_size
from hlvm.study._measures import Measured, Scoring
from hlvm.study._pace import DEFAULT_MAX_STUDY_S, Pace
from hlvm.study._points import Detectors, Point, Scenes, checked_sweep, sweep_points
from hlvm.study._recorded import Share, same_recording, warn_of_shortages, windows_held
from hlvm.study._results import Results
from hlvm.study._resume import probe, resumed
from hlvm.study._stored import check_writable
from hlvm.study._thresholds import Known, ThresholdPlan, all_thresholds, checked_thresholds


class Study:
    """Detectors compared on the same windows, at each point of a sweep.

    Args:
        scenario: An `hlvm.Scenario`, or a function that makes one from the swept names.
        detectors: A dict by label, a list, or a function that makes either from each point's
            scenario. Each is an `hlvm.Detector`, one of `hlvm.baselines`, a function from windows
            (count, N, K) to a statistic (count,), or an object with such a method `statistic`,
            and optionally `threshold(bins, pfa)` and `locate(z, threshold)`.
        sweep: Lists of values, of which every combination is run. A name is "pfa", or a path into
            the scenario such as "sinr_db", "clutter.cnr_db" or "targets.0.angle_deg".
        pfa: The false-alarm rate at which all detectors are compared.
        trials: Windows with targets, at each point.
        pfa_trials: Windows without them, to measure the true pfa; `trials` by default.
        threshold_trials: Empty windows for a simulated threshold; 100 / pfa by default.
        thresholds: A detector uses its own law if it has one, and is simulated if not.
            "simulated" simulates all. A dict gives a number or "simulated" for some labels.
        calibration: The scenario for simulated thresholds; by default each point's own.
            Its targets are left out.
        angle_tolerance_deg: The most degrees by which an angle may be off, and count towards `pc`.
        pc_angles: A grid of azimuths in degrees, to get the rate at which each target's bin is
            listed at each of them.
        seed: It alone sets the windows, whatever the threads or workers.

    Raises:
        InputError: For an option out of its range, a swept name that the scenario lacks, or a
            detector that does not fit it.

    Examples:
        >>> scene = hlvm.Scenario.paper()
        >>> detectors = {"hlvm": hlvm.Detector(scene.array)}
        >>> study = hlvm.study.Study(scene, detectors, sweep={"sinr_db": [0, 20]}, trials=100)
        >>> study.run().select(measure="pd")["value"].round(1).tolist()
        [0.0, 1.0]
    """

    def __init__(
        self,
        scenario: Scenes,
        detectors: Detectors,
        *,
        sweep: Mapping[str, Iterable[Any]] | None = None,
        pfa: float = DEFAULT_PFA,
        trials: int = 1000,
        pfa_trials: int | None = None,
        threshold_trials: int | None = None,
        thresholds: Mapping[str, float | Literal["simulated"]] | Literal["simulated"] | None = None,
        calibration: Scenario | None = None,
        angle_tolerance_deg: float = 1.0,
        pc_angles: ArrayLike | None = None,
        seed: int = 0,
    ) -> None:
        self._seed = whole_number("seed", seed, 0)
        self._trials = whole_number("trials", trials, 0, MAX_TRIALS)
        self._pfa_trials = whole_number(
            "pfa_trials", trials if pfa_trials is None else pfa_trials, 0, MAX_TRIALS
        )
        if threshold_trials is not None:
            threshold_trials = whole_number("threshold_trials", threshold_trials, 2, MAX_TRIALS)
        if not isinstance(calibration, Scenario | None):
            raise InputError(f"calibration must be an hlvm.Scenario, not {calibration!r}.")
        calibration = calibration and replace(calibration, targets=())
        self._scoring = Scoring(
            real_number("angle_tolerance_deg", angle_tolerance_deg, 0), _checked_grid(pc_angles)
        )
        pfa = real_number("pfa", pfa, 0, 1, exclusive=True)
        values = checked_sweep(sweep)
        self._points = sweep_points(scenario, detectors, values, pfa)
        given = checked_thresholds(thresholds, self._points)
        self._plan = ThresholdPlan(given, threshold_trials, calibration, self._seed)

        made = [[point.scenario, [e.settings for e in point.entrants]] for point in self._points]
        self._settings: dict[str, Any] = {
            "hlvm_version": version("hlvm"),
            "numpy_version": np.__version__,
            "seed": self._seed,
            "chunk_windows": sorted({chunk_size(point.scenario) for point in self._points}),
            "scenario": plain(
                [point.scenario for point in self._points] if callable(scenario) else scenario
            ),
            "sweep": plain(values),
            "detectors": {e.label: e.settings for p in self._points[:1] for e in p.entrants},
            "pfa": pfa,
            "trials": self._trials,
            "pfa_trials": self._pfa_trials,
            "threshold_trials": threshold_trials,
            "thresholds": plain(given),
            "calibration": plain(calibration),
            "angle_tolerance_deg": self._scoring.angle_tolerance_deg,
            "pc_angles": plain(self._scoring.pc_angles),
            "confidence": _intervals.CONFIDENCE,
        }
        if callable(detectors):
            self._settings["detectors_at_every_point"] = digest(plain(made))

    def run(
        self,
        *,
        threads: int | None = None,
        cluster: Any = None,
        checkpoint: str | os.PathLike[str] | None = None,
        progress: bool = True,
        max_wait_s: float = DEFAULT_MAX_STUDY_S,
    ) -> Results:
        """Run the trials. None of these options changes the result.

        Args:
            threads: The default is every core that the process may use. With more than one, a
                detector is called from several threads at once.
            cluster: A dask.distributed Client, or a scheduler's address, in place of `threads`.
            checkpoint: A file that keeps the progress. If it exists, the study goes on from it.
                One from other settings is refused, as is one in which a detector of your own gave
                other answers. One of hlvm's that has changed is run again, with a warning.
            progress: Whether work of over a second shows a bar on standard error.
            max_wait_s: Stop within the first seconds if their pace shows that the study would take
                more seconds than this; a day by default. `math.inf` allows any time.

        Returns:
            A row for each measure of each detector at each point.

        Raises:
            InputError: If a detector fails, the checkpoint is another study's, or the run would
                take longer than `max_wait_s`.
        """
        if cluster is not None and threads is not None:
            raise InputError("Give threads or a cluster, not both: its workers have their own.")
        if max_wait_s != math.inf:
            max_wait_s = real_number("max_wait_s", max_wait_s, 0)
        local = nullcontext(local_threads(thread_count(threads)))
        path = None if checkpoint is None else Path(checkpoint)
        with one_blas_thread(), local if cluster is None else dask_workers(cluster) as workers:
            known = self._plan.known(self._points)
            simulations = self._plan.jobs(self._points, known, self._trials + self._pfa_trials > 0)
            planned = self._trial_jobs(simulations, [[] for _ in self._points])
            warn_of_shortages(self._shares(simulations, planned))
            state = self._state(
                path, known, named(THRESHOLDS, simulations) | named(TRIALS, planned)
            )
            engine = Engine(workers, Checkpoint(path, state), bool(progress), Pace(max_wait_s))
            tails = engine.run(THRESHOLDS, simulations, sum(job.trials for job in planned if job))
            levels = list(map(all_thresholds, self._points, known, simulations, tails))
            jobs = self._trial_jobs(simulations, [[x.value for x in each] for each in levels])
            tallies = engine.run(TRIALS, jobs)
        _warn_of_infinities(jobs, tallies)
        done = [(job.trials if job else 0, tally) for job, tally in zip(jobs, tallies, strict=True)]
        tables = map(self._rows, self._points, levels, done[::2], done[1::2])
        return Results(itertools.chain(*tables), json.loads(json.dumps(self._settings)))

    def _state(self, path: Path | None, known: list[Known], planned: dict[str, Job]) -> State:
        if path is None:
            return State(self._settings)
        check_writable(path)
        fresh = State(self._settings, probe(self._points, known, self._seed))
        return resumed(path, fresh, planned) if path.is_file() and path.stat().st_size else fresh

    def _trial_jobs(
        self, simulations: list[Job | None], thresholds: list[list[float]]
    ) -> list[Job | None]:
        """For each point, the job of its empty windows and that of those with targets."""
        jobs = []
        for point, simulation, levels in zip(self._points, simulations, thresholds, strict=True):
            left = windows_held(point.scenario) or MAX_TRIALS
            if simulation and same_recording(simulation.scenario, point.scenario):
                left -= simulation.trials
            trials = min(self._pfa_trials, left)
            empty = Job(Stream.EMPTY, point.empty, point.entrants, trials, self._seed, levels)
            full = replace(
                empty,
                stream=Stream.TARGETS,
                scenario=point.scenario,
                trials=min(self._trials, left) if point.scenario.targets else 0,
                scoring=self._scoring,
            )
            jobs += [job if job.trials else None for job in (empty, full)]
        return jobs

    def _shares(self, simulations: list[Job | None], jobs: list[Job | None]) -> Iterator[Share]:
        for point, simulation, empty, full in zip(
            self._points, simulations, jobs[::2], jobs[1::2], strict=True
        ):
            if simulation and (held := windows_held(simulation.scenario)):
                wanted = self._plan.trials_wanted(point.pfa)
                yield Share("simulated threshold", held, wanted, simulation.trials, point.pfa)
            if empty and (held := windows_held(point.scenario)):
                yield Share("measured pfa", held, self._pfa_trials, empty.trials, point.pfa)
            if full and (held := windows_held(point.scenario)):
                yield Share("pd", held, self._trials, full.trials, None)

    def _rows(
        self,
        point: Point,
        levels: list[Estimate],
        empty: tuple[int, Tally],
        with_targets: tuple[int, Tally],
    ) -> Iterator[dict[str, Any]]:
        for place, (entrant, level) in enumerate(zip(point.entrants, levels, strict=True)):
            measured = [Measured("threshold", level)]
            for name, (trials, tally) in (("pfa", empty), ("pd", with_targets)):
                if tally:
                    passed = float(tally[place]["passed"])
                    measured.append(Measured(name, _intervals.rate(passed, trials)))
            trials, full = with_targets
            if full and "ccp" in full[place]:
                measured += self._scoring.estimates(point.scenario, full[place], trials)
            for measure, estimate, bin_, angle_deg in measured:
                labels = {"detector": entrant.label, "measure": measure}
                yield {
                    **point.cells,
                    **labels,
                    "bin": bin_,
                    "angle_deg": angle_deg,
                    **estimate._asdict(),
                }


def study_files(study: Study) -> list[Path]:
    """The files that its recorded clutter and its steering vectors came from."""
    scenarios = [*(point.scenario for point in study._points), study._plan.calibration]
    recordings = {s.clutter for s in scenarios if s and isinstance(s.clutter, RecordedClutter)}
    tables = [s.array for s in scenarios if s and isinstance(s.array, Steering)]
    return [
        *(file for each in recordings for file in files_of(each)),
        *(file for each in tables for file in steering_files(each)),
    ]


def _warn_of_infinities(jobs: list[Job | None], tallies: list[Tally]) -> None:
    labels = {
        entrant.label: None
        for job, tally in zip(jobs, tallies, strict=True)
        if job is not None
        for entrant, sums in zip(job.entrants, tally, strict=True)
        if sums["infinite"]
    }
    for label in labels:
        warn(
            f"Detector {label!r} had an infinite statistic in some windows, as happens when a "
            "fitted covariance becomes singular. They count as detections."
        )


def _checked_grid(angles: ArrayLike | None) -> tuple[float, ...] | None:
    if angles is None:
        return None
    grid = np.unique(finite_array("pc_angles", angles))
    if not grid.size or np.ptp(grid) > 360 or np.abs(grid).max() > 360:
        raise InputError("pc_angles must hold at least one angle, and all within one circle.")
    return tuple(grid.tolist())
