"""Writes the folder in `frozen/` of the installed release. Every later build is tested against it.

Never run it to make a test pass: users hold files like these. To freeze something more, install
the release in an environment of its own, and commit only what is new. Release 0.1 is commit
6fcf367, and 0.2 is d2c066b. From the repository's root:

    git clone . ../release && git -C ../release checkout d2c066b
    python3 -m venv ../release/.venv && ../release/.venv/bin/pip install "../release[all]"
    cd tests && ../../release/.venv/bin/python -m released.freeze
"""

import hashlib
import importlib
import inspect
import json
import os
import pickle
import shutil
import socket
import sys
import tempfile
from contextlib import chdir, suppress
from pathlib import Path
from unittest import mock

import numpy as np

import hlvm
from released import examples, interface
from released.contents import contents


def sources_digest(package):
    files = sorted(package.rglob("*.py"), key=Path.as_posix)
    return hashlib.sha256("".join(f.read_text("utf-8") for f in files).encode()).hexdigest()[:32]


# Later commits bear a release's version number too, so its Python sources identify it.
SOURCES = {"6946d59b403e9f3521adb97038d54ff8": "0.1", "5672a17eb2a1661ebae203bb64972121": "0.2"}
RELEASE = SOURCES.get(sources_digest(Path(hlvm.__file__).parent))
if RELEASE is None:
    sys.exit(f"The hlvm in {Path(hlvm.__file__).parent} is not a release.\n\n{__doc__}")
FROZEN = examples.FOLDERS[RELEASE]

SCENARIO = """\
format_version = 1
bins = 16
array = { elements = 4, spacing = 0.5 }
clutter = { cnr_db = 15, correlation = 0.9 }
targets = [{ bin = 5, angle_deg = 10, sinr_db = 35 }]
"""
UNEVEN_SCENARIO = """\
format_version = 1
bins = 12
array = { positions = [0, 0.5, 2], gains = { re = [1, 0, -1], im = [0, 0.9, 0.1] } }
clutter = { cnr_db = 20, correlation = 0.95, angle_deg = 5 }
jammers = [{ angle_deg = 35, jnr_db = 40 }]
targets = [{ bin = 5, angle_deg = -16, sinr_db = 20 }]
texture = { kind = "k", shape = 2 }
edge = { bin = 8, step_db = 10 }
slope_db = 3
gain_error = 0.05
steady_noise = true
"""
RADAR = """\
format_version = 1
start_ghz = 77
slope_mhz_per_us = 30
sample_rate_msps = 4
samples = 32
chirp_us = 90
loops = 8
rx_positions = [0, 0.5, 1, 1.5]
tx_positions = [0, 2]
frame_ms = 50
axes = ["frame", "loop", "tx", "rx", "sample"]
"""
BOARD = """\
channelCfg 15 3 0
adcCfg 2 1
adcbufCfg -1 0 1 1 1
profileCfg 0 77 70 0 20 0 0 30 1 32 4000 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
chirpCfg 1 1 0 0 0 0 0 2
frameCfg 0 1 8 1 50 1 0
lvdsStreamCfg -1 0 1 0
"""
CAPTURE_RADAR = """\
format_version = 1
cfg = "board.cfg"
board = "AWR1642BOOST"
calibration = "calibration.toml"
channels = [0, 1, 2, 3, 4, 5, 6]
lanes = 2
iq_order = "iq"
adc_bits = 14
frames = 3
lvds_headers = false
"""
DESCRIPTIONS = {
    "scenario.toml": SCENARIO,
    "scenario-uneven.toml": UNEVEN_SCENARIO,
    "radar.toml": RADAR,
    "board.cfg": BOARD,
    "radar-capture.toml": CAPTURE_RADAR,
}
OWN_BOARD = """\
format_version = 1
name = "Square"
tx_mm = [[0, 0], [3.9, 0]]
rx_mm = [[0, 0], [0, 1.95], [1.95, 1.95], [1.95, 0]]
rx_signs = [1, -1, -1, 1]
lanes = 2
"""
PLANAR_RADAR = """\
format_version = 1
start_ghz = 60
slope_mhz_per_us = -30
sample_rate_msps = 4
samples = 32
chirp_us = 90
loop_us = 200
loops = 8
rx_positions_mm = [[0, 0], [2.5, 0], [0, 2.5], [2.5, 2.5]]
tx_positions_mm = [[0, 0], [5, 0]]
signs = [1, -1, 1, -1]
bpm = true
sampling = "real"
lanes = 2
word_order = "reordered"
interleaved = true
skip_bytes = 64
"""
PLANAR_SCENARIO = """\
format_version = 1
bins = 12
array = { positions = [[0, 0, 0], [0.5, 0, 0], [0, 0, 0.5], [0.5, 0, 0.5]] }
jammers = [{ angle_deg = 35, jnr_db = 40, elevation_deg = 5 }]
targets = [{ bin = 5, angle_deg = -16, sinr_db = 20, elevation_deg = 12, swerling = 1 }]
"""
if RELEASE != "0.1":
    DESCRIPTIONS |= {
        "radar-own-board.toml": 'format_version = 1\ncfg = "board.cfg"\nboard = "square.toml"\n',
        "radar-planar.toml": PLANAR_RADAR,
        "scenario-planar.toml": PLANAR_SCENARIO,
    }
