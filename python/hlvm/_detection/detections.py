"""What a detector found."""

from dataclasses import dataclass, field, fields
from functools import cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays import std_column
from hlvm._util import (
    AnyArray,
    Booleans,
    Floats,
    InputError,
    Integers,
    counted,
    read_only,
    text_table,
)

TARGET_DTYPE = np.dtype(
    [
        ("window", np.int64),
        ("bin", np.int64),
        ("angle_deg", np.float64),
        ("angle_std_deg", np.float64),
        ("amplitude", np.complex128),
        ("sinr_db", np.float64),
    ]
)
_UNEXPLAINED_DTYPE = np.dtype([("window", np.int64), ("bin", np.int64), ("power_db", np.float64)])
_EDGE_DTYPE = np.dtype([("window", np.int64), ("bin", np.int64)])

_SATURATED = (
    "the strong bins fill all the room that the method has, so the list may be incomplete. "
    "A window with more range bins holds more."
)
_OR_AN_EDGE = ' If they are clutter beyond an edge, use the method "robust" or "compound".'
_ASSUME_EVEN = ("gaussian", "paper")
_UNEVEN = "the power is uneven from bin to bin, as in compound-Gaussian clutter or at an edge"
_BLAMED = (
    f"{_UNEVEN}, and that may be all that raised the detections. The default method "
    '"robust" and the method "compound" hold their false-alarm rate there.'
)
_ALLOWED_FOR = (
    f"{_UNEVEN}. The method allows for that, unless the clutter sinks below the noise in many "
    'bins of a short window; then weak rows may be false. The method "compound" lists fewer.'
)
_UNSPLIT = (
    "the clutter seems to change along range, but the window is too short to split there, so its "
    "rows may be clutter beyond an edge. A stretch needs twice as many bins as there are channels, "
    "and at least 16. Give more bins on that side."
)
_UNLIKE_TRAINING = (
    "it seems to hold other clutter than the training bins do. A stretch of twice as many bins as "
    "channels, and at least 16, was judged without them; in a shorter one the rows may be clutter."
)
_LOUD = (
    "far above the neighbouring bins, but fitting no direction well enough to be listed. That is "
    "a spike of clutter or interference, or a target on a badly calibrated array."
)


def _named(flags: Booleans | bool) -> str:
    if np.ndim(flags) == 0:
        return "This window"
    indices = np.flatnonzero(flags)
    shown = ", ".join(map(str, indices[:8]))
    more = f" and {indices.size - 8:,} more" if indices.size > 8 else ""
    return f"Window{'s' if indices.size > 1 else ''} {shown}{more}"


@cache
def _target_dtype(axes: tuple[str, ...]) -> np.dtype[Any]:
    first, *others = ([(name, "f8"), (std_column(name), "f8")] for name in axes)
    return np.dtype([*TARGET_DTYPE.descr[:2], *first, *TARGET_DTYPE.descr[4:], *chain(*others)])


def axes_of(rows: AnyArray) -> list[str]:
    """The columns that say where a target is, without their standard deviations."""
    names = rows.dtype.names or ()
    return [name for name in names if std_column(name) in names]


def target_rows(axes: tuple[str, ...], /, **columns: ArrayLike) -> AnyArray:
    rows = np.zeros(np.size(columns.get("window", ())), _target_dtype(axes))
    for name, values in columns.items():
        rows[name] = values
    return rows


def unexplained_rows(
    window: ArrayLike = (), bin: ArrayLike = (), power_db: ArrayLike = ()
) -> AnyArray:
    rows = np.zeros(np.size(window), _UNEXPLAINED_DTYPE)
    rows["window"], rows["bin"], rows["power_db"] = window, bin, power_db
    return rows


def edge_rows(window: ArrayLike = (), bin: ArrayLike = ()) -> AnyArray:
    rows = np.zeros(np.size(window), _EDGE_DTYPE)
    rows["window"], rows["bin"] = window, bin
    return rows


NOTHING_UNEXPLAINED: AnyArray = read_only(unexplained_rows())
NO_EDGES: AnyArray = read_only(edge_rows())


def _places(rows: AnyArray, in_batch: bool) -> str:
    has_power = "power_db" in (rows.dtype.names or ())
    places = [
        f"{'window ' + str(row['window']) + ' ' if in_batch else ''}bin {row['bin']}"
        + (f" ({row['power_db']:.0f} dB)" if has_power else "")
        for row in rows[:4]
    ]
    return ", ".join(places) + (f" and {rows.size - 4:,} more" if rows.size > 4 else "")


