"""Outputs that fail, as they do on Linux and on Windows."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hlvm
from hlvm._cli import main
from hlvm._util import atomic, output_file

posix_only = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


def run(*arguments, **streams):
    command = [sys.executable, "-m", "hlvm", *arguments]
    return subprocess.run(command, **{"stderr": subprocess.PIPE, **streams}, text=True, check=False)


@posix_only
@pytest.mark.parametrize("arguments", [["info"], ["--help"]])
def test_a_full_disk_and_a_closed_pipe(arguments):
    with Path("/dev/full").open("w") as full:
        done = run(*arguments, stdout=full)
    assert done.returncode == 2
    assert done.stderr == "hlvm: error: Cannot write to standard output: No space left on device.\n"
    reader, writer = os.pipe()
    os.close(reader)
    done = run(*arguments, stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


class Failing(io.StringIO):
    def __init__(self, number):
        super().__init__()
        self.number = number

    def write(self, text):
        raise OSError(self.number, os.strerror(self.number))


def test_a_closed_pipe_on_windows_and_no_output_at_all(monkeypatch):
    monkeypatch.setattr(sys, "stdout", Failing(errno.EINVAL))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        assert main(["--version"]) == 141
    monkeypatch.setattr(sys, "stdout", None)
    assert main(["--version"]) == 2


def test_a_warning_that_cannot_be_shown_costs_no_result(monkeypatch, tmp_path):
    np.save(tmp_path / "z.npy", hlvm.Scenario.paper().sample(seed=0))
    monkeypatch.setattr(sys, "stderr", Failing(errno.ENOSPC))
    flags = ["--spacing", "1", "--out", str(tmp_path / "rows.csv")]
    assert main(["detect", str(tmp_path / "z.npy"), *flags]) == 0
    assert (tmp_path / "rows.csv").exists()


def test_a_label_that_the_code_page_lacks(monkeypatch):
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["threshold", "--detector", "é雷=robust"]) == 0
    assert b"\xe9\\u96f7" in console.buffer.getvalue()


def test_a_list_that_starts_with_a_minus_is_no_flag(cli, tmp_path):
    np.save(file := tmp_path / "z.npy", hlvm.Scenario.paper(25).sample(seed=0))
    positions = ",".join(str(x) for x in np.arange(8) / 2 - 1.5)
    assert cli("detect", file, "--positions", positions)[:2] == (0, cli("detect", file)[1])


@pytest.mark.parametrize("refusals", [2, 99])
def test_windows_refuses_to_replace_an_open_file(tmp_path, monkeypatch, refusals):
    (file := tmp_path / "rows.csv").write_bytes(b"old")
    left, replace = iter(range(refusals)), Path.replace

    def locked(self, target):
        if next(left, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(self, target)

    def write():
        with monkeypatch.context() as patch, output_file(file) as draft:
            patch.setattr(sys, "platform", "win32")
            draft.write(b"new")

    monkeypatch.setattr(Path, "replace", locked)
    monkeypatch.setattr(atomic.time, "sleep", lambda _: None)
    if refusals > 10:
        with pytest.raises(hlvm.InputError, match="another program has it open"):
            write()
    else:
        write()
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [
        b"old" if refusals > 10 else b"new"
    ]
