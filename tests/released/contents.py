"""What objects hold, as JSON values, and comparisons that allow rounding and additions."""

import inspect
from pathlib import PurePath

import numpy as np
import pytest

from released import examples
from released.interface import public_attributes

LONGEST_LISTED = 32


def contents(value):
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool | int | float | str | None):
        return value
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, PurePath):
        return value.as_posix()
    if isinstance(value, np.ndarray):
        return array_contents(value)
    if isinstance(value, dict):
        return {name: contents(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [contents(item) for item in value]
    if isinstance(value, Exception):
        return {"args": list(value.args)}
    held = {name: getattr(value, name) for name in public_attributes(value)}
    return {name: contents(item) for name, item in held.items() if not inspect.isroutine(item)}


def array_contents(array):
    if array.dtype.names:
        return {name: array_contents(array[name]) for name in array.dtype.names}
    if array.size <= LONGEST_LISTED:
        return contents(array.tolist())
    # Unequal weights notice a change of order too.
    weighted = np.cos(np.arange(array.size)) @ array.ravel()
    return {"shape": list(array.shape), "weighted_sum": contents(weighted)}


def assert_holds(new, old, place="it"):
    """`new` has all that `old` has, to rounding. Its dicts may have more."""
    if isinstance(old, dict):
        for name, item in old.items():
            assert name in new, f"{place} lacks {name}"
            assert_holds(new[name], item, f"{place}.{name}")
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for index, item in enumerate(old):
            assert_holds(new[index], item, f"{place}[{index}]")
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=1e-7, abs=1e-10, nan_ok=True), place
    else:
        assert new == old, place


def assert_study_agrees(results, released_file, release):
    """The paper's method and the baseline give the release's rows, and the default is sound."""

    def key(row):
        return tuple(row[name] for name in ("sinr_db", "detector", "measure", "bin", "angle_deg"))

    rows = {key(row): row for row in results.rows}
    for old in examples.frozen_json(released_file, release)["rows"]:
        assert key(old) in rows
        if old["detector"] != "robust":
            numbers = {name: old[name] for name in ("value", "low", "high", "trials")}
            expected = {name: float("nan" if x is None else x) for name, x in numbers.items()}
            assert_holds(rows[key(old)], expected, str(key(old)))
    strong = results.select(detector="robust", sinr_db=35)
    (pd,), (pfa,) = (strong.select(measure=name).rows for name in ("pd", "pfa"))
    assert pd["trials"] == pfa["trials"] == 1100
    assert pd["value"] > 0.95
    assert pfa["value"] < 0.1


def assert_lists_the_target(found):
    target = examples.TARGET
    rows = found.targets[found.targets["bin"] == target.bin]
    assert set(rows["window"]) == set(range(np.size(found.detected)))
    assert rows["angle_deg"] == pytest.approx(target.angle_deg, abs=2.5)


def assert_lists_the_point(objects):
    radar, strongest = examples.radar(), objects[np.argmax(objects["sinr_db"])]
    bins = strongest["range_m"] / radar.range_bin_m
    assert bins == pytest.approx(examples.RANGE_BIN, abs=0.5)
    bins = strongest["velocity_mps"] / radar.velocity_bin_mps
    assert bins == pytest.approx(examples.DOPPLER_BIN, abs=0.5)
    assert strongest["angle_deg"] == pytest.approx(examples.ANGLE_DEG, abs=2)
