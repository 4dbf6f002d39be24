# cpp/bindings/window.hpp
from typing import Protocol

from hlvm._util import AnyArray, Booleans, Complexes, Floats, Integers

class WindowKernels(Protocol):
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
