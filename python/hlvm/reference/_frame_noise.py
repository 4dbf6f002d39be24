"""What a frame holds besides echoes: other radars' bursts, a covariance, and a level by range."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy import ndimage

from hlvm._util import AnyArray, Booleans, Complexes, Floats, Integers
from hlvm.radar import Plan
from hlvm.reference import _frame_constants as c


def upper_median(values: AnyArray) -> float:
    return float(np.sort(values, axis=None)[values.size // 2])


def find_bursts(plan: Plan, x: Complexes) -> Booleans | None:
    """(loop, turn, sample), for samples x of shape (loop, channel, sample)."""
    loops, _, samples = x.shape
    hit, is_sure = np.zeros((loops, plan.transmitters, samples), bool), False
    taper = np.minimum(4 * np.sin(np.pi * (np.arange(samples) + 0.5) / samples) ** 4, 1)
    for turn in np.unique(plan.turns) if loops >= 3 else ():
        change = np.sum(np.abs(np.diff(x[:, plan.turns == turn], axis=0)) ** 2, axis=1)
        usual = upper_median(change.ravel()[:: change.size // 256 | 1])
        padded = np.pad(change, ((1, 1), (0, 0)), "edge")
        for loop, energy in enumerate(np.minimum(padded[:-1], padded[1:]) if usual else ()):
            level = max(usual, upper_median(energy))
            core = energy > c.BURST_CONTRAST * level
            burst = ndimage.binary_propagation(core, mask=energy > c.BURST_SKIRT * level)
            hit[loop, turn] = ndimage.binary_dilation(burst)
            is_sure |= bool(np.any(energy * taper > c.BURST_CONTRAST * level))
    return hit if is_sure else None


@dataclass(frozen=True)
class Interference:
    """A cell at range bin k has the covariance level[k] R."""

    covariance: Complexes
    level: Floats
    energy: Floats  # q = z' R^-1 z, (rows, bins)
    dof: float
    inflation: float


def learn(plan: Plan, z: Complexes, floor: float) -> Interference:
    _, channels, bins = z.shape
    speeds = np.abs(plan.doppler_bins)
    quiet = np.flatnonzero(speeds >= plan.doppler.lobe)
    quiet = quiet if quiet.size else np.flatnonzero(speeds >= plan.doppler.notch)
    apart, per_row = (len(quiet) + 1) // 2, (bins + 1) // 2

    blocks = _blocks(plan.turns, apart * per_row // c.LEAST_CELLS_PER_CHANNEL)
    covariance = np.zeros((channels, channels), complex)
    cells, inflation = float(len(z) * bins), 1.0
    for block in blocks:
        wanted = min(max(c.CELLS_PER_CHANNEL * len(block) // per_row, 8), apart)
        sample = np.hstack(list(z[_spread(quiet, wanted)][:, block, ::2]))
        covariance[np.ix_(block, block)], kept = _trimmed_tyler(sample, floor)
        cells = min(cells, kept * len(blocks))
        inflation = max(inflation, (kept / max(kept - len(block), 1)) ** 2)

    precision = np.linalg.inv(covariance)
    energy = np.sum(z.conj() * (precision @ z), axis=1).real
    rows = _spread(quiet, c.MOST_LEVEL_ROWS)
    trusts_own = len(rows) >= c.LEAST_LEVEL_ROWS
    width = 2 * min(c.POOLED_BINS * (2 - trusts_own), bins // 2) + 1
    own = np.median(energy[rows], axis=0) / (channels - 1 / 3)
    pooled = ndimage.median_filter(own, width, mode="reflect")
    level = np.clip(own, pooled, c.MOST_RAISE * pooled) if trusts_own else pooled
    level = np.maximum(level, floor * np.trace(precision).real / channels)
    # The tapers halve the count of cells, and a median is worth 0.64 of a mean.
    level_cells = 0.64 * min(len(rows), apart) * width * channels / 2
    return Interference(covariance, level, energy, 1 / (1 / cells + 1 / level_cells), inflation)


def _spread(rows: Integers, most: int) -> Integers:
    count = min(len(rows), most)
    return rows[(2 * np.arange(count) + 1) * len(rows) // (2 * count)]


def _blocks(turns: Integers, largest: int) -> list[list[int]]:
    """All channels together, or those of each turn, or each alone."""
    if len(turns) <= min(largest, c.MOST_JOINT_CHANNELS):
        return [list(range(len(turns)))]
    blocks = []
    for _, run in groupby(range(len(turns)), turns.item):
        channels = list(run)
        alone = max(len(channels) - max(largest, 1), 0)
        blocks += [[channel] for channel in channels[:alone]] + [channels[alone:]]
    return blocks


def _trimmed_tyler(sample: Complexes, floor: float) -> tuple[Complexes, int]:
    covariance = np.eye(len(sample), dtype=complex)
    for round_ in range(c.COVARIANCE_PASSES):
        q = np.sum(sample.conj() * np.linalg.solve(covariance, sample), axis=0).real
        kept = q <= c.TRIM * upper_median(q)
        weights = kept / kept.sum() * (upper_median(q) / np.maximum(q, 1e-300) if round_ else 1)
        covariance = (sample * weights) @ sample.conj().T + floor * np.eye(len(sample))
    return covariance, int(kept.sum())