@dataclass(frozen=True, eq=False, repr=False)
class Detections:
    """The read-only result of `detect`. It prints as a table, and is true if any window passed.

    Attributes:
        detected: For each window, whether its statistic passed the threshold. If a batch has
            skipped windows it is a masked array, so that its mean leaves them out.
        statistic: For each window, the evidence for targets: the paper's log-likelihood ratio, or
            for the other methods -log of the chance that an empty window shows as much.
        threshold: One number; or one for each window, if all-zero bins made them differ.
        targets: A structured array with a row for each target: `window` (a flat index into the
            batch), `bin`, `angle_deg`, `angle_std_deg`, `amplitude` (of the steering vector,
            in the unit of the data) and `sinr_db`. Where elevation is searched, `elevation_deg`
            and `elevation_std_deg` follow. With a `Steering`, its first axis stands in place of the
            angle, and the others follow. A bin gives up to three rows, the strongest first.
        saturated: For each window, whether it holds as many strong bins as the method can
            tell from the interference, or more. Its list may then lack any number of targets.
            The paper's method has no such test, and never sets it.
        heterogeneous: For each window, whether its power is plainly uneven from bin to bin, and
            that may be what raised its detection. The notes say what follows for each method.
        method: The method's name.
        pfa: The false-alarm rate that was asked for; None if the threshold was given.
        window_shape: (N, K) of the data.
        skipped: The flat indices of the windows that `on_bad="skip"` left out. Nothing is known of
            their targets: their statistic is NaN, and the notes give the cause.
        unexplained: A structured array with a row for each bin that is 15 dB above its neighbours,
            and is not listed: `window`, `bin`, and `power_db` over the window's median bin. It
            holds a spike, or a target on a badly calibrated array. The paper's method has none.
        edges: A structured array with a row for each clutter edge: `window`, and the `bin` at which
            a new stretch of clutter begins. The methods "gaussian" and "paper" seek none.

    Examples:
        >>> found = hlvm.detect(hlvm.Scenario.paper(sinr_db=25).sample(2, seed=0))
        >>> found.detected.tolist(), found.notes()
        ([True, True], [])
        >>> found.targets[found.targets["window"] == 1]["bin"].tolist()
        [5, 12, 15]
        >>> print(found.table(max_rows=0))
        6 targets in 2 of 2 windows of N x K = 8 x 24 (method robust, pfa 0.001, threshold 6.91)
        ... and 6 more: see .targets or .table()
    """

    detected: Booleans
    statistic: Floats
    threshold: float | Floats
    targets: AnyArray
    saturated: Booleans
    heterogeneous: Booleans
    method: str
    pfa: float | None
    window_shape: tuple[int, int] | None = None
    skipped: Integers = field(default_factory=lambda: read_only(np.empty(0, np.intp)))
    _causes: tuple[str, ...] = ()
    unexplained: AnyArray = field(default_factory=lambda: NOTHING_UNEXPLAINED)
    edges: AnyArray = field(default_factory=lambda: NO_EDGES)
    _unsplit: Booleans | bool = False
    _unlike_training: Booleans | bool = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A field that a pickle lacks has its default."""
        made = {f.name: f.default_factory() for f in fields(self) if callable(f.default_factory)}
        vars(self).update(made | state)

    def notes(self) -> list[str]:
        """Say what the user should know of these windows.

        Returns:
            A message for each kind of trouble: skipped, saturated or heterogeneous windows, those
            too short to split at an edge or unlike their training data, and unexplained bins.
        """
        assumes_even = self.method in _ASSUME_EVEN
        full = _SATURATED + _OR_AN_EDGE * assumes_even
        skipped = np.zeros(np.shape(self.detected), bool)
        skipped.flat[self.skipped] = True
        unknown = f"skipped, so any targets there are unknown. {' '.join(self._causes)}"
        where = _places(self.unexplained, skipped.ndim > 0)
        loud = [f"Unexplained: {where}, {_LOUD}"] if where else []
        return [
            f"{_named(flags)}: {trouble}"
            for flags, trouble in (
                (skipped, unknown),
                (self.saturated, full),
                (self.heterogeneous, _BLAMED if assumes_even else _ALLOWED_FOR),
                (self._unsplit, _UNSPLIT),
                (self._unlike_training, _UNLIKE_TRAINING),
            )
            if np.any(flags)
        ] + loud

    def table(self, max_rows: int | None = None) -> str:
        """Lay the targets out as text.

        Args:
            max_rows: The most targets to show; all of them by default.

        Returns:
            A summary, a line for each target, and the notes.
        """
        rows = self.targets[:max_rows]
        lines = [self._summary()]
        if rows.size:
            statistic = np.ravel(self.statistic)[rows["window"]]
            names = chain(*((axis, std_column(axis)) for axis in axes_of(rows)))
            places = {name: ".2f" if name.endswith("_deg") else ".4g" for name in names}
            lines += text_table(
                {
                    "window": [str(w) for w in rows["window"]],
                    "bin": [str(k) for k in rows["bin"]],
                    **{name: [f"{x:{form}}" for x in rows[name]] for name, form in places.items()},
                    "sinr_db": [f"{x:.1f}" for x in rows["sinr_db"]],
                    "|amplitude|": [f"{abs(x):.4g}" for x in rows["amplitude"]],
                    "statistic": [f"{x:.3f}" for x in statistic],
                }
            )
        if hidden := self.targets.size - rows.size:
            lines.append(f"... and {hidden:,} more: see .targets or .table()")
        if self.edges.size:
            lines.append(f"Clutter edges: {_places(self.edges, np.ndim(self.detected) > 0)}")
        return "\n".join(lines + [f"Note: {note}" for note in self.notes()])

    def __bool__(self) -> bool:
        """Whether any window passed the threshold. If all were skipped there is no answer."""
        if 0 < self.skipped.size == np.size(self.detected):
            raise InputError(f"No window could be searched. {' '.join(self._causes)}")
        return bool(np.any(self.detected))

    def __repr__(self) -> str:
        return self.table(max_rows=40)

    def _summary(self) -> str:
        low, high = np.nanmin(self.threshold), np.nanmax(self.threshold)
        threshold = f"{low:.2f}" if low == high else f"{low:.2f} to {high:.2f}"
        pfa = "" if self.pfa is None else f"pfa {self.pfa:g}, "
        shape = " of N x K = {} x {}".format(*self.window_shape) if self.window_shape else ""
        skipped = f", {self.skipped.size:,} skipped" if self.skipped.size else ""
        return (
            f"{counted(self.targets.size, 'target')} in {np.count_nonzero(self.detected):,} of "
            f"{counted(np.size(self.detected), 'window')}{shape}{skipped} "
            f"(method {self.method}, {pfa}threshold {threshold})"
        )
