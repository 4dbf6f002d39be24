"""Checks of the numbers that users pass as options."""

import math
import numbers
import reprlib
from collections.abc import Iterable

import numpy as np

from hlvm._util.errors import InputError
from hlvm._util.types import AnyArray, Floats, Seed


def whole_number(name: str, value: object, low: int, high: float = math.inf) -> int:
    if isinstance(value, (int, numbers.Integral)) and not isinstance(value, bool):
        number = int(value)
        if low <= number <= high:
            return number
    wanted = f"of at least {low}" if high == math.inf else f"from {low} to {high:,}"
    raise InputError(f"{name} must be a whole number {wanted}, not {_shown(value)}.")


def real_number(
    name: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    exclusive: bool = False,
) -> float:
    """A finite number between the bounds, which are allowed unless `exclusive`."""
    if isinstance(value, (float, numbers.Real)) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
        inside = low < number < high if exclusive else low <= number <= high
        if inside and math.isfinite(number):
            return number
    bounds = []
    if low > -math.inf:
        bounds.append(f" {'above' if exclusive else 'at least'} {low:g}")
    if high < math.inf:
        bounds.append(f" {'below' if exclusive else 'at most'} {high:g}")
    raise InputError(
        f"{name} must be a finite number{',' if bounds else ''}{' and'.join(bounds)}, "
        f"not {_shown(value)}."
    )


def finite_array(name: str, values: object, *, allow_complex: bool = False) -> AnyArray:
    """A new float64 or complex128 array of the values."""
    try:
        array = np.array(values)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in ("iufc" if allow_complex else "iuf") or not np.isfinite(array).all():
        kind = "numbers" if allow_complex else "real numbers"
        raise InputError(f"{name} must be finite {kind}, not {_shown(values)}.")
    return array.astype(np.complex128 if allow_complex else np.float64)


def angles_in_view(name: str, values: object) -> Floats:
    angles = finite_array(name, values)
    if (np.abs(angles) > 90).any():
        raise InputError(
            f"{name} must lie from -90 to 90 degrees, measured from broadside, but "
            f"{angles.flat[np.abs(angles).argmax()]:g} was given. A line array sees an angle "
            "past 90 as its mirror image."
        )
    return angles


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    listed = ", ".join(repr(choice) for choice in choices)
    raise InputError(f"{name} must be one of {listed}, not {_shown(value)}.")


def generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            "seed must be a whole number of at least 0, a NumPy SeedSequence or Generator, "
            f"or None, not {_shown(seed)}."
        ) from None


def _shown(value: object) -> str:
    try:
        return reprlib.repr(value.tolist() if isinstance(value, np.generic | np.ndarray) else value)
    except ValueError:  # Python refuses to write it out
        return "a number of thousands of digits"
