"""Studies on a real dask cluster of worker processes, all on loopback."""

import json
import os
import signal
import socket
import sys
import threading

import numpy as np
import pytest

import hlvm
from hlvm.study import Study, _checkpoint
from support import scene

dask = pytest.importorskip("dask", reason="needs the extra dask")
distributed = pytest.importorskip("distributed", reason="needs the extra dask")

SCENE = scene(4, 12, [(2, 5, 14)])


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            # Even with no dashboard a scheduler serves its metrics, on a port that may be taken.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address=None,
            local_directory=tmp_path_factory.mktemp("dask"),
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def study(extra=lambda z: np.abs(z).max(axis=(1, 2)), trials=6000):
    detectors = {"hlvm": hlvm.Detector(SCENE.array, sector=(-20, 20)), "mine": extra}
    return Study(SCENE, detectors, sweep={"sinr_db": [10, 14]}, pfa=0.05, trials=trials)


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_worker_killed_half_way_changes_nothing(client, monkeypatch):
    expected = study().run(threads=1, progress=False).to_json()
    before = client.run(os.getpid)
    merged, killed = [], []

    def after_each_chunk(_):
        merged.append(None)
        if len(merged) == 10:  # of 20
            killed.append(next(iter(before.values())))
            os.kill(killed[0], signal.SIGKILL)

    monkeypatch.setattr(_checkpoint.Checkpoint, "save_if_due", after_each_chunk)
    assert study().run(cluster=client, progress=False).to_json() == expected
    assert len(merged) == 20
    client.wait_for_workers(2, timeout=60)
    assert killed[0] not in client.run(os.getpid).values()


def test_the_command_line_sends_a_users_file_to_the_scheduler(client, cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import os\n"
        "def peak(z):\n    return abs(z).max(axis=(1, 2))\n"
        "def pid(z):\n    return 0 * peak(z) + os.getpid()\n"
    )
    command = ["threshold", "--pfa", 0.1, "--format", "json", "--quiet", "--detector"]
    remote = ["--scheduler", client.scheduler.address]
    local = cli(*command, f"{tmp_path}/mine.py:peak")
    assert local[0] == 0
    assert cli(*command, f"{tmp_path}/mine.py:peak", *remote)[:2] == local[:2]
    code, out, _ = cli(*command, f"{tmp_path}/mine.py:pid", *remote)
    assert code == 0
    assert f'"value": {os.getpid()}' not in out


def test_a_fault_on_a_worker_is_named_and_the_checkpoint_serves_threads(client, tmp_path):
    here, file = os.getpid(), tmp_path / "state.json"

    def flaky(z):
        if os.getpid() != here and len(z) == 100:
            raise RuntimeError("no licence")
        return np.abs(z[:, 0, 2])

    with pytest.raises(hlvm.InputError, match="'mine' raised RuntimeError: no licence"):
        study(flaky, 1124).run(cluster=client, checkpoint=file, progress=False)
    assert json.loads(file.read_text())["state"]["jobs"]["Trials 0"]["mine"][0] == 1
    assert study(flaky, 1124).run(checkpoint=file).to_json() == study(flaky, 1124).run().to_json()


def test_a_detector_that_cannot_be_sent(client):
    lock = threading.Lock()
    with pytest.raises(hlvm.InputError, match="cannot be pickled"):
        study(lambda z: lock and np.abs(z[:, 0, 0])).run(cluster=client)


def test_a_scheduler_that_is_not_there(cli):
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        code, out, err = cli("threshold", "--scheduler", address)
    assert (code, out) == (2, "")
    assert f"Cannot reach a dask scheduler at '{address}'" in err


def test_bad_choices_of_cluster(monkeypatch):
    with pytest.raises(hlvm.InputError, match="Client or a scheduler's address"):
        study().run(cluster=4)
    with pytest.raises(hlvm.InputError, match="not both"):
        study().run(cluster=4, threads=2)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(hlvm.InputError, match=r"hlvm\[dask\]"):
        study().run(cluster=4)
