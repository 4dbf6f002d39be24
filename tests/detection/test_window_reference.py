"""The compiled detector of a window against the NumPy reference."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import hlvm
from hlvm._core import kernels
from hlvm.reference._constants import TUNED
from hlvm.reference._spread import Spread
from hlvm.reference._tails import Extent, direction_evidence
from support import ARRAYS, scene

METHODS = ["robust", "compound", "gaussian"]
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
    "two in a bin": scene(targets=[(7, -15, 30), (7, 19, 30), (12, 0, 35), (12, 50, 35)]),
    "spike": scene(targets=[(7, 3, 40)], gain_error=0.7),
    "extended": scene(targets=[(7, 3, 16), (8, 3, 30), (9, 3, 16)]),
    **{
        name: scene(bins=36, array=array, targets=[(2, -15, 20), (6, 5, 35), (9, 5, 35)])
        for name, array in ARRAYS.items()
    },
}


def options(name):
    """Every other scene has a symmetric sector, which the core scans in another way."""
    if name in ARRAYS:
        return {"pfa": 0.05}
    return {"sector": (-40, 40) if list(SCENES).index(name) % 2 else (-20, 25), "pfa": 0.05}


@cache
def windows_and_reference(name, method):
    z = SCENES[name].sample(3, seed=11)
    if method == "gaussian" and name in ("spiky", "edge"):  # it takes every loud bin for a target
        z = z[:1]
    return z, hlvm.reference.detect(z, SCENES[name].array, method=method, **options(name))


def assert_same_detections(found, wanted):
    # The core counts a group's choices by Stirling's series, which is good to 0.003, and stops
    # a fit within a thousandth of a standard error.
    np.testing.assert_allclose(found.statistic, wanted.statistic, rtol=1e-3, atol=0.02)
    for name in ("detected", "saturated", "heterogeneous"):
        np.testing.assert_array_equal(getattr(found, name), getattr(wanted, name), name)
    for name in ("window", "bin"):
        np.testing.assert_array_equal(found.targets[name], wanted.targets[name], name)
        np.testing.assert_array_equal(found.unexplained[name], wanted.unexplained[name], name)
    np.testing.assert_allclose(found.unexplained["power_db"], wanted.unexplained["power_db"], 1e-6)
    assert found.targets.dtype == wanted.targets.dtype
    for name in found.targets.dtype.names[2:]:
        own, other = found.targets[name], wanted.targets[name]
        if name in ("angle_deg", "elevation_deg"):
            assert (abs(own - other) < 0.01 * wanted.targets[name[:-3] + "std_deg"]).all(), name
        else:
            np.testing.assert_allclose(own, other, 3e-3, err_msg=name)


@pytest.mark.parametrize(
    "method",
    ["robust", *(pytest.param(m, marks=pytest.mark.slow) for m in METHODS if m != "robust")],
)
@pytest.mark.parametrize("name", SCENES)
def test_the_core_matches_the_reference(name, method, isa):
    z, wanted = windows_and_reference(name, method)
    assert_same_detections(
        hlvm.detect(z, SCENES[name].array, method=method, **options(name)), wanted
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_the_core_matches_the_reference_on_the_recording(street, method):
    z = street[[28, 144, 200], :, 10:100]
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
    np.testing.assert_allclose(direction_evidence(odds, n - 1, m, Extent()), exact, atol=0.02)
    # The law that serves every spread has the limits that docs/window-method.md states.
    unbounded = Spread.assumed_by("compound").beam_evidence(odds, 1.0, n - 1, m, 0.0, Extent())
    shortfall = exact - unbounded
    assert (shortfall > -0.1).all()
    assert (shortfall < np.where(np.less(exact, 17), 0.3, np.multiply(exact, 0.05))).all()


def test_with_no_spread_the_law_is_kellys():
    x, r = np.array([0.1, 1, 30]), np.array([0.4, 0.2, 1])
    evidence = Spread.assumed_by("gaussian").beam_evidence(x, r, 7, 16, 0.0, Extent())
    np.testing.assert_allclose(evidence, -16 * np.log1p(-x / (1 + x + r)))


def test_the_reference_names_the_cores_constants():
    assert kernels().window_constants().tolist() == list(TUNED)
    header = Path(__file__).parents[2] / "cpp/window/constants.hpp"
    if not header.exists():
        pytest.skip("needs the C++ source")
    assert tuple(re.findall(r"^  double (\w+) =", header.read_text(), re.M)) == TUNED._fields
