"""The default detector and its compound form, a window at a time."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays import Array, SineGrid, angle_and_std_deg, plan_search
from hlvm._detection import DEFAULT_PFA, Detections, Windows, raise_for_status, target_rows
from hlvm._util import AnyArray, Complexes, one_of, read_only, real_number
from hlvm.reference._background import Background, tyler_weights
from hlvm.reference._checks import screen, unit_scale
from hlvm.reference._echo import Model
from hlvm.reference._laws import crowding_evidence, log_shares
from hlvm.reference._stages import find_group, find_pool, list_targets
from hlvm.reference._unevenness import blames_unevenness


def detect(
    z: ArrayLike,
    array: Array | None = None,
    *,
    sector: tuple[float, float] | None = None,
    pfa: float = DEFAULT_PFA,
    method: str = "robust",
) -> Detections:
    """`hlvm.detect` for the methods "robust" and "compound", in plain NumPy."""
    compound = one_of("method", method, ("robust", "compound")) == "compound"
    threshold = -math.log(real_number("pfa", pfa, 0, 1, exclusive=True))
    windows = Windows(z)
    search = plan_search(windows.array_or_default(array, None), sector, None, None)
    windows.check_against(search)
    grid = SineGrid.over(search.array, search.sector, compound)
    model = Model(search.array.positions, grid, compound)

    verdicts, targets = np.zeros((3, windows.count)), [target_rows()]
    for w, piece in windows.pieces(1, search.channels):
        raise_for_status(screen(piece), w, windows, search.channels)
        live = np.flatnonzero(piece[0].any(axis=0))
        scale = unit_scale(piece).item()
        window = piece[0][:, live] / scale / search.array.gains[:, np.newaxis]
        verdicts[:, w], rows = _detect_one(model, window, threshold)
        rows["window"], rows["bin"] = w, live[rows["bin"]]
        rows["amplitude"] *= scale
        targets.append(rows)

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
    )


def _detect_one(
    model: Model, z: Complexes, threshold: float
) -> tuple[tuple[float, bool, bool], AnyArray]:
    """The statistic, whether the window is saturated and heterogeneous, and its targets."""
    unit, log_share = np.ones(z.shape[1]), np.zeros(z.shape[1])
    if model.compound:
        length = np.linalg.norm(z, axis=0)
        unit = length / np.sqrt(tyler_weights(model, z / length, unit, 8))
        log_share = log_shares(unit**2, len(z))
    whole = Background.whole(model, z / unit, log_share)

    pool = find_pool(whole)
    group = find_group(whole, pool)
    if group.outside:
        pool = find_pool(whole.explain(group.outside))
    powers = [whole.faintest_output()]
    powers += [] if model.compound else [np.sum(np.abs(z) ** 2, axis=0)]
    crowding = max(crowding_evidence(power, whole.capacity) for power in powers)
    statistic = max(pool.evidence, group.evidence, crowding, 0)
    if statistic <= threshold:
        return (statistic, False, False), target_rows()

    echoes, saturated = list_targets(whole, pool, group, threshold)
    angle_deg, angle_std_deg = angle_and_std_deg(
        np.array([echo.sine for echo in echoes]), np.array([echo.sine_std for echo in echoes])
    )
    rows = target_rows(
        window=np.zeros(len(echoes)),
        bin=[echo.bin for echo in echoes],
        angle_deg=angle_deg,
        angle_std_deg=angle_std_deg,
        amplitude=[echo.amplitude * unit[echo.bin] for echo in echoes],
        sinr_db=[10 * math.log10(echo.sinr) for echo in echoes],
    )
    uneven = not model.compound and blames_unevenness(model, z, echoes)
    return (statistic, saturated or crowding > threshold, uneven), rows
