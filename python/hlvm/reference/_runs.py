"""Long targets: neighbouring bins with a weak echo from one direction."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hlvm._util import Complexes, Floats
from hlvm.reference._background import Background
from hlvm.reference._constants import PLAIN_EVIDENCE, SHORTEST_RUN, TUNED
from hlvm.reference._stages import sum_evidence
from hlvm.reference._tails import Extent, beta_tail_evidence
from hlvm.reference._waves import OUTSIDE_MARGIN, View


@dataclass(frozen=True)
class Run:
    evidence: float
    remainder: float  # the evidence without its two strongest bins, which would carry any others
    direction: Floats
    bins: list[int]  # those that hold the echo


def run_evidence(rest: Background, bins: range, direction: Floats) -> float:
    """Against all bins but itself and those before it, each bin's evidence is independent.

    In even clutter their sum is the one-step statistic of Conte, De Maio and Ricci.
    """
    nested = (rest.set_aside(range(bins.start, k + 1)).without(k) for k in bins)
    total = sum(max(each.evidence_at(direction, Extent()), 0) for each in nested)
    search = (rest.bins - len(bins) + 1) * len(bins) * float(rest.scales.extent.chances(total))

    # A taper makes neighbours alike, by a correlation rho, and a sum over them less telling.
    apart = rest.set_aside(bins)
    white = _view(apart).whitener @ apart.z * np.sqrt(apart.weight)
    rho = np.vdot(white[:, :-1], white[:, 1:]) / len(white)
    redundancy = 1 + 2 * math.sqrt(max(abs(rho) ** 2 - 3 / white.size, 0))
    return sum_evidence(total, len(bins)) / redundancy - math.log(search) - TUNED.run_handicap


def find_runs(rest: Background) -> list[Run]:
    runs: list[Run] = []
    room = rest.capacity
    while room >= SHORTEST_RUN and (bins := _suspect(rest)):
        surplus = max(len(bins) - room, 0)
        bins = range(bins.start + surplus // 2, bins.stop - (surplus + 1) // 2)
        for _ in range(2):
            direction, outside, output, power = _best_beam(rest, bins)
            if len(bins := _best_interval(power, bins, room)) < SHORTEST_RUN:
                return runs
        least = TUNED.hole_share * _upper_median(output[bins][power[bins] > TUNED.run_bin_power])
        ends = [k for k in bins if output[k] > 2 * least]
        held = [k for k in range(ends[0], ends[-1] + 1) if output[k] > least]
        if len(held) < max(SHORTEST_RUN, 0.75 * (held[-1] - held[0] + 1)):
            break
        remainder = sum_evidence(np.sort(power[bins])[:-2].sum(), len(bins) - 2)
        if remainder < PLAIN_EVIDENCE:
            break
        run = Run(run_evidence(rest, bins, direction), remainder, direction, held)
        runs += [] if outside else [run]
        if run.evidence < TUNED.least_promise:
            break
        rest, room = rest.set_aside(bins), room - len(bins)
    return runs


def _view(background: Background) -> View:
    z: Complexes = background.z
    return View(background.manifold, (z * background.weight) @ z.conj().T)


def _upper_median(values: Floats) -> float:
    return float(np.sort(values)[values.size // 2])


def _suspect(rest: Background) -> range:
    """The run that holds most of a beam's power, without its strongest bin."""
    power = _view(rest).beam_powers(rest.z) * rest.weight
    best, suspect = math.log(rest.bins) + TUNED.run_promise, range(0)
    for length in (n for n in (4, 8, 16) if n <= min(rest.bins, 2 * rest.capacity)):
        windows = sliding_window_view(np.pad(power, ((0, 0), (0, length - 4))), length, axis=1)
        parts = (windows.sum(axis=2) - windows.max(axis=2)).max(axis=0)
        others = int(rest.member.sum()) - length + 1
        promise = beta_tail_evidence(max(1 - parts.max(), 1e-15), max(others, 1e-9), length - 1)
        if others > 0 and promise > best:
            first = int(parts.argmax())
            best, suspect = float(promise), range(first, min(first + length, rest.bins))
    return suspect


def _best_beam(rest: Background, bins: range) -> tuple[Floats, bool, Floats, Floats]:
    """Its direction, whether that is outside, each bin's output, and that over interference."""
    apart, manifold = rest.set_aside(bins), rest.manifold
    view, weight = _view(apart), rest.scales.weight
    grid = np.concatenate([manifold.inside, manifold.outside])
    outputs = np.abs(view.beams(grid).conj().T @ view.whitener @ rest.z) ** 2
    m = apart.dof.sum() - len(rest.z) + 1
    fit = m * np.log1p(outputs[:, bins] @ weight[bins])
    fit[len(manifold.inside) :] -= OUTSIDE_MARGIN
    best = int(fit.argmax())
    x, q = weight * outputs[best], weight * view.power(rest.z)
    kelly = m * x / np.where(apart.member, np.maximum(1 - q, 1e-15), 1 + q - x)
    output = outputs[best] if rest.has_powers else x
    return grid[best], best >= len(manifold.inside), output, np.where(rest.member, kelly, -np.inf)


def _best_interval(power: Floats, near: range, room: int) -> range:
    score = np.minimum(power - TUNED.run_bin_power, TUNED.run_bin_power)
    best, most = range(0), 0.0
    for first in range(max(near.start - room + 1, 0), near.stop):
        for k, total in enumerate(np.cumsum(score[first : first + room]), first):
            if total <= 0:
                break
            if k >= near.start and total > most:
                best, most = range(first, k + 1), total
    return best
