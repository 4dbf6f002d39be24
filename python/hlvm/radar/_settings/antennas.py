"""Where a radar's antennas stand, and the virtual array that they make."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hlvm._arrays import Array, channel_indices
from hlvm._util import (
    MAX_CHANNELS,
    Complexes,
    Floats,
    InputError,
    Integers,
    cached_property,
    finite_array,
    whole_number,
)
from hlvm.radar._settings.calibration import Calibration

Places = Sequence[Any]  # each is x, or a pair (x, z)
_SAME_STEP = 1e-6  # cycles


@dataclass(frozen=True, eq=False)
class VirtualArray:
    """The virtual channels in use."""

    channels: list[int]
    places: Floats  # (N, 2): x and z in wavelengths
    slots: Integers  # the chirp of a loop at which each is sampled
    multipliers: Complexes  # the board's signs times the calibration
    transmitters: Integers  # whose echo each is
    steps: Floats  # the cycles that it gains a chirp under Doppler division, from 0 up to 1
    rows: Integers  # the row of the decoded samples that holds it
    recorded: list[int]  # for each such row, its number in a loop: slot * receivers + receiver

    @property
    def has_elevation(self) -> bool:
        return bool(np.ptp(self.places[:, 1]))

    @cached_property
    def array(self) -> Array:
        return _as_array(self.places)


def _as_array(places: Floats) -> Array:
    if len(places) < 2:
        raise InputError("One channel is no array: it cannot tell angles apart.")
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
    tx_steps: Sequence[float] | None

    def __post_init__(self) -> None:
        def store(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        for name in ("rx_positions", "tx_positions"):
            store(name, checked_places(name, getattr(self, name)))
        count = len(self.tx_positions) * len(self.rx_positions)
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
            store("channels", tuple(_checked_channels(self.channels, count)))
        if not isinstance(self.calibration, Calibration | None):
            raise InputError("calibration must be an hlvm.radar.Calibration.")
        if self.calibration is not None and len(self.calibration.multipliers) != count:
            raise InputError(
                f"The calibration has {len(self.calibration.multipliers)} multipliers, but the "
                f"radar has {count} virtual channels."
            )
        store("bpm", self._checked_bpm())
        store("tx_steps", self._checked_steps())

    def _checked_steps(self) -> tuple[float, ...] | None:
        if self.tx_steps is None:
            return None
        steps, count = finite_array("tx_steps", self.tx_steps), len(self.tx_positions)
        if steps.shape != (count,):
            raise InputError(
                f"tx_steps must have one step for each of tx_positions, but it has {steps.size} "
                f"for {count}. Give the place of every transmitter that sends."
            )
        if np.abs(steps).max() > 1:
            raise InputError(
                f"tx_steps are in cycles a chirp, from -1 to 1, not {steps.tolist()}. Divide "
                "degrees by 360."
            )
        if np.diff(np.sort(steps % 1), append=(steps % 1).min() + 1).min() < _SAME_STEP:
            raise InputError(
                f"tx_steps must differ by other than whole cycles, or the transmitters cannot be "
                f"told apart, but they are {steps.tolist()}."
            )
        if self.bpm or self.loop_us:
            raise InputError(
                "With tx_steps all transmitters send in every chirp, and the chirps are chirp_us "
                f"apart, so {'bpm' if self.bpm else 'loop_us'} does not apply."
            )
        return tuple(steps.astype(float).tolist())

    @property
    def slots(self) -> int:
        """The chirps in a loop."""
        return len(self.tx_positions) if self.tx_steps is None else 1

    def _checked_bpm(self) -> tuple[int, ...] | None:
        if self.bpm is None or self.bpm is False:
            return None
        slots = finite_array("bpm", (0, 1) if self.bpm is True else self.bpm)
        if slots.shape != (2,) or len(set(slots) & set(range(len(self.tx_positions)))) != 2:
            raise InputError(
                "bpm must be the TDM slot that sends A + B and the one that sends A - B, counted "
                f"from 0, of the radar's {len(self.tx_positions)}, not {self.bpm!r}."
            )
        return tuple(slots.astype(int).tolist())

    @property
    def array(self) -> Array:
        """The virtual array, with every channel."""
        return _as_array(self._places(raised=False))

    def in_use(self, channels: Sequence[int] | None, elevation: bool) -> VirtualArray:
        count, receivers = len(self.tx_positions), len(self.rx_positions)
        is_shared = self.tx_steps is not None  # each receiver's samples hold every transmitter
        raised = (elevation or is_shared) and len(self.tx_heights or ()) == count
        places = self._places(raised=raised)
        offered = _checked_channels(self.channels, len(places))
        if raised:
            off_line = np.flatnonzero(places[:, 1] != places[offered[0], 1])
            offered = sorted({*offered, *off_line.tolist()})
        kept = offered if channels is None else _checked_channels(channels, len(places))
        if off := sorted(set(kept) - set(offered)):
            raise InputError(
                f"Channel {off[0]} is not on the radar's line of antennas. Choose among {offered}"
                + (", or ask for --elevation." if self.tx_heights and not raised else ".")
            )
        recorded = sorted({channel % receivers for channel in kept}) if is_shared else kept
        if is_shared:
            kept = [tx * receivers + rx for tx in range(count) for rx in recorded]
        if elevation and not np.ptp(places[kept, 1]):
            raise InputError(
                "The channels in use lie on one level line, so they cannot measure elevation. "
                "Leave --elevation out, or give the antennas as [x, z] pairs."
            )
        # Slots that are coded, or unevenly spaced, are moved to the start of the loop in decoding.
        transmitters = np.array(kept) // receivers
        return VirtualArray(
            kept,
            places[kept],
            transmitters * (not self.bpm and not self.loop_us and not is_shared),
            self._multipliers(kept, len(places)),
            transmitters,
            np.array(self.tx_steps or [0.0] * count)[transmitters] % 1,
            np.arange(len(kept)) % len(recorded),
            recorded,
        )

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


def _checked_channels(channels: Sequence[int] | None, count: int) -> list[int]:
    """Unlike a window, a frame has range and speed to give from one channel."""
    if isinstance(channels, list | tuple | range) and len(channels) == 1:
        return [whole_number("Each of channels", channels[0], 0, count - 1)]
    return channel_indices(channels, count)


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
