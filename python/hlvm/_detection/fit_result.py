"""The state of the paper's EM."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hlvm._arrays import AnySearch
from hlvm._util import AnyArray, Complexes, Floats, Integers


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Every estimate of the paper's EM, as `fit` returns them. It is read-only.

    N counts the channels, K the bins and G the grid's directions. Batch axes go in front of the
    shapes below.

    Attributes:
        target_probability: q_k, the posterior that bin k holds a target, (K,).
        angle_probability: r_kn, the posterior of its angle if it does, (K, G).
        amplitudes: a_kn, of a target in bin k at grid angle n, in the unit of the data, (K, G).
        covariance: M, of the interference, (N, N).
        target_prior: pi_1, the prior that a bin holds a target.
        angle_prior: p_n, the prior that a target lies at grid angle n, (G,).
        log_likelihood: L at the start and after each iteration, (iterations + 1,). A window
            that met `tol` early repeats its last value.
        statistic: The last L, less the log-likelihood with no targets.
        iterations: How many iterations were run.
        angles_deg: The grid's azimuths, (G,), without batch axes.
        elevations_deg: Its elevations, (G,), if elevation was searched; else None.
        grid: The value on each axis, (G,), by name. It is the one to use with a `Steering`, whose
            `angles_deg` are NaN if it has no such axis.

    Examples:
        >>> state = hlvm.fit(hlvm.Scenario.paper(sinr_db=25).sample(seed=0), sector=(-20, 20))
        >>> state.amplitudes.shape
        (24, 21)
        >>> float(state.angles_deg[state.angle_probability[5].argmax()])
        -16.0
    """

    target_probability: Floats
    angle_probability: Floats
    amplitudes: Complexes
    covariance: Complexes
    target_prior: Floats
    angle_prior: Floats
    log_likelihood: Floats
    statistic: Floats
    iterations: Integers
    angles_deg: Floats
    elevations_deg: Floats | None = None
    grid: Mapping[str, Floats] | None = None

    def __repr__(self) -> str:
        *batch, bins, angles = self.amplitudes.shape
        sizes = f"N={self.covariance.shape[-1]}, K={bins}, G={angles}"
        if batch:
            return f"<Fit of a batch {tuple(batch)}: {sizes}>"
        listed = np.flatnonzero(self.target_probability > 0.5).tolist()
        return f"<Fit: {sizes}, statistic {float(self.statistic):.3f}, MAP bins {listed}>"


_PER_WINDOW = tuple(name for name in Fit.__annotations__ if not name.endswith(("_deg", "grid")))


def fit_from_flat(
    fields: Mapping[str, AnyArray], batch_shape: tuple[int, ...], search: AnySearch
) -> Fit:
    """From arrays with one flat axis of windows."""
    shaped = {}
    for name in _PER_WINDOW:
        array = fields[name]
        array.setflags(write=False)
        shaped[name] = array.reshape(batch_shape + array.shape[1:]) if batch_shape else array[0]
    grid = dict(zip(search.axes, search.points.T, strict=True))
    angles = grid["angle_deg"] if "angle_deg" in grid else np.full(len(search.points), np.nan)
    return Fit(**shaped, angles_deg=angles, elevations_deg=grid.get("elevation_deg"), grid=grid)
