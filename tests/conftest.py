import os
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from hlvm import _core
from hlvm._cli import main

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """The tests never read or write the user's own cache."""
    os.environ["HLVM_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """On the tests' small matrices, more threads only wait for each other."""
    with threadpool_limits(1, user_api="blas"):
        yield


@pytest.fixture(autouse=True)
def own_import_path(monkeypatch):
    """A detector's file adds its folder, where a later test would find the wrong module."""
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture(scope="session")
def shared():
    """Gives the path of a reference file, or skips the test."""

    def locate(name):
        if not (SHARED / name).exists():
            pytest.skip(f"needs ../shared/{name}, reference data that is not part of the project")
        return SHARED / name

    return locate


@pytest.fixture(scope="session")
def street(shared):
    return np.load(shared("data/street/slices.npy"))


@pytest.fixture(params=_core.available_instruction_sets())
def isa(request, monkeypatch):
    """Runs the test on each instruction set that this machine has."""
    monkeypatch.setenv("HLVM_ISA", request.param)
    return request.param


@pytest.fixture
def cli(capsys):
    """Runs the command line, and gives its exit code, output and errors."""

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return run
