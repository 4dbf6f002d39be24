"""Bad data and options raise an error that names the cause, and never read as "no targets"."""

from functools import partial

import numpy as np
import pytest

import hlvm
from hlvm._detection import METHODS
from support import noise

ENTRIES = {"fit": hlvm.fit, "reference": hlvm.reference.fit} | {
    method: partial(hlvm.detect, method=method, threshold=20) for method in METHODS
}


@pytest.fixture(params=ENTRIES)
def call(request):
    return ENTRIES[request.param]


def refuses(pattern):
    return pytest.raises(hlvm.InputError, match=pattern)


def test_input_errors_are_value_errors():
    assert issubclass(hlvm.InputError, ValueError)


@pytest.mark.parametrize("array", [None, hlvm.Array.ula(8)])
@pytest.mark.parametrize("bins", [24, 5000])
def test_range_by_channel(call, array, bins):
    with refuses(f"N = {bins} channels by K = 8 bins.*--axes"):
        call(noise(bins, 8), array)


def test_as_many_bins_as_channels(call):
    with refuses("more range bins than channels"):
        call(noise(8, 8))


@pytest.mark.parametrize("channels", [3, 8, 20])
@pytest.mark.parametrize("value", [np.nan, complex(0, np.inf), -np.inf])
def test_a_sample_that_is_not_finite(call, isa, channels, value):
    z = noise(2, 7, channels, 45)
    z[1, 3, channels - 1, 44] = value
    with refuses(rf"Window 10 .*(NaN|infinity).*index \(1, 3, {channels - 1}, 44\)"):
        call(z)


def test_real_samples_and_magnitudes(call):
    z = noise(3, 8, 24)
    with refuses("real.*Complex"):
        call(z.real)
    z[2] = np.abs(z[2])
    with refuses("Window 2 .*imaginary parts.*Complex"):
        call(z)


@pytest.mark.parametrize("channels", [8, 20])
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ((0, 0), "channel 5 is dead"),
        ((1e-9, 0), "channel 5 is dead"),
        ((1, 0), "channel 5 duplicates channel 1"),
        ((0, 0.3 - 0.7j), "channel 5 duplicates channel 2"),
        ((0.5, 0.5), "channel 5 is a mix of channels 1, 2"),
    ],
)
def test_dead_and_duplicated_channels(call, channels, dtype, weights, cause):
    others = [c for c in range(channels) if c != 5]
    for seed in range(8):  # Cholesky alone lets about 4 in 10 through
        z = noise(2, channels, 60, seed=seed).astype(dtype)
        z[1, 5] = weights[0] * z[1, 1] + weights[1] * z[1, 2]
        with refuses(f"Window 1 .*{cause}.*--channels {','.join(map(str, others))}"):
            call(z, angles=[0, 10])
    assert np.isfinite(call(z, angles=[0, 10], channels=others).statistic).all()


@pytest.mark.parametrize("entry", ["fit", "paper", "robust"])
def test_an_overwhelming_bin_is_not_blamed_on_the_channels(entry):
    z = noise(8, 24)
    z[:, 3] *= 1e9
    with refuses(r"bin 3 stands 1[78]\d dB above the typical bin"):
        ENTRIES[entry](z)


def test_windows_with_too_little_in_them(call):
    z = noise(2, 8, 24)
    z[1, :, 6:] = 0
    with refuses("Window 1 has only 6 bins that are not all zero"):
        call(z)
    with refuses("all zeros"):
        call(0 * z)
    with refuses("needs noise"):
        call(np.outer(hlvm.Array.ula(8).steering(10), noise(24)))


@pytest.mark.parametrize("fit", [hlvm.fit, hlvm.reference.fit])
@pytest.mark.parametrize("channels", [8, 20])
def test_a_collapsing_covariance(fit, channels):
    with refuses(r"Window \d+ has no fit.*K - N = 1 .*rho"):
        fit(noise(9, channels, channels + 1), rho=0, iterations=60)


