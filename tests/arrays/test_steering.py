"""Steering vectors of any kind: against an Array, exact vectors, and the Cramér-Rao bound."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat

import hlvm
from hlvm import Array, Steering
from hlvm._arrays import std_column
from hlvm._cli import main
from support import assert_rate, noise, scene

ANGLES = np.arange(-90, 91, 3.0)
LINE = Steering(Array.ula(8).steering(ANGLES).T, angle_deg=ANGLES)
SPACE_TIME = Steering.space_time(Array.ula(3), 4)
RIDGE = hlvm.Clutter(30, 0, ridge=1)


def coupled(angles):
    """Elements with a pattern, and coupled to their neighbours."""
    mixing = np.eye(8) + 0.2j * (np.eye(8, k=1) + np.eye(8, k=-1))
    return (mixing @ Array.ula(8).steering(angles) * np.cos(np.radians(angles))).T


def cube():
    az, el, doppler = np.linspace(-50, 50, 11), np.linspace(-30, 30, 5), np.arange(10) / 10 - 0.5
    space = Array.ura(3, 2).steering(az[:, np.newaxis], el)
    time = np.exp(2j * np.pi * np.outer(doppler, range(3)))
    vectors = np.einsum("nae,dp->aedpn", space, time).reshape(11, 5, 10, 18)
    return Steering(vectors, angle_deg=az, elevation_deg=el, doppler=doppler)


FINE = np.arange(-60, 60.1, 0.5)
# Each has a scene, and a target's place on each axis. The Doppler lies beside the seam.
KINDS = {
    "space-time": (SPACE_TIME, RIDGE, {"angle_deg": 13.3, "doppler": 0.497}),
    "near field": (
        Steering.near_field(Array.ula(12), (6, 60)),
        hlvm.Clutter(),
        {"angle_deg": 13.3, "distance_wavelengths": 9.7},
    ),
    "measured": (
        Steering.measured(coupled(FINE) * (1 + 0.03 * noise(FINE.size, 8)), angle_deg=FINE),
        hlvm.Clutter(),
        {"angle_deg": 13.3},
    ),
    "three axes": (cube(), None, {"angle_deg": 13.3, "elevation_deg": 7, "doppler": 0.46}),
}


@pytest.mark.parametrize("method", ["robust", "gaussian", "compound"])
def test_a_table_of_a_line_finds_what_the_line_does(method):
    factors = 10 ** (np.cos(np.radians(ANGLES))) * np.exp(0.3j * np.arange(ANGLES.size))
    table = Steering((LINE.vectors * factors[:, np.newaxis])[::-1], angle_deg=ANGLES[::-1])
    z = scene(targets=[(5, -15, 32), (9, 50, 40), (12, 5, 60)]).sample(20, seed=0)
    own, plain = (
        hlvm.detect(z, array, sector=(-20, 20), method=method, pfa=1e-6).targets
        for array in (table, Array.ula(8))
    )
    assert own.dtype == plain.dtype
    assert own["bin"].tolist() == plain["bin"].tolist() == [5, 12] * 20
    assert (abs(own["angle_deg"] - plain["angle_deg"]) < 0.05 * plain["angle_std_deg"]).all()
    np.testing.assert_allclose(own["angle_std_deg"], plain["angle_std_deg"], 0.03)
    echoes = own["amplitude"] * table.at(angle_deg=own["angle_deg"])
    np.testing.assert_allclose(
        echoes, plain["amplitude"] * Array.ula(8).steering(plain["angle_deg"]), 0.02
    )


def test_the_papers_method_keeps_to_the_grid_of_the_table():
    z, grid = hlvm.Scenario.paper(20).sample(10, seed=0), ANGLES[abs(ANGLES) <= 20]
    options = {"method": "paper", "threshold": 10}
    own = hlvm.detect(z, LINE, sector=(-20, 20), **options)
    plain = hlvm.detect(z, angles=grid, **options)
    np.testing.assert_allclose(own.statistic, plain.statistic, 1e-9)
    for name in plain.targets.dtype.names:
        np.testing.assert_allclose(own.targets[name], plain.targets[name], 1e-4, err_msg=name)
    state = hlvm.fit(noise(12, 30), SPACE_TIME)
    assert state.amplitudes.shape == (30, state.grid["doppler"].size)


@pytest.mark.parametrize("name", KINDS)
def test_estimates_are_near_the_bound_with_honest_errors(name):
    steering, clutter, point = KINDS[name]
    target = hlvm.Target.from_vector(5, steering.at(**point), 30)
    source = hlvm.Scenario(steering, 3 * len(steering), targets=[target], clutter=clutter)
    rows = hlvm.detect(source.sample(300, seed=0), steering, pfa=1e-5).targets
    assert rows["bin"].tolist() == [5] * 300
    assert abs(rows["sinr_db"].mean() - 30) < 0.5
    bounds = np.ravel(hlvm.baselines.cramer_rao_deg(source))
    for (axis, truth), bound in zip(point.items(), bounds, strict=True):
        error = rows[axis] - truth
        error = (error + 0.5) % 1 - 0.5 if axis == "doppler" else error
        assert 1 < math.sqrt(np.mean(error**2)) / bound < 1.45
        assert_rate(abs(error) < 2 * rows[std_column(axis)], 0.94, 0.965)


@pytest.mark.slow
@pytest.mark.parametrize("name", KINDS)
def test_the_grids_geometry_gives_the_threshold(name):
    steering, clutter, _ = KINDS[name]
    z = hlvm.Scenario(steering, 3 * len(steering), clutter=clutter).sample(3000, seed=0)
    assert_rate(hlvm.detect(z, steering, pfa=0.05, max_wait_s=0).detected, 0.04, 0.065)


def test_the_builders_give_the_exact_vectors_between_their_points():
    v = np.kron(np.exp(2j * np.pi * 0.123 * np.arange(4)), Array.ula(3).steering(-37.7))
    for doppler in (0.123, 1.123):
        np.testing.assert_allclose(SPACE_TIME.at(angle_deg=-37.7, doppler=doppler), v, atol=2e-3)
    x, sine = np.arange(12) / 2 - 2.75, math.sin(math.radians(21.3))
    paths = np.sqrt(7.3**2 - 2 * 7.3 * x * sine + x**2)
    near = KINDS["near field"][0].at(angle_deg=21.3, distance_wavelengths=7.3)
    ratio = near / (7.3 / paths * np.exp(-2j * np.pi * (paths - 7.3)))
    assert ratio.std() < 1e-4
    assert abs(ratio.mean() - 1) < 0.01  # a common factor is interpolated only linearly
    error = abs(KINDS["measured"][0].vectors / coupled(FINE) - 1)
    assert np.sqrt(np.mean(error**2)) < 0.02


def test_clutter_and_jammers_have_the_covariances_of_theory():
    clutter = hlvm.Clutter(10, 0.8, 20)
    np.testing.assert_allclose(
        clutter.covariance(LINE), clutter.covariance(Array.ula(8)), atol=0.05
    )
    steering = Steering.space_time(Array.ula(4), 8)
    eigenvalues = np.linalg.eigvalsh(RIDGE.covariance(steering))
    assert np.sum(eigenvalues > 1e-6 * eigenvalues[-1]) == 4 + 8 - 1  # Brennan's rule
    v = Array.ula(4).steering(35)
    jammed = hlvm.Scenario(steering, 40, jammers=[hlvm.Jammer(35, 0)]).covariance
    np.testing.assert_allclose(
        jammed, np.kron(np.eye(8), np.eye(4) + np.outer(v, v.conj())), atol=1e-3
    )


def test_baselines_and_studies_take_it():
    target = hlvm.Target(5, 12, 22, at={"doppler": -0.25})
    source = hlvm.Scenario(SPACE_TIME, 40, targets=[target], clutter=RIDGE)
    detectors = {
        "hlvm": hlvm.Detector(SPACE_TIME),
        "kelly": hlvm.baselines.Kelly(SPACE_TIME, 12, 5, at={"doppler": -0.25}),
        "ideal": hlvm.baselines.MatchedFilter(SPACE_TIME, source.covariance),
    }
    options = {"trials": 50, "pfa": 0.01, "thresholds": {"ideal": 15}}
    rows = hlvm.study.Study(source, detectors, **options).run(progress=False).rows
    values = {(row["detector"], row["measure"]): row["value"] for row in rows}
    assert [values[name, "pd"] for name in detectors] == [1, 1, 1]
    bound = hlvm.baselines.cramer_rao_deg(source)[0, 0]
    assert 0.7 < values["hlvm", "target_rmse_deg"] / bound < 1.7


def test_a_study_without_angles_scores_the_bins():
    tones = Steering(LINE.vectors, tone=ANGLES)
    source = hlvm.Scenario(tones, 24, targets=[hlvm.Target(5, None, 25, at={"tone": 10})])
    rows = hlvm.study.Study(source, [hlvm.Detector(tones)], trials=20).run(progress=False).rows
    values = {row["measure"]: row["value"] for row in rows}
    assert values["all_found"] == 1
    assert "angle_rmse_deg" not in values


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_the_command_line_reads_it_and_training_data_from_files(tmp_path, capsys, suffix):
    arrays = {
        "doppler": SPACE_TIME.axes["doppler"],
        "vectors": SPACE_TIME.vectors,
        **SPACE_TIME.axes,
    }
    file = tmp_path / f"steering{suffix}"
    np.savez(file, **arrays) if suffix == ".npz" else savemat(file, arrays)
    assert hlvm.io.load_steering(file) == SPACE_TIME
    source = hlvm.Scenario(SPACE_TIME, 50, targets=[hlvm.Target(1, 12, 40, at={"doppler": 0.3})])
    z = source.sample(seed=0)
    np.savez(tmp_path / "z.npz", z=z[:, :2], t=z[:, 2:])
    data = [str(tmp_path / "z.npz"), "--var", "z", "--training-var", "t"]
    assert main(["detect", *data, "--steering", str(file), "--format", "csv"]) == 0
    header, row = capsys.readouterr().out.splitlines()
    cells = dict(zip(header.split(","), map(float, row.split(",")), strict=True))
    assert (cells["bin"], round(cells["angle_deg"]), round(cells["doppler"], 2)) == (1, 12, 0.3)

    toml = f'bins = 50\narray = {{ file = "{file.name}" }}\n'
    toml += "targets = [{ bin = 1, angle_deg = 12, sinr_db = 40, at = { doppler = 0.3 } }]"
    (tmp_path / "scene.toml").write_text(toml)
    assert np.array_equal(hlvm.study.load_scenario(tmp_path / "scene.toml").sample(seed=0), z)


class Coupled(Array):
    def steering(self, angles_deg, elevations_deg=0):
        return coupled(np.ravel(angles_deg)).T.reshape(8, *np.shape(angles_deg))


@pytest.mark.parametrize("channels", [None, [6, 0, 1, 2, 3, 5]])
@pytest.mark.parametrize("method", ["robust", "paper"])
def test_an_arrays_own_steering_is_honoured(method, channels):
    array, level = Coupled(np.arange(8) / 2), 30 if method == "robust" else 25
    z = scene(array=array, clutter=None, targets=[(5, 40, level)]).sample(30, seed=0)
    options = {"method": method, "channels": channels, "threshold": 15}
    plain = hlvm.Detector(Array.ula(8), **options).statistic(z)
    detector = pickle.loads(pickle.dumps(hlvm.Detector(array, **options)))
    rows = detector.detect(z).targets
    assert np.median(rows["angle_deg"][rows["bin"] == 5]) == pytest.approx(40, abs=0.2)
    assert detector.statistic(z).mean() > plain.mean() + 1


def test_it_pickles_and_an_axis_may_hold_one_value():
    one = Steering(SPACE_TIME.vectors[:, 9:10], angle_deg=SPACE_TIME.axes["angle_deg"], doppler=[7])
    detector = pickle.loads(pickle.dumps(hlvm.Detector(one, channels=range(1, 12))))
    z = hlvm.Scenario(one, 40, targets=[hlvm.Target(3, 20, 40)]).sample(seed=0)
    (row,) = detector.detect(z).targets
    assert (round(row["angle_deg"]), row["doppler"], row["doppler_std"]) == (20, 7, 0)
    single = Steering(LINE.vectors[:1], look=[0])
    z = noise(200, 8, 24)
    np.testing.assert_allclose(
        hlvm.detect(z, single).statistic, hlvm.detect(z, angles=[-90]).statistic, 1e-6
    )


def test_a_coarse_grid_gets_a_warning():
    with pytest.warns(hlvm.HlvmWarning, match="finer grid of beam"):
        hlvm.detect(noise(8, 24), Steering(np.fft.fft(np.eye(8)), beam=range(8)))


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: Steering(LINE.vectors), "one to three named axes"),
        (lambda: Steering(LINE.vectors.T, angle_deg=ANGLES), "first axis to the end"),
        (lambda: Steering(LINE.vectors, bin=ANGLES), "names a column"),
        (lambda: Steering(LINE.vectors, x=abs(ANGLES)), "repeats a value"),
        (lambda: Steering(LINE.vectors * np.nan, x=ANGLES), "finite"),
        (lambda: Steering(LINE.vectors * ANGLES[:, np.newaxis], x=ANGLES), "at x = 0 is zero"),
        (lambda: Steering.near_field(Array.ula(16), (2, 50)), "within the array"),
        (lambda: KINDS["measured"][0].at(angle_deg=70), "beyond the steering vectors' grid"),
        (lambda: hlvm.detect(noise(8, 24), LINE, angles=[0]), "its own grid"),
        (lambda: hlvm.detect(noise(8, 24), LINE, elevation=(0, 5)), "axis called elevation_deg"),
        (lambda: hlvm.detect(noise(8, 24), LINE, sector=(0, 100)), "within the steering vectors"),
        (
            lambda: replace(scene(targets=[(1, 0, 9)]), array=SPACE_TIME),
            "each of angle_deg, doppler",
        ),
        (lambda: scene(clutter=RIDGE).sample(), "needs pulses"),
        (lambda: hlvm.Target.from_vector(1, [0, 0], 9), "not all zero"),
    ],
)
def test_bad_input_is_named(act, message):
    with pytest.raises(hlvm.InputError, match=message):
        act()


def test_the_plot_is_by_its_axes():
    pytest.importorskip("matplotlib")
    z = noise(12, 40)
    figure = hlvm.plot.windows(z, hlvm.detect(z, SPACE_TIME), SPACE_TIME)
    assert (figure.axes[1].get_xlabel(), figure.axes[1].get_ylabel()) == ("angle_deg", "doppler")
