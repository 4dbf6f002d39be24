"""The core's detector of a frame against the one in plain NumPy."""

import re
from pathlib import Path

import numpy as np
import pytest

from hlvm import radar
from hlvm.reference import _frame_constants
from hlvm.reference._frame import detect_frame
from hlvm.reference._frame_noise import find_bursts
from recordings import RAISED, bursts, described, echo, noise_of, street

SCENE = [
    (1.1, 0, 50, 60),
    (10.3, 0, -30, 55),
    (20.4, 5.2, 10, 45),
    (20.4, 5.2, 45, 40),
    (23.6, 5.5, 11, 42),
    (35.5, -7.5, -20, 19),
    (44.2, 23.3, 25, 40),
    *((50 + 0.8 * n, -9 + n % 3, -40 + n % 2, 35) for n in range(9)),
]
CASES = {
    "line": ({}, {}),
    "four channels": ({"tx_positions": [(0, 0)]}, {"window": "blackman"}),
    "static removed": ({}, {"remove_static": True, "sector": (-35, 35), "range_m": (2, 17)}),
    "four loops": ({"loops": 4}, {}),
    "elevation": ({"tx_positions": RAISED}, {"elevation": (-30, 30)}),
    "large": ({"tx_positions": [(2 * n, 0) for n in range(9)], "loops": 16}, {}),
}


def both(samples, settings, **options):
    plan = radar.Processor(settings, **options)._pipeline.plan
    cube = plan.front.cube(samples.astype(np.complex64))
    floor, _, removed = plan.kernel.condition(cube, False)
    unfolds = settings.transmitters > 1
    core = plan.kernel.detect(cube, floor, removed, unfolds, np.zeros(0, bool))
    return core, detect_frame(plan, cube.astype(complex), floor, removed, unfolds=unfolds)


def matches(core, plain):
    """(core's points, reference's): whether they agree, within the tolerance of the core's fit."""
    ours = core["points"]
    columns = ("bin", "doppler", "sine", "elevation")
    theirs = np.array([(p.range, p.doppler, *p.direction) for p in plain.points])
    limits = np.column_stack([ours[f"{name}_std"] / 2 + 0.005 for name in columns])
    apart = np.abs(np.column_stack([ours[name] for name in columns])[:, np.newaxis] - theirs)
    return (apart < limits[:, np.newaxis]).all(axis=2)


def assert_same_cells(core, plain):
    assert core["threshold"] == pytest.approx(plain.threshold, rel=1e-6)
    cells = core["cells"]
    passed = cells["sinr"] > plain.threshold
    assert cells["bin"][passed].tolist() == [cell.bin for cell in plain.cells]
    amplitudes = np.hypot(cells["real"], cells["imag"])[passed]
    np.testing.assert_allclose(amplitudes, [cell.amplitude for cell in plain.cells], rtol=1e-3)


@pytest.mark.parametrize("case", CASES)
def test_a_simulated_frame(isa, case):
    changes, options = CASES[case]
    settings, rng = described(**changes), np.random.default_rng(0)
    jammer = (
        10
        * noise_of(settings, rng)[:, :1]
        * np.exp(-2.6j * np.arange(len(settings.array)))[:, None]
    )
    samples = noise_of(settings, rng) + jammer * (case == "line")
    for range_bin, doppler, *rest in SCENE:
        speed = doppler * settings.loops / 32
        samples += echo(settings, range_bin, speed, *rest) * np.exp(2j * np.pi * rng.random())
    core, plain = both(samples, settings, **options)
    assert_same_cells(core, plain)

    alike, points = matches(core, plain), core["points"]
    assert len(alike) >= 3
    assert (alike.sum(axis=0) == 1).all()
    assert (alike.sum(axis=1) == 1).all()
    theirs = [plain.points[n] for n in alike.argmax(axis=1)]
    for name, values in {
        "sinr": [p.power / p.noise for p in theirs],
        "bin_std": [p.range_std for p in theirs],
        "doppler_std": [p.doppler_std for p in theirs],
        "sine_std": [p.deviation[0] for p in theirs],
    }.items():
        # The core's fit stops a little short, which moves a null in a crowded cell.
        errors = np.abs(points[name] / values - 1)
        assert np.median(errors) < (1e-3 if name == "sinr" else 0.01), name
        assert errors.max() < 0.1, name


@pytest.mark.slow
def test_the_street(shared):
    """The core gives up on a crowded cell's fit sooner, so a few of those may differ."""
    core, plain = both(*street(shared))
    assert_same_cells(core, plain)
    alike = matches(core, plain)
    assert min(alike.any(axis=0).mean(), alike.any(axis=1).mean()) > 0.95


@pytest.mark.parametrize("power_db", [-100, 20, 40])
def test_bursts(isa, power_db):
    settings, rng = described(), np.random.default_rng(1)
    samples = (
        noise_of(settings, rng) + bursts(settings, rng, power_db) + echo(settings, 9, 0, 0, 80)
    )
    plan = radar.Processor(settings)._pipeline.plan
    expected = find_bursts(plan, samples)
    assert (expected is None) == (power_db < 0)
    np.testing.assert_array_equal(plan.kernel.find_bursts(samples.astype(np.complex64)), expected)


def test_the_constants_are_the_cores():
    header = Path(__file__).resolve().parents[2] / "cpp/frame/constants.hpp"
    values = dict(re.findall(r"(\w+) = ([\d.e-]+)[,;]", header.read_text()))
    ours = {name: value for name, value in vars(_frame_constants).items() if name.isupper()}
    assert ours == {name: float(values[name.lower()]) for name in ours}