@pytest.mark.parametrize(
    ("z", "pattern"),
    [
        (noise(24), r"shape \(24,\)"),
        (noise(1, 24), "at least 2|from 2"),
        ("slices.npy", "complex numbers, not a str"),
        (None, "complex numbers"),
        ([[1j, 2], [3]], "rectangular"),
        (np.ma.masked_greater(noise(8, 24), 1), "masked"),
        (np.broadcast_to(1j, (1025, 2000)), "1,024"),
        (np.broadcast_to(1j, (8, 2**20 + 1)), "1,048,576"),
    ],
)
def test_data_of_the_wrong_form(call, z, pattern):
    with refuses(pattern):
        call(z)


@pytest.mark.parametrize(
    ("options", "pattern"),
    [
        ({"sector": (20, -20)}, "lower first"),
        ({"sector": 20}, "two angles"),
        ({"sector": (0, 120)}, "-90 to 90.*120.*mirror"),
        ({"sector": (0, np.nan)}, "finite"),
        ({"angles": []}, "1 to 16,384"),
        ({"angles": np.zeros(16_385)}, "1 to 16,384"),
        ({"angles": [0, 91]}, "-90 to 90"),
        ({"angles": [0], "sector": (0, 1)}, "not both"),
        ({"array": [0, 0.5]}, "hlvm.Array"),
        ({"array": hlvm.Array.ula(4)}, "4 elements"),
        ({"channels": [0, 8]}, "0 to 7"),
        ({"channels": [1, 1, 2]}, "each once"),
        ({"channels": 4}, "must list"),
        ({"iterations": 0}, "iterations"),
        ({"iterations": 2.5}, "iterations"),
        ({"rho": -1}, "rho"),
        ({"rho": np.nan}, "rho"),
    ],
)
def test_options_out_of_range(call, options, pattern):
    with refuses(pattern):
        call(noise(8, 24), **options)


@pytest.mark.parametrize("method", ["robust", "compound"])
def test_the_papers_options_are_not_ignored_by_other_methods(method):
    with refuses("belong to the method 'paper'"):
        hlvm.detect(noise(8, 24), method=method, rho=3)


@pytest.mark.parametrize(
    "options",
    [
        *({"pfa": pfa} for pfa in (0, 1, -0.1, np.nan, "0.1", True)),
        {"threshold": np.nan},
        {"pfa": 0.1, "threshold": 3},
        {"threads": 0},
        {"method": "music"},
        {"max_wait_s": -1},
    ],
)
def test_detection_options_out_of_range(options):
    with refuses(next(iter(options))):
        hlvm.detect(noise(8, 24), **options)


def test_a_negative_tolerance():
    with refuses("tol"):
        hlvm.fit(noise(8, 24), tol=-1)


def test_what_cannot_fit_in_memory_is_refused_at_once():
    with refuses("GiB of memory.*use detect"):
        hlvm.fit(np.broadcast_to(noise(8, 24), (10**9, 8, 24)))
    wide = np.broadcast_to(1j, (4096, 8, 2**20))
    with refuses("GiB of memory"):
        hlvm.detect(wide, method="paper", angles=np.zeros(16_384), threshold=1, threads=4096)
    with refuses("GiB of memory"):
        hlvm.Scenario.paper().sample(10**12)


def test_grating_lobes_name_the_unambiguous_sector(call):
    with pytest.warns(hlvm.HlvmWarning, match="ambiguous.* -30 to 30 degrees") as caught:
        call(noise(8, 24), hlvm.Array.ula(8, spacing=1))
    assert caught[0].filename == __file__
    with pytest.warns(hlvm.HlvmWarning, match="ambiguous"):  # a remembered plan warns again
        call(noise(8, 24), hlvm.Array.ula(8, spacing=1))
    call(noise(8, 24), hlvm.Array.ula(8, spacing=1), sector=(-30, 30))
    call(noise(8, 24), sector=(-90, 90))
    call(noise(4, 24), hlvm.Array([0, 0.5, 2, 3]))
