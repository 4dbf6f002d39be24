"""The core's checks of a window, so that the reference refuses the same data."""

import numpy as np

from hlvm._detection import Status
from hlvm._util import AnyArray, Booleans, Complexes, Floats

MAX_CONDITION = 1e12


def adjoint(x: Complexes) -> Complexes:
    return x.conj().swapaxes(-1, -2)


def unit_scale(z: Complexes) -> Floats:
    """For each window a power of two near its largest sample, shaped to divide it."""
    peak = np.abs(z.view(float)).max(axis=(-2, -1), keepdims=True)
    scale: Floats = np.ldexp(0.5, np.frexp(peak)[1])
    return scale


def is_singular(matrix: Complexes, floor: Floats | float) -> Booleans:
    """Whether floor x tr(matrix^-1) passes the limit."""
    eigenvalues = np.maximum(np.linalg.eigvalsh(matrix), 1e-100)
    singular: Booleans = floor * (1 / eigenvalues).sum(axis=-1) >= MAX_CONDITION
    return singular


def screen(z: Complexes) -> AnyArray:
    """The `Status` of each window in (count, N, K)."""
    finite = np.asarray(np.isfinite(z).all(axis=(1, 2)))
    z = np.where(finite[:, None, None], z, 0)
    z = z / unit_scale(z)
    scatter = z @ adjoint(z)
    mean_power = np.trace(scatter, axis1=1, axis2=2).real / z.shape[1]
    return np.select(
        [
            ~finite,
            z.real.any(axis=(1, 2)) != z.imag.any(axis=(1, 2)),
            (mean_power == 0) | is_singular(scatter, mean_power),
        ],
        [Status.NOT_FINITE, Status.NOT_COMPLEX, Status.SINGULAR],
        Status.OK,
    )
