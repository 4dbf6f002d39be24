# cpp/bindings/frame.hpp and samples.hpp
from collections.abc import Callable
from typing import Any, Protocol

from hlvm._util import AnyArray, Booleans, Floats, Integers

class Leftovers(Protocol):
    def cells(self) -> tuple[AnyArray, Booleans]: ...
    def rejected(self) -> tuple[AnyArray, Integers]: ...

class FrameKernel(Protocol):
    def run(
        self,
        samples: AnyArray,
        unit: float,
        index: int,
        time_s: float,
        disambiguates: bool,
        judge: Callable[[AnyArray, float, float], Booleans] | None,
        /,
    ) -> tuple[Any, ...]: ...

class Spectra(Protocol):
    def cube(self, samples: AnyArray, /) -> AnyArray: ...
    def invert(self, cube: AnyArray, /) -> AnyArray: ...
    def weigh_down(self, cube: AnyArray, slots: Integers) -> tuple[int, float, tuple[int, ...]]: ...

class FrameKernels(Protocol):
    def FrameKernel(self, plan: object, /) -> FrameKernel: ...
    def Spectra(
        self, by_loop: Floats, by_sample: Floats, lobe: int, is_real: bool, /
    ) -> Spectra: ...
    def frame_constants(self) -> Floats: ...
    def glance_at(self, samples: AnyArray, zeros: int, /) -> tuple[bool, bool]: ...
    def read_words(
        self,
        content: bytes | memoryview,
        loop_words: int,
        places: Integers,
        is_unsigned: bool,
        spare_bits: int,
        /,
    ) -> AnyArray: ...
