# cpp/bindings/paper.hpp
from typing import Protocol

from hlvm._util import AnyArray, Complexes

class PaperKernels(Protocol):
    def paper_fit(
        self,
        z: Complexes,
        steering: Complexes,
        iterations: int,
        penalty: float,
        tolerance: float,
        whole_state: bool,
        alone: bool,
        threads: int,
        /,
    ) -> dict[str, AnyArray]: ...
    def paper_workspace_bytes(self, channels: int, bins: int, angles: int, /) -> float: ...
