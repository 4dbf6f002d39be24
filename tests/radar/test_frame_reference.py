"""The core's detector of a frame against the definitions in plain NumPy, with the true noise."""

import numpy as np
import pytest

from hlvm import radar
from hlvm.radar._processing.transform import Transform
from hlvm.reference._frame import THREE, Axis, best_beam, cube
from recordings import RAISED, described, echo, in_bins, noise_of

SCENE = [(10.3, 4.3, -30, 55), (20.4, 5.2, 10, 45), (35.5, -7.4, -20, 25), (50.8, -5, 40, 35)]
CASES = {
    "line": ({}, {}),
    "four channels": ({"tx_positions": [(0, 0)]}, {"window": "blackman"}),
    "static removed": ({}, {"remove_static": True}),
    "odd loops": ({"loops": 33}, {}),
    "elevation": ({"tx_positions": RAISED}, {"elevation": (-30, 30)}),
    "large": ({"tx_positions": [(2 * n, 0) for n in range(9)]}, {}),
    "large plane": (
        {"tx_positions": [(2 * (n % 3), 0.5 * (n // 3)) for n in range(9)]},
        {"elevation": (-40, 40)},
    ),
}


class Case:
    def __init__(self, name):
        changes, options = CASES[name]
        self.radar, rng = described(**changes), np.random.default_rng(0)
        count = len(self.radar.array)
        jammer = 10 * np.exp(-2.6j * np.arange(count))[:, None] * (name == "line")
        samples = noise_of(self.radar, rng) + jammer * noise_of(self.radar, rng)[:, :1]
        samples += sum(echo(self.radar, *point) for point in SCENE)
        window, notch = options.get("window", "hann"), options.get("remove_static", False)
        self.doppler = Axis(Transform(self.radar.loops, window).taper, notch=notch)
        self.range = Axis(Transform(self.radar.samples, window).taper)
        self.z = cube(samples, self.doppler, self.range)
        gain = np.sum(self.doppler.taper**2) * np.sum(self.range.taper**2)
        self.covariance = gain * (np.eye(count) + jammer @ jammer.conj().T)
        self.frame = radar.Processor(self.radar, pfa=1e-7, **options).process(samples)

    def turns(self, doppler):
        turn = np.arange(len(self.radar.array)) // self.radar.receivers
        return np.exp(2j * np.pi * doppler * turn / (self.radar.transmitters * self.radar.loops))

    def cell(self, doppler_bin, range_bin):
        return self.z[doppler_bin + self.radar.loops // 2, :, range_bin]


@pytest.fixture(params=CASES)
def case(request, isa):
    return Case(request.param)


def test_the_windows_are_the_transforms_corrected_for_the_turns(case):
    speeds = np.arange(case.radar.loops) - case.radar.loops // 2
    expected = case.z / np.array([case.turns(speed) for speed in speeds])[..., np.newaxis]
    np.testing.assert_allclose(case.frame.windows, expected, atol=1e-5 * np.abs(expected).max())


def test_a_cell_has_the_sinr_and_the_angle_of_its_best_beam(case):
    cells = case.frame.cells[case.frame.cells["sinr_db"] > 22]
    assert len(cells) > 20
    angles = np.arange(-60, 60, 0.05)
    steering = case.radar.array.steering(angles)
    for cell in cells:
        z = case.cell(cell["doppler_bin"], cell["bin"])
        turned = steering * case.turns(cell["doppler_bin"])[:, np.newaxis]
        best, sinr = best_beam(z, turned, case.covariance)
        # The core learns the covariance and the level from some hundreds of cells.
        assert cell["sinr_db"] == pytest.approx(10 * np.log10(sinr), abs=1.5)
        assert cell["angle_deg"] == pytest.approx(angles[best], abs=1)


def test_a_point_lies_where_the_tapers_response_fits_its_beam(case):
    points = np.sort(case.frame.points, order="range_m")
    assert len(points) == len(SCENE)
    beat_per_speed = radar.Processor(case.radar)._pipeline.plan.range_per_doppler
    for point, (range_bin, doppler, angle) in zip(points, in_bins(points, case.radar), strict=True):
        range_bin += doppler * beat_per_speed
        v = case.radar.array.steering(angle) * case.turns(doppler)
        weights = np.linalg.solve(case.covariance, v).conj()
        row, column, sinr = round(doppler), round(range_bin), 10 ** (point["sinr_db"] / 10)
        down = np.abs([weights @ case.cell(at, column) for at in row + THREE])
        along = np.abs([weights @ case.cell(row, at) for at in column + THREE])
        for axis, centre, heights, position, deviation in (
            (
                case.doppler,
                row,
                down,
                doppler,
                point["velocity_std_mps"] / case.radar.velocity_bin_mps,
            ),
            (case.range, column, along, range_bin, point["range_std_m"] / case.radar.range_bin_m),
        ):
            # The core's beam is that of the covariance it learned, so it has other noise in part.
            assert position == pytest.approx(axis.locate(centre, heights), abs=2 * deviation)
            finest = 0.005  # that the core claims
            expected = np.hypot(axis.deviation(centre, position, sinr), finest)
            assert deviation == pytest.approx(expected, rel=0.05)
