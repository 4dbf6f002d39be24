"""The paper's EM, through the compiled core."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from hlvm._arrays import Antenna, plan_any_search
from hlvm._detection.diagnosis import raise_for_status
from hlvm._detection.em_options import DEFAULT_RHO, EmOptions
from hlvm._detection.fit_result import Fit, fit_from_flat
from hlvm._detection.methods import PaperMethod
from hlvm._detection.windows import Windows
from hlvm._util import describe_duration, estimated_seconds, require_memory, thread_count, warn


def fit(
    z: ArrayLike,
    array: Antenna | None = None,
    *,
    sector: tuple[float, float] | None = None,
    elevation: tuple[float, float] | None = None,
    angles: ArrayLike | None = None,
    iterations: int | None = None,
    rho: float = DEFAULT_RHO,
    tol: float | None = None,
    channels: Sequence[int] | None = None,
    threads: int | None = None,
) -> Fit:
    """Run the EM of Yan, Hao, Han, Ricci, Hu and Orlando, and return all of its state.

    Args:
        z: Complex windows, (..., N, K), with K > N. As in the paper, every bin counts, even one
            that is all zero.
        array: An `Array` or a `Steering`. The default is a uniform line, half a wavelength apart.
        sector: The lowest and highest azimuth in degrees: (-60, 60), or a ring's whole circle.
        elevation: The same in elevation: (-45, 45) for an array with height, and else (0, 0).
        angles: The grid itself in degrees, in place of `sector`: azimuths, or (G, 2) rows of
            azimuth and elevation.
        iterations: How many to run: 4 by default. With `tol` it is the most, 100 by default.
        rho: The parameter of the generalised information criterion (GIC).
            A target bin pays c = 1.5 (1 + rho).
        tol: Stop a window once |L_m - L_(m-1)| < tol |L_m|. This is the paper's rule; L holds
            log det M, so the rule depends on the unit of `z`.
        channels: The channels to use, if not all.
        threads: The default is every core that the process may use.

    Returns:
        The estimates and posteriors after the last iteration. No threshold is applied.

    Raises:
        InputError: For unusable data or options, and if a window's covariance collapses.

    Examples:
        >>> z = hlvm.Scenario.paper(sinr_db=25).sample(seed=0)
        >>> state = hlvm.fit(z, sector=(-20, 20))
        >>> np.flatnonzero(state.target_probability > 0.5).tolist()
        [5, 12, 15]
    """
    options = EmOptions.checked(iterations, rho, tol)
    threads = thread_count(threads)
    windows = Windows(z)
    array = windows.array_or_default(array, channels)
    search = plan_any_search(array, sector, angles, channels, elevation)
    windows.check_against(search)
    method = PaperMethod(search, options)

    work = windows.count * method.multiply_adds(windows.bins)
    if work > 1e7:  # less cannot be too large, and the check would be much of its time
        _check_size(method, windows, len(search.points), threads)
        seconds = estimated_seconds(work, min(threads, windows.count))
        if seconds > 3600 and tol is None:
            warn(f"This fit will take about {describe_duration(seconds)}. Ctrl-C stops it.")

    fields = method.fit(windows.whole(search.channels), threads, alone=not windows.batch_shape)
    raise_for_status(fields["status"], 0, windows, search.channels)
    return fit_from_flat(fields, windows.batch_shape, search)


def _check_size(method: PaperMethod, windows: Windows, angles: int, threads: int) -> None:
    count, bins = windows.count, windows.bins
    window_bytes = method.window_bytes(bins) + 24 * bins * angles
    require_memory(
        count * window_bytes + method.workspace_bytes(count, bins, threads),
        f"A fit of {count:,} x {bins:,} bins x {angles:,} angles",
        "Fit fewer windows at a time, or use detect, which keeps only the targets.",
    )
