"""The table of docs/window-results.md: the default method on steering vectors of other kinds."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import hlvm
from hlvm._arrays import std_column
from trials import detect, print_table, rates, run_parts


def scenes() -> Iterator[tuple[str, hlvm.Scenario, dict[str, float]]]:
    """Each with a target's place on every axis."""
    jammers = [hlvm.Jammer(35, 40)]
    stap = hlvm.Steering.space_time(hlvm.Array.ula(4), 8)
    place = {"angle_deg": 13.3, "doppler": 0.31}
    yield "Space-time, 4 x 8", hlvm.Scenario(stap, 96), place
    ridge = hlvm.Clutter(30, 0, ridge=1)
    yield (
        "With a ridge and a jammer",
        hlvm.Scenario(stap, 96, clutter=ridge, jammers=jammers),
        place,
    )

    near = hlvm.Steering.near_field(hlvm.Array.ula(16), (8, 100))
    place = {"angle_deg": 13.3, "distance_wavelengths": 15}
    yield "Near field, N = 16", hlvm.Scenario(near, 48, clutter=hlvm.Clutter()), place

    angles, rng = np.arange(-60, 61), np.random.default_rng(0)
    coupling = np.eye(8) + 0.2j * (np.eye(8, k=1) + np.eye(8, k=-1))
    table = (coupling @ hlvm.Array.ula(8).steering(angles) * np.cos(np.radians(angles))).T
    table *= 1 + 0.02 * rng.normal(size=(*table.shape, 2)) @ [1, 1j]
    measured = hlvm.Steering.measured(table, angle_deg=angles)
    source = hlvm.Scenario(measured, 24, clutter=hlvm.Clutter(), jammers=jammers)
    yield "Noisy table, N = 8, jammed", source, {"angle_deg": 13.3}

    az, el, doppler = np.linspace(-50, 50, 15), np.linspace(-30, 30, 7), np.linspace(-0.5, 0.5, 13)
    space = hlvm.Array.ura(3, 2).steering(az[:, None], el)
    vectors = np.einsum("nae,dp->aedpn", space, np.exp(2j * np.pi * np.outer(doppler, range(4))))
    cube = hlvm.Steering(
        vectors.reshape(15, 7, 13, 24), angle_deg=az, elevation_deg=el, doppler=doppler
    )
    place = {"angle_deg": 13.3, "elevation_deg": 7, "doppler": 0.31}
    yield "Three axes, N = 24", hlvm.Scenario(cube, 72, clutter=ridge), place


def kinds(effort: float) -> None:
    def row(name: str, empty: hlvm.Scenario, place: dict[str, float]) -> list[str]:
        target = hlvm.Target.from_vector(5, empty.array.at(**place), 30)
        full = replace(empty, targets=[target])
        rows = detect(full, round(1000 * effort), sector=None).targets
        rows = rows[rows["bin"] == 5]
        errors = np.array([rows[axis] - value for axis, value in place.items()])
        ratios = np.sqrt(np.mean(errors**2, axis=1)) / np.ravel(hlvm.baselines.cramer_rao_deg(full))
        within = np.mean(abs(errors) < 2 * np.array([rows[std_column(a)] for a in place]))
        alarms = rates(empty, 2e4 * effort, sector=None)
        return [name, alarms, " / ".join(f"{x:.2f}" for x in ratios), f"{100 * within:.0f}"]

    heads = ["Vectors", "True over nominal pfa", "RMSE over the bound", "% within 2 std"]
    print_table(heads, (row(*case) for case in scenes()))


if __name__ == "__main__":
    run_parts(__doc__, [kinds])
