"""Joins a method's answers for parts of a batch into one for the whole."""

from dataclasses import fields
from typing import NamedTuple

import numpy as np

from hlvm._detection.detections import target_rows
from hlvm._detection.methods import Outcome
from hlvm._util import AnyArray, Floats, Integers


class Part(NamedTuple):
    """Some windows that were run together.

    Attributes:
        members: Their flat indices in the batch, rising.
        bins: For each, the numbers of the bins that it was run on; None for all of them.
        threshold: That of windows with so many bins.
        outcome: The method's answer, which counts these windows and bins from 0.
    """

    members: Integers
    bins: Integers | None
    threshold: float
    outcome: Outcome

    def renumbered(self, rows: AnyArray) -> AnyArray:
        if self.bins is not None:
            rows["bin"] = self.bins[rows["window"], rows["bin"]]
        rows["window"] = self.members[rows["window"]]
        return rows


def merged(parts: list[Part], status: AnyArray, axes: tuple[str, ...]) -> Outcome:
    """A window that is in no part keeps its status, and has no rows and a statistic of NaN."""
    if len(parts) == 1 and parts[0].bins is None and len(parts[0].members) == len(status):
        return parts[0].outcome
    blank = Outcome(status, np.full(len(status), np.nan), target_rows(axes))
    whole = {}
    for name in (field.name for field in fields(Outcome)):
        start = getattr(blank, name)
        held = [(p, x) for p in parts if (x := getattr(p.outcome, name)) is not None]
        if start is None or np.asarray(start).dtype.names:
            tables = [*([] if start is None else [start]), *(p.renumbered(x) for p, x in held)]
            rows = np.concatenate(tables) if tables else None
            whole[name] = None if rows is None else rows[np.argsort(rows["window"], kind="stable")]
        else:
            whole[name] = values = np.full(len(status), start)
            for part, own in held:
                values[part.members] = own
    return Outcome(**whole)  # type: ignore[arg-type]


def thresholds_of(parts: list[Part], count: int) -> float | Floats | None:
    """The one threshold of all the parts, or else one for each window; None if there is no part."""
    levels = {part.threshold for part in parts}
    if len(levels) < 2:
        return float(levels.pop()) if levels else None
    each = np.full(count, np.nan)
    for part in parts:
        each[part.members] = part.threshold
    return each
