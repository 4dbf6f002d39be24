"""The detector of a window, a window at a time. docs/window-method.md explains it."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]

from hlvm._arrays import Array, Manifold, checked_array, plan_search
from hlvm._detection import (
    DEFAULT_PFA,
    Detections,
    Windows,
    raise_for_status,
    target_rows,
    unexplained_rows,
)
from hlvm._util import AnyArray, Complexes, InputError, one_of, read_only, real_number
from hlvm.reference._background import Background
from hlvm.reference._checks import screen, unit_scale
from hlvm.reference._echo import Echo
from hlvm.reference._listing import Listing, list_targets, unexplained_bins
from hlvm.reference._runs import find_runs
from hlvm.reference._stages import crowding_evidence, find_group, find_pool
from hlvm.reference._unevenness import blames_unevenness

_AXES = ("angle_deg", "elevation_deg")


def detect(
    z: ArrayLike,
    array: Array | None = None,
    *,
    sector: tuple[float, float] | None = None,
    elevation: tuple[float, float] | None = None,
    pfa: float = DEFAULT_PFA,
    method: str = "robust",
) -> Detections:
    """Do what `hlvm.detect` does, in plain NumPy and about a thousand times as slowly.

    It takes all of a window's bins for one class, and so seeks no edges or levels of clutter.

    Args:
        z: Complex windows, (..., N, K), with K > N.
        array: The antenna. The default is a uniform line, half a wavelength apart.
        sector: The lowest and highest azimuth, in degrees.
        elevation: The lowest and highest elevation, in degrees.
        pfa: The probability that a window with no target reports anything.
        method: "robust", "gaussian" or "compound".

    Returns:
        The same `Detections` as the compiled core gives, but for rounding, where that finds one
        class.

    Raises:
        InputError: For unusable data or options.

    Examples:
        >>> z = hlvm.Scenario.paper(25).sample(seed=0)
        >>> hlvm.reference.detect(z).targets["bin"].tolist()
        [5, 12, 15]
    """
    one_of("method", method, ("robust", "compound", "gaussian"))
    threshold = -math.log(real_number("pfa", pfa, 0, 1, exclusive=True))
    windows = Windows(z)
    search = plan_search(
        checked_array(windows.array_or_default(array, None)), sector, None, None, elevation
    )
    windows.check_against(search)
    if search.response is not None:
        raise InputError("The reference knows only plane waves, but this array overrides steering.")
    search = search.by_position[0]

    verdicts, blas = np.zeros((3, windows.count)), ThreadpoolController()
    targets, unexplained = [target_rows(search.axes)], [unexplained_rows()]
    for w, piece in windows.pieces(1, search.channels):
        raise_for_status(screen(piece), w, windows, search.channels)
        live = np.flatnonzero(piece[0].any(axis=0))
        scale = unit_scale(piece).item()
        window = piece[0][:, live] / scale / search.array.gains[:, np.newaxis]
        with blas.limit(limits=1):  # threads only slow matrices as small as these
            verdicts[:, w], rows, loud = _detect_one(search.manifold, window, method, threshold)
        rows["amplitude"] *= scale
        for table, own in ((targets, rows), (unexplained, loud)):
            own["window"], own["bin"] = w, live[own["bin"]]
            table.append(own)

    statistic, saturated, heterogeneous = verdicts.reshape(3, *windows.batch_shape)
    return Detections(
        detected=read_only(np.asarray(statistic > threshold)),
        statistic=read_only(np.asarray(statistic)),
        threshold=threshold,
        targets=read_only(np.concatenate(targets)),
        saturated=read_only(np.asarray(saturated > 0)),
        heterogeneous=read_only(np.asarray(heterogeneous > 0)),
        method=method,
        pfa=pfa,
        window_shape=(windows.channels, windows.bins),
        unexplained=read_only(np.concatenate(unexplained)),
    )


def _detect_one(
    manifold: Manifold, z: Complexes, method: str, threshold: float
) -> tuple[tuple[float, bool, bool], AnyArray, AnyArray]:
    """The statistic with the flags `saturated` and `heterogeneous`, the targets, and the rest."""
    whole = Background.whole(manifold, z, method)
    pool = find_pool(whole)
    group = find_group(whole, pool)
    crowding = crowding_evidence(whole)
    runs = find_runs(whole)
    statistic = max(pool.evidence, group.evidence, crowding, 0, *(run.evidence for run in runs))
    listing = (
        list_targets(whole, pool, group, runs, threshold) if statistic > threshold else Listing()
    )
    listing = replace(listing, saturated=listing.saturated or crowding > threshold)

    uneven = listing.uneven and method == "robust"
    if method == "gaussian":  # it has learned no spread to go by
        uneven = blames_unevenness(manifold, z, listing.echoes)
    rows = [
        target_rows(_AXES[: manifold.dimensions]),
        *(_rows(manifold, e) for e in listing.echoes),
    ]
    loud = unexplained_bins(whole, listing)
    unexplained = unexplained_rows(loud, loud, 10 * np.log10(whole.scales.loudness[loud]))
    verdict = statistic, listing.saturated, uneven
    return verdict, np.concatenate(rows), unexplained


def _rows(manifold: Manifold, echo: Echo) -> AnyArray:
    """A row for each wave inside the sector, the strongest first."""
    waves, sinr = echo.waves, echo.noise.sinr(echo.waves)
    rows = target_rows(
        _AXES[: manifold.dimensions],
        window=np.zeros(len(waves)),
        bin=echo.bin,
        amplitude=waves.amplitude,
        sinr_db=10 * np.log10(sinr),
        **manifold.in_degrees(waves.direction, echo.noise.deviation(waves)),
    )
    return rows[[j for j in np.argsort(-sinr) if not waves.outside[j]]]
