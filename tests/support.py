"""Scenes and checks that several test files share."""

import numpy as np
from scipy import stats

import hlvm

GRID = np.arange(-20.0, 21, 2)
FIT_FIELDS = (
    "target_probability",
    "angle_probability",
    "amplitudes",
    "covariance",
    "target_prior",
    "angle_prior",
    "log_likelihood",
    "statistic",
)
# Statistical checks allow this many standard errors: a sound one fails 1 seed in 15,000.
SIGMAS = 4


def noise(*shape, seed=0):
    rng = np.random.default_rng(seed)
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def scene(channels=8, bins=24, targets=(), **options):
    """A uniform line in the paper's clutter; each target is (bin, angle_deg, sinr_db)."""
    options.setdefault("clutter", hlvm.Clutter())
    array = options.pop("array", None) or hlvm.Array.ula(channels)
    return hlvm.Scenario(array, bins, targets=[hlvm.Target(*t) for t in targets], **options)


def listed_bins(found, bins):
    """(windows, bins): whether each bin is listed."""
    listed = np.zeros((np.size(found.detected), bins), bool)
    listed[found.targets["window"], found.targets["bin"]] = True
    return listed


def lists_exactly(found, source):
    """For each window, whether the listed bins are just those of the scene's targets."""
    truth = np.isin(np.arange(source.bins), [target.bin for target in source.targets])
    return (listed_bins(found, source.bins) == truth).all(axis=1)


def assert_fits_close(actual, expected, tolerance):
    for name in FIT_FIELDS:
        wanted = getattr(expected, name)
        atol = tolerance * max(np.abs(wanted).max(), 1)
        np.testing.assert_allclose(getattr(actual, name), wanted, rtol=0, atol=atol, err_msg=name)


def assert_rate(hits, low, high=None, *, their_trials=np.inf):
    """The mean of `hits` lies from `low` to `high`, within the sampling error of both sides."""
    high = low if high is None else high
    trials, count = np.size(hits), np.count_nonzero(hits)
    tail = stats.norm.sf(SIGMAS)
    if np.isfinite(their_trials):
        low = stats.beta.ppf(0.025, low * their_trials + 0.5, (1 - low) * their_trials + 0.5)
        high = stats.beta.isf(0.025, high * their_trials + 0.5, (1 - high) * their_trials + 0.5)
    fewest, most = stats.binom.ppf(tail, trials, low), stats.binom.isf(tail, trials, high)
    assert fewest <= count <= most, f"{count / trials:.4g} is not within {low:.4g} to {high:.4g}"


# The AWR1843 board has a row of eight, and above its middle a row of four.
ARRAYS = {
    "grid": hlvm.Array.ura(4, 3),
    "L": hlvm.Array([[x / 2, 0, 0] for x in range(5)] + [[0, 0, z / 2] for z in range(1, 5)]),
    "1843": hlvm.Array([[x / 2, 0, 0] for x in range(8)] + [[x / 2, 0, 0.5] for x in range(2, 6)]),
    "ring": hlvm.Array.uca(5, 0.42),
}
