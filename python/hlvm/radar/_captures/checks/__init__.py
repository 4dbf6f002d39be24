"""Holds a radar's description against the first frames of its data.

This is the one place that does so. Each check has its own small transforms, and speaks only on
evidence that a right description does not give: noise alone, a crowded scene and an array with
ordinary errors all pass in silence. docs/capture-problems.md lists the symptoms.
"""

from hlvm.radar._captures.checks.antennas import check_antennas, check_scale
from hlvm.radar._captures.checks.echoes import check_echoes, has_swapped_axes, must_swap_iq
from hlvm.radar._captures.checks.framing import Framing, check_framing
from hlvm.radar._captures.checks.look import LOOPS, Look
from hlvm.radar._captures.checks.samples import check_clipping, holds_tones, refuse_magnitudes
from hlvm.radar._captures.checks.word_order import (
    Rival,
    choose_words,
    first_signal,
    live_rows,
    words_for,
)

__all__ = [
    "LOOPS",
    "Framing",
    "Look",
    "Rival",
    "check_antennas",
    "check_clipping",
    "check_echoes",
    "check_framing",
    "check_scale",
    "choose_words",
    "first_signal",
    "has_swapped_axes",
    "holds_tones",
    "live_rows",
    "must_swap_iq",
    "refuse_magnitudes",
    "words_for",
]
