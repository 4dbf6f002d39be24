"""What the plots need of a recording, in a memory that does not grow with its length."""

import numpy as np

from hlvm._util import AnyArray, Floats
from hlvm.radar._processing.results import Account, Frame, Result, Speeds, busier

_MOST_TRAIL_ROWS = 20_000
_MOST_TIMES = 1024


class Overview:
    """The busiest frame, the objects of evenly spaced frames, and the power at each speed."""

    def __init__(self) -> None:
        self._busiest: Frame | None = None
        self._trail: list[AnyArray] = []
        self._seen, self._trail_stride, self._trail_rows = 0, 1, 0
        self._spectra: dict[int, Floats] = {}  # the most over each run of frames
        self._first, self._run = 0, 1

    @property
    def busiest(self) -> Frame:
        assert self._busiest is not None
        return self._busiest

    def add(self, frame: Frame) -> None:
        self._busiest = busier(frame, self._busiest)
        if not self._seen:
            self._first = frame.index
        if self._seen % self._trail_stride == 0:
            self._trail.append(frame.objects)
            self._trail_rows += len(frame.objects) + 1
        self._seen += 1
        if self._trail_rows > _MOST_TRAIL_ROWS:
            self._trail, self._trail_stride = self._trail[::2], 2 * self._trail_stride
            self._trail_rows = sum(len(rows) + 1 for rows in self._trail)

        assert frame._spectrum is not None
        while (frame.index - self._first) // self._run >= _MOST_TIMES:
            finer, self._spectra, self._run = self._spectra, {}, 2 * self._run
            for at, spectrum in finer.items():
                self._pool(at // 2, spectrum)
        self._pool((frame.index - self._first) // self._run, frame._spectrum)

    def _pool(self, at: int, spectrum: Floats) -> None:
        self._spectra[at] = np.maximum(self._spectra.get(at, 0), spectrum)

    def speeds(self) -> Speeds:
        power = np.full((max(self._spectra) + 1, len(self.busiest.velocity_mps)), np.nan)
        power[list(self._spectra)] = list(self._spectra.values())
        return self._first + self._run * np.arange(len(power)), power

    def sketch(self, account: Account) -> Result:
        """Enough of a result to draw."""
        shown = self.busiest
        others = [rows[rows["frame"] != shown.index] for rows in self._trail]
        objects = np.concatenate([shown.objects, *others])
        return Result(objects, shown.cells, shown, account, shown.points, self.speeds())
