"""Where a radar's antennas stand, and the virtual array that they make."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hlvm._arrays import Array, channel_indices
from hlvm._util import (
    MAX_CHANNELS,
    InputError,
    finite_array,
)
from hlvm.radar._settings.calibration import Calibration


@dataclass(frozen=True)
class Antennas:
    """`Radar` describes the fields."""

    rx_positions: Sequence[float]
    tx_positions: Sequence[float]
    channels: Sequence[int] | None
    calibration: Calibration | None

    def __post_init__(self) -> None:
        def store(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        for name in ("rx_positions", "tx_positions"):
            positions = finite_array(name, getattr(self, name))
            if positions.ndim != 1 or not 1 <= positions.size <= MAX_CHANNELS:
                raise InputError(f"{name} must be a list of places on a line, in wavelengths.")
            store(name, tuple(positions.tolist()))
        count = len(self.array)
        if self.channels is not None:
            store("channels", tuple(channel_indices(self.channels, count)))
        if not isinstance(self.calibration, Calibration | None):
            raise InputError("calibration must be an hlvm.radar.Calibration.")
        if self.calibration is not None and len(self.calibration.multipliers) != count:
            raise InputError(
                f"The calibration has {len(self.calibration.multipliers)} multipliers, but the "
                f"radar has {count} virtual channels."
            )

    @property
    def array(self) -> Array:
        """The virtual array, with every channel."""
        if len(self.tx_positions) * len(self.rx_positions) < 2:
            raise InputError("One transmitter and one receiver cannot tell angles apart.")
        return Array(np.add.outer(self.tx_positions, self.rx_positions).ravel())
