"""Holds a radar's description against its data.

This is the one place that does so. `evidence.py` has the rule, and each other module has the
likelihood of one thing that may be described wrongly. bench/capture_checks.py measures how often
they speak, rightly and wrongly, and docs/capture-problems.md lists the symptoms.
"""

from hlvm.radar._captures.checks.antennas import check_scale
from hlvm.radar._captures.checks.evidence import Note
from hlvm.radar._captures.checks.first_words import first_signal, is_open, live_rows, words_for
from hlvm.radar._captures.checks.framing import Framing, check_framing
from hlvm.radar._captures.checks.inquiry import Inquiry
from hlvm.radar._captures.checks.look import LOOPS, Look
from hlvm.radar._captures.checks.samples import holds_tones, refuse_magnitudes
from hlvm.radar._captures.checks.word_order import WordOrder

__all__ = [
    "LOOPS",
    "Framing",
    "Inquiry",
    "Look",
    "Note",
    "WordOrder",
    "check_framing",
    "check_scale",
    "first_signal",
    "holds_tones",
    "is_open",
    "live_rows",
    "refuse_magnitudes",
    "words_for",
]