# A study draws two chunks for its thresholds, two of empty windows, and two at each point.
CHUNKS_DONE = {"python-in-thresholds": 1, "python-in-trials": 5, "command-in-trials": 7}


def write_json(name, mapping):
    """A line for each member of the first two levels, so that a diff shows what is new."""

    def lines(members, indent, show):
        body = ",\n".join(f"{indent} {json.dumps(k)}: {show(v)}" for k, v in members.items())
        return f"{{\n{body}\n{indent}}}"

    def inner(value):
        return (
            lines(value, " ", json.dumps)
            if isinstance(value, dict) and value
            else json.dumps(value)
        )

    (FROZEN / name).write_text(lines(mapping, "", inner) + "\n")


def freeze_descriptions():
    for name, text in DESCRIPTIONS.items():
        (FROZEN / name).write_text(text)
    if RELEASE != "0.1":
        (FROZEN / "square.toml").write_text(OWN_BOARD)
    errors = np.exp(0.2j * np.arange(8)).reshape(2, 4, 1)
    reflector = examples.recording(doppler_bin=0) * errors
    hlvm.radar.calibrate(reflector, examples.radar(), angle_deg=25, range_m=7.5).save(
        FROZEN / "calibration.toml"
    )
    with chdir(FROZEN):
        loaded = {
            "calibration.toml": hlvm.radar.Calibration.load("calibration.toml"),
            **{n: hlvm.study.load_scenario(n) for n in DESCRIPTIONS if n.startswith("scenario")},
            **{n: hlvm.radar.load(n) for n in DESCRIPTIONS if not n.startswith("scenario")},
        }
    held = contents(loaded)
    for described in held.values():
        described.pop("notes", None)  # their wording is no promise
    write_json("descriptions.json", held)


def freeze_interface():
    names, functions, classes, instances = {}, {}, {}, examples.instances(RELEASE)
    for module in map(importlib.import_module, interface.MODULES):
        names[module.__name__] = list(module.__all__)
        for name in module.__all__:
            full_name, value = f"{module.__name__}.{name}", getattr(module, name)
            if inspect.isclass(value):
                classes[full_name] = interface.describe_class(instances[full_name])
            else:
                functions[full_name] = interface.arguments(value)
    write_json("names.json", names)
    write_json("functions.json", functions)
    write_json("classes.json", classes)
    write_json("commands.json", interface.commands())
    write_json("columns.json", interface.tables(RELEASE))


def freeze_samples():
    """The second window of each draw, which depends on how the first was drawn too."""
    samples = {
        f"{name} {seed}": scenario.sample(2, seed=seed)[1]
        for name, scenario in examples.scenarios().items()
        for seed in examples.SEEDS
    }
    np.savez_compressed(FROZEN / "samples.npz", **samples)


def freeze_threshold():
    with mock.patch.dict(os.environ, HLVM_CACHE_DIR=str(FROZEN / "cache")):
        examples.detector("paper").threshold(16)


def interrupt(run, checkpoint, chunks):
    """As Ctrl-C would, but always at the same place."""
    sample = hlvm.Scenario.sample

    def sample_or_interrupt(scenario, count, *, seed):
        nonlocal chunks
        chunks -= count > 8  # the probe of the detectors draws 8
        if chunks < 0:
            raise KeyboardInterrupt
        return sample(scenario, count, seed=seed)

    # The command turns the interrupt into an exit code, on which `examples.command` asserts.
    with (
        mock.patch.object(hlvm.Scenario, "sample", sample_or_interrupt),
        suppress(KeyboardInterrupt, AssertionError),
    ):
        run(checkpoint)
    assert chunks < 0, "the study was not interrupted"


