"""Detection: one call, or a plan that serves many."""

import math
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from hlvm._arrays import Antenna, plan_any_search
from hlvm._detection.detections import Detections
from hlvm._detection.effort import Effort
from hlvm._detection.em_options import EmOptions
from hlvm._detection.methods import METHODS, make_method
from hlvm._detection.plan import ON_BAD, Plan
from hlvm._detection.stored_plan import restored_plan, stored_form
from hlvm._detection.windows import Windows
from hlvm._util import (
    MAX_BINS,
    Floats,
    InputError,
    one_of,
    real_number,
    thread_count,
    warn,
    whole_number,
)

DEFAULT_METHOD = "robust"
DEFAULT_PFA = 1e-3
DEFAULT_MAX_WAIT_S = 3600.0


class Detector:
    """The settings of `detect`, checked once, for use on many batches.

    It can be pickled, shared among threads, and entered in a `hlvm.study.Study`. The options have
    the meanings and the defaults that `detect` gives in full.

    Args:
        array: The antenna, of N channels: an `Array` or a `Steering`.
        sector: The lowest and highest azimuth, in degrees.
        elevation: The lowest and highest elevation, in degrees.
        angles: The grid of G directions itself, in degrees, in place of `sector`.
        pfa: The probability that a window with no target reports anything.
        threshold: The level that the statistic must pass, in place of `pfa`.
        method: "robust", "gaussian", "compound" or "paper".
        channels: The channels to use, if not all.
        iterations: How many times the paper's EM repeats its steps.
        rho: The parameter of the paper's penalty on a target.
        threads: How many threads share a batch.
        progress: Whether long work shows a bar on standard error.
        max_wait_s: The longest simulation of a threshold, in seconds.
        on_bad: "raise" or "skip", for a window that cannot be searched.

    Raises:
        InputError: For options that are out of range, or that do not fit the array or each other.

    Examples:
        >>> scene = hlvm.Scenario.paper(sinr_db=25)
        >>> detector = hlvm.Detector(scene.array, sector=(-20, 20), pfa=1e-4)
        >>> detector.detect(scene.sample(seed=0)).targets["bin"].tolist()
        [5, 12, 15]
    """

    def __init__(
        self,
        array: Antenna,
        *,
        sector: tuple[float, float] | None = None,
        elevation: tuple[float, float] | None = None,
        angles: ArrayLike | None = None,
        pfa: float | None = None,
        threshold: float | None = None,
        method: str = DEFAULT_METHOD,
        channels: Sequence[int] | None = None,
        iterations: int | None = None,
        rho: float | None = None,
        threads: int | None = None,
        progress: bool = True,
        max_wait_s: float = DEFAULT_MAX_WAIT_S,
        on_bad: str = "raise",
    ) -> None:
        name = one_of("method", method, METHODS)
        if pfa is not None and threshold is not None:
            raise InputError("Give pfa or threshold, not both: the one sets the other.")
        on_bad, pfa_was_given = one_of("on_bad", on_bad, ON_BAD), pfa is not None
        pfa = real_number("pfa", DEFAULT_PFA if pfa is None else pfa, 0, 1, exclusive=True)
        threshold = None if threshold is None else real_number("threshold", threshold)
        if max_wait_s != math.inf:
            max_wait_s = real_number("max_wait_s", max_wait_s, 0)
        effort = Effort(thread_count(threads), bool(progress), max_wait_s)
        search = plan_any_search(array, sector, angles, channels, elevation)
        em_options = EmOptions.checked(iterations, rho, None) if name == "paper" else None
        if em_options is None and (iterations is not None or rho is not None):
            raise InputError(f"iterations and rho belong to the method 'paper', not to {name!r}.")
        if name == "compound" and len(search.array) == 2:
            warn(
                'The method "compound" goes by direction alone, and with 2 channels nearly any '
                "direction fits some angle, so it misses even very strong targets. Use more "
                'channels, or the method "robust".'
            )
        method_in_use = make_method(name, search, em_options)
        self._plan = Plan(
            name, search, em_options, method_in_use, pfa, threshold, effort, on_bad, pfa_was_given
        )

    def threshold(self, bins: int) -> float:
        """Return the level that a window's statistic must pass.

        It is -log(pfa), unless a threshold was given. Only the paper's method differs: its
        threshold is simulated on first use, and cached.

        Args:
            bins: The number K of range bins in a window.

        Returns:
            The threshold, on the scale of `statistic`.

        Raises:
            InputError: Unless K > N, or if a simulation would take longer than `max_wait_s`.

        Examples:
            >>> round(hlvm.Detector(hlvm.Array.ula(8), pfa=1e-3).threshold(24), 2)
            6.91
        """
        plan = self._plan
        return plan.threshold(whole_number("bins", bins, len(plan.search.array) + 1, MAX_BINS))

    def statistic(self, z: ArrayLike, *, training: ArrayLike | None = None) -> Floats:
        """Return each window's statistic alone, which needs no threshold.

        Args:
            z: Complex windows, (..., N, K).
            training: Bins that only teach the covariance, as for `hlvm.detect`.

        Returns:
            What `Detections.statistic` would hold, in the shape of the batch.

        Raises:
            InputError: For unusable data. In a batch it names the window.

        Examples:
            >>> scene = hlvm.Scenario.paper()
            >>> hlvm.Detector(scene.array).statistic(scene.sample(5, seed=0)).shape
            (5,)
        """
        return self._plan.statistic(z, training)

    def detect(self, z: ArrayLike, *, training: ArrayLike | None = None) -> Detections:
        """Find the targets in each window.

        Args:
            z: Complex windows, (..., N, K), with K > N unless there is training data.
            training: Bins that only teach the covariance, as for `hlvm.detect`.

        Returns:
            The targets, and a verdict on each window.

        Raises:
            InputError: For unusable data. In a batch it names the window.
        """
        return self._plan.detect(z, training)

    def __getstate__(self) -> dict[str, Any]:
        return stored_form(self._plan)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._plan = restored_plan(state)


