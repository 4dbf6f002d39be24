"""The study engine against exact laws, and its promises about windows, seeds and memory."""

import pickle
import re
import subprocess
import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats
from threadpoolctl import threadpool_info, threadpool_limits

import hlvm
from hlvm import baselines
from hlvm._detection import METHODS
from hlvm.study import Study
from support import GRID, SIGMAS, assert_rate, scene

PAPER = hlvm.Scenario.paper(15)
TINY = scene(2, 3, [(0, 0, 10)], clutter=None)


def power(z):
    """Exponential with mean 1 in white noise."""
    return np.abs(z[:, 0, 0]) ** 2


def run(*arguments, threads=2, **options):
    return Study(*arguments, **options).run(threads=threads, progress=False)


def one(results, **where):
    (row,) = results.select(**where).rows
    return row


def assert_row(row, probability):
    assert_rate(np.arange(row["trials"]) < round(row["value"] * row["trials"]), probability)


def test_kelly_amf_and_ace_agree_with_their_laws():
    cell = scene(8, 17, [(3, 4, 10)], jammers=[hlvm.Jammer(35, 40)])
    kinds = (baselines.Kelly, baselines.Amf, baselines.Ace)
    detectors = {kind.__name__: kind(cell.array, 4, 3) for kind in kinds}
    results = run(cell, detectors, sweep={"sinr_db": [10, 15]}, trials=10_000, pfa_trials=60_000)
    for label, detector in detectors.items():
        level = detector.threshold(17, 1e-3)
        for sinr_db in (10, 15):
            here = results.select(detector=label, sinr_db=sinr_db)
            assert one(here, measure="threshold")["value"] == level
            assert_row(one(here, measure="pfa"), 1e-3)
            assert_row(one(here, measure="pd"), detector.pd(17, level, sinr_db))


def test_a_simulated_threshold_agrees_with_the_law():
    kelly = baselines.Kelly(PAPER.array, 4, 3)
    row = one(run(PAPER, [kelly], pfa=0.01, trials=0, thresholds="simulated"))
    assert row["trials"] == 10_000
    assert kelly.pfa(24, row["value"]) == pytest.approx(0.01, rel=SIGMAS / np.sqrt(100))
    assert row["low"] < row["value"] < row["high"]


def test_a_threshold_is_the_quantile_of_all_its_windows_and_is_tested_on_others():
    seen = []

    def record(z):
        seen.append(power(z))
        return seen[-1]

    results = run(TINY, [record], pfa=0.02, trials=0, pfa_trials=5000, threads=1)
    calibration, check = np.split(np.concatenate(seen), 2)
    level = one(results, measure="threshold")["value"]
    assert np.sum(calibration > level) == 100
    assert one(results, measure="pfa")["value"] == np.mean(check > level)
    assert np.unique(np.concatenate(seen)).size == 10_000


def test_all_detectors_see_the_same_windows_and_cannot_change_them():
    seen = {"a": [], "b": []}
    detectors = {k: lambda z, k=k: seen[k].append(z.copy()) or power(z) for k in seen}
    run(TINY, detectors, pfa=0.1, trials=700, threads=1)
    assert len(np.concatenate(seen["a"])) == 1000 + 700 + 700
    assert np.array_equal(np.concatenate(seen["a"]), np.concatenate(seen["b"]))
    with pytest.raises(hlvm.InputError, match="read-only"):
        run(TINY, [lambda z: z.fill(0)])


@pytest.mark.parametrize("method", METHODS)
def test_the_threads_do_not_matter_but_the_seed_does(method):
    detectors = [hlvm.Detector(PAPER.array, sector=(-20, 20), method=method), power]
    options = {"pfa": 0.1, "trials": 1100, "pfa_trials": 100, "pc_angles": GRID}
    alone = run(PAPER, detectors, threads=1, **options)
    assert run(PAPER, detectors, threads=3, **options).to_json() == alone.to_json()
    assert run(PAPER, detectors, seed=1, **options).rows != alone.rows


def test_blas_is_on_one_thread_for_just_as_long_as_any_study_runs():
    def blas_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    seen = []

    def nesting(z):
        run(TINY, [power], pfa=0.1, trials=0, threshold_trials=20)
        seen.append(blas_threads())
        return power(z)

    run(TINY, [power], pfa=0.1, trials=0)  # loads SciPy's own BLAS
    with threadpool_limits(2):
        if (before := blas_threads()) != {2}:
            pytest.skip("needs a BLAS whose threads can be set")
        run(TINY, [nesting], pfa=0.1, trials=0)
        assert seen == [{1}]
        assert blas_threads() == before


