"""Files past a limit are refused cheaply, and valid ones are not called damaged."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import savemat

import hlvm
from hlvm.io import _stored, toml_table
from support import noise
from writers import h5py_or_skip

MB = 10**6
# By name: what reads it, its content, and what the message says.
HOSTILE = {
    "dotted.toml": ("scenario", "a." * 30_000 + "a = 1", "16 dotted parts"),
    "quoted.toml": ("radar", "[" + "'a' . " * 30_000 + "a]", "16 dotted parts"),
    "tables.toml": ("scenario", "".join(f"[a{n}]\n" for n in range(200_000)), "100,000 keys"),
    "values.toml": ("scenario", "a = [" + "1," * 5 * MB + "]", "4,194,304 values"),
    "nested.toml": ("scenario", "a = " + "[" * 5000 + "]" * 5000, "16 deep"),
    "quotes.toml": ("scenario", 'a = "' + '\\"' * 100_000, "not valid TOML"),
    "digits.toml": ("scenario", "bins = 0x" + "f" * 5000, "1,000 characters"),
    "huge.toml": ("scenario", "gain_error = 1" + "0" * 400, "gain_error is too large"),
    "large.cfg": ("radar", "% remark\n" * MB, "limit is 4 MiB"),
    "brackets.json": ("results", "[" * MB, "not an hlvm study file"),
    "cells.csv": ("array", "1," * 10 * MB, "4,194,304 cells"),
    "spaces.csv": ("array", "1 " * 10 * MB, "4,194,304 cells"),
    "word.csv": ("array", "1" * 20 * MB, "700 characters"),
    "words.csv": ("array", "1+1i," * 99 + "not this," * 2 * MB, "cell 100"),
    "prose.csv": ("array", "some words, " * 2 * MB, "no table"),
    "lines.csv": ("array", "a\n" * 10 * MB, "4,194,304 lines"),
    "late.csv": ("array", "1.25+2.125i," * MB + "oops,1i", "'oops'"),
}
READ_UNDER_CAPS = """
import json, resource, sys, psutil, hlvm, hlvm.io, hlvm.radar, hlvm.study
readers = {"scenario": hlvm.study.load_scenario, "radar": hlvm.radar.load, "array": hlvm.io.load,
           "results": hlvm.study.Results.load}
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for name, reader in json.loads(sys.argv[1]).items():
    try:
        print(readers[reader](name) and "accepted")
    except hlvm.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's caps on memory and time")
def test_each_is_refused_under_caps_on_memory_and_time(tmp_path):
    for name, (_, content, _) in HOSTILE.items():
        (tmp_path / name).write_text(content)
    readers = json.dumps({name: reader for name, (reader, _, _) in HOSTILE.items()})
    command = [sys.executable, "-c", READ_UNDER_CAPS, readers]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    for line, (name, (_, _, message)) in zip(
        done.stdout.splitlines(), HOSTILE.items(), strict=True
    ):
        assert name in line and message in line


def test_dots_in_strings_and_comments_are_no_keys():
    dots = "a." * 40
    text = f'a = \'{dots}\' # it\'s {dots}\nb = """\n"{dots}"""\nc = [{"1.5, " * 40}]'
    assert toml_table(text, "It") == {"a": dots, "b": f'"{dots}', "c": [1.5] * 40}


def test_a_huge_number_in_python():
    with pytest.raises(hlvm.InputError, match="sinr_db must be a finite number"):
        hlvm.Target(1, 0, 10**400)
    with pytest.raises(hlvm.InputError, match="bins must be a whole number"):
        hlvm.Scenario(hlvm.Array.ula(2), 10**5000)


def test_too_many_arrays(tmp_path, monkeypatch):
    monkeypatch.setattr(_stored, "MAX_ARRAYS", 5)
    arrays = {f"a{n}": noise(2, 3) for n in range(6)}
    np.savez(tmp_path / "z.npz", **arrays)
    savemat(tmp_path / "z.mat", {"run": arrays})
    for name in ("z.npz", "z.mat"):
        with pytest.raises(hlvm.InputError, match="over 5 arrays"):
            hlvm.io.load(tmp_path / name)


@pytest.mark.parametrize("size", [8192, 2**20])
def test_hdf5_with_a_large_user_block(tmp_path, size):
    with h5py_or_skip().File(file := tmp_path / "z.h5", "w", userblock_size=size) as content:
        content["z"] = (z := noise(3, 6))
    np.testing.assert_array_equal(hlvm.io.load(file), z)


def test_hdf5_with_an_unknown_filter(tmp_path):
    with h5py_or_skip().File(file := tmp_path / "z.h5", "w") as content:
        options = {"chunks": (3, 6), "compression": 32015, "allow_unknown_filter": True}
        content.create_dataset("z", (3, 6), complex, **options).id.write_direct_chunk(
            (0, 0), b"z" * 99
        )
    with pytest.raises(hlvm.InputError, match=r"filter 32015.*hdf5plugin"):
        hlvm.io.load(file)


def test_running_out_of_memory_is_no_damage(tmp_path, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    savemat(tmp_path / "z.mat", {"z": noise(3, 6)})
    monkeypatch.setattr("scipy.io.loadmat", exhausted)
    with pytest.raises(hlvm.InputError, match=r"^Out of memory while reading"):
        hlvm.io.load(tmp_path / "z.mat")
