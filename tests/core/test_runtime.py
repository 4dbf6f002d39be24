"""Instruction sets, threads, forks and signals."""

import os
import signal
import subprocess
import sys
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import hlvm
from hlvm import _core, _util
from hlvm._detection import METHODS
from support import noise

linux_only = pytest.mark.skipif(
    sys.platform != "linux", reason="needs Linux's affinity and signals"
)


def python(code):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout


def test_only_the_chosen_kernels_are_loaded(isa):
    loaded = python("""
        import sys, hlvm
        hlvm.fit(hlvm.Scenario.paper().sample(seed=0))
        print(*sorted(name for name in sys.modules if name.startswith("hlvm._core._")))
    """)
    assert set(loaded.split()) == {"hlvm._core._cpu", f"hlvm._core._{isa}"}


def test_the_widest_instruction_set_is_the_default(monkeypatch):
    monkeypatch.delenv("HLVM_ISA", raising=False)
    assert _core.instruction_set() == _core.available_instruction_sets()[-1]


def test_an_instruction_set_that_is_not_there(monkeypatch):
    monkeypatch.setenv("HLVM_ISA", "avx1024")
    with pytest.raises(hlvm.InputError, match=f"avx1024.*{_core.available_instruction_sets()[0]}"):
        hlvm.fit(noise(8, 24))


@linux_only
def test_threads_follow_the_affinity():
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(before)})
    try:
        assert _util.thread_count(None) == 1
    finally:
        os.sched_setaffinity(0, before)


@pytest.mark.parametrize("method", METHODS)
def test_calls_from_several_threads(method, isa):
    detector = hlvm.Detector(hlvm.Array.ula(8), method=method, threshold=8, threads=2)
    batches = [hlvm.Scenario.paper(25).sample(200, seed=seed) for seed in range(8)]
    batches += [z[0] for z in batches]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(detector.detect, batches))
    assert together[0].targets.size > 100
    for z, found in zip(batches, together, strict=True):
        alone = detector.detect(z)
        assert np.array_equal(found.statistic, alone.statistic)
        assert np.array_equal(found.targets, alone.targets)


def test_threads_that_need_the_same_threshold_at_once(tmp_path, monkeypatch):
    def threshold(_):
        return hlvm.Detector(hlvm.Array.ula(4), method="paper", pfa=0.1).threshold(12)

    monkeypatch.setenv("HLVM_CACHE_DIR", str(tmp_path / "together"))
    with ThreadPoolExecutor(4) as pool:
        together = set(pool.map(threshold, range(4)))
    monkeypatch.setenv("HLVM_CACHE_DIR", str(tmp_path / "alone"))
    assert together == {threshold(0)}
    assert len(list((tmp_path / "together").iterdir())) == 1


@linux_only
@pytest.mark.parametrize("method", METHODS)
def test_calls_after_a_fork(method):
    """The parent has used its threads, and is still inside a call when it forks."""
    agreed = python(f"""
        import multiprocessing, threading
        import numpy as np
        import hlvm

        z = hlvm.Scenario.paper(25).sample(200, seed=0)

        def detect(pfa):
            return hlvm.detect(z, method={method!r}, pfa=pfa, sector=(-20, 20), threads=2)

        def keep_busy():
            while not done.is_set():
                detect(0.1)

        detect(0.1)
        done = threading.Event()
        threading.Thread(target=keep_busy).start()
        try:
            # The second pfa is new, so the paper's method simulates its threshold in the child.
            rates = [0.1, 0.2] * 3
            with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as pool:
                children = pool.map_async(detect, rates, chunksize=1).get(timeout=60)
        finally:
            done.set()
        for pfa, found in zip(rates, children):
            print(found.targets.size > 100 and np.array_equal(found.targets, detect(pfa).targets))
    """)
    assert agreed.split() == ["True"] * 6


@linux_only
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("channels", [8, 24])
def test_ctrl_c_stops_one_long_call(threads, channels):
    """The signal comes from a Python thread, which can run only if the GIL was released."""
    z, grid = noise(16, channels, 100), np.linspace(-60, 60, 200)
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            hlvm.fit(z, angles=grid, iterations=100_000, tol=0, rho=50, threads=threads)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)


def test_subnormals_still_work_after_a_call():
    hlvm.fit(noise(8, 24))
    assert np.finfo(float).tiny / 4 > 0


def test_a_thread_leaves_the_core_when_nobody_waits_for_it():
    """As on Ctrl-C, which only the main thread sees. Left alone, the fit would run for hours."""
    started, ended = threading.Event(), threading.Event()

    def work(item):
        if item == 0:
            return started.wait(60)
        started.set()
        try:
            hlvm.fit(noise(400, 24, 100), iterations=100_000, rho=50, tol=0, threads=1)
        finally:
            ended.set()

    results = _util.ordered_map(work, range(2), threads=2)
    assert next(results)
    results.close()
    assert ended.wait(60)
