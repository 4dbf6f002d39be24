"""A checkpoint keeps all the work that still holds, and no other."""

import json
import logging
import shutil
import sys
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import hlvm
from hlvm import baselines
from hlvm._detection import METHODS
from hlvm.study import Study, _checkpoint
from hlvm.study._describe import digest
from released import examples
from support import scene

SMALL = scene(3, 8, [(2, 0, 12)])
CFAR = baselines.CellAveragingCfar(SMALL.array, sector=(-20, 20))
PROBE = 2 * 8  # windows, for the two points
WITNESSES = 2 * 1024


def power(z, channel=0):
    return np.abs(z[:, channel, 2]) ** 2


class Fuse:
    """A detector that counts the windows it sees, and is interrupted after some."""

    def __init__(self, limit=np.inf):
        self._limit, self._seen = limit, []

    def statistic(self, z):
        if sum(self._seen) > self._limit:
            raise KeyboardInterrupt
        self._seen.append(len(z))
        return power(z)


def study(detector=power, scenario=SMALL, **options):
    options = {"sweep": {"sinr_db": [6, 12]}, "pfa": 0.05, "trials": 1500, **options}
    return Study(scenario, {"mine": detector, "cfar": CFAR}, **options)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("limit", [600, 2100, 4500])
def test_an_interrupted_study_resumes(tmp_path, limit, threads):
    file, rest, nothing = tmp_path / "state.json", Fuse(), Fuse()
    whole = study(Fuse()).run().to_json()
    with pytest.raises(KeyboardInterrupt):
        study(Fuse(limit)).run(threads=1, checkpoint=file)
    assert study(rest).run(threads=threads, checkpoint=file).to_json() == whole
    assert sum(rest._seen) - PROBE - WITNESSES <= 2000 + 3 * 1500 - limit + PROBE
    assert study(nothing).run(checkpoint=file).to_json() == whole
    assert sum(nothing._seen) == PROBE + WITNESSES


def test_progress_is_saved_as_it_goes_for_a_process_that_is_killed(tmp_path, monkeypatch):
    monkeypatch.setattr(_checkpoint, "SAVE_EVERY_S", 0)
    file, copies = tmp_path / "state.json", []

    def snoop(z):
        copies.extend(path.read_bytes() for path in tmp_path.iterdir())
        return power(z)

    whole = study(snoop).run(threads=1, checkpoint=file).rows
    assert len(set(copies)) == 2 + 3 * 2
    file.write_bytes(copies[5])
    assert study(snoop).run(threads=1, checkpoint=file).rows == whole


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 1}, "seed"),
        ({"trials": 11}, "trials"),
        ({"pfa": 0.2}, "pfa"),
        ({"sweep": {"sinr_db": [12, 6]}}, "sweep"),
        ({"scenario": replace(SMALL, clutter=hlvm.Clutter(correlation=0.8))}, "scenario"),
        ({"scenario": replace(SMALL, gain_error=0.1)}, "scenario"),
        ({"scenario": replace(SMALL, texture=hlvm.Texture("k", 1))}, "scenario"),
        ({"scenario": SMALL.with_edge(4, 3)}, "scenario"),
        ({"thresholds": {"mine": 3}}, "thresholds"),
        ({"detector": partial(power, channel=1)}, "detectors"),
    ],
)
def test_a_checkpoint_from_other_settings_is_refused_and_kept(tmp_path, change, named):
    file = tmp_path / "state.json"
    study(trials=10).run(checkpoint=file)
    before = file.read_bytes()
    with pytest.raises(hlvm.InputError, match=f"another study, which differs in {named}"):
        study(**{"trials": 10, **change}).run(checkpoint=file)
    assert file.read_bytes() == before


@pytest.mark.parametrize(
    ("edit", "noticed"),
    [
        ("def shaped(x):\n    return 2 * x", True),
        ("def shaped(x):\n    return x.clip(0.2, None)", True),  # 1 window in 200, none probed
        ("# A remark.\ndef shaped(y):\n    return y + 0", False),
    ],
)
def test_an_edit_to_a_helper_module_is_noticed_by_its_effect(tmp_path, monkeypatch, edit, noticed):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    file = tmp_path / "state.json"

    def mine(z):
        import edited_helper

        return edited_helper.shaped(power(z))

    def run(source):
        (tmp_path / "edited_helper.py").write_text(source)
        try:
            return study(mine).run(checkpoint=file).to_csv()
        finally:
            del sys.modules["edited_helper"]

    first = run("def shaped(x):\n    return x")
    before = file.read_bytes()
    if noticed:
        with pytest.raises(hlvm.InputError, match="differs in the answers of detector 'mine'"):
            run(edit)
        assert file.read_bytes() == before
    else:
        assert run(edit) == first


def rewritten(file, change):
    document = json.loads(file.read_text())
    change(document["state"])
    file.write_text(json.dumps({**document, "checksum": digest(document["state"])}))
    return file.read_bytes()


def of_other_versions(state):
    state["settings"].update(hlvm_version="0.0.9", numpy_version="1.26.0")


def test_a_checkpoint_of_other_versions_resumes(tmp_path):
    file, nothing = tmp_path / "state.json", Fuse()
    whole = study(Fuse()).run(checkpoint=file).to_json()
    rewritten(file, of_other_versions)
    assert study(nothing).run(checkpoint=file).to_json() == whole
    assert sum(nothing._seen) == PROBE + WITNESSES
    assert list(tmp_path.iterdir()) == [file]


def test_where_numpy_draws_other_windows_all_is_run_again(tmp_path):
    study(seed=1).run(checkpoint=(file := tmp_path / "state.json"))
    rewritten(file, lambda state: of_other_versions(state) or state["settings"].update(seed=0))
    with pytest.warns(hlvm.HlvmWarning, match="NumPy 1.26.0, so it is run again") as caught:
        assert study().run(checkpoint=file).rows == study().run().rows
    assert len(caught) == 2


