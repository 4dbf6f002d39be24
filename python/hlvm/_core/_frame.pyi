# cpp/bindings/frame.hpp
from typing import Any, Protocol

from hlvm._util import AnyArray, Booleans, Floats

class FrameKernel(Protocol):
    def find_bursts(self, samples: AnyArray) -> Booleans | None: ...
    def condition(self, z: AnyArray, is_whole: bool) -> tuple[float, bool, Floats]: ...
    def detect(
        self, z: AnyArray, floor: float, removed: Floats, unfolds: bool, allowed: Booleans, /
    ) -> dict[str, Any]: ...

class FrameKernels(Protocol):
    def FrameKernel(self, plan: object, /) -> FrameKernel: ...
