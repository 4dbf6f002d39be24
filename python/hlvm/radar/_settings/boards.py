"""The antennas of TI's evaluation boards, which a .cfg does not describe."""

import re
from dataclasses import dataclass

from hlvm._util import InputError


@dataclass(frozen=True)
class Board:
    """Its four receivers are half a wavelength apart."""

    name: str
    lanes: int
    tx_positions: tuple[float, ...]  # of TX1, TX2 and so on, in wavelengths
    raised_tx: int | None = None  # counted from 0; it lies off the line, to measure elevation


BOARDS = {
    board.name: board
    for board in (
        Board("AWR1243BOOST", 4, (0.0, 1.0, 2.0), 1),
        Board("AWR1443BOOST", 4, (0.0, 1.0, 2.0), 1),
        Board("AWR1642BOOST", 2, (0.0, 2.0)),
        Board("AWR1843BOOST", 2, (0.0, 1.0, 2.0), 1),
        Board("IWR6843ISK", 2, (0.0, 1.0, 2.0), 1),
    )
}


def named_board(name: object) -> Board:
    """The AWR and IWR boards of one number are alike, and the ending may be left off."""
    match = re.fullmatch(r"[AIX]WR(\d\d)(\d\d|XX)[-_ ]?(BOOST|ISK)?", str(name).strip().upper())
    for board in BOARDS.values():
        if match and board.name[3:5] == match[1] and match[2] in ("XX", board.name[5:7]):
            return board
    raise InputError(
        f"The antennas of the board {name!r} are not known. Choose one of {', '.join(BOARDS)} "
        "with --board, or give the positions in a TOML file that names the .cfg."
    )


def likely_board(start_ghz: float, tx_mask: int, interleaved: bool) -> Board:
    if start_ghz < 70:
        return BOARDS["IWR6843ISK"]
    if interleaved:  # the two-lane devices send each receiver's samples apart
        return BOARDS["AWR1443BOOST"]
    return BOARDS["AWR1642BOOST" if tx_mask == 0b011 else "AWR1843BOOST"]
