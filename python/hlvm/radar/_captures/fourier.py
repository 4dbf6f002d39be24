"""SciPy's transforms, which are slow to import, but far faster than NumPy's in single precision."""

from typing import Any


def fft() -> Any:
    import scipy.fft

    return scipy.fft
