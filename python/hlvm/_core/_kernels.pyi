# What each of the modules _baseline, _avx2 and _avx512 offers: cpp/bindings/kernels.cpp.
from typing import Protocol

from hlvm._types import AnyArray, Booleans, Complexes, Floats, Integers

class Kernels(Protocol):
    compiler: str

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
    def robust_detect(
        self,
        z: Complexes,
        positions: Floats,
        gains: Complexes,
        inside: Floats,
        outside: Floats,
        step: float,
        compound: bool,
        threshold: float,
        threads: int,
        /,
    ) -> dict[str, AnyArray]: ...
    def blame_unevenness(
        self,
        z: Complexes,
        positions: Floats,
        gains: Complexes,
        window: Integers,
        bin: Integers,
        sine: Floats,
        threads: int,
        /,
    ) -> Booleans: ...
    def paper_workspace_bytes(self, channels: int, bins: int, angles: int, /) -> float: ...
