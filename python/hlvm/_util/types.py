"""Names for the array types."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Integers: TypeAlias = NDArray[np.intp]
Booleans: TypeAlias = NDArray[np.bool_]
AnyArray: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None


def read_only(array: AnyArray) -> Any:
    """Freeze an array that nobody else holds. One without axes becomes a NumPy scalar."""
    array.setflags(write=False)
    return array[()] if array.ndim == 0 else array
