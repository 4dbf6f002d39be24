"""What both `freeze.py` and the tests make. The frozen files depend on every number here."""

import io
import json
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np

import hlvm
from hlvm import baselines
from hlvm._cli import main

RELEASES = ("0.1", "0.2")
FOLDERS = {name: Path(__file__).resolve().parent / "frozen" / name for name in RELEASES}
FROZEN = FOLDERS["0.1"]  # whose descriptions every release reads
METHODS = ("robust", "paper", "compound")
SEEDS = (0, 2**40 + 7)
TARGET = hlvm.Target(bin=5, angle_deg=10.0, sinr_db=35.0)
# The echo in `recording`, in range bins, Doppler bins and degrees.
RANGE_BIN, DOPPLER_BIN, ANGLE_DEG = 12.2, 2.1, 25.0

STUDY_COMMAND = (
    *("study", "--scenario", FROZEN / "scenario.toml", "--sector", -20, 20, "--pfa", 0.05),
    *("--detector", "robust", "--detector", "paper", "--detector", "kelly(angle_deg=10, bin=5)"),
    *("--sweep", "sinr_db=12,35", "--trials", 1100, "--threshold-trials", 1100, "--seed", 3),
    *("--threads", 1, "--quiet", "--format", "json"),
)


def frozen_json(name, release="0.1"):
    return json.loads((FOLDERS[release] / name).read_text())


def command(*arguments):
    """The standard output of a command, which must succeed."""
    with redirect_stdout(io.StringIO()) as output:
        code = main([str(argument) for argument in arguments])
    assert code == 0, f"hlvm {arguments[0]} exited with {code}"
    return output.getvalue()


def scene():
    return hlvm.Scenario(hlvm.Array.ula(4), 16, targets=[TARGET], clutter=hlvm.Clutter())


def windows():
    return scene().sample(2, seed=1)


def scenarios():
    base = scene()
    jammers = [hlvm.Jammer(35, 30), hlvm.Jammer(-50, 20)]
    spiky = replace(base, texture=hlvm.Texture("k", 1.5))
    return {
        "paper": hlvm.Scenario.paper(),
        "paper-mismatched": hlvm.Scenario.paper(15, mismatched=True),
        "noise": hlvm.Scenario(base.array, 16),
        "plain": base,
        "jammers": replace(base, jammers=jammers),
        "gain-error": replace(base, gain_error=0.1),
        "sparse-array": replace(base, array=hlvm.Array([0, 0.5, 2, 3], [1, 0.9j, 1.1, -1])),
        "turned-clutter": replace(base, clutter=hlvm.Clutter(20, 0.8, angle_deg=-30)),
        "clutter-matrix": replace(base, clutter=np.diag([1.0, 2, 3, 4]) + 0.5),
        "k": spiky,
        "weibull": replace(base, texture=hlvm.Texture("weibull", 1.2)),
        "t": replace(base, texture=hlvm.Texture("t", 3)),
        "steady-noise": replace(spiky, steady_noise=True),
        "edge": base.with_edge(8, 10),
        "slope": base.with_slope(12),
        "everything": replace(spiky, jammers=jammers, gain_error=0.05).with_edge(4, 6),
    }


def detector(method):
    return hlvm.Detector(
        scene().array, method=method, sector=(-20, 20), pfa=0.05, threads=1, progress=False
    )


def baseline_detectors():
    array = scene().array
    made = [
        baselines.Kelly(array, 10, 5),
        baselines.Amf(array, 10, 5, training=range(6, 16)),
        baselines.Ace(array, 10, 5),
        baselines.CellAveragingCfar(array, sector=(-20, 20)),
        baselines.MatchedFilter(array, covariance=scene().covariance, sector=(-20, 20)),
        baselines.ConteOneStep(array, 10, [5, 6]),
        baselines.ConteTwoStep(array, 10, [5, 6]),
        baselines.Bandiera(array, 10, count=2),
        baselines.YanMixture(array, 10),
        baselines.YanHard(array, 10, rho=2.0),
    ]
    return {type(baseline).__name__: baseline for baseline in made}


def study():
    """Each of its jobs has two chunks, so that it can be interrupted in the middle of one."""
    detectors = {
        "robust": detector("robust"),
        "paper": detector("paper"),
        "kelly": baseline_detectors()["Kelly"],
    }
    options = {"pfa": 0.05, "trials": 1100, "threshold_trials": 1100, "seed": 3}
    return hlvm.study.Study(scene(), detectors, sweep={"sinr_db": [12, 35]}, **options)