def freeze_studies():
    windows_left = {}
    for name, (run, results_file) in examples.CHECKPOINTS.items():
        run().save(FROZEN / results_file)
        checkpoint = Path(f"checkpoint-{name}.json")
        interrupt(run, checkpoint, CHUNKS_DONE[name])
        shutil.copy(checkpoint, FROZEN)
        with examples.batches_seen_by_kelly() as sizes:
            run(checkpoint)
        windows_left[name] = sum(sizes)
    write_json("windows-left.json", windows_left)


def variants_new_in_0_2():
    shutil.copy(FROZEN / "square.toml", "square.toml")
    grid = hlvm.Detector(hlvm.Array.ura(2, 2), pfa=0.05, threads=1, progress=False)
    planar = hlvm.study.load_scenario("scenario-planar.toml")
    return {
        "hlvm.Array-ring": hlvm.Array.uca(5, 0.42),
        "hlvm.Detector-gaussian": examples.detector("gaussian"),
        "hlvm.Detector-planar": grid,
        "hlvm.Detections-planar": grid.detect(planar.sample(2, seed=1)),
        "hlvm.Scenario-planar": planar,
        "hlvm.radar.Calibration-offsets": hlvm.radar.Calibration(
            [1, 1j], range_offsets_m=[0, 0.01]
        ),
        "hlvm.radar.Radar-own-board": hlvm.radar.load("radar-own-board.toml"),
        "hlvm.radar.Radar-planar": hlvm.radar.load("radar-planar.toml"),
        "hlvm.radar.Result-planar": hlvm.radar.detect(
            examples.recording(), examples.planar_radar()
        ),
    }


def freeze_points():
    found = hlvm.radar.detect(examples.recording(frames=2), examples.radar())
    for ending in ("csv", "json", "ply"):
        hlvm.output.save(found, FROZEN / f"points.{ending}", points=True)


def freeze_pickles():
    pickled, z = examples.instances(RELEASE), examples.windows()
    for method in examples.METHODS:
        # Once used, a detector holds its threshold, which must not outlive a change of method.
        used = pickled[f"hlvm.Detector-{method}"] = examples.detector(method)
        pickled[f"hlvm.Detections-{method}"] = used.detect(z)
    del pickled["hlvm.Detections-robust"]  # the one without a suffix is the same
    pickled["hlvm.Scenario-matrix"] = examples.scenarios()["clutter-matrix"]
    for name in DESCRIPTIONS.keys() | {"calibration.toml"}:
        shutil.copy(FROZEN / name, name)
    pickled["hlvm.radar.Radar-loaded"] = hlvm.radar.load("radar-capture.toml")
    np.save("recording.npy", examples.recording(frames=2))
    pickled["hlvm.radar.Result-from-files"] = hlvm.radar.detect(
        "recording.npy", "radar.toml", channels=[0, 1, 2, 3]
    )

    if RELEASE != "0.1":
        pickled |= variants_new_in_0_2()

    (FROZEN / "pickles").mkdir()
    for name, value in pickled.items():
        (FROZEN / "pickles" / f"{name}.pickle").write_bytes(pickle.dumps(value, protocol=4))
    write_json("pickled-contents.json", contents(pickled))
    answers = {name: b.statistic(z) for name, b in examples.baseline_detectors().items()}
    answers["paper"] = examples.detector("paper").detect(z)
    write_json("answers.json", contents(answers))


def check_nothing_local(scratch):
    local = (scratch, sys.prefix, str(FROZEN.parent), f"{Path.home()}/", socket.gethostname())
    # A pickled path is a list of its parts, and a name of a few letters occurs by chance.
    words = [word.encode() for word in (*local, Path(scratch).name) if len(word) > 4]
    for file in FROZEN.rglob("*.*"):
        if leaked := [word for word in words if word in file.read_bytes()]:
            sys.exit(f"{file} holds {leaked}, which belongs to this machine.")


def main():
    shutil.rmtree(FROZEN, ignore_errors=True)
    FROZEN.mkdir()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        os.environ["HLVM_CACHE_DIR"] = str(Path(scratch, "cache"))
        freeze_descriptions()
        freeze_interface()
        if RELEASE == "0.1":  # later releases draw the same, as their tests hold them to
            freeze_samples()
        else:
            freeze_points()
        freeze_threshold()
        freeze_studies()
        freeze_pickles()
    check_nothing_local(scratch)


if __name__ == "__main__":
    main()