def test_a_changed_built_in_detector_alone_is_run_again(tmp_path, monkeypatch):
    def kelly_study(fuse):
        detectors = {"mine": fuse, "kelly": baselines.Kelly(SMALL.array, 0, 2)}
        return Study(SMALL, detectors, pfa=0.05, trials=3000, thresholds="simulated")

    file, statistic = tmp_path / "state.json", baselines.Kelly.statistic
    with pytest.raises(KeyboardInterrupt):
        kelly_study(Fuse(2000 + 3000 + 1000)).run(threads=1, checkpoint=file)
    before = file.read_bytes()
    (tmp_path / "state.json.old").write_text("an earlier copy")
    monkeypatch.setattr(
        baselines.Kelly, "statistic", lambda self, z: statistic(self, z[:, ::-1].conj()) ** 2
    )

    # It is interrupted once more while the two detectors stand at different chunks.
    with (
        pytest.warns(hlvm.HlvmWarning, match=r"'kelly' .* run again.*state\.json\.old2"),
        monkeypatch.context() as patch,
        pytest.raises(KeyboardInterrupt),
    ):
        patch.setattr(_checkpoint.Checkpoint, "save_if_due", lambda _: Fuse(-1).statistic(None))
        kelly_study(Fuse()).run(threads=1, checkpoint=file)
    rest = Fuse()
    assert kelly_study(rest).run(checkpoint=file).rows == kelly_study(Fuse()).run().rows
    assert sum(rest._seen) == 8 + WITNESSES + 3000 - 1024
    assert (tmp_path / "state.json.old2").read_bytes() == before
    assert (tmp_path / "state.json.old").read_text() == "an earlier copy"


@pytest.mark.filterwarnings("ignore:.*'robust'.*again")
def test_a_changed_detector_is_run_again_from_a_checkpoint_of_the_release(tmp_path):
    def of_another_paper_method(state):
        state["probe"]["paper"][0] += 1
        state["jobs"]["Trials 0"][1][1]["passed"] = 1000.0

    file = Path(shutil.copy(examples.FROZEN / "checkpoint-python-in-trials.json", tmp_path))
    before = rewritten(file, of_another_paper_method)
    with (
        examples.batches_seen_by_kelly() as sizes,
        pytest.warns(hlvm.HlvmWarning, match="again") as caught,
    ):
        results = examples.study_from_python(file)
    assert any("'paper'" in str(warning.message) for warning in caught)
    assert results.select(detector="paper", measure="pfa")["value"].tolist() == [55 / 1100] * 2
    assert sum(sizes) == PROBE + 76 + 1100
    assert Path(f"{file}.old").read_bytes() == before


def test_a_field_that_is_new_since_the_checkpoint_matters_only_off_its_default(tmp_path):
    def run(target):
        chosen = study(scenario=replace(SMALL, targets=[target]), trials=10)
        return chosen.run(checkpoint=tmp_path / "state.json").table()

    @dataclass(frozen=True)
    class Target(hlvm.Target):
        length_m: float = 4.5

    first = run(hlvm.Target(2, 0, 12))
    with pytest.raises(hlvm.InputError, match="differs in scenario"):
        run(Target(2, 0, 12, length_m=9))
    assert run(Target(2, 0, 12)) == first


def test_swept_functions_of_one_name_stay_apart():
    sweep = {"made": [lambda: SMALL, lambda: replace(SMALL, clutter=None)]}
    results = Study(lambda made: made(), [CFAR], sweep=sweep, trials=0, pfa=0.1).run()
    assert len(set(results["made"])) == 2


def test_an_object_is_recorded_by_its_own_public_attributes():
    detector = Fuse()
    detector.gain, detector.log, detector.me = 2, logging.getLogger("mine"), detector
    recorded = study(detector, trials=0).run().settings["detectors"]["mine"]
    assert recorded == {
        "type": "Fuse",
        "gain": 2,
        "log": {"type": "Logger"},
        "me": {"type": "Fuse"},
    }


@pytest.mark.parametrize("method", METHODS)
def test_a_checkpoint_knows_a_detector_by_its_settings_alone(tmp_path, method):
    def run(**options):
        detector = hlvm.Detector(SMALL.array, method=method, **options)
        return study(detector, trials=10).run(checkpoint=tmp_path / "state.json").to_json()

    assert run(threads=1) == run(threads=2, progress=False)
    with pytest.raises(hlvm.InputError, match="differs in detectors"):
        run(sector=(-50, 50))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: text.replace('"passed": ', '"passed": 1', 1), "damaged"),
        (lambda text: text.replace('"format_version": 2', '"format_version": 3'), "Upgrade"),
        (lambda text: "my notes", "not an hlvm checkpoint"),
    ],
)
def test_a_bad_checkpoint_is_refused_and_kept(tmp_path, damage, message):
    file = tmp_path / "state.json"
    study(trials=10).run(checkpoint=file)
    file.write_text(text := damage(file.read_text()))
    with pytest.raises(hlvm.InputError, match=message):
        study(trials=10).run(checkpoint=file)
    assert file.read_text() == text


def test_a_checkpoint_that_cannot_be_written(tmp_path):
    with pytest.raises(hlvm.InputError, match="no folder"):
        study().run(checkpoint=tmp_path / "absent" / "state.json")

    file = tmp_path / "state.json"

    def spoil(z):
        if file.is_file():
            file.unlink()
            file.mkdir()
        return power(z)

    with pytest.warns(hlvm.HlvmWarning, match="goes on"):
        assert study(spoil).run(threads=1, checkpoint=file).rows == study().run().rows