def study_from_python(checkpoint=None):
    return study().run(threads=1, checkpoint=checkpoint, progress=False)


def study_from_command(checkpoint=None):
    command(*STUDY_COMMAND, "--out", "out.json", *(["--checkpoint", checkpoint] * bool(checkpoint)))
    return hlvm.study.Results.load("out.json")


# For each checkpoint: how its study is run, and the file of its uninterrupted results.
CHECKPOINTS = {
    "python-in-thresholds": (study_from_python, "results-python.json"),
    "python-in-trials": (study_from_python, "results-python.json"),
    "command-in-trials": (study_from_command, "results-command.json"),
}


@contextmanager
def batches_seen_by_kelly():
    sizes, statistic = [], baselines.Kelly.statistic

    def counting(self, z):
        sizes.append(len(z))
        return statistic(self, z)

    with mock.patch.object(baselines.Kelly, "statistic", counting):
        yield sizes


# Release 0.1 took the 30 MHz/us of board.cfg as written. The chip truncates it to 621 steps.
CHIP_SLOPE = 621 * 3.6 * 9e5 / 2**26


def radar():
    return hlvm.radar.Radar(
        start_ghz=77,
        slope_mhz_per_us=30,
        sample_rate_msps=4,
        samples=32,
        chirp_us=90,
        loops=8,
        rx_positions=[0, 0.5, 1, 1.5],
        tx_positions=[0, 2],
        frame_ms=50,
        axes=["frame", "loop", "tx", "rx", "sample"],
    )


def recording(doppler_bin=DOPPLER_BIN, frames=1):
    """One strong point in noise, as `radar` records it."""
    loop, tx, rx, sample = np.ogrid[:8, :2, :4, :32]
    cycles = (
        RANGE_BIN * sample / 32
        + doppler_bin * (loop + tx / 2) / 8
        + (2 * tx + rx / 2) * np.sin(np.radians(ANGLE_DEG))
    )
    noise = np.random.default_rng(0).standard_normal((frames, 8, 2, 4, 32, 2)) @ [1, 1j]
    return 3 * np.exp(2j * np.pi * cycles) + noise


def planar_radar():
    """It hears `recording` at another angle, since its second transmitter is raised."""
    return replace(
        radar(), rx_positions=[(n / 2, 0) for n in range(4)], tx_positions=[(0, 0), (0, 0.5)]
    )


def instances(release=RELEASES[-1]):
    """One of every public class of a release, by the class's public name."""
    return instances_of_0_1() | (instances_new_in_0_2() if release != "0.1" else {})


def instances_new_in_0_2():
    processor = hlvm.radar.Processor(radar(), min_sinr_db=20)
    processor.process(recording()[0])
    empty = replace(scene(), targets=[]).sample(3, seed=2)
    return {"hlvm.radar.Processor": processor, "hlvm.RecordedClutter": hlvm.RecordedClutter(empty)}


def instances_of_0_1():
    result = hlvm.radar.detect(recording(), radar())
    calibration = hlvm.radar.Calibration(np.exp(0.1j * np.arange(8)), range_bias_m=0.05)
    small = hlvm.study.Study(scene(), [detector("robust")], pfa=0.05, trials=8)
    return {
        "hlvm.Array": scenarios()["sparse-array"].array,
        "hlvm.Clutter": hlvm.Clutter(20, 0.8, -30),
        "hlvm.Detections": detector("robust").detect(windows()),
        "hlvm.Detector": detector("robust"),
        "hlvm.Fit": hlvm.fit(windows(), angles=range(-20, 21, 10)),
        "hlvm.HlvmWarning": hlvm.HlvmWarning("Take care."),
        "hlvm.InputError": hlvm.InputError("It cannot be used."),
        "hlvm.Jammer": hlvm.Jammer(35, 30),
        "hlvm.Scenario": scenarios()["everything"],
        "hlvm.Target": TARGET,
        "hlvm.Texture": hlvm.Texture("k", 1.5),
        "hlvm.radar.Calibration": calibration,
        "hlvm.radar.Frame": hlvm.radar.detect(recording(), radar(), channels=[0, 1, 2, 3]).busiest,
        "hlvm.radar.Radar": replace(radar(), calibration=calibration, lanes=2, iq_order="qi"),
        "hlvm.radar.Result": result,
        "hlvm.radar.Stream": hlvm.radar.Stream(recording(), radar(), threads=1),
        "hlvm.study.Results": small.run(threads=1, progress=False).select(measure=["pfa", "pd"]),
        "hlvm.study.Study": study(),
        **{f"hlvm.baselines.{name}": made for name, made in baseline_detectors().items()},
    }
