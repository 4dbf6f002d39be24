"""The settings of the paper's EM."""

from dataclasses import dataclass

from hlvm._util import real_number, whole_number

MAX_ITERATIONS = 100_000
DEFAULT_RHO = 3.0
_PAPERS_ITERATIONS = 4


@dataclass(frozen=True)
class EmOptions:
    iterations: int
    rho: float
    tol: float  # 0 runs every iteration

    @classmethod
    def checked(cls, iterations: int | None, rho: float | None, tol: float | None) -> "EmOptions":
        if iterations is tol is None and (rho is None or rho is DEFAULT_RHO):
            return _DEFAULTS  # the checks would be a thirtieth of a lone fit
        if iterations is None:
            iterations = _PAPERS_ITERATIONS if tol is None else 100
        return cls(
            whole_number("iterations", iterations, 1, MAX_ITERATIONS),
            real_number("rho", DEFAULT_RHO if rho is None else rho, 0, 1e6),
            0.0 if tol is None else real_number("tol", tol, 0),
        )

    @property
    def penalty(self) -> float:
        """c: the GIC penalty of a target bin, less that of an empty one."""
        return 1.5 * (1 + self.rho)


_DEFAULTS = EmOptions(_PAPERS_ITERATIONS, DEFAULT_RHO, 0.0)