def test_a_statistic_with_no_threshold_for_the_pfa_is_reported():
    with pytest.warns(hlvm.HlvmWarning, match="exactly 2 in many") as caught:
        results = run(TINY, {"coarse": lambda z: np.floor(power(z))}, pfa=0.1, trials=4000)
    assert_row(one(results, measure="pfa"), np.exp(-3))
    quoted = re.search(r"about ([\d.]+),", str(caught[0].message))[1]
    assert_row({"value": float(quoted), "trials": 1000}, np.exp(-3))


def test_a_point_does_not_depend_on_its_company():
    whole = run(
        TINY, [power, baselines.Kelly(TINY.array, 0, 0)], sweep={"sinr_db": [3, 6]}, pfa=0.1
    )
    part = run(TINY, [power], sweep={"sinr_db": [6]}, pfa=0.1)
    assert whole.select(sinr_db=6, detector="power").rows == part.rows


PEAK_MEMORY = """
import pickle, sys, tracemalloc
from hlvm.study import Study

def power(z):
    return abs(z[:, 0, 0]) ** 2

def threshold(pfa):
    study = Study(scenario, [power], pfa=pfa, trials=0)
    return study.run(threads=1, progress=False).rows[0]["value"]

scenario = pickle.load(sys.stdin.buffer)
threshold(0.1)  # imports SciPy
for pfa in map(float, sys.argv[1:]):
    tracemalloc.start()
    print(threshold(pfa), tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
"""


def test_memory_does_not_grow_with_the_trials():
    # In a fresh interpreter, since a study's fixed cost grows with the libraries that are loaded.
    rates = [2.5e-4, 1e-2]
    command = [sys.executable, "-c", PEAK_MEMORY, *map(str, rates)]
    output = subprocess.check_output(command, input=pickle.dumps(TINY))
    thresholds, (many, few) = np.loadtxt(output.splitlines(), unpack=True)
    assert thresholds == pytest.approx(-np.log(rates), abs=SIGMAS / np.sqrt(100))
    assert many < 2 * few < 8 * 400_000 / 4


def test_points_that_share_their_interference_share_its_work():
    counts = []
    detector = [lambda z: counts.append(len(z)) or power(z)]
    sweep = {"sinr_db": [0, 5, 10], "clutter.cnr_db": [0, 10]}
    results = run(PAPER, detector, sweep=sweep, pfa=0.1, trials=10, pfa_trials=200)
    assert sum(counts) == 2 * (1000 + 200) + 6 * 10
    low, high = results.select(measure="threshold", sinr_db=0)["value"]
    assert high / low == pytest.approx(11 / 2)


def test_one_calibration_shows_what_is_not_cfar():
    empty = scene(2, 3, clutter=hlvm.Clutter(0))
    sweep = {"cnr_db": [0, 10]}
    results = run(empty, [power], sweep=sweep, calibration=empty, pfa=0.1, trials=4000)
    assert set(results["measure"]) == {"threshold", "pfa"}
    (level,) = set(results.select(measure="threshold")["value"])
    assert_row(one(results, measure="pfa", cnr_db=10), np.exp(-level / 11))


def test_a_sweep_of_pfa_traces_the_roc():
    results = run(TINY, [power], sweep={"pfa": [0.3, 0.03]}, trials=4000)
    for pfa in (0.3, 0.03):
        level = one(results, pfa=pfa, measure="threshold")["value"]
        assert np.exp(-level) == pytest.approx(pfa, rel=SIGMAS / np.sqrt(100))
        assert_row(one(results, pfa=pfa, measure="pd"), stats.ncx2.sf(2 * level, 2, 10))


def test_scenarios_and_detectors_may_be_functions():
    results = run(
        lambda channels: scene(channels, 12, [(0, 0, 10)]),
        lambda scenario: [baselines.Kelly(scenario.array, 0, 0)],
        sweep={"channels": np.array([2, 6])},
        trials=0,
    )
    assert results["value"] == pytest.approx([1 - 1e-3 ** (1 / 10), 1 - 1e-3 ** (1 / 6)])
    assert [len(s["array"]["positions"]) for s in results.settings["scenario"]] == [2, 6]


def test_a_users_law_and_a_given_threshold():
    class Exact:
        statistic = staticmethod(power)

        def threshold(self, bins, pfa):
            return -np.log(pfa)

    detectors = {"law": Exact(), "given": Exact(), "simulated": Exact()}
    thresholds = {"given": 2.5, "simulated": "simulated"}
    results = run(TINY, detectors, pfa=0.1, trials=0, thresholds=thresholds)
    assert results["value"][:2] == pytest.approx([np.log(10), 2.5])
    assert results["trials"].tolist() == [0, 0, 1000]


@pytest.mark.parametrize("method", METHODS)
def test_a_detector_is_run_at_the_studys_pfa_and_left_as_it_was(method):
    detector = hlvm.Detector(PAPER.array, sector=(-20, 20), method=method)
    before = dict(vars(detector))
    results = run(PAPER, [detector], pfa=0.05, trials=0, pfa_trials=2000)
    assert 0.05 / 2 < one(results, detector=method, measure="pfa")["value"] < 0.05 * 2
    assert vars(detector) == before
    with pytest.raises(hlvm.InputError, match=r"pfa 0\.2, but the study compares at 0\.001"):
        run(PAPER, [hlvm.Detector(PAPER.array, pfa=0.2, method=method)])


