"""Holds a radar's description against its data.

This is the one place that does so. `evidence.py` has the rule, `tuned.py` the constants, and each
other module the likelihood of one thing that may be described wrongly.
bench/capture_checks.py measures how often they speak, rightly and wrongly, and
docs/capture-problems.md lists the symptoms.
"""

from hlvm.radar._captures.checks.antennas import check_scale
from hlvm.radar._captures.checks.evidence import Note
from hlvm.radar._captures.checks.framing import Framing, check_framing
from hlvm.radar._captures.checks.inquiry import Inquiry
from hlvm.radar._captures.checks.look import Look, loops_to_look_at
from hlvm.radar._captures.checks.samples import holds_tones
from hlvm.radar._captures.checks.word_order import WordOrder

__all__ = [
    "Framing",
    "Inquiry",
    "Look",
    "Note",
    "WordOrder",
    "check_framing",
    "check_scale",
    "holds_tones",
    "loops_to_look_at",
]
