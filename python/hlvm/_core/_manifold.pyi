# cpp/bindings/manifold.hpp
from typing import Any, Protocol

from hlvm._util import Complexes

class ManifoldKernels(Protocol):
    def fit_waves(
        self,
        z: Complexes,
        scatter: Complexes,
        manifold: object,
        scale: float,
        dof: float,
        level: float,
        /,
    ) -> dict[str, Any]: ...
