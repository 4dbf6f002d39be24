"""Arrays in three dimensions, and what each can be asked to search."""

import pickle

import numpy as np
import pytest

import hlvm
from hlvm import Array, InputError
from support import ARRAYS

GRID, RING = ARRAYS["grid"], ARRAYS["ring"]


def paper(array, **options):
    return hlvm.Detector(array, method="paper", **options)


def test_steering_follows_the_axes():
    array = Array([[0.25, 0, 0], [0, 0.25, 0], [0, 0, 0.25]])
    for direction, quarter_turn in (((90, 0), 0), ((0, 0), 1), ((0, 90), 2)):
        expected = np.where(np.arange(3) == quarter_turn, 1j, 1)
        np.testing.assert_allclose(array.steering(*direction), expected, atol=1e-15)
    assert GRID.steering([[1], [2]], [3, 4, 5]).shape == (12, 2, 3)


def test_a_line_steers_alike_however_it_is_given():
    rows = Array([[x, 0, 0] for x in Array.ula(5).positions])
    np.testing.assert_allclose(rows.steering([-70, 3], 20), Array.ula(5).steering([-70, 3], 20))


def test_the_elements_of_a_grid_and_a_ring():
    assert Array.ura(2, 2, 0.4).positions.tolist() == [
        [0, 0, 0],
        [0.4, 0, 0],
        [0, 0, 0.4],
        [0.4, 0, 0.4],
    ]
    expected = [[0, 2, 0], [2, 0, 0], [0, -2, 0], [-2, 0, 0]]
    np.testing.assert_allclose(Array.uca(4, 2).positions, expected, atol=1e-15)
    assert pickle.loads(pickle.dumps(GRID)) == GRID != RING
    assert GRID.select([0, 4]).positions.tolist() == [[0, 0, 0], [0, 0, 0.5]]


@pytest.mark.parametrize(
    ("array", "options", "cause"),
    [
        (GRID, {"sector": (-120, 120)}, "front from back"),
        (RING, {"elevation": (-10, 30)}, "up from down"),
        (Array.ula(8), {"elevation": (-10, 10)}, "lie on a line"),
        (GRID, {"channels": [0, 1, 2, 3], "elevation": (0, 10)}, "lie on a line"),
        (Array.ura(1, 4), {}, "cannot tell azimuths apart"),
        (GRID, {"elevation": (20, 10)}, "the lower first"),
        (GRID, {"elevation": (0, 100)}, "from the horizon"),
        (GRID, {"elevation": 10}, "two angles"),
        (RING, {"sector": (170, -170)}, r"\(150, 210\)"),
        (GRID, {"angles": [[0, 0]], "elevation": (0, 1)}, "not both"),
    ],
)
def test_what_an_array_cannot_search_is_refused(array, options, cause):
    with pytest.raises(InputError, match=cause):
        paper(array, **options)


@pytest.mark.parametrize(
    ("array", "options", "cause"),
    [
        (Array(GRID.positions * [2, 1, 1]), {}, "ambiguous.*azimuth"),
        (Array(GRID.positions * [1, 1, 2]), {}, "ambiguous.*elevation"),
        (Array(GRID.positions[:, [1, 0, 2]]), {}, "mirror image"),
        (Array(GRID.positions * 0.0039), {}, "in metres"),
        (Array(np.arange(8) * 0.0625), {}, "in metres"),
        (Array(GRID.positions * 3.9), {}, "in millimetres"),
        (Array(np.arange(8) * 1.95), {}, "in millimetres"),
    ],
)
def test_what_an_array_cannot_tell_apart_is_warned_of(array, options, cause):
    with pytest.warns(hlvm.HlvmWarning, match=cause):
        paper(array, **options)


def test_sound_arrays_get_no_warning():
    detectors = [paper(array) for array in ARRAYS.values()] + [
        paper(GRID, sector=(-90, 90), elevation=(-60, 60)),
        paper(RING, elevation=(0, 60)),
        paper(Array(GRID.positions * [1, 1, 2]), elevation=(-25, 25)),
    ]
    assert all(pickle.loads(pickle.dumps(detector)) for detector in detectors)


def test_two_coordinates_are_not_guessed_at():
    with pytest.raises(InputError, match="x, 0, z"):
        Array([[0, 0], [0.5, 0], [0, 0.5]])


@pytest.mark.parametrize(
    ("name", "direction", "grid"),
    [("grid", (20, -15), (20, -15)), ("1843", (-30, 10), (-30, 10)), ("ring", (180, 0), (-180, 0))],
)
def test_the_papers_method_takes_a_grid_of_directions(name, direction, grid):
    array = ARRAYS[name]
    noise = np.random.default_rng(1).normal(size=(len(array), 64, 2)) @ [1, 1j]
    noise[:, 9] += 30 * array.steering(*direction)
    angles = np.arange(-60, 61, 10) if name != "ring" else None
    rows = hlvm.detect(noise, array, method="paper", angles=angles, threshold=20).targets
    assert (rows["bin"].tolist(), rows["angle_deg"].tolist()) == ([9], [grid[0]])
    if name == "ring":
        assert "elevation_deg" not in rows.dtype.names
    else:
        assert rows["elevation_deg"] == grid[1]
        assert 5 / 12**0.5 < rows["elevation_std_deg"] < 2
        core, plain = (
            f(noise, array, angles=[grid, (0, 0)]) for f in (hlvm.fit, hlvm.reference.fit)
        )
        assert core.elevations_deg.tolist() == [grid[1], 0]
        np.testing.assert_allclose(core.statistic, plain.statistic)
