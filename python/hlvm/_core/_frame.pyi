# cpp/bindings/frame.hpp, fourier.hpp and weights.hpp
from typing import Any, Protocol

from hlvm._util import AnyArray, Booleans, Floats, Integers

class FrameKernel(Protocol):
    def condition(self, z: AnyArray, is_whole: bool) -> tuple[float, bool, AnyArray]: ...
    def separate_bands(self, z: AnyArray, is_whole: bool) -> tuple[AnyArray, dict[str, Floats]]: ...
    def detect(
        self,
        z: AnyArray,
        floor: float,
        removed: AnyArray,
        unfolds: bool,
        allowed: Booleans,
        scatter: Floats,
        made: AnyArray,
        /,
    ) -> dict[str, Any]: ...

class FourierPlane(Protocol):
    def transform(self, x: AnyArray, base: AnyArray, out: AnyArray) -> None: ...

class FrameKernels(Protocol):
    def FourierPlane(self, down: AnyArray, along: AnyArray, is_inverse: bool) -> FourierPlane: ...
    def FrameKernel(self, plan: object, /) -> FrameKernel: ...
    def frame_constants(self) -> Floats: ...
    def leave_out_echoes(
        self,
        z: AnyArray,
        channels: Integers,
        turns: Integers,
        lobe: int,
        is_look: bool,
        last_floor: float,
        constants: Floats | None,
    ) -> tuple[AnyArray, float, float, bool]: ...
    def weigh(
        self,
        rest: AnyArray,
        removed: AnyArray,
        turns: Integers,
        loop_taper: Floats,
        sample_taper: Floats,
        share: float,
        constants: Floats | None,
    ) -> tuple[bool, bool, int, float, AnyArray, AnyArray]: ...
