"""Which order a capture's words are in.

Every order gives the same numbers, and so the same energy. The right one gathers an echo into one
peak, and a wrong one scatters it over mirror images and sidebands.
"""

import math

import numpy as np

from hlvm._util import AnyArray, Floats
from hlvm.radar._captures.checks.bursts import quieted
from hlvm.radar._captures.checks.evidence import MOST_FRAMES, Note
from hlvm.radar._captures.checks.first_words import is_open
from hlvm.radar._captures.checks.look import ECHO_SNR, mean_power, noise_of, transform
from hlvm.radar._captures.words import Words
from hlvm.radar._settings import Radar

# Cells above this many times the noise cost only their logarithm.
_KNEE = 4.0
# One order beats another by this many standard deviations of what noise alone gives, and by
# this share of what the echoes cost. bench/capture_checks.py measures both.
_MARGIN_SIGMAS, _MARGIN_SHARE = 4.0, 0.05
_OPTIONS = ("lanes", "word_order", "interleaved")


class WordOrder:
    """`words` is the order that the data shows, among those that the description leaves open."""

    def __init__(self, radar: Radar, given: Words) -> None:
        def changes(order: Words) -> list[str]:
            names = _OPTIONS if order.lanes == 2 else _OPTIONS[:2]
            return [name for name in names if getattr(order, name) != getattr(given, name)]

        def is_allowed(order: Words) -> bool:
            return all(is_open(radar, name) for name in changes(order))

        distinct: dict[bytes, Words] = {}
        for order in sorted(
            [given, *given.others()], key=lambda o: (not is_allowed(o), len(changes(o)))
        ):
            if order.rows == given.rows:
                distinct.setdefault(order.places.tobytes(), order)
        self._orders = list(distinct.values())
        self._allowed = sum(map(is_allowed, self._orders))  # they come first
        self._costs, self._margin = np.zeros(len(self._orders)), 0.0
        self._best = self._frames = 0

    @property
    def words(self) -> Words:
        return self._orders[self._best]

    @property
    def is_open(self) -> bool:
        is_close = len(self._orders) > 1 and not np.diff(np.sort(self._costs)[:2]) > self._margin
        return is_close and self._frames < MOST_FRAMES

    def weigh(self, start: bytes) -> None:
        """`start` is a frame's first loops. With no echo, any order gives the same empty list."""
        words = quieted(self.words.numbers(start), closely=True)
        if (weighed := _costs(self._orders, words)) is not None:
            self._costs, self._margin = (
                self._costs + weighed[0],
                math.hypot(self._margin, weighed[1]),
            )
            self._frames += 1
            best = int(self._costs[: self._allowed].argmin())
            self._best = best if self._costs[0] - self._costs[best] > self._margin else 0

    @property
    def rival(self) -> Words | None:
        """An order that the description rules out, though the data prefers it."""
        is_better = self._costs[self._best] - self._costs.min() > self._margin
        return self._orders[int(self._costs.argmin())] if is_better else None

    def note(self) -> Note | None:
        if better := self.rival:
            return Note(
                f"The word order looks wrong. It was given as {_named(self.words)}, but as "
                f"{_named(better)} the echoes are sharper and have no mirror images. Try "
                f"{_flags(better, self.words)}."
            )
        if self._allowed < 2 or not self._margin:
            return None
        others = [at for at in range(self._allowed) if at != self._best]
        second = min(others, key=self._costs.__getitem__)
        if self._costs[second] - self._costs[self._best] > self._margin:
            text = (
                f"The word order is taken to be {_named(self.words)}, since that gives the "
                "sharpest echoes. --word-order and --lanes override it."
            )
        else:
            other = self._orders[second]
            text = (
                f"The settings leave the word order open, and the data hardly tells "
                f"{_named(self.words)}, which is assumed, from {_named(other)}. Which is it? Say "
                f"so with --word-order {self.words.word_order}, or {_flags(other, self.words)}."
            )
        return Note(text, is_warning=False)


def _costs(orders: list[Words], words: AnyArray) -> tuple[Floats, float] | None:
    """Minus the log-likelihood of each order, and the margin that counts, if there is an echo."""
    powers = []
    for order in orders:
        x = order.arranged(words)
        x = x.reshape(len(x), -1, order.samples)
        powers.append(mean_power(transform(x - x.mean(axis=-1, keepdims=True) * order.is_real)))
    floors = [noise_of(power) for power in powers]
    if np.array(powers)[:, :, 2:-1].max(initial=0) <= ECHO_SNR * min(floors):
        return None
    # What is left of a burst is narrow in some orders, which must not count as a sharper echo.
    ratios = np.array(powers) / max(floors)
    loud = _KNEE * (1 + np.log(np.maximum(ratios, _KNEE) / _KNEE))
    costs = np.where(ratios < _KNEE, ratios, loud).sum(axis=(1, 2))
    # The tapers make about 5 cells of noise alike, and a cost is a mean over the channels.
    cells, channels = powers[0].size, orders[0].transmitters * orders[0].receivers
    spread = math.sqrt(2 * 5 * cells / channels)
    margin = max(_MARGIN_SIGMAS * spread, _MARGIN_SHARE * (costs.min() - cells))
    return costs, margin


def _named(order: Words) -> str:
    receivers = " with interleaved receivers" if order.lanes == 2 and order.interleaved else ""
    return f"{order.word_order} on {order.lanes} lanes{receivers}"


def _flags(wanted: Words, present: Words) -> str:
    flags = [f"--word-order {wanted.word_order}"]
    if wanted.lanes != present.lanes:
        flags.append(f"--lanes {wanted.lanes}")
    if wanted.lanes == 2 and wanted.interleaved != present.interleaved:
        flags.append("--interleaved" if wanted.interleaved else "--no-interleaved")
    return " ".join(flags)
