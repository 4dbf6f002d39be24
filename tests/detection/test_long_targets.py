"""Targets that fill a run of bins, each too weak to be found alone."""

import math

import numpy as np
import pytest

import hlvm
from hlvm.reference._background import Background
from hlvm.reference._tails import Extent
from support import assert_rate, lists_exactly, scene


def run(first, length, total_db, angle=4):
    return [(first + i, angle, total_db - 10 * math.log10(length)) for i in range(length)]


def detect(source, count, **options):
    return hlvm.detect(source.sample(count, seed=0), sector=(-20, 20), **options)


@pytest.mark.parametrize(
    "source",
    [
        scene(bins=32, targets=run(12, 8, 22)),
        scene(bins=32, targets=run(3, 4, 20)),
        scene(bins=128, targets=run(60, 16, 23)),
        scene(bins=128, targets=run(20, 8, 21) + run(90, 6, 21, -11)),
        scene(bins=64, targets=run(20, 8, 22), texture=hlvm.Texture("k", 1)),
    ],
)
def test_the_bins_of_a_run_are_listed_in_its_direction(source):
    found, angles = detect(source, 300), {t.bin: t.angle_deg for t in source.targets}
    own = found.targets[np.isin(found.targets["bin"], list(angles))]
    assert_rate(found.detected, 0.95, 1)
    assert own.size > 0.9 * 300 * len(angles)
    assert found.targets.size - own.size < 0.25 * 300
    error = own["angle_deg"] - [angles[k] for k in own["bin"]]
    assert_rate(np.abs(error) < 2 * own["angle_std_deg"], 0.88, 0.97)


@pytest.mark.parametrize(("width", "step_db"), [(4, 10), (8, 6), (8, 20)])
def test_a_patch_of_clutter_is_no_run(width, step_db):
    source = scene(bins=32, power_db=[step_db * (0 <= k - 12 < width) for k in range(32)])
    assert_rate(detect(source, 3000, pfa=1e-2).detected, 0.005, 0.02)


@pytest.mark.parametrize("step", [2, 3])
def test_the_gaps_between_targets_are_not_listed(step):
    source = scene(bins=48, targets=[(10 + step * i, 7, 22) for i in range(6)])
    assert_rate(lists_exactly(detect(source, 300), source), 0.97, 1)


def test_a_run_from_outside_the_sector_raises_no_phantom():
    assert_rate(detect(scene(bins=32, targets=run(12, 8, 25, 40)), 500).detected, 0, 0.01)


def test_nested_kelly_statistics_add_up_to_contes():
    source = scene(bins=32, targets=run(12, 8, 22))
    z, v = source.sample(seed=0), source.array.steering(4)
    manifold = hlvm._arrays.plan_search(source.array, None, None, None).manifold
    whole, at = Background.whole(manifold, z, "gaussian"), np.array([np.sin(np.radians(4)), 0])
    nested = [whole.set_aside(range(12, k + 1)).without(k) for k in range(12, 20)]
    total = sum(each.evidence_at(at, Extent()) / (24 - i) for i, each in enumerate(nested))
    rest = np.delete(z, range(12, 20), axis=1)
    without, within = (v.conj() @ np.linalg.solve(x @ x.conj().T, v) for x in (rest, z))
    assert total == pytest.approx(math.log((without / within).real))
