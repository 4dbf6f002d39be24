# cpp/bindings/window.hpp
from typing import Any, Protocol

from hlvm._util import Booleans, Complexes, Floats, Integers

class WindowKernels(Protocol):
    def window_constants(self) -> Floats: ...
    def window_detect(
        self,
        z: Complexes,
        manifold: object,
        gains: Complexes,
        prior: int,
        threshold: float,
        training: int,
        constants: Floats | None,
        threads: int,
        /,
    ) -> dict[str, Any]: ...
    def blame_unevenness(
        self,
        z: Complexes,
        gains: Complexes,
        window: Integers,
        bin: Integers,
        steering: Complexes,
        threads: int,
        /,
    ) -> Booleans: ...
