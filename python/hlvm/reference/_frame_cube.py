"""A frame's cube under fixed weights, and what the tapers make of a point in it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hlvm._util import AnyArray, Complexes, Floats
from hlvm.radar import Plan
from hlvm.reference import _frame_constants as c

THREE = np.arange(-1, 2)


class Axis:
    """Bins and positions are in cycles over the length. With `notch`, bin 0 is removed."""

    def __init__(self, taper: Floats, *, notch: bool = False) -> None:
        self.taper, self.notch, self.length = taper, notch, len(taper)
        filters = self._filters(THREE)
        self.correlation = filters @ filters.conj().T / np.sum(taper**2)

    def _filters(self, bins: AnyArray) -> Complexes:
        cycles = np.outer(bins, np.arange(self.length)) / self.length
        return np.asarray(self.taper * np.exp(-2j * np.pi * cycles))

    def response(self, bins: AnyArray, positions: ArrayLike) -> Complexes:
        """What a tone of amplitude 1 at each position leaves in the bins, (..., bins)."""
        tones = np.exp(
            2j * np.pi * np.multiply.outer(positions, np.arange(self.length)) / self.length
        )
        tones = tones - self.notch * (tones @ self.taper)[..., np.newaxis]
        return np.asarray(tones @ self._filters(bins).T)

    def wrapped(self, offset: float) -> float:
        return (offset + self.length / 2) % self.length - self.length / 2

    def locate(self, centre: int, heights: Floats) -> float:
        """The position whose response has most nearly the shape of these three heights."""
        if self.length < 3:
            return centre
        positions = centre + np.linspace(-0.75, 0.75, 301)
        shapes = np.abs(self.response(centre + THREE, positions))
        return float(
            positions[np.argmax(shapes @ heights / (np.linalg.norm(shapes, axis=1) + 1e-12))]
        )

    def deviation(self, centre: int, position: float, sinr: float) -> float:
        """Of least squares, to first order."""
        if self.length < 3:
            return 12**-0.5
        shape, ahead = self.response(centre + THREE, [position, position + 1e-4])
        slope = (ahead - shape) / 1e-4
        slope -= shape * np.vdot(shape, slope) / np.vdot(shape, shape)
        noise = np.vdot(slope, self.correlation @ slope).real * abs(shape[1]) ** 2 / (2 * sinr)
        return min(math.hypot(math.sqrt(noise) / np.vdot(slope, slope).real, 0.005), 12**-0.5)

    def matched(self, centre: int, position: float, lobe: int) -> Complexes:
        """w = C^-1 s over the three bins, scaled to pass a bin's noise."""
        if self.length < 3 or (self.notch and abs(centre) <= lobe):
            return np.array([0, 1, 0j])
        shape = self.response(centre + THREE, position)
        weights = np.linalg.solve(self.correlation, shape)
        return np.asarray(weights / math.sqrt(np.vdot(weights, shape).real))


@dataclass
class Peak:
    """The fields of the core's `frame::Peak`."""

    weights: Complexes
    noise: float
    row: int
    bin: int
    seen: float = 0
    power: float = 0
    strength: float = 0
    doppler: float = 0
    doppler_std: float = 0
    range: float = 0
    range_std: float = 0
    direction: Floats = None  # type: ignore[assignment]
    deviation: Floats = None  # type: ignore[assignment]
    outside: bool = False
    share: float = 1
    misfit: float = 1
    has_direction: bool = True
    listed: bool = False

    @property
    def cosines(self) -> Floats:
        sine, elevation = self.direction
        return np.array([sine * math.cos(elevation), math.sin(elevation)])

    @property
    def moves(self) -> bool:
        return abs(self.doppler) >= c.MOVING_BINS


class Cube:
    """z is (Doppler row, channel, range bin), not yet corrected for the turns."""

    def __init__(self, plan: Plan, z: Complexes) -> None:
        self.plan, self.z = plan, z
        self.rows, self.channels, self.bins = z.shape
        self.doppler = Axis(plan.doppler.taper, notch=plan.doppler.notch)
        self.range = Axis(plan.range.taper)
        self._moments = np.cov(plan.manifold.places[:, ::2].T, bias=True)

    def bins_at(self, bins: AnyArray) -> AnyArray:
        is_periodic = self.bins == self.range.length
        return np.asarray(bins % self.bins if is_periodic else np.clip(bins, 0, self.bins - 1))

    def rows_beside(self, row: int) -> AnyArray:
        """With the static echoes removed, a step skips zero."""
        skips = self.doppler.notch & (row + THREE == self.rows // 2)
        return np.asarray((row + THREE * (1 + skips)) % self.rows)

    def beam(self, weights: Complexes, rows: ArrayLike, bins: ArrayLike) -> Complexes:
        """w' z, (rows, bins)."""
        down, along = np.atleast_1d(rows) % self.rows, self.bins_at(np.atleast_1d(bins))
        return np.asarray(self.z[down[:, np.newaxis], :, along] @ weights.conj())

    def response(self, doppler: float) -> Complexes:
        """Each channel's gain, times the phase that this Doppler gains by its turn."""
        cycles = doppler * self.plan.turns / (self.plan.transmitters * self.rows)
        return np.asarray(self.plan.gains * np.exp(2j * np.pi * cycles))

    def beamwidths_apart(self, a: Floats, b: Floats) -> float:
        return math.sqrt(12 * abs((a - b) @ self._moments @ (a - b)))

    def pedestal(self, peak: Peak, rows: int, bins: int) -> float:
        """The mean power of a beam about a cell, by the median of evenly spaced cells."""
        rows, bins = min(rows, self.rows), min(bins, self.bins)
        first = np.clip(peak.bin - bins // 2, 0, self.bins - bins)
        y = self.beam(peak.weights, peak.row - rows // 2 + np.arange(rows), first + np.arange(bins))
        powers = np.sort(np.abs(y.ravel()[:: max(y.size // c.PEDESTAL_CELLS, 1)]) ** 2)
        return float(powers[(len(powers) - 1) // 2] / math.log(2))

    def ridge(self, peak: Peak) -> float:
        """The same along the cell's own range, without its own rows and the static ones."""
        rows = np.arange(0, self.rows, max(self.rows // c.PEDESTAL_CELLS, 1))
        apart = np.minimum((rows - peak.row) % self.rows, (peak.row - rows) % self.rows)
        rows = rows[(apart > 1) & (np.abs(self.plan.doppler_bins[rows]) >= self.plan.doppler.lobe)]
        powers = np.sort(np.abs(self.beam(peak.weights, rows, peak.bin).ravel()) ** 2)
        return float(powers[len(powers) // 2] / math.log(2)) if rows.size else math.inf
