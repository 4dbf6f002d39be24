"""Which order a capture's words are in.

Every order gives the same numbers, and so the same energy. The right one gathers an echo into one
peak, and a wrong one scatters it over mirror images and sidebands.
"""

import math

import numpy as np

from hlvm._util import AnyArray, Floats
from hlvm.radar._captures.checks import tuned
from hlvm.radar._captures.checks.evidence import Note, Reading, Verdict, judged
from hlvm.radar._captures.checks.look import Look
from hlvm.radar._captures.first_words import is_open
from hlvm.radar._captures.words import Words
from hlvm.radar._settings import Radar

_OPTIONS = ("lanes", "word_order", "interleaved")
_ALIKE_CELLS = 5  # whose noise the tapers make nearly the same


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
        self._costs, self._likelihoods = np.zeros((2, len(self._orders)))
        self._best = self._frames = 0

    @property
    def words(self) -> Words:
        return self._orders[self._best]

    @property
    def is_open(self) -> bool:
        verdict = self._against(self._best, len(self._orders))
        return not verdict.is_settled and self._frames < tuned.MOST_FRAMES

    def weigh(self, start: bytes) -> None:
        """`start` is a frame's first loops. With no echo, any order gives the same empty list."""
        numbers = self.words.numbers(start)
        looks = [look_in(order, order.arranged(numbers)) for order in self._orders]
        if any(look.power[:, 4:-3].max(initial=0) > tuned.ECHO_SNR for look in looks):
            self._costs += _costs(looks)
            self._frames += 1
            cells, channels = self._frames * looks[0].power.size, looks[0].cube.shape[1]
            by_noise = tuned.ORDER_SIGMAS * math.sqrt(2 * _ALIKE_CELLS * cells / channels)
            unit = max(by_noise, tuned.ORDER_SHARE * (self._costs.min() - cells))
            self._likelihoods = -self._costs / unit
            is_other = self._against(0, self._allowed).log_odds > 0
            self._best = int(self._likelihoods[: self._allowed].argmax()) if is_other else 0

    def _against(self, own: int, count: int) -> Verdict:
        """The first `count` orders, against one of them."""
        others = [at for at in range(count) if at != own]
        priors = tuned.ORDER_PRIOR, tuned.RULED_OUT_PRIOR
        readings = [Reading(str(at), "", priors[at >= self._allowed]) for at in others]
        return judged(readings, self._likelihoods[others] - self._likelihoods[own])

    @property
    def rival(self) -> Words | None:
        """An order that the description rules out, though the data prefers it."""
        best = int(self._likelihoods.argmax())
        is_better = best >= self._allowed and self._against(self._best, len(self._orders)).is_wrong
        return self._orders[best] if is_better else None

    def note(self) -> Note | None:
        if better := self.rival:
            return Note(
                f"The word order looks wrong. It was given as {_named(self.words)}, but as "
                f"{_named(better)} the echoes are sharper and have no mirror images. Try "
                f"{_flags(better, self.words)}."
            )
        if self._allowed < 2 or not self._frames:
            return None
        if self._against(self._best, self._allowed).is_settled:
            text = (
                f"The word order is taken to be {_named(self.words)}, since that gives the "
                "sharpest echoes. --word-order and --lanes override it."
            )
        else:
            others = [at for at in range(self._allowed) if at != self._best]
            other = self._orders[max(others, key=self._likelihoods.__getitem__)]
            text = (
                f"The settings leave the word order open, and the data hardly tells "
                f"{_named(self.words)}, which is assumed, from {_named(other)}. Which is it? Say "
                f"so with --word-order {self.words.word_order}, or {_flags(other, self.words)}."
            )
        return Note(text, is_warning=False)


def look_in(order: Words, loops: AnyArray) -> Look:
    """`loops` is (loop, tx, row, sample), in this order."""
    x = loops.reshape(len(loops), -1, order.samples)
    x = x - x.mean(axis=-1, keepdims=True) if order.is_real else x
    return Look(x, np.arange(x.shape[1]) // order.rows)


def _costs(looks: list[Look]) -> Floats:
    """Minus the log-likelihoods. A cell is noise, or else an echo of any power."""
    floor = min(look.noise for look in looks)
    ratios = np.array([look.power * (look.noise / floor) for look in looks], np.float32)
    loud = np.log(np.maximum(ratios / tuned.KNEE, 1))
    costs = np.minimum(ratios, tuned.KNEE) + tuned.KNEE * loud
    return np.asarray(costs.sum(axis=(1, 2), dtype=float))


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
