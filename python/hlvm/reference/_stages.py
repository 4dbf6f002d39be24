"""The three searches for evidence: the pool, the group and the crowd."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from hlvm._util import Floats
from hlvm.reference._background import Background
from hlvm.reference._constants import TUNED
from hlvm.reference._echo import Echo
from hlvm.reference._tails import Extent, beta_tail_evidence, gamma_tail_evidence

MAX_ROUNDS = 8  # of any loop that waits for a set of bins to settle


def strongest(score: Floats, most: int, floor: float = -math.inf) -> list[int]:
    return sorted(int(k) for k in np.argsort(-score, kind="stable")[:most] if score[k] > floor)


def pool_evidence(background: Background, excess: float) -> float:
    """A binomial count of entrants, each with a unit exponential excess, adds up to as much."""
    bins = background.bins
    p = math.exp(-TUNED.pool_entry) / bins
    if excess < 0:
        return -math.log(stats.binom.sf(0, bins, min(p * math.exp(-excess), 1)))
    count = range(min(background.capacity, round(TUNED.most_pooled)))
    terms = (stats.binom.sf(i, bins, p) * excess**i / math.factorial(i) for i in count)
    return excess - math.log(sum(terms))


@dataclass
class Pool:
    evidence: float = -math.inf
    echoes: list[Echo] = field(default_factory=list)
    excess: dict[int, float] = field(default_factory=dict)  # of each bin inside the sector
    best: int | None = None


def find_pool(background: Background) -> Pool:
    """Explain the best bin, look again, and add up the evidence while each step earns its entry."""
    pool, first, scales = Pool(), background.scan, background.scales
    untried = np.full(background.bins, True)
    hopeful = scales.loudness > 0  # a scan fits one wave on a grid, so it underrates these

    def excess_of(k: int, evidence: float) -> float:
        entry = math.log(background.member.sum()) + TUNED.pool_entry
        if not pool.excess:
            return evidence - entry
        mix = TUNED.pool_mix + TUNED.pool_mix_slope * len(background.z) / background.bins
        return float(mix * evidence + (1 - mix) * first[k] - entry)

    for _ in range(round(TUNED.most_pooled)):
        if background.is_full or not untried.any():
            break
        k = int(np.where(untried, background.scan, -np.inf).argmax())
        if (promise := excess_of(k, background.scan[k])) <= 0:
            if not pool.excess and pool_evidence(background, promise) > pool.evidence:
                pool.evidence, pool.best = pool_evidence(background, promise), k
            if not (untried & hopeful).any():
                break
            k = int(np.where(untried & hopeful, scales.loudness, -1).argmax())
        untried[k] = False
        echo = background.estimate(k)
        if (excess := excess_of(k, echo.evidence)) <= (0 if promise > 0 else TUNED.least_promise):
            continue
        pool.echoes.append(echo)
        if not echo.outside:
            pool.excess[k] = excess
            pool.best = next(iter(pool.excess))
            pool.evidence = pool_evidence(background, sum(pool.excess.values()))
        background = background.explain(echo, 1)
    return pool


@dataclass(frozen=True)
class Group:
    evidence: float = -math.inf
    inside: list[Echo] = field(default_factory=list)
    outside: list[Echo] = field(default_factory=list)


def settle(whole: Background, score: Floats) -> list[int]:
    """Set the suspects aside and choose them anew, until the same ones stand out twice."""
    bins, log_bins = strongest(score, whole.capacity), math.log(whole.bins)
    for round_ in range(MAX_ROUNDS + 1):
        evidence = whole.set_aside(bins).scan
        if evidence.max() < log_bins + TUNED.least_promise:
            return []
        before, bins = bins, strongest(evidence, whole.capacity, log_bins if round_ else -math.inf)
        if round_ and bins == before:
            break
    return bins


def sum_evidence(total: float, j: int) -> float:
    """Of a Gamma(j) variable: Chernoff's bound, with the factor by which it overstates the tail."""
    surplus = max(total / j - 1, 0)
    return gamma_tail_evidence(total, j) + math.log1p(math.sqrt(2 * math.pi * j) * surplus)


