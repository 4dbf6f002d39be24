"""Which order a capture's words are in: the one that gives the sharpest echoes."""

from hlvm.radar._captures.checks import tuned
from hlvm.radar._captures.checks.evidence import Note, Reading, Verdict, judged
from hlvm.radar._captures.checks.sharpness import Sharpness, look_in
from hlvm.radar._captures.first_words import is_open
from hlvm.radar._captures.words import Words
from hlvm.radar._settings import Radar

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
        self._sharpness, self._best = Sharpness(len(self._orders)), 0

    @property
    def words(self) -> Words:
        return self._orders[self._best]

    @property
    def is_open(self) -> bool:
        verdict = self._against(self._best, len(self._orders))
        return not verdict.is_settled and self._sharpness.frames < tuned.MOST_FRAMES

    def weigh(self, start: bytes) -> None:
        """`start` is a frame's first loops."""
        numbers = self.words.numbers(start)
        self._sharpness.weigh([look_in(order, order.arranged(numbers)) for order in self._orders])
        is_other = self._against(0, self._allowed).log_odds > 0
        self._best = int(self._sharpness.log_likelihoods[: self._allowed].argmax()) * is_other

    def _against(self, own: int, count: int) -> Verdict:
        """The first `count` orders, against one of them."""
        others = [at for at in range(count) if at != own]
        priors = tuned.ORDER_PRIOR, tuned.RULED_OUT_PRIOR
        readings = [Reading(str(at), "", priors[at >= self._allowed]) for at in others]
        likelihoods = self._sharpness.log_likelihoods
        return judged(readings, likelihoods[others] - likelihoods[own])

    @property
    def rival(self) -> Words | None:
        """An order that the description rules out, though the data prefers it."""
        best = int(self._sharpness.log_likelihoods.argmax())
        is_better = best >= self._allowed and self._against(self._best, len(self._orders)).is_wrong
        return self._orders[best] if is_better else None

    def note(self) -> Note | None:
        if better := self.rival:
            return Note(
                f"The word order looks wrong. It was given as {_named(self.words)}, but as "
                f"{_named(better)} the echoes are sharper and have no mirror images. Try "
                f"{_flags(better, self.words)}."
            )
        if self._allowed < 2 or not self._sharpness.frames:
            return None
        if self._against(self._best, self._allowed).is_settled:
            text = (
                f"The word order is taken to be {_named(self.words)}, since that gives the "
                "sharpest echoes. --word-order and --lanes override it."
            )
        else:
            others = [at for at in range(self._allowed) if at != self._best]
            other = self._orders[max(others, key=self._sharpness.log_likelihoods.__getitem__)]
            text = (
                f"The settings leave the word order open, and the data hardly tells "
                f"{_named(self.words)}, which is assumed, from {_named(other)}. Which is it? Say "
                f"so with --word-order {self.words.word_order}, or {_flags(other, self.words)}."
            )
        return Note(text, is_warning=False)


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
