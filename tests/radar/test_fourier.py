"""The core's transforms against SciPy's, in double precision."""

import numpy as np
import pytest
from scipy import fft

from hlvm._util import complex_normal
from hlvm.radar._weights.fourier import CoreSpectra, Spectra, spectra_for

LENGTHS = [*range(1, 261), 384, 510, 512, 1000, 1024]


def assert_close(found, expected):
    assert found.dtype == np.complex64
    assert np.linalg.norm(found - expected) < 1e-6 * np.linalg.norm(expected), found.shape


@pytest.mark.usefixtures("isa")
@pytest.mark.parametrize("is_of_loops", [True, False])
def test_every_length(is_of_loops):
    rng = np.random.default_rng(0)
    for length in LENGTHS:
        loops, samples = (length, 1 + length % 37)[:: 1 if is_of_loops else -1]
        down, along = rng.uniform(0.5, 1, loops), rng.uniform(0.5, 1, samples)
        spectra = CoreSpectra(down, along, 2)
        x, y = complex_normal(rng, 2, loops, 3, samples)
        single, other = x.astype(np.complex64), y.astype(np.complex64)
        cube = fft.fftshift(fft.fft2(x * np.outer(down, along)[:, np.newaxis], axes=(0, 2)), 0)
        assert_close(spectra.cube(single.copy()), cube)
        assert_close(spectra.without(single, other), x - fft.fft2(y, axes=(0, 2)))
        assert_close(spectra.inverse(single), fft.ifft2(x, axes=(0, 2)))


@pytest.mark.parametrize(("loops", "kind"), [(255, CoreSpectra), (251, Spectra)])
def test_either_kind_takes_a_cube_back_to_nothing(loops, kind):
    spectra = spectra_for(np.hanning(loops), np.hanning(64), 2, is_real=False)
    assert type(spectra) is kind
    cube = spectra.cube(complex_normal(np.random.default_rng(0), loops, 2, 64).astype(np.complex64))
    left = spectra.without(cube, spectra.inverse(cube.copy()))
    assert np.linalg.norm(left) < 1e-6 * np.linalg.norm(cube)
