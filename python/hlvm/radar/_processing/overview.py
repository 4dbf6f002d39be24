"""What the plots need of a recording, in a memory that does not grow with its length."""

import numpy as np

from hlvm._util import AnyArray, Floats
from hlvm.radar._processing.results import Account, Frame, Result, Speeds, busier

_MOST_TRAIL_ROWS = 20_000
_MOST_TIMES = 1024


class Paths:
    """The rows of evenly spaced frames: fewer of them, the longer the recording."""

    def __init__(self) -> None:
        self._frames: list[AnyArray] = []
        self._seen, self._stride, self._rows = 0, 1, 0

    def add(self, rows: AnyArray) -> None:
        if self._seen % self._stride == 0:
            self._frames.append(rows)
            self._rows += len(rows) + 1
        self._seen += 1
        if self._rows > _MOST_TRAIL_ROWS and len(self._frames) > 1:
            self._frames, self._stride = self._frames[::2], 2 * self._stride
            self._rows = sum(len(rows) + 1 for rows in self._frames)

    def rows(self) -> AnyArray:
        return np.concatenate(self._frames, dtype=self._frames[0].dtype)


class Overview:
    """The busiest frame, the objects of evenly spaced frames, and the power at each speed."""

    def __init__(self) -> None:
        self._busiest: Frame | None = None
        self._trail = Paths()
        self._spectra: dict[int, Floats] = {}  # the most over each run of frames
        self._first, self._run = 0, 1

    @property
    def busiest(self) -> Frame:
        assert self._busiest is not None
        return self._busiest

    def add(self, frame: Frame) -> None:
        if self._busiest is None:
            self._first = frame.index
        self._busiest = busier(frame, self._busiest)
        self._trail.add(frame.objects)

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
        trail = self._trail.rows()
        objects = np.concatenate([shown.objects, trail[trail["frame"] != shown.index]])
        return Result(
            objects,
            shown.cells,
            shown,
            account,
            shown.points,
            self.speeds(),
            ego=shown.ego,
            rejected=shown.rejected,
        )
