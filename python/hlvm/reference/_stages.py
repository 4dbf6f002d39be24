"""The pool, the group and the listing. Each starts from the whole window."""

import math
from dataclasses import dataclass, field

import numpy as np

from hlvm._util import Floats
from hlvm.reference import _laws
from hlvm.reference._background import Background
from hlvm.reference._echo import Echo, Metric

MAX_ROUNDS = 8


def strongest(score: Floats, most: int, floor: float = -math.inf) -> list[int]:
    return sorted(int(k) for k in np.argsort(-score, kind="stable")[:most] if score[k] > floor)


def scan_members(background: Background) -> Floats:
    return np.where(background.member, background.scan(), -np.inf)


def most_pooled(background: Background) -> int:
    return min(background.capacity, 6)


@dataclass
class Pool:
    evidence: float = -math.inf
    echoes: list[Echo] = field(default_factory=list)
    excess: dict[int, float] = field(default_factory=dict)  # of each bin inside the sector
    best: int | None = None


def find_pool(background: Background) -> Pool:
    """Explain the best bin, look again, and add up the evidence while each step earns its entry."""
    pool, most = Pool(), most_pooled(background)
    first = now = scan_members(background)
    mix = 0.5 + 0.35 * len(background.z) / background.bins
    while np.count_nonzero(~background.member) < background.capacity:
        k = int(now.argmax())
        entry = math.log(background.member.sum()) + 1
        excess = now[k] - entry
        if pool.excess and not background.model.compound:
            excess = 1.2 * (mix * excess + (1 - mix) * (first[k] - entry))
        if excess <= 0:
            if not pool.excess:
                pool.evidence, pool.best = _laws.pooled_evidence(excess, most), k
            break
        echo = background.estimate(k)
        if background.model.compound:
            excess = max(excess, echo.evidence - 1 - entry)
        pool.echoes.append(echo)
        if not echo.outside:
            pool.excess[k] = excess
            pool.best = next(iter(pool.excess))
            pool.evidence = _laws.pooled_evidence(sum(pool.excess.values()), most)
        if len(pool.excess) == most or len(pool.echoes) == 12:
            break
        compound = background.model.compound
        background = background.set_aside([k]) if compound else background.explain_in_part(echo)
        now = scan_members(background)
    return pool


@dataclass(frozen=True)
class Group:
    evidence: float
    inside: list[Echo]
    outside: list[Echo]


def settle(whole: Background, score: Floats) -> list[int]:
    """Set the suspects aside and choose them anew, until the same ones stand out twice."""
    bins, log_bins = strongest(score, whole.capacity), math.log(whole.bins)
    for round_ in range(MAX_ROUNDS + 1):
        evidence = whole.set_aside(bins).scan()
        if evidence.max() < log_bins + 3:
            return []
        before, bins = bins, strongest(evidence, whole.capacity, log_bins if round_ else -math.inf)
        if round_ and bins == before:
            break
    return bins


def prefix_evidence(whole: Background, echoes: list[Echo], outside: list[Echo]) -> list[float]:
    """For each j, the evidence that the first j echoes are a group."""
    model, total, evidence = whole.model, 0.0, []
    rest, bins = whole.set_aside(echo.bin for echo in outside), whole.bins - len(outside)
    for j in range(1, len(echoes) + 1):
        first, k = echoes[:j], echoes[j - 1].bin
        background = rest.set_aside(echo.bin for echo in first)
        scatter, m = background.without(k)
        metric = Metric(model, scatter)
        nested = max(metric.evidence(whole.z[:, k], m) + whole.log_share[k], 0)
        total += nested
        if model.compound:
            ratio = 1 + j * background.estimate(k).sinr / (bins - j + 1)
        else:
            sine = np.average([e.sine for e in first], weights=[e.sine_std**-2 for e in first])
            v = model.steering(float(sine))
            ratio = float(metric.power(v) / rest.metric.power(v))
        shared = _laws.common_angle_evidence(ratio, metric.path_length(), j, bins, len(whole.z))
        if model.compound:
            shared = min(shared, _laws.group_evidence(j * nested, j, bins))
        evidence.append(max(_laws.group_evidence(total, j, bins), shared))
    return evidence


def find_group(whole: Background, pool: Pool) -> Group:
    compound = whole.model.compound
    output, power = whole.sparsest_output(), np.sum(np.abs(whole.z) ** 2, axis=0)
    shares = [output] if compound else [output, power / power.sum()]
    evenness = np.minimum(shares, 1 / whole.bins).sum(axis=1).min()
    even = evenness > 1 - 1 / math.e - 4.5 * 0.243 / math.sqrt(whole.bins)
    if whole.bins >= 8 * len(whole.z) and pool.evidence < 3 and even:
        return Group(-math.inf, [], [])

    starts = settle(whole, output), settle(whole, whole.scan() if compound else power)
    bins = sorted({*starts[0], *starts[1]})
    if len(bins) > whole.capacity:
        log_bins = math.log(whole.bins)
        bins = max(starts, key=lambda b: float(np.sum(whole.set_aside(b).scan()[b] - log_bins)))
    if len(bins) < 2:
        return Group(-math.inf, [], [])

    background = whole.set_aside(bins)
    echoes = [background.estimate(k) for k in bins]
    outside = [echo for echo in echoes if echo.outside]
    inside = sorted((echo for echo in echoes if not echo.outside), key=lambda echo: -echo.evidence)
    if not inside:
        return Group(-math.inf, [], outside)
    evidence = np.array(prefix_evidence(whole, inside, outside))
    size = int(np.argmax(evidence >= evidence.max() - 8)) + 1
    return Group(float(evidence.max()), inside[:size], outside)


def gather(
    background: Background, found: list[Echo], best: int | None, level: float
) -> tuple[Background, list[int], bool]:
    """Explain what was found, and then every bin that stands out. Is there one too many?"""
    bins: list[int] = []

    def add(echoes: list[Echo]) -> None:
        nonlocal background
        for echo in echoes:
            if echo.bin not in bins and len(bins) < background.capacity:
                background = background.explain([echo])
                bins.append(echo.bin)

    add(found)
    if best is not None and best not in bins:
        add([background.estimate(best)])
    for _ in range(MAX_ROUNDS):
        room = background.capacity - len(bins)
        more = strongest(scan_members(background), max(room, 1), level)
        if not more or not room:
            return background, bins, bool(more)
        add([background.estimate(k) for k in more])
    return background, bins, True


def list_targets(
    whole: Background, pool: Pool, group: Group, threshold: float
) -> tuple[list[Echo], bool]:
    """The targets of a window that passed, and whether it is saturated."""
    level = threshold - 0.4 + math.log(whole.bins)
    found = (group.inside if group.evidence > threshold else []) + group.outside + pool.echoes
    background, bins, overflow = gather(whole, found, pool.best, level)
    echoes = [background.estimate(k) for k in bins]
    if len(bins) > 1:
        background = background.explain(echoes)
        echoes = [background.estimate(k) for k in bins]

    listed = [echo for echo in echoes if not echo.outside and echo.evidence > level]
    weak = [echo for echo in echoes if not echo.outside and echo.evidence <= level]
    excess = sum(pool.excess.get(echo.bin, 0) for echo in weak)
    together = len(weak) > 1 and _laws.pooled_evidence(excess, most_pooled(whole)) > threshold
    if together or (not listed and max(pool.evidence, group.evidence) > threshold):
        listed += weak
    full = sum(echo.evidence > level for echo in echoes) == whole.capacity
    return sorted(listed, key=lambda echo: echo.bin), overflow or full
