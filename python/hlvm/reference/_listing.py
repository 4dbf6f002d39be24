"""The targets of a window that passed, and the loud bins that are none."""

import math
from dataclasses import dataclass, field

import numpy as np

from hlvm.reference._background import Background
from hlvm.reference._constants import TUNED
from hlvm.reference._echo import Echo
from hlvm.reference._runs import Run
from hlvm.reference._stages import MAX_ROUNDS, Group, Pool, pool_evidence, strongest
from hlvm.reference._tails import Extent


@dataclass(frozen=True)
class Listing:
    echoes: list[Echo] = field(default_factory=list)  # in rising order of bin
    saturated: bool = False
    uneven: bool = False  # the scales spread widely, and most echoes pass by little


def gather(
    background: Background, along: dict[int, Run], found: list[Echo], best: int | None, level: float
) -> tuple[Background, list[int], bool]:
    """Explain what was found, and then every bin that stands out. Is there one too many?"""
    bins, apart = sorted(along), background.set_aside(along)
    for k in bins:
        background = background.explain(apart.estimate(k, along[k].direction))

    def add(*echoes: Echo) -> None:
        nonlocal background
        for echo in echoes:
            if background.member[echo.bin] and not background.is_full:
                background = background.explain(echo)
                bins.append(echo.bin)

    add(*found)
    for k in np.flatnonzero(background.stands_alone).tolist():
        if background.member[k] and (echo := background.estimate(k)).fits:
            add(echo)
    if best is not None:
        add(background.estimate(best))
    for _ in range(MAX_ROUNDS):
        room = background.capacity - len(bins)
        more = strongest(np.where(background.member, background.scan, -np.inf), max(room, 1), level)
        if not more or not room:
            return background, bins, bool(more)
        add(*[background.estimate(k) for k in more])
    return background, bins, True


def extended(background: Background, listed: list[Echo], threshold: float) -> list[Echo]:
    """With the neighbours that hold an echo in the same direction. They pay for no search."""
    listed, taken = list(listed), {echo.bin for echo in listed}
    for echo in listed:
        for k in (echo.bin - 1, echo.bin + 1):
            if k in (-1, background.bins, *taken) or (background.member[k] and background.is_full):
                continue
            evidence = background.without(k).evidence_at(echo.waves.direction[0], Extent())
            if evidence > threshold + TUNED.neighbour_handicap:
                background = background.explain(neighbour := background.estimate(k))
                taken.add(k)
                listed += [] if neighbour.outside else [neighbour]
    return sorted(listed, key=lambda echo: echo.bin)


def list_targets(
    whole: Background, pool: Pool, group: Group, runs: list[Run], threshold: float
) -> Listing:
    level = threshold - TUNED.relief + math.log(whole.bins)
    found = [echo for echo in group.inside if group.evidence > threshold or echo.evidence > level]
    found += group.outside + pool.echoes
    has_passed = max(pool.evidence, group.evidence) > threshold
    least = level + TUNED.run_remainder if has_passed else -math.inf
    runs = [run for run in runs if run.evidence > threshold and run.remainder >= least]
    along = {k: run for run in runs for k in run.bins}
    background, bins, overflow = gather(whole, along, found, pool.best, level)
    echoes: list[Echo] = []
    for _ in range(round(TUNED.estimates) if len(bins) > 1 else 1):
        for echo in echoes:
            background = background.explain(echo)
        echoes = [background.estimate(k, along[k].direction if k in along else None) for k in bins]

    listed, weak = [], []
    for echo in (echo for echo in echoes if not echo.outside):
        # A loud bin that fits a direction raises no alarm by itself, but is listed with the rest.
        if (
            echo.evidence > level
            or echo.bin in along
            or (echo.fits and whole.stands_alone[echo.bin])
        ):
            listed.append(echo)
        elif echo.fits or any(echo.bin == pooled.bin for pooled in pool.echoes):
            weak.append(echo)
    excess = sum(pool.excess.get(echo.bin, 0) for echo in weak)
    together = len(weak) > 1 and pool_evidence(whole, excess) > threshold
    if together or (not listed and has_passed):
        listed += weak

    sure = [k for k, run in along.items() if run.evidence > threshold + TUNED.decisive]
    narrow = sum(echo.evidence < level + TUNED.decisive and echo.bin not in sure for echo in listed)
    return Listing(
        extended(background, listed, threshold),
        saturated=overflow or sum(echo.evidence > level for echo in echoes) == whole.capacity,
        uneven=whole.scales.spread.variance > TUNED.wide_spread and 2 * narrow > len(listed),
    )


def unexplained_bins(whole: Background, listing: Listing) -> list[int]:
    """The loud bins that are not listed, nor echoes from outside or for which there was no room."""
    listed = {echo.bin for echo in listing.echoes}
    loud = [int(k) for k in np.flatnonzero(whole.scales.loudness) if k not in listed]
    background = whole.set_aside(loud[: whole.capacity])
    level = math.log(whole.bins) + TUNED.least_promise

    def accounted(echo: Echo) -> bool:
        return (echo.outside and echo.evidence >= level) or (listing.saturated and echo.fits)

    return [k for k in loud if not accounted(background.estimate(k))]
