"""The lines of a .cfg that place each virtual channel."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hlvm._util import AnyArray, Floats, InputError
from hlvm.radar._settings.boards import BOARDS, Board

# The 2944's SDK gives pitches in wavelengths, and the low-power SDK in millimetres.
_LEAST_PITCH_MM = 1.2


@dataclass(frozen=True, eq=False)
class Geometry:
    path: Path
    steps: Floats  # (channels, 2): x and z in pitches, in the sense of `Radar`
    pitches: tuple[float, float] | None  # only antGeometryCfg gives them
    rotation: Floats | None  # antPhaseRot

    @property
    def _width(self) -> int:
        """The chip's receivers."""
        return 3 if self.pitches and len(self.steps) == 6 else 4

    def board(self, ghz: float, transmitters: list[int], receivers: list[int]) -> Board:
        """A known board if the lines draw one, since that has a length, lanes and signs."""
        by_antenna = [self._width * tx + rx for tx in transmitters for rx in receivers]
        by_slot = list(range(len(by_antenna)))
        preferred = (by_antenna, by_slot) if self.pitches else (by_slot, by_antenna)
        orders = [order for order in preferred if max(order) < len(self.steps)]
        if not orders or max(receivers) >= self._width:
            raise InputError(
                f"{self.path}: its geometry lines place {len(self.steps)} channels, but the chirps "
                f"make {len(by_slot)}. Mend them, or choose the board with --board."
            )
        # The chips whose SDKs give pitches are on no board that is read as a line.
        for known in (board for board in BOARDS.values() if not (self.pitches and board.line)):
            for order in orders:
                if known.suits(ghz, transmitters, receivers) and self._draws(
                    known, order, transmitters, receivers
                ):
                    if self.pitches:
                        own = self._own(order, transmitters, receivers)
                        return replace(known, tx=own.tx, rx=own.rx, in_mm=own.in_mm)
                    return replace(known, signs=self._signs(known, order, transmitters, receivers))
        return self._own(orders[0], transmitters, receivers)

    def keeps_signs(self, compensations: AnyArray) -> bool:
        """Whether a calibration was measured after antPhaseRot, and so lacks the signs.

        One with the signs in it turns the inverted receivers by about half a cycle.
        """
        if self.rotation is None or len(self.rotation) != len(compensations):
            return False
        first = compensations[:4]
        return bool(abs(first.sum()) > abs(first @ self.rotation[:4]))

    def _draws(
        self, board: Board, order: list[int], transmitters: list[int], receivers: list[int]
    ) -> bool:
        places = (board.tx[transmitters, np.newaxis] + board.rx[receivers]).reshape(-1, 2)
        whole = (board.tx[:, np.newaxis] + board.rx).reshape(-1, 2)
        pitches = [np.diff(np.unique(axis.round(3))).min(initial=np.inf) for axis in whole.T]
        steps = self.steps[order]
        return np.allclose((places - places[0]) / pitches, steps - steps[0], atol=0.01)

    def _signs(
        self, board: Board, order: list[int], transmitters: list[int], receivers: list[int]
    ) -> Floats:
        signs = board.signs.copy()
        if self.rotation is not None:
            signs[np.ix_(transmitters, receivers)] = self.rotation[order].reshape(
                -1, len(receivers)
            )
        return signs

    def _own(self, order: list[int], transmitters: list[int], receivers: list[int]) -> Board:
        pitches = self.pitches or (0.5, 0.5)
        grid = self.steps[order].reshape(len(transmitters), len(receivers), 2) * pitches
        if not np.allclose(grid - grid[:, :1], grid[0] - grid[0, 0]):
            raise InputError(
                f"{self.path}: its geometry lines are not sums of a transmitter's place and a "
                "receiver's. Mend them, or choose the board with --board."
            )
        tx, rx = np.zeros((max(transmitters) + 1, 2)), np.zeros((self._width, 2))
        tx[transmitters], rx[receivers] = grid[:, 0] - grid[0, 0], grid[0]
        board = Board(
            f"antennas of {self.path.name}",
            tx,
            rx,
            np.ones((len(tx), len(rx))),
            in_mm=min(pitches) >= _LEAST_PITCH_MM,
            unconfirmed="the signs of azimuth and elevation" if self.pitches else "the pitch",
        )
        return replace(board, signs=self._signs(board, order, transmitters, receivers))
