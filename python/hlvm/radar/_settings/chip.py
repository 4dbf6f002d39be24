"""What a TI chip was told, whichever kind of file says so."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from hlvm._util import InputError
from hlvm.radar._settings.geometry import Geometry

MAX_CHIRPS = 512
PHASE_CODES = 64  # to a cycle
_PRINTING = 6e-4  # MHz/us
_MOST_BURSTS = 4096


class Profile(NamedTuple):
    start_ghz: float
    idle_us: float
    adc_start_us: float
    ramp_us: float
    slope_mhz_per_us: float
    samples: float
    rate_ksps: float


class Chirp(NamedTuple):
    first: float
    last: float
    profile: float
    changes: tuple[float, ...]  # what it adds to the profile: MHz, kHz/us, idle us, ADC start us
    tx_mask: float

    @classmethod
    def of(cls, values: list[float], units: Sequence[float] = (1, 1, 1, 1)) -> "Chirp":
        """TI's order: first, last, profile, four variations, mask."""
        changes = tuple(value * unit for value, unit in zip(values[3:7], units, strict=True))
        return cls(values[0], values[1], values[2], changes, values[7])


class Phases(NamedTuple):
    """What each transmitter is told to add, in cycles, to the chirps from `first` to `last`."""

    first: float
    last: float
    cycles: tuple[float, ...]

    @classmethod
    def of_codes(cls, first: float, last: float, codes: Iterable[float]) -> "Phases":
        return cls(first, last, tuple(code / PHASE_CODES for code in codes))


class Burst(NamedTuple):
    first_chirp: float
    last_chirp: float
    loops: float
    profile: float | None = None  # in place of the chirps' own


class FramePlan(NamedTuple):
    bursts: tuple[Burst, ...]
    frames: float
    period_ms: float

    @classmethod
    def plain(
        cls, first: float, last: float, loops: float, frames: float, period_ms: float
    ) -> "FramePlan":
        return cls((Burst(first, last, loops),), frames, period_ms)

    @classmethod
    def advanced(cls, subframes: list[list[float]], forces: bool, frames: float) -> "FramePlan":
        """A subframe is in TI's order, and ends with its period in milliseconds."""
        bursts = []
        for profile, first, chirps, loops, _, offset, count, repeats, _ in subframes:
            for at in range(min(int(count * repeats), _MOST_BURSTS + 1) if count >= 1 else 0):
                start = first + at % count * offset
                bursts.append(Burst(start, start + chirps - 1, loops, profile if forces else None))
        is_known = len(bursts) <= _MOST_BURSTS
        return cls(tuple(bursts) * is_known, frames, sum(values[-1] for values in subframes))


def packed_phases(word: float) -> tuple[float, ...]:
    """A profile's txPhaseShifter has a byte for each transmitter, whose upper six bits count."""
    return tuple((int(word) >> 8 * tx + 2) % PHASE_CODES / PHASE_CODES for tx in range(4))


def synthesizer_ghz(start_ghz: float) -> float:
    """The chip counts frequency in 2^-26 of this, and slope in 900 such steps a microsecond."""
    return 2.7 if start_ghz < 70 else 3.6


def chip_slope(slope: float, start_ghz: float, *, printed: bool = False) -> float:
    """The chip truncates a slope to whole steps. One that is a step to three decimals is kept.

    Studio's own files have such a step, `printed` rounded down as well as up.
    """
    step = synthesizer_ghz(start_ghz) * 9e5 / 2**26
    steps = math.floor((abs(slope) + (_PRINTING if printed else 1e-9)) / step)
    return slope if abs(slope) - steps * step < _PRINTING else math.copysign(steps * step, slope)


@dataclass
class Chip:
    """A reader fills in what its file says. Masks have a bit for each antenna, from bit 0."""

    path: Path
    frame: FramePlan
    profiles: dict[float, Profile]
    chirps: list[Chirp]  # a later one replaces an earlier
    rx_mask: float
    tx_mask: float
    bits_code: float = 2
    format_code: float = 1
    swap: float | None = None
    interleaved: bool | None = None
    lanes: int | None = None
    likely_lanes: int | None = None  # as the dialect of the commands suggests
    lvds_headers: bool = False
    bpm_chirps: list[tuple[float, float]] = field(default_factory=list)  # A + B, and A - B
    inversions: list[Phases] = field(default_factory=list)  # of binary phase modulation
    shifts: list[Phases] = field(default_factory=list)  # of the phase shifters
    # What each profile adds to each transmitter, in cycles, as beam steering does.
    profile_phases: dict[float, tuple[float, ...]] = field(default_factory=dict)
    steps: tuple[float, ...] | None = None  # as the user gives them, in place of the shifts
    holds_phases: bool = True  # whether this kind of file would say if there were any
    loop_us: float | None = None
    devices: int = 1
    named: str | None = None  # the chip or the board, by a comment or a log
    family: str | None = None  # a board that the commands themselves point to
    geometry: Geometry | None = None
    compensation: list[float] | None = None  # the range bias, then re, im for each channel
    notes: list[str] = field(default_factory=list)

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}.")

    def whole(self, what: str, value: float, low: int, high: int) -> int:
        if not low <= value <= high or value != int(value):
            raise self.error(f"{what} is {value:g}, not a whole number from {low} to {high:,}")
        return int(value)

    def chirp(self, index: int) -> Chirp | None:
        return next((c for c in reversed(self.chirps) if c.first <= index <= c.last), None)

    def phases(self, index: int, count: int) -> tuple[float, ...]:
        """Of the first `count` transmitters in one chirp."""
        rows = [
            next((row.cycles for row in reversed(table) if row.first <= index <= row.last), ())
            for table in (self.inversions, self.shifts)
        ]
        return tuple(sum(sum(row[tx : tx + 1]) for row in rows) % 1.0 for tx in range(count))


def cascade_of(chips: list[Chip], path: Path) -> Chip:
    """Each chip sends in its own chirps, and all of them listen. The first is changed."""
    if len(chips) not in (1, 4):
        raise InputError(f"{path} sets up {len(chips)} devices, and 1 or 4 can be read.")
    first = chips[0]
    if len(chips) == 1:
        return first
    chirps, shifts = [], []
    last = max((chirp.last for chip in chips for chirp in chip.chirps), default=0)
    for index in range(first.whole("the last chirp", last, 0, MAX_CHIRPS - 1) + 1):
        own = [(at, chirp) for at, chip in enumerate(chips) if (chirp := chip.chirp(index))]
        if own:
            mask = sum(chirp.tx_mask * 8**at for at, chirp in own)
            chirps.append(own[0][1]._replace(first=index, last=index, tx_mask=mask))
            shifts.append(Phases(index, index, sum((c.phases(index, 3) for c in chips), ())))
    first.chirps, first.shifts, first.inversions = chirps, shifts, []
    first.rx_mask = sum(int(chip.rx_mask) << 4 * at for at, chip in enumerate(chips))
    first.devices = len(chips)
    first.profile_phases = {
        name: sum(((*chip.profile_phases.get(name, ()), 0, 0, 0)[:3] for chip in chips), ())
        for name in first.profiles
    }
    return first
