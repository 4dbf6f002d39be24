"""Refits the constants that cpp/window/constants.hpp marks as fitted, on empty or known scenes.

Each fit is printed beside the value in use. The false-alarm rates hardly tell `pool_mix` from
`pool_mix_slope`, so a refit may trade one for the other; the misfit says if that matters.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize

from hlvm.reference._constants import TUNED
from scenes import OFF_GRID, papers_places, scene
from trials import exact_share, plan_for, print_table, run_parts

SHAPES = ((5, 24), (8, 16), (8, 24), (8, 64), (16, 32))
LEVELS = (0.01, 0.002)
Misfit = Callable[[dict[str, float]], Sequence[float]]


def report(names: Sequence[str], misfit: Misfit) -> None:
    """Least squares by one long Gauss-Newton step, since counts of alarms are not smooth."""
    start = np.array([getattr(TUNED, name) for name in names])

    def at(values: np.ndarray) -> np.ndarray:
        return np.array(misfit(dict(zip(names, values, strict=True))))

    here, reach = at(start), 0.15 * np.maximum(start, 1)
    slopes = np.column_stack([(at(start + s) - at(start - s)) / 2 for s in np.diag(reach)])
    fitted = start + reach * optimize.lsq_linear(slopes, -here, (-2, 2)).x
    rows = [
        [name, f"{old:g}", f"{new:.2f}"]
        for name, old, new in zip(names, start, fitted, strict=True)
    ]
    spreads = (f"{np.sqrt(np.mean(x**2)):.3f}" for x in (here, at(fitted)))
    print_table(["Constant", "In use", "Refitted"], [*rows, ["RMS misfit", *spreads]])


def log_rates(method: str, effort: float) -> Misfit:
    """log of the true over the nominal false-alarm rate, in Gaussian clutter of each shape."""
    sources = [scene(n=n, k=k) for n, k in SHAPES]
    samples = [source.sample(round(50_000 * effort), seed=0) for source in sources]

    def misfit(constants: dict[str, float]) -> list[float]:
        pairs = zip(sources, samples, strict=True)
        statistics = [plan_for(s, constants, method=method).statistic(z) for s, z in pairs]
        return [math.log(np.mean(x > -math.log(p)) / p) for x in statistics for p in LEVELS]

    return misfit


def pool(effort: float) -> None:
    report(["pool_mix", "pool_mix_slope"], log_rates("gaussian", effort))


def even_bonus(effort: float) -> None:
    report(["even_bonus"], log_rates("robust", effort))


def residual_dof(effort: float) -> None:
    """Beside strong targets, a false row should come at the rate that `relief` allows."""
    sources = [scene(papers_places(30, OFF_GRID), k=k) for k in (16, 24)]
    sources.append(scene([(2 + 3 * i, 5 * i - 13, 30) for i in range(6)]))

    def misfit(constants: dict[str, float]) -> list[float]:
        constants = {**constants, "neighbour_handicap": math.inf}
        exact = [exact_share(s, round(6000 * effort), constants=constants) for s in sources]
        return [math.log((1 - share) / 1e-2) - TUNED.relief for share in exact]

    report(["residual_dof"], misfit)


if __name__ == "__main__":
    run_parts(__doc__, [pool, even_bonus, residual_dof])
