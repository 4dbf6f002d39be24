"""What the paper claims, in our words, each judged by the measurements' confidence intervals."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hlvm._reproduce.experiments import (
    CLAIMED_SINRS_DB,
    KNOWN,
    MATCHED,
    MISMATCHED,
    PAPER,
    RIVALS,
    Measurements,
)
from hlvm.study import Results

HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "too close to call"
_Format = Callable[[float], str]
_QUOTED_SINR_DB = 12


@dataclass(frozen=True)
class Claim:
    figure: int
    statement: str
    measured: str
    verdict: str


def verdict(rows: Results, above: float = -math.inf, below: float = math.inf) -> str:
    """A claim about many rows needs every interval inside its bounds, and falls with any one."""
    if ((rows["high"] < above) | (rows["low"] > below)).any():
        return FAILS
    return HOLDS if ((rows["low"] >= above) & (rows["high"] <= below)).all() else UNDECIDED


def superiority(ours: Results, rivals: list[Results]) -> str:
    """Clearly better than each rival at some point, and clearly worse than none at any."""
    if any((rival["low"] > ours["high"]).any() for rival in rivals):
        return FAILS
    return HOLDS if all((ours["low"] > rival["high"]).any() for rival in rivals) else UNDECIDED


def percent(value: float) -> str:
    return f"{100 * value:.1f}%"


def decimal(value: float) -> str:
    return f"{value:.2f}"


def scientific(value: float) -> str:
    return f"{value:.1e}".replace("e-0", "e-")


def with_interval(row: dict[str, Any], show: _Format) -> str:
    return f"{show(row['value'])} ({show(row['low'])} to {show(row['high'])})"


def claims(measured: Measurements) -> list[Claim]:
    return [
        _convergence(measured.convergence),
        *_matched(measured.for_claims[MATCHED]),
        _detection(6, measured.detection[MATCHED]),
        _constant_pfa("correlation", measured.pfa_by_correlation, measured.size.pfa),
        _constant_pfa("CNR", measured.pfa_by_cnr, measured.size.pfa),
        *_mismatched(measured.for_claims[MISMATCHED]),
        _detection(11, measured.detection[MISMATCHED]),
    ]


def _worst(rows: Results, show: _Format, pick: Callable[..., Any]) -> str:
    row = pick(rows.rows, key=lambda row: row["value"])
    if len(rows) == 1:
        return with_interval(row, show)
    place = f"at {row['sinr_db']} dB" if row["bin"] is None else f"in bin {row['bin']}"
    return f"{'least' if pick is min else 'most'}: {with_interval(row, show)}, {place}"


def _over(figure: int, statement: str, rows: Results, bound: float) -> Claim:
    return Claim(figure, statement, _worst(rows, percent, min), verdict(rows, above=bound))


def _under(figure: int, statement: str, rows: Results, bound: float) -> Claim:
    return Claim(figure, statement, _worst(rows, decimal, max), verdict(rows, below=bound))


def _from(rows: Results, measure: str, sinr_db: float) -> Results:
    return rows.select(measure=measure, sinr_db=[db for db in CLAIMED_SINRS_DB if db >= sinr_db])


def _convergence(rows: Results) -> Claim:
    later = rows.select(iteration=[m for m in rows.settings["sweep"]["iteration"] if m >= 4])
    return Claim(
        1,
        "From iteration 4 on, the log-likelihood changes by less than 1e-4 of itself",
        _worst(later, scientific, max),
        verdict(later, below=1e-4),
    )


def _matched(results: Results) -> Iterator[Claim]:
    rows = results.select(detector=PAPER)
    ccp = rows.select(measure="ccp")
    yield _over(3, "At 15 dB, each bin's CCP is at least 90%", ccp.select(sinr_db=15), 0.9)
    yield _over(3, "At 20 dB, it is almost 100% [at least 98%]", ccp.select(sinr_db=20), 0.98)
    for sinr_db, bound in ((15, 0.7), (20, 0.8)):
        statement = (
            f"At {sinr_db} dB, each target gets its true angle in over {bound:.0%} of trials"
        )
        yield _angles(4, statement, results.select(sinr_db=sinr_db), bound)
    for statement, measure, sinr_db, bound in (
        ("From 20 dB, the RMS Hausdorff distance is under 0.5", "hausdorff_rms", 20, 0.5),
        ("From 20 dB, the angle's RMSE is under 1 degree", "angle_rmse_deg", 20, 1),
        ("From 15 dB, the count's RMSE is under 1", "count_rmse", 15, 1),
        ("At 30 dB, the angle's RMSE nears 0 [under 0.1]", "angle_rmse_deg", 30, 0.1),
        ("At 30 dB, the count's RMSE nears 0 [under 0.1]", "count_rmse", 30, 0.1),
    ):
        yield _under(5, statement, _from(rows, measure, sinr_db), bound)


def _mismatched(results: Results) -> Iterator[Claim]:
    rows = results.select(detector=PAPER)
    statement = "Off the grid, bins are classified very well [at least 98% at 20 dB]"
    yield _over(8, statement, rows.select(measure="ccp", sinr_db=20), 0.98)
    for sinr_db in (15, 20):
        statement = (
            f"At {sinr_db} dB, a nearest grid angle is mostly chosen [in over 50% of trials]"
        )
        yield _angles(9, statement, results.select(sinr_db=sinr_db), 0.5)
    for name, measure, bound in (
        ("RMS Hausdorff distance", "hausdorff_rms", 0.5),
        ("angle's RMSE", "angle_rmse_deg", 1),
        ("count's RMSE", "count_rmse", 1),
    ):
        statement = f"At high SINR, the {name} is very low [under {bound} from 25 dB]"
        yield _under(10, statement, _from(rows, measure, 25), bound)


def _angles(figure: int, statement: str, results: Results, bound: float) -> Claim:
    ours, known = (results.select(measure="pc", detector=label) for label in (PAPER, KNOWN))
    measured = ", ".join(with_interval(row, percent) for row in ours.rows)
    if verdict(ours, above=bound) == FAILS:  # the paper may have left the missed bins out
        listed = results.select(measure="ccp", detector=PAPER, bin=ours["bin"])["value"]
        shares = ", ".join(map(percent, ours["value"] / listed))
        measured += f". Of the trials that list the bin: {shares}"
    if verdict(known, above=bound) == FAILS:
        measured += ". Even maximum likelihood with the covariance known reaches only " + ", ".join(
            percent(value) for value in known["value"]
        )
    return Claim(figure, statement, measured, verdict(ours, above=bound))


def _detection(figure: int, results: Results) -> Claim:
    pd = results.select(measure="pd")
    quoted = pd.select(sinr_db=_QUOTED_SINR_DB)
    (ours,) = quoted.select(detector=PAPER).rows
    best = max(quoted.select(detector=RIVALS).rows, key=lambda row: row["value"])
    return Claim(
        figure,
        "Pd is higher than that of the five competitors",
        f"at {_QUOTED_SINR_DB} dB: {with_interval(ours, decimal)}, "
        f"against {with_interval(best, decimal)} for the best, {best['detector']}",
        superiority(pd.select(detector=PAPER), [pd.select(detector=label) for label in RIVALS]),
    )


def _constant_pfa(name: str, results: Results, pfa: float) -> Claim:
    rows = results.select(measure="pfa")
    ends = (rows.rows[int(pick(rows["value"]))] for pick in (np.argmin, np.argmax))
    return Claim(
        7,
        f"Pfa stays at {scientific(pfa)} as the clutter's {name} changes [within a factor of 1.5]",
        "least: {}; most: {}".format(*(with_interval(row, scientific) for row in ends)),
        verdict(rows, pfa / 1.5, pfa * 1.5),
    )
