"""What a detector found."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hlvm._text_table import counted, text_table
from hlvm._types import AnyArray, Booleans, Floats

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


def target_rows(**columns: ArrayLike) -> AnyArray:
    rows = np.zeros(np.size(columns.get("window", ())), TARGET_DTYPE)
    for name, values in columns.items():
        rows[name] = values
    return rows


@dataclass(frozen=True, eq=False, repr=False)
class Detections:
    """The read-only result of `detect`. It prints as a table.

    Attributes:
        detected: For each window, whether its statistic passed the threshold.
        statistic: For each window, the evidence for targets, as a log-likelihood ratio.
        threshold: One number; or one for each window, if all-zero bins made them differ.
        targets: A structured array with a row for each detected bin: `window` (a flat index into
            the batch), `bin`, `angle_deg`, `angle_std_deg`, `amplitude` (of the steering vector,
            in the unit of the data) and `sinr_db`.
        method: The method's name.
        pfa: The false-alarm rate that was asked for; None if the threshold was given.
    """

    detected: Booleans
    statistic: Floats
    threshold: float | Floats
    targets: AnyArray
    method: str
    pfa: float | None

    def table(self, max_rows: int | None = None) -> str:
        """A summary and the first `max_rows` targets; all of them by default."""
        rows = self.targets[:max_rows]
        lines = [self._summary()]
        if rows.size:
            statistic = np.ravel(self.statistic)[rows["window"]]
            lines += text_table(
                {
                    "window": [str(w) for w in rows["window"]],
                    "bin": [str(k) for k in rows["bin"]],
                    "angle_deg": [f"{x:.2f}" for x in rows["angle_deg"]],
                    "angle_std_deg": [f"{x:.2f}" for x in rows["angle_std_deg"]],
                    "sinr_db": [f"{x:.1f}" for x in rows["sinr_db"]],
                    "|amplitude|": [f"{abs(x):.4g}" for x in rows["amplitude"]],
                    "statistic": [f"{x:.3f}" for x in statistic],
                }
            )
        if hidden := self.targets.size - rows.size:
            lines.append(f"... and {hidden:,} more: see .targets or .table()")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.table(max_rows=40)

    def _summary(self) -> str:
        low, high = np.min(self.threshold), np.max(self.threshold)
        threshold = f"{low:.2f}" if low == high else f"{low:.2f} to {high:.2f}"
        pfa = "" if self.pfa is None else f"pfa {self.pfa:g}, "
        return (
            f"{counted(self.targets.size, 'target')} in {np.count_nonzero(self.detected):,} of "
            f"{counted(np.size(self.detected), 'window')} "
            f"(method {self.method}, {pfa}threshold {threshold})"
        )
