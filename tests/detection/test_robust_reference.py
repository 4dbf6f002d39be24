"""The compiled robust and compound methods against the NumPy reference."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import hlvm
from hlvm.reference import _laws
from support import scene

THREE = [(2, -15, 20), (6, 5, 35), (9, 12, 14)]
SCENES = {
    "empty": scene(),
    "weak": scene(targets=[(5, -16, 12), (12, 4, 12), (15, 12, 12)]),
    "80 dB": scene(targets=[(5, -15, 80), (12, 5, 80), (15, 12, 20)]),
    "one angle": scene(targets=[(k, 7, 25) for k in (1, 5, 9, 13, 20)]),
    "gain errors": scene(targets=[(k, 3, 40) for k in (4, 5, 6)], gain_error=0.1),
    "7 x 20": scene(7, 20, THREE),
    "outside": scene(targets=[(3, 55, 50), (4, 55, 50), (9, -47, 30), (15, 0, 25)]),
    "jammer": scene(targets=THREE, jammers=[hlvm.Jammer(-8, 40)]),
    "too many": scene(targets=[(k, 10, 35) for k in range(12)]),
    "crowd and jammer": scene(
        targets=[(k, 10, 35) for k in range(9)], jammers=[hlvm.Jammer(35, 40)]
    ),
    "spiky": scene(targets=THREE[:1], texture=hlvm.Texture("k", 0.5)),
    "edge": scene().with_edge(20, 20),
    "3 x 11": scene(3, 11, THREE),
    "4 x 40, empty": scene(4, 40),
    "5 x 37": scene(5, 37, THREE),
    "13 x 31": scene(13, 31, THREE),
    "sparse, with gains": scene(
        bins=19, targets=THREE, array=hlvm.Array([3, 0, 0.5, 2, 4.5], [1, 2j, -0.5, 1 + 1j, 0.9])
    ),
}


def options(name):
    """Every other scene has a symmetric sector, which the core scans in another way."""
    return {"sector": (-40, 40) if list(SCENES).index(name) % 2 else (-20, 25), "pfa": 0.05}


@cache
def windows_and_reference(name, method):
    z = SCENES[name].sample(5, seed=11)
    return z, hlvm.reference.detect(z, SCENES[name].array, method=method, **options(name))


def assert_same_detections(found, wanted):
    # The core counts a group's choices by Stirling's series, which is good to 0.003.
    np.testing.assert_allclose(found.statistic, wanted.statistic, rtol=1e-6, atol=0.005)
    for name in ("detected", "saturated", "heterogeneous"):
        np.testing.assert_array_equal(getattr(found, name), getattr(wanted, name), name)
    for name in ("window", "bin"):
        np.testing.assert_array_equal(found.targets[name], wanted.targets[name], name)
    # Both find an angle by iteration, to about the root of the rounding error.
    for name in ("angle_deg", "angle_std_deg", "sinr_db"):
        np.testing.assert_allclose(found.targets[name], wanted.targets[name], 0, 1e-4, err_msg=name)
    np.testing.assert_allclose(found.targets["amplitude"], wanted.targets["amplitude"], 1e-4)


@pytest.mark.parametrize("method", ["robust", "compound"])
@pytest.mark.parametrize("name", SCENES)
def test_the_core_matches_the_reference(name, method, isa):
    z, wanted = windows_and_reference(name, method)
    assert_same_detections(
        hlvm.detect(z, SCENES[name].array, method=method, **options(name)), wanted
    )


@pytest.mark.parametrize("method", ["robust", "compound"])
def test_the_core_matches_the_reference_on_the_recording(street, method):
    z = street[[28, 127, 144, 200]]
    assert_same_detections(hlvm.detect(z, method=method), hlvm.reference.detect(z, method=method))


def test_the_reference_leaves_out_blank_bins_and_refuses_nan():
    z = SCENES["jammer"].sample(seed=0)
    z[:, 4] = 0
    assert_same_detections(hlvm.detect(z), hlvm.reference.detect(z))
    z[1, 7] = np.nan
    with pytest.raises(hlvm.InputError, match="NaN at channel 1, bin 7"):
        hlvm.reference.detect(z)


@pytest.mark.parametrize(("n", "m"), [(4, 12), (8, 16), (8, 120), (16, 5), (32, 60)])
def test_the_law_of_ace_is_within_two_percent_of_the_exact_one(n, m):
    odds = np.array([0.05, 0.3, 1, 3, 10])
    loss = stats.beta(n - 1, m + 1)
    exact = [-np.log(loss.expect(lambda y, c=c: (1 + c * y) ** -m, epsabs=0)) for c in odds]
    evidence = _laws.compound_evidence(odds, 1 + odds, np.asarray(float(m)), 0, n)
    np.testing.assert_allclose(evidence, exact, atol=0.02)
