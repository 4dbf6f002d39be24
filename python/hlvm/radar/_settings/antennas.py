"""Where a radar's antennas stand, and the virtual array that they make."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hlvm._arrays import Array, channel_indices
from hlvm._util import MAX_CHANNELS, Complexes, Floats, InputError, Integers, finite_array
from hlvm.radar._settings.calibration import Calibration

Places = Sequence[Any]  # each is x, or a pair (x, z)


@dataclass(frozen=True, eq=False)
class VirtualArray:
    """The virtual channels in use."""

    channels: list[int]
    places: Floats  # (N, 2): x and z in wavelengths
    turns: Integers  # the chirp of a loop at which each is sampled
    multipliers: Complexes  # the board's signs times the calibration

    @property
    def has_elevation(self) -> bool:
        return bool(np.ptp(self.places[:, 1]))

    @cached_property
    def array(self) -> Array:
        return _as_array(self.places)


def _as_array(places: Floats) -> Array:
    x, z = places.T
    return Array(np.column_stack([x, np.zeros_like(x), z]) if np.ptp(z) else x)


@dataclass(frozen=True)
class Antennas:
    """`Radar` describes the fields."""

    rx_positions: Places
    tx_positions: Places
    tx_heights: Sequence[float] | None
    signs: Sequence[int] | None
    channels: Sequence[int] | None
    calibration: Calibration | None
    bpm: Sequence[int] | bool | None
    loop_us: float | None

    def __post_init__(self) -> None:
        def store(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        for name in ("rx_positions", "tx_positions"):
            store(name, checked_places(name, getattr(self, name)))
        count = len(self.array)
        if self.tx_heights is not None:
            store("tx_heights", tuple(finite_array("tx_heights", self.tx_heights).ravel().tolist()))
        if self.signs is not None:
            signs = finite_array("signs", self.signs)
            if signs.shape not in ((count,), (len(self.rx_positions),)) or (abs(signs) != 1).any():
                raise InputError(
                    f"signs must be 1 or -1 for each of the {len(self.rx_positions)} receivers, or "
                    f"for each of the {count} virtual channels, not {signs.tolist()}."
                )
            store("signs", tuple(signs.astype(int).tolist()))
        if self.channels is not None:
            store("channels", tuple(channel_indices(self.channels, count)))
        if not isinstance(self.calibration, Calibration | None):
            raise InputError("calibration must be an hlvm.radar.Calibration.")
        if self.calibration is not None and len(self.calibration.multipliers) != count:
            raise InputError(
                f"The calibration has {len(self.calibration.multipliers)} multipliers, but the "
                f"radar has {count} virtual channels."
            )
        store("bpm", self._checked_bpm())

    def _checked_bpm(self) -> tuple[int, ...] | None:
        if self.bpm is None or self.bpm is False:
            return None
        turns = finite_array("bpm", (0, 1) if self.bpm is True else self.bpm)
        if turns.shape != (2,) or len(set(turns) & set(range(len(self.tx_positions)))) != 2:
            raise InputError(
                "bpm must be the turn that sends A + B and the one that sends A - B, counted from "
                f"0, of the radar's {len(self.tx_positions)}, not {self.bpm!r}."
            )
        return tuple(turns.astype(int).tolist())

    @property
    def array(self) -> Array:
        """The virtual array, with every channel."""
        if len(self.tx_positions) * len(self.rx_positions) < 2:
            raise InputError("One transmitter and one receiver cannot tell angles apart.")
        return _as_array(self._places(raised=False))

    def in_use(self, channels: Sequence[int] | None, elevation: bool) -> VirtualArray:
        raised = elevation and len(self.tx_heights or ()) == len(self.tx_positions)
        places = self._places(raised=raised)
        offered = channel_indices(self.channels, len(places))
        if raised:
            off_line = np.flatnonzero(places[:, 1] != places[offered[0], 1])
            offered = sorted({*offered, *off_line.tolist()})
        kept = offered if channels is None else channel_indices(channels, len(places))
        if off := sorted(set(kept) - set(offered)):
            raise InputError(
                f"Channel {off[0]} is not on the radar's line of antennas. Choose among {offered}"
                + (", or ask for --elevation." if self.tx_heights and not raised else ".")
            )
        if elevation and not np.ptp(places[kept, 1]):
            raise InputError(
                "The channels in use lie on one level line, so they cannot measure elevation. "
                "Leave --elevation out, or give the antennas as [x, z] pairs."
            )
        # Turns that are coded, or unevenly spaced, are moved to the start of the loop in decoding.
        turns = np.array(kept) // len(self.rx_positions) * (not self.bpm and not self.loop_us)
        return VirtualArray(kept, places[kept], turns, self._multipliers(kept, len(places)))

    def _places(self, *, raised: bool) -> Floats:
        tx, rx = as_pairs(self.tx_positions), as_pairs(self.rx_positions)
        if raised:
            tx[:, 1] += np.array(self.tx_heights)
        places: Floats = (tx[:, np.newaxis] + rx).reshape(-1, 2)
        return places

    def _multipliers(self, kept: list[int], count: int) -> Complexes:
        multipliers: Complexes = np.resize(np.array(self.signs or 1, complex), count)[kept]
        if self.calibration is not None:
            multipliers *= np.array(self.calibration.multipliers)[kept]
        if not multipliers.all():
            raise InputError(
                f"The calibration multiplies channel {kept[np.abs(multipliers).argmin()]} "
                "by zero. Leave that channel out with --channels (channels=)."
            )
        return multipliers


def as_pairs(positions: Places) -> Floats:
    """(N, 2), with z = 0 where only x is given."""
    places = np.array(positions, float)
    return places if places.ndim == 2 else np.column_stack([places, np.zeros_like(places)])


def checked_places(name: str, positions: Places) -> Places:
    places = finite_array(name, positions)
    if (
        places.ndim == 0
        or places.shape[1:] not in ((), (2,))
        or not 0 < len(places) <= MAX_CHANNELS
    ):
        raise InputError(
            f"{name} must be a list of places: each an x on a line, or each a pair [x, z]."
        )
    return tuple(map(tuple, places.tolist()) if places.ndim == 2 else places.tolist())
