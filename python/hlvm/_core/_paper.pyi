# cpp/bindings/paper.hpp
from typing import Any, Protocol

import numpy as np

from hlvm._util import AnyArray, Complexes, Floats, Integers

class PaperKernels(Protocol):
    def paper_fit(
        self,
        z: Complexes,
        steering: Complexes,
        iterations: int,
        penalty: float,
        tolerance: float,
        alone: bool,
        threads: int,
        /,
    ) -> dict[str, AnyArray]: ...
    def paper_detect(
        self,
        z: Complexes,
        steering: Complexes,
        iterations: int,
        penalty: float,
        tolerance: float,
        alone: bool,
        threads: int,
        derivatives: Complexes,
        steps: Floats,
        directions: Floats,
        widest: Floats,
        row_type: np.dtype[Any],
        threshold: float,
        /,
    ) -> tuple[AnyArray, Floats, AnyArray, Integers]: ...
    def paper_workspace_bytes(self, channels: int, bins: int, angles: int, /) -> float: ...
