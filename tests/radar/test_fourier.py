"""The core's transforms against SciPy's, in double precision."""

import numpy as np
import pytest
from scipy import fft

from hlvm._util import complex_normal
from hlvm.radar._weights import spectra_for

LENGTHS = [*range(1, 261), 384, 510, 512, 1000, 1021, 1024]


def assert_close(found, expected):
    assert found.shape == expected.shape
    assert np.linalg.norm(found - expected) < 1e-6 * np.linalg.norm(expected), found.shape


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("is_real", [False, True])
@pytest.mark.parametrize("is_of_loops", [True, False])
def test_every_length(is_of_loops, is_real):
    rng = np.random.default_rng(0)
    for length in LENGTHS:
        loops, samples = (length, 1 + length % 37)[:: 1 if is_of_loops else -1]
        down, along = rng.uniform(0.5, 1, loops), rng.uniform(0.5, 1, samples)
        spectra = spectra_for(down, along, 2, is_real)
        x = complex_normal(rng, loops, 3, samples).astype(np.complex64)
        x = x.real.copy() if is_real else x
        tapered = x * np.outer(down, along)[:, np.newaxis]
        cube = fft.fftshift((fft.rfft2 if is_real else fft.fft2)(tapered, axes=(0, 2)), 0)
        assert_close(spectra.cube(x.copy()), cube)
        assert_close(spectra.invert(cube.astype(np.complex64)).view(x.dtype), tapered)