def prefix_evidence(whole: Background, echoes: list[Echo], outside: list[Echo]) -> list[float]:
    """For each j, the evidence that the first j echoes are a group."""
    rest, bins = whole.set_aside(echo.bin for echo in outside), whole.bins - len(outside)
    apart = rest.set_aside(echo.bin for echo in echoes)
    own: list[float] = []
    shared: list[float] = []
    evidence = []
    for j, echo in enumerate(echoes, 1):
        # Against all bins but itself and those before it, each bin's evidence is independent.
        nested = rest.set_aside(e.bin for e in echoes[:j]).without(echo.bin)
        directed = nested.evidence_at(echo.waves.direction[0], whole.scales.extent)
        energy = nested.evidence_of_energy() if echo.fits else -math.inf
        own.append(max(max(directed, energy) + whole.scales.log_share[echo.bin], 0))
        common = nested.evidence_at(echoes[0].waves.direction[0], Extent())
        shared.append(common if j > 1 else own[0])
        # An array's errors spoil the fit of every echo from one direction in the same way.
        if j > 1 and (before := echoes[j - 2]).fits and before.trust < 1:
            alike = apart.without(before.bin).evidence_of_likeness(whole.z[:, echo.bin])
            own[-2] = max(own[-2], min(alike, math.log(whole.bins) + TUNED.likeness_cap))
        search = math.log(math.comb(bins, j) * j * (j + 1))
        evidence.append(sum_evidence(max(sum(own), sum(shared)), j) - search - TUNED.group_handicap)
    return evidence


def find_group(whole: Background, pool: Pool) -> Group:
    """Echoes that hide each other while any of them is in the covariance."""
    output = whole.sparsest_output()
    least_evenness = 1 - 1 / math.e - 4.5 * 0.243 / math.sqrt(whole.bins)
    even = np.minimum(output, 1 / whole.bins).sum() > least_evenness
    long = whole.bins >= TUNED.long_window * len(whole.z)
    if long and pool.evidence < TUNED.least_promise and even:
        return Group()
    bins = settle(whole, output)
    pooled = set(bins) <= {echo.bin for echo in pool.echoes}
    if len(bins) < 2 or (pooled and pool.evidence > TUNED.certain_evidence):
        return Group()

    echoes = [whole.set_aside(bins).estimate(k) for k in bins]
    outside = [echo for echo in echoes if echo.outside]
    inside = sorted((echo for echo in echoes if not echo.outside), key=lambda echo: -echo.evidence)
    if not inside:
        return Group(outside=outside)
    evidence = np.array(prefix_evidence(whole, inside, outside))
    size = int(np.argmax(evidence >= evidence.max() - TUNED.negligible_gain)) + 1
    return Group(float(evidence.max()), inside[:size], outside)


def crowding_evidence(whole: Background) -> float:
    """Of a few bins being far weaker than the strongest bin that the method has no room for.

    They must be so both with their weights and without.
    """
    output = whole.faintest_output()
    return min(_evidence_of_faint_bins(whole, p) for p in (output, output / whole.weight))


def _evidence_of_faint_bins(whole: Background, output: Floats) -> float:
    power = np.sort(output)
    below, fewest = whole.bins - whole.capacity - 1, max(3, whole.bins // 8)
    quantile = (below + 1) / (whole.bins + 1)
    chance = power[:below] / power[below] * -math.log1p(-quantile) / quantile
    tails = [
        float(beta_tail_evidence(max(chance[i - 1], 1e-300), i, below - i + 1e-9))
        for i in range(fewest, np.count_nonzero(chance < 0.5) + 1)
    ]
    return max(tails, default=-math.inf) - TUNED.crowding_handicap
