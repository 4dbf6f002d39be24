"""The two implementations of the paper's EM, against golden values and each other."""

import dataclasses

import numpy as np
import pytest

import hlvm
from support import FIT_FIELDS, GRID, assert_fits_close, noise, scene

BOTH = pytest.mark.parametrize("fit", [hlvm.fit, hlvm.reference.fit], ids=["core", "reference"])


@BOTH
def test_golden_values(fit, isa, shared):
    golden = np.load(shared("golden.npz"))
    result = fit(golden["z"], angles=golden["angles"])
    alone = [fit(z, angles=golden["angles"]) for z in golden["z"]]
    for name in FIT_FIELDS:
        for values in (getattr(result, name), [getattr(one, name) for one in alone]):
            np.testing.assert_allclose(values, golden[name], rtol=0, atol=1e-8)


# Both kernels, the fixed and run-time sizes, and counts that fill no vector or block.
SHAPES = [
    (2, 3, 1),
    (2, 9, 4),
    (3, 11, 2),
    (4, 13, 7),
    (5, 17, 21),
    (7, 23, 5),
    (8, 24, 21),
    (8, 131, 61),
    (9, 31, 10),
    (16, 49, 8),
    (17, 53, 17),
    (33, 101, 3),
    (4, 1031, 300),
    (12, 4099, 2),
]


@pytest.mark.parametrize(("channels", "bins", "angles"), SHAPES)
def test_core_matches_reference_at_awkward_sizes(isa, channels, bins, angles):
    rng = np.random.default_rng(channels)
    array = hlvm.Array(
        np.arange(channels) / 2 + rng.uniform(-0.1, 0.1, channels), 1 + noise(channels) / 5
    )
    grid = rng.permutation(np.linspace(-40, 35, angles))
    targets = [(1, grid[0], 17)] if bins > 3 else []
    z = scene(bins=bins, array=array, targets=targets).sample(11 if bins < 999 else 1, seed=bins)
    expected = hlvm.reference.fit(z, array, angles=grid)
    assert_fits_close(hlvm.fit(z, array, angles=grid), expected, 1e-9)
    alone = hlvm.fit(z[0], array, angles=grid)
    assert_fits_close(alone, hlvm.reference.fit(z[0], array, angles=grid), 1e-9)


@pytest.mark.parametrize("channels", [8, 20])
@pytest.mark.parametrize("decibels", [20, 40, 60, 80])
@pytest.mark.parametrize("source", ["target", "jammer"])
def test_core_matches_reference_as_far_as_conditioning_allows(isa, channels, decibels, source):
    strong = (
        scene(channels, 3 * channels, [(5, -16, decibels), (12, 4, decibels)])
        if source == "target"
        else scene(channels, 3 * channels, [(5, -16, 20)], jammers=[hlvm.Jammer(35, decibels)])
    )
    z = strong.sample(9, seed=decibels)
    # Forming Z Z' costs eps x its condition in each of the N K terms of the likelihood.
    tolerance = z[0].size * np.finfo(float).eps * np.linalg.cond(z).max() ** 2
    assert tolerance < 1e-2
    for data in (z, z[0]):
        expected = hlvm.reference.fit(data, angles=GRID)
        assert_fits_close(hlvm.fit(data, angles=GRID), expected, 1e-10 + tolerance)


@pytest.mark.parametrize("channels", [8, 20])
def test_a_tolerance_stops_each_window_by_the_papers_rule(isa, channels):
    z = scene(channels, 3 * channels, [(5, -16, 15), (12, 4, 15)]).sample(19, seed=1)
    stopped = hlvm.fit(z, angles=GRID, tol=1e-4, iterations=30)
    assert len(set(stopped.iterations)) > 1
    assert_fits_close(stopped, hlvm.reference.fit(z, angles=GRID, tol=1e-4, iterations=30), 1e-8)
    for window, count in enumerate(stopped.iterations):
        fixed = hlvm.fit(z[[window]], angles=GRID, iterations=count)
        (history,) = fixed.log_likelihood
        change = np.abs(np.diff(history) / history[1:])
        assert change[-1] < 1e-4 <= change[:-1].min(initial=1)
        assert np.array_equal(fixed.amplitudes[0], stopped.amplitudes[window])
        assert (stopped.log_likelihood[window, count:] == history[-1]).all()


@BOTH
@pytest.mark.parametrize("channels", [4, 17])
@pytest.mark.parametrize("options", [{"iterations": 300}, {"rho": 1e4}])
def test_priors_may_underflow(fit, channels, options):
    result = fit(noise(channels, 60), angles=[-10, 0, 10], **{"rho": 20, **options})
    assert result.target_prior < 1e-300
    assert result.angle_prior.sum() == pytest.approx(1)
    assert result.statistic == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("channels", [5, 8, 20])
def test_a_window_ignores_its_neighbours_and_the_thread_count(isa, channels):
    z = scene(channels, 3 * channels, [(5, -16, 18)]).sample(21, seed=2)
    z[::4] *= 1e40
    whole = hlvm.fit(z, angles=GRID, threads=1)
    order = np.random.default_rng(0).permutation(21)
    for pick, threads in [(order, 3), (order[:5], 2), ([13], 1)]:
        part = hlvm.fit(z[pick], angles=GRID, threads=threads)
        for name in FIT_FIELDS:
            assert np.array_equal(getattr(part, name), getattr(whole, name)[pick]), name
    # A bare window may take the other kernel, which rounds differently.
    alone = hlvm.fit(z[13], angles=GRID)
    for name in FIT_FIELDS:
        np.testing.assert_allclose(getattr(alone, name), getattr(whole, name)[13], 1e-11, 1e-11)


@BOTH
def test_batch_axes_go_in_front(fit):
    z = noise(3, 2, 8, 24).swapaxes(0, 1)
    result = fit(z, angles=GRID)
    assert result.amplitudes.shape == (2, 3, 24, 21)
    assert result.log_likelihood.shape == (2, 3, 5)
    assert result.statistic[1, 2] == pytest.approx(fit(z[1, 2], angles=GRID).statistic)
    assert fit(z[:0], angles=GRID).covariance.shape == (0, 3, 8, 8)


def test_storage_order_and_precision_do_not_matter():
    z = noise(3, 8, 24).astype(np.complex64)
    expected = hlvm.fit(z.astype(complex)).statistic
    for stored in (z, np.asfortranarray(z), z.astype(">c16"), z.tolist()):
        assert np.array_equal(hlvm.fit(stored).statistic, expected)


def test_a_fit_is_read_only_and_leaves_its_input_alone():
    z = hlvm.Scenario.paper(25).sample(seed=0)
    before = z.copy()
    result = hlvm.fit(z, angles=GRID)
    assert np.array_equal(z, before)
    assert "MAP bins [5, 12, 15]" in repr(result)
    with pytest.raises(ValueError, match="read-only"):
        result.amplitudes[0, 0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.statistic = 0


@pytest.mark.parametrize(
    ("channels", "bins", "angles"), [(256, 300, 2), (2, 65536, 3), (3, 8, 4096), (64, 70, 520)]
)
def test_large_sizes_run(channels, bins, angles):
    z, grid = noise(channels, bins), np.linspace(-60, 60, angles)
    expected = hlvm.reference.fit(z, angles=grid, iterations=1)
    assert_fits_close(hlvm.fit(z, angles=grid, iterations=1), expected, 1e-8)