def plan_of(detector: Detector) -> Plan[Any]:
    """The checked settings behind a detector, for a study to read and vary."""
    return detector._plan


def detect(
    z: ArrayLike,
    array: Antenna | None = None,
    *,
    sector: tuple[float, float] | None = None,
    elevation: tuple[float, float] | None = None,
    angles: ArrayLike | None = None,
    pfa: float | None = None,
    threshold: float | None = None,
    method: str = DEFAULT_METHOD,
    channels: Sequence[int] | None = None,
    iterations: int | None = None,
    rho: float | None = None,
    threads: int | None = None,
    progress: bool = True,
    max_wait_s: float = DEFAULT_MAX_WAIT_S,
    on_bad: str = "raise",
    training: ArrayLike | None = None,
) -> Detections:
    """Find how many targets each window holds, in which bins and at which angles.

    Args:
        z: Complex windows, (..., N channels, K range bins), with K > N. Bins that are zero in
            every channel are left out, and the others keep their numbers.
        array: The antenna: an `Array`, or a `Steering` of any vectors. The default is a uniform
            line, half a wavelength apart.
        sector: The lowest and highest azimuth, in degrees from broadside. The default is
            (-60, 60), and for a ring the whole circle. For a `Steering` it is the whole grid.
        elevation: The lowest and highest elevation, in degrees. Two equal ones hold it fixed. The
            default is (-45, 45) for an array with height, and else (0, 0).
        angles: The grid itself, in degrees, in place of `sector`: azimuths, or (G, 2) rows of
            azimuth and elevation. Only the paper's method keeps to a grid; the others search from
            its lowest angle to its highest, and list no echo that is measurably outside that
            span, however strong it is.
        pfa: The probability that a window with no target reports anything; 1e-3 by default.
        threshold: The level that the statistic must pass, in place of `pfa`.
        method: "robust", the default, learns how far the clutter's power varies from bin to bin.
            "gaussian" assumes that it does not, and "compound" assumes nothing of it. "paper" is
            the published algorithm exactly.
        channels: The channels to use, if not all.
        iterations: How many times the paper's EM repeats its steps; 4 by default.
        rho: In the paper's method a target pays the penalty c = 1.5 (1 + rho); 3 by default.
        threads: By default every core that the process may use. It changes no result.
        progress: Whether work of over a second shows a bar on standard error.
        max_wait_s: Refuse a threshold whose simulation would take more seconds than about this.
        on_bad: What to do with a window that holds a NaN, is singular or has no fit: "raise", or
            "skip" to list it in the result's `skipped` and notes and go on with the others.
        training: Secondary data: bins that teach the covariance and are never tested, shaped
            (..., N, any number), or (N, any number) for all windows. K may then be as small as 1.
            Those that hold a target are left out. The paper's method takes none.

    Returns:
        The targets, and a verdict on each window.

    Raises:
        InputError: For unusable data or options. In a batch it names the window.

    Examples:
        >>> z = hlvm.Scenario.paper(sinr_db=25).sample(3, seed=0)
        >>> found = hlvm.detect(z[0])
        >>> found.targets["bin"].tolist(), found.targets["angle_deg"].round().tolist()
        ([5, 12, 15], [-16.0, 4.0, 12.0])
        >>> z[1, 0, 0] = np.nan
        >>> hlvm.detect(z, on_bad="skip").skipped.tolist()
        [1]
    """
    detector = Detector(
        Windows(z, training).array_or_default(array, channels),
        sector=sector,
        elevation=elevation,
        angles=angles,
        pfa=pfa,
        threshold=threshold,
        method=method,
        channels=channels,
        iterations=iterations,
        rho=rho,
        threads=threads,
        progress=progress,
        max_wait_s=max_wait_s,
        on_bad=on_bad,
    )
    return detector.detect(z, training=training)
