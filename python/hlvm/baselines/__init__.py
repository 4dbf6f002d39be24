"""The detectors that hlvm is compared with, their exact laws, and the Cramér-Rao bound.

Each has `statistic(z)` for windows shaped (..., N, K), and can take part in a `hlvm.study.Study`.
The five competitors from the paper (Conte, Bandiera and Yan) are reconstructions.
"""

from hlvm._util import publish as _publish
from hlvm.baselines._beams import CellAveragingCfar, MatchedFilter
from hlvm.baselines._bound import cramer_rao_deg
from hlvm.baselines._one_cell import Ace, Amf, Kelly
from hlvm.baselines._rivals import Bandiera, ConteOneStep, ConteTwoStep, YanHard, YanMixture

__all__ = [
    "Ace",
    "Amf",
    "Bandiera",
    "CellAveragingCfar",
    "ConteOneStep",
    "ConteTwoStep",
    "Kelly",
    "MatchedFilter",
    "YanHard",
    "YanMixture",
    "cramer_rao_deg",
]
__dir__ = _publish(__name__)
