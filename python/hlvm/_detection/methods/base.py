"""What every method offers."""

from dataclasses import dataclass
from typing import Protocol

from hlvm._detection.effort import Effort
from hlvm._util import AnyArray, Booleans, Complexes, Floats


@dataclass(slots=True)
class Outcome:
    """A method's answer for a run of windows. It is void unless every status is OK."""

    status: AnyArray
    statistic: Floats
    targets: AnyArray  # of TARGET_DTYPE, sorted by window and bin
    saturated: Booleans | bool = False
    heterogeneous: Booleans | bool = False
    unexplained: AnyArray | None = None  # sorted likewise
    edges: AnyArray | None = None
    unsplit: Booleans | bool = False
    unlike_training: Booleans | bool = False


class Method(Protocol):
    def threshold(self, bins: int, pfa: float, effort: Effort) -> float:
        """The level that the statistic of an empty window passes with probability `pfa`."""

    def run(
        self, z: Complexes, threshold: float, threads: int, alone: bool = False, training: int = 0
    ) -> Outcome:
        """Detect in windows shaped (count, N, K). An infinite threshold lists nothing.

        `alone` says that the user gave one window and no batch, which may take a quicker path.
        The last `training` bins are not tested, and any of the bins may then be all zero.
        """

    def window_bytes(self, bins: int) -> float:
        """The memory that `run` takes for each window."""

    def check_memory(self, count: int, bins: int, threads: int) -> None:
        """Refuse work whose threads cannot fit in memory."""
