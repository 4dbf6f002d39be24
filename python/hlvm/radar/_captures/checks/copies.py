"""Whether each echo has copies along Doppler, as under Doppler division, and at what steps.

Every strong range proposes its own peaks as the steps, and all ranges then weigh each proposal: if
it is right a copy is nearly always there, and if not, only as often as any speed is taken.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hlvm._util import AnyArray, Booleans, Floats
from hlvm.radar._captures.checks import tuned
from hlvm.radar._captures.checks.antennas import Echo, evenness
from hlvm.radar._captures.checks.evidence import Note, Reading, Verdict, judged
from hlvm.radar._captures.checks.look import Look, middle, taper, tops_of
from hlvm.radar._settings import Radar, slots_of
from hlvm.radar._weights import fft

_RANGES, _MOST_CHIRPS, _MOST_BANDS, _PADDING = 8, 512, 32, 4
_LEAST_CHANCE = 0.02  # that any speed at a range is taken


class _Column(NamedTuple):
    """One range's Doppler spectrum."""

    peaks: Floats  # in cycles a chirp, the strongest first
    is_taken: Booleans  # near a peak, on a fine grid
    is_lone: bool
    chirps: AnyArray  # (chirp, receiver), tapered
    power: float  # of the strongest echo there, over the noise


class Copies:
    def __init__(self, radar: Radar) -> None:
        self._radar = radar
        self._columns: dict[int, _Column] = {}
        self._chirps = 0
        self.steps = np.zeros(0)
        self.verdict = Verdict()

    def weigh(self, look: Look, range_bins: int, chirps: Callable[[], AnyArray]) -> None:
        """`chirps` gives the frame as (chirp, receiver, sample), which few frames need."""
        bins: list[int] = []
        for peak in look.peaks:
            is_new = all(abs(peak.bin - other) > 2 for other in (*bins, *self._columns))
            if is_new and 1 < peak.bin < range_bins - 1 and peak.power > tuned.STRONG_SNR:
                bins.append(peak.bin)
        bins = bins[: _RANGES - len(self._columns)]
        loud = look.power[:, bins] > tuned.COPY_POWER * look.power[:, bins].max(axis=0, initial=0)
        is_sharp = loud.sum(axis=0).max(initial=0) <= 4 and self._radar.tx_steps is None
        if not bins or (is_sharp and not self._columns and slots_of(self._radar) == 1):
            return
        x = chirps()[:_MOST_CHIRPS]
        self._chirps, count = len(x), x.shape[-1]
        waves = np.exp(-2j * np.pi * np.outer(np.arange(count), bins) / count)
        along_range = x @ (taper(count)[:, np.newaxis] * waves).astype(np.complex64)
        # Hann's taper, since twelve copies must be told apart in a few dozen chirps.
        along_range *= np.hanning(len(x) + 2)[1:-1, np.newaxis, np.newaxis]
        for at, each in enumerate(bins):
            self._columns[each] = _column(along_range[:, :, at], look.power[:, each].max())
        self._judge()

    def echoes(self) -> list[Echo]:
        """Each range's strongest, in the virtual channels of the described steps.

        Its strongest copy may be any transmitter's. The bands that leave no channel empty are kept.
        """
        steps, echoes = np.array(self._radar.tx_steps or ()), []
        for at, column in self._columns.items():
            if len(steps) and len(column.peaks):
                cycles = column.peaks[0] - np.subtract.outer(steps, steps)
                waves = np.exp(-2j * np.pi * np.multiply.outer(cycles, range(len(column.chirps))))
                bands = (waves @ column.chirps).reshape(len(steps), -1)
                fits = evenness(bands)
                bands[fits < fits.max() - 1 / (4 * len(steps))] = bands[fits.argmax()]
                echoes.append(Echo((0, at), column.power, bands))
        return echoes

    def _judge(self) -> None:
        columns = list(self._columns.values())
        proposers = [column for column in columns if 1 < len(column.peaks) <= _MOST_BANDS]
        table = np.array([[_log_ratio(c, own.peaks) for c in columns] for own in proposers])
        ratios = []
        for own, row in zip(proposers, table, strict=True):
            others = [at for at, column in enumerate(columns) if column is not own]
            ratios.append(row[others].sum() + self._own_ratio(own))
            if self._radar.tx_steps is not None:
                steps = np.array(self._radar.tx_steps)
                ratios[-1] -= sum(_log_ratio(columns[at], steps) for at in others)
                # A transmitter may be weak, so only a copy where none should be counts.
                if _presence(own, steps, own.peaks[0] - steps).sum(axis=1).max() >= len(own.peaks):
                    ratios[-1] = -np.inf
        prior = tuned.COPIES_PRIOR - math.log(len(proposers) or 1)
        self.verdict = judged([Reading("steps", "", prior)] * len(proposers), ratios)
        if proposers:
            self.steps = self._tidied(proposers[int(table.sum(axis=1).argmax())].peaks, columns)

    def _own_ratio(self, column: _Column) -> float:
        """A range is evidence for its own steps only if they are simple, and its copies alike."""
        if not column.is_lone or self._bands(column.peaks - column.peaks[0]) is None:
            return 0.0
        return -(len(column.peaks) - 1) * math.log(max(tuned.SHARES_RANGE, column.is_taken.mean()))

    def _bands(self, steps: Floats) -> int | None:
        """The fewest equal bands that have these steps, as nearly as the frame can tell."""
        for bands in range(len(steps), min(_MOST_BANDS, self._chirps // 3) + 1):
            if np.abs(steps - np.round(steps * bands) / bands).max() < 0.3 / self._chirps:
                return bands
        return None

    def _tidied(self, peaks: Floats, columns: list[_Column]) -> Floats:
        """From the copy that puts most ranges at rest, or else the one after the widest gap."""
        ordered = np.sort(peaks)
        gaps = np.diff(ordered, prepend=ordered[-1] - 1)
        at_rest = [
            sum(_presence(c, ordered - first, 0).all() for c in columns) for first in ordered
        ]
        steps = np.sort((ordered - ordered[np.argmax(np.array(at_rest) + gaps)]) % 1)
        bands = self._bands(steps)
        return steps if bands is None else np.round(steps * bands) / bands

    @property
    def fills_bands(self) -> bool:
        """Then transmitters that take turns would look the same."""
        return self._bands(self.steps) == len(self.steps)

    def note(self) -> Note | None:
        if not self.verdict.is_wrong:
            return None
        count, steps = len(self.steps), ", ".join(f"{step:.4g}" for step in self.steps)
        if self._radar.tx_steps is not None:
            return Note(
                f"The steps of Doppler division look wrong: each echo appears {count} times along "
                f"the Doppler axis, at steps of [{steps}] cycles a chirp, which tx_steps "
                "does not give."
            )
        return Note(
            f"Each echo appears {count} times along the Doppler axis, as it does when {count} "
            "transmitters send at once by Doppler division"
            + ", or take turns (TDM)"
            * self.fills_bands
            + f". Each copy is listed, with a false speed. The measured steps are tx_steps = "
            f"[{steps}]. Give those in the radar's TOML file, with a place for each in "
            "tx_positions."
        )


def _column(chirps: AnyArray, strongest: float) -> _Column:
    spectrum = fft().fft(chirps, _PADDING * len(chirps), axis=0)
    power = np.sum(np.abs(spectrum) ** 2, axis=1, dtype=float)
    before, after = np.roll(power, 1), np.roll(power, -1)
    floor = max(tuned.COPY_POWER * power.max(), min(10 * middle(power), power.max() / 4))
    tops = tops_of(power, floor)
    offsets = (before - after)[tops] / (2 * (before + after - 2 * power)[tops])
    is_taken = np.zeros(len(power), bool)
    is_taken[np.add.outer(tops, np.arange(-_PADDING // 2, _PADDING // 2 + 1)) % len(power)] = True
    units = spectrum[tops] / np.sqrt(power[tops])[:, np.newaxis]
    is_lone = bool((np.abs(units @ units[:1].conj().T) > tuned.COPY_ALIKE).all())
    return _Column((tops + offsets) / len(power), is_taken, is_lone, chirps, strongest)


def _presence(column: _Column, steps: Floats, doppler: Floats | float) -> Booleans:
    places = np.rint(np.add.outer(doppler, steps) * len(column.is_taken)).astype(int)
    return np.asarray(column.is_taken.take(places, mode="wrap"))


def _log_ratio(column: _Column, steps: Floats) -> float:
    """Of this range's peaks with such copies to without. Any copy may be the strongest peak."""
    if not len(column.peaks):
        return 0.0
    chance = min(max(float(column.is_taken.mean()), _LEAST_CHANCE), tuned.COPY_PRESENT)
    present = _presence(column, steps, column.peaks[0] - steps).sum(axis=1)
    ratios = (present - 1) * math.log(tuned.COPY_PRESENT / chance)
    ratios += (len(steps) - present) * math.log((1 - tuned.COPY_PRESENT) / (1 - chance))
    return float(np.logaddexp.reduce(ratios) - math.log(len(steps)))