def test_a_collapsed_fit_counts_as_a_detection_and_is_reported():
    crowded = scene(4, 6, [(0, 0, 10)])
    detector = hlvm.Detector(crowded.array, method="paper", rho=0, iterations=8, threshold=1e9)
    with pytest.warns(hlvm.HlvmWarning, match="infinite statistic"):
        results = run(crowded, [detector], trials=200)
    assert 0 < one(results, measure="pd")["value"] < 1
    assert one(results, measure="none_listed")["value"] == 1


@dataclass
class Lister:
    targets: object

    def statistic(self, z):
        return power(z)

    def locate(self, z, threshold):
        return power(z), self.targets


@pytest.mark.parametrize(
    ("detector", "message"),
    [
        (lambda z: np.full(len(z), np.nan), "NaN"),
        (lambda z: np.full(len(z), np.inf), "infinite in too many"),
        (lambda z: z[:, 0, 0], "one real statistic for each.*complex128"),
        (lambda z: power(z) > 1, "one real statistic for each.*bool"),
        (lambda z: 1.0, r"shaped \(\)"),
        (lambda z: 1 / 0, r"'mine' raised ZeroDivisionError.*test_study.py, line \d+"),
        (lambda z: sys.exit(0), "raised SystemExit"),
        (baselines.Kelly, "must be an hlvm.Detector"),
        (hlvm.Detector(PAPER.array, threshold=1), "8 elements"),
        (Lister([1, 2]), "columns window, bin and angle_deg"),
        (Lister({"window": [0], "bin": [-1], "angle_deg": [0]}), "bin must be .* 0 to 2"),
        (Lister({"window": [0], "bin": [1], "angle_deg": [np.nan]}), "finite"),
        (Lister({"window": [0], "bin": [1, 2], "angle_deg": [0]}), "one length"),
    ],
)
def test_a_bad_detector_is_named(detector, message):
    with pytest.raises(hlvm.InputError, match=message):
        run(TINY, {"mine": detector}, pfa=0.1, trials=10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenario": "paper"}, "must be an hlvm.Scenario"),
        ({"detectors": []}, "detectors must be"),
        ({"detectors": [power, power]}, "Two detectors are called 'power'"),
        ({"detectors": {1: power}}, "labels must be text"),
        ({"sweep": [1]}, "sweep must be a dict"),
        ({"sweep": {"sinr_db": 10}}, "list of values"),
        ({"sweep": {"sinr_db": []}}, "list of values"),
        ({"sweep": {"value": [1]}}, "heads a column"),
        ({"sweep": {"sinr_db": range(10**9)}}, "limit"),
        ({"sweep": {"pfa": [2]}}, "pfa must be"),
        ({"trials": -1}, "trials"),
        ({"seed": None}, "seed"),
        ({"pfa": 1e-300}, "cannot be simulated"),
        ({"threshold_trials": 50}, "too few"),
        ({"thresholds": {"other": 1}}, "'other'"),
        ({"thresholds": {"power": np.nan}}, "finite"),
        ({"calibration": replace(TINY, bins=4)}, "same channels and bins"),
        ({"pc_angles": []}, "pc_angles"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(hlvm.InputError, match=message):
        run(**{"scenario": TINY, "detectors": [power], **options})


def test_a_bare_detector_gets_a_hint():
    with pytest.raises(hlvm.InputError, match="put it in a list"):
        Study(TINY, power)


def test_a_long_study_stops_at_once_for_its_later_stage_too(monkeypatch):
    monkeypatch.setattr("hlvm.study._pace._TIMED_S", 0)
    seen = []
    study = Study(TINY, [lambda z: seen.append(1) or power(z)], trials=10**14)
    with pytest.raises(hlvm.InputError, match=r"2e\+14 windows to go.*max_wait_s"):
        study.run(threads=1)
    assert len(seen) == 2
    short = Study(TINY, [power], pfa=0.1, trials=5000)
    with pytest.raises(hlvm.InputError, match="windows to go"):
        short.run(max_wait_s=0)
    assert len(short.run(max_wait_s=np.inf)) == 3


def test_a_detector_that_was_given_the_default_pfa_is_overridden_aloud():
    with pytest.warns(hlvm.HlvmWarning, match="was given pfa 0.001"):
        results = run(PAPER, [hlvm.Detector(PAPER.array, pfa=1e-3)], pfa=0.1, trials=0)
    assert results.rows == run(PAPER, [hlvm.Detector(PAPER.array)], pfa=0.1, trials=0).rows
