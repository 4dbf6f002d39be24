"""The paper's thresholds: simulation, the cache, and warnings of cost."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import hlvm
from hlvm._detection.effort import Effort
from hlvm._detection.thresholds import cache, simulated
from support import GRID, SIGMAS, noise


@pytest.fixture
def simulations(tmp_path, monkeypatch):
    """An empty cache, and a list that grows by one with each simulation."""
    monkeypatch.setenv("HLVM_CACHE_DIR", str(tmp_path / "cache"))
    calls, simulate = [], simulated._simulate
    monkeypatch.setattr(simulated, "_simulate", lambda *a: calls.append(a) or simulate(*a))
    return calls


def threshold(array=None, bins=12, **options):
    """As a new process would find it."""
    cache._remembered.clear()
    options = {"method": "paper", "pfa": 0.1, "angles": [-10, 0, 10], **options}
    return hlvm.Detector(array or hlvm.Array.ula(4), **options).threshold(bins)


def test_an_exact_law_comes_out_of_100_over_pfa_windows(simulations):
    counts = []

    def power(z):
        counts.append(len(z))
        return np.abs(z[:, 0, 0]) ** 2

    model = simulated.NullModel(2, 3, 1e3, power, {})
    level = simulated.simulated_threshold(model, 1e-3, Effort(2, False, 60))
    assert sum(counts) == 100_000
    assert level == pytest.approx(-np.log(1e-3), abs=SIGMAS / np.sqrt(100))


def test_the_thread_count_does_not_matter(simulations):
    one = threshold(pfa=0.01, threads=1)
    shutil.rmtree(cache.cache_folder())
    assert threshold(pfa=0.01, threads=3) == one
    assert len(simulations) == 2


def test_the_key_holds_all_that_matters(simulations):
    changes = [
        {},
        {"bins": 13},
        {"pfa": 0.2},
        {"angles": [-10, 0, 11]},
        {"angles": [10, 0, -10]},
        {"iterations": 3},
        {"rho": 2},
        {"channels": [0, 1, 3]},
        {"array": hlvm.Array.ula(4, 0.4)},
        {"array": hlvm.Array.ula(4, gains=[1, 2, 1, 1j])},
    ]
    first = [threshold(**change) for change in changes]
    assert len(set(first)) == len(changes)
    assert [threshold(**change) for change in changes] == first
    assert len(simulations) == len(changes)


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: b"",
        lambda text: text[:30].encode(),
        lambda text: b"\xff\x00" * 50,
        lambda text: b"[" * 100_000,
        lambda text: b"null",
        lambda text: json.dumps({**json.loads(text), "threshold": 1.0}).encode(),
        lambda text: json.dumps({**json.loads(text), "threshold": np.nan}).encode(),
    ],
)
def test_a_damaged_entry_is_made_again(simulations, damage):
    expected = threshold()
    (entry,) = cache.cache_folder().iterdir()
    entry.write_bytes(damage(entry.read_text()))
    assert threshold() == threshold() == expected
    assert len(simulations) == 2


def test_a_cache_that_cannot_be_written_costs_one_simulation(simulations, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError("read-only")

    with monkeypatch.context() as patch:  # permission bits would not stop root
        patch.setattr(Path, "open", refuse)
        expected = threshold()
    assert not list(cache.cache_folder().iterdir())

    cache.cache_folder().rmdir()
    cache.cache_folder().write_text("a file in the folder's place")
    assert threshold() == expected
    hlvm.detect(noise(4, 12), method="paper", pfa=0.1, angles=[-10, 0, 10])
    assert len(simulations) == 2


@pytest.mark.parametrize("pfa", [1e-9, 5e-324])
def test_a_request_of_hours_is_refused_with_its_cost(pfa):
    with pytest.raises(hlvm.InputError, match=r"simulated windows.*take.*max_wait_s"):
        hlvm.detect(noise(8, 24), method="paper", angles=GRID, pfa=pfa)


def test_a_long_request_that_is_allowed_warns_before_it_starts():
    with pytest.raises(hlvm.HlvmWarning, match=r"1e\+11 simulated windows.*days"):
        hlvm.detect(noise(8, 24), method="paper", angles=GRID, pfa=1e-9, max_wait_s=np.inf)


def test_bad_data_is_found_before_the_simulation(simulations, monkeypatch):
    monkeypatch.setattr(simulated, "ordered_map", lambda *_: pytest.fail("it simulated"))
    z = noise(50, 8, 24)
    z[49, 0, 0] = np.nan
    with pytest.raises(hlvm.InputError, match="Window 49"):
        hlvm.detect(z, method="paper")
