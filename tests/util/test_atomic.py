"""A file is whole or untouched, and nothing else is left behind."""

import signal
import subprocess
import sys

import pytest

from hlvm._util import output_file

WRITER = """
import pathlib, sys
from hlvm._util import output_file
with output_file(pathlib.Path(sys.argv[1])) as file:
    file.write(b"new")
    print(flush=True)
    sys.stdin.read()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process with no signal")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_signal_leaves_no_draft(tmp_path, name):
    (path := tmp_path / "out.csv").write_text("old")
    command, number = [sys.executable, "-c", WRITER, path], getattr(signal, name)
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),  # nohup would pass on its own
    ) as writer:
        writer.stdout.readline()
        assert len(list(tmp_path.iterdir())) == 2
        writer.send_signal(number)
        assert writer.wait() == -number
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("out.csv", "old")]


@pytest.mark.parametrize("handler", [signal.SIG_DFL, print])
def test_the_programs_own_handler_stays(tmp_path, handler):
    before = signal.signal(signal.SIGTERM, handler)
    try:
        with output_file(tmp_path / "out.csv"):
            assert (signal.getsignal(signal.SIGTERM) is handler) == (handler is print)
        assert signal.getsignal(signal.SIGTERM) is handler
    finally:
        signal.signal(signal.SIGTERM, before)
