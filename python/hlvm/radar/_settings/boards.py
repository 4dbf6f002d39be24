"""The antennas of known boards, which settings files seldom describe."""

import re
import tomllib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from hlvm._util import Floats, InputError, finite_array
from hlvm.io import read_text
from hlvm.radar._settings.antennas import as_pairs, checked_places
from hlvm.radar._settings.toml import check_keys, parse_toml

FORMAT_VERSION = 1
_KEYS = (
    "name", "also", "band_ghz", "lanes", "tx_mm", "rx_mm", "tx_signs", "rx_signs",
    "assumed_pitch_mm", "line", "unconfirmed", "source",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Board:
    """Antennas count from 0, in the order of the chip's pins."""

    name: str
    tx: Floats  # (transmitters, 2): x and z
    rx: Floats
    signs: Floats  # (transmitters, receivers)
    in_mm: bool  # or else in wavelengths, for want of a length
    lanes: int | None = None
    band_ghz: tuple[float, float] = (0, np.inf)
    line: bool = False  # a transmitter off the line serves only when elevation is asked for
    unconfirmed: str = ""
    also: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()

    def suits(self, ghz: float, transmitters: Sequence[int], receivers: Sequence[int]) -> bool:
        return self._covers(ghz) and self.has(transmitters, receivers)

    def has(self, transmitters: Sequence[int], receivers: Sequence[int]) -> bool:
        return max(transmitters) < len(self.tx) and max(receivers) < len(self.rx)

    def places(
        self, transmitters: Sequence[int], receivers: Sequence[int], wavelength_m: float
    ) -> tuple[Floats, Floats]:
        """Of these transmitters and of these receivers, in wavelengths."""
        unit = 1e3 * wavelength_m if self.in_mm else 1.0
        return self.tx[list(transmitters)] / unit, self.rx[list(receivers)] / unit

    def fields(
        self, transmitters: Sequence[int], receivers: Sequence[int], wavelength_m: float
    ) -> dict[str, Any]:
        """The keywords of `Radar` for these transmit slots and receivers."""
        tx, rx = self.places(transmitters, receivers, wavelength_m)
        signs = self.signs[np.ix_(transmitters, receivers)].ravel()
        fields: dict[str, Any] = {
            "signs": None if (signs == 1).all() else signs,
            "wiring": (tuple(transmitters), tuple(receivers)),
        }
        if np.ptp(rx[:, 1]) or (np.ptp(tx[:, 1]) and not self.line):
            return {**fields, "tx_positions": tx, "rx_positions": rx}
        if np.ptp(tx[:, 1]):
            level = Counter(self.tx[:, 1].tolist()).most_common(1)[0][0]
            on_line = self.tx[list(transmitters), 1] == level
            fields["tx_heights"] = tx[:, 1] - tx[on_line.argmax(), 1]
            fields["channels"] = np.flatnonzero(np.repeat(on_line, len(rx))).tolist()
        return {**fields, "tx_positions": tx[:, 0], "rx_positions": rx[:, 0]}

    def caveats(self, ghz: float) -> list[str]:
        notes = []
        if not self._covers(ghz):
            notes.append(
                "The {} works at {:g} to {:g} GHz, but the chirps start at {:.3g} GHz. With the "
                "wrong board, the angles are wrong.".format(self.name, *self.band_ghz, ghz)
            )
        if self.unconfirmed:
            pitch = "" if self.in_mm else " Its pitch is taken to be half a wavelength."
            notes.append(
                f"For the {self.name}, hlvm's sources leave {self.unconfirmed} unconfirmed. Check "
                f"with a reflector at a known place.{pitch}"
            )
        return notes

    def _covers(self, ghz: float) -> bool:
        low, high = self.band_ghz
        return low - 1 <= ghz <= high + 1


def board_from(entry: dict[str, Any], where: str, files: tuple[Path, ...] = ()) -> Board:
    check_keys(entry, where, _KEYS)
    if missing := [key for key in ("tx_mm", "rx_mm") if key not in entry]:
        raise InputError(f"{where} lacks {' and '.join(missing)}, which a board needs.")
    tx, rx = (as_pairs(checked_places(f"{where}: {k}", entry[k])) for k in ("tx_mm", "rx_mm"))

    def numbers(key: str, default: list[float]) -> Floats:
        values: Floats = finite_array(f"{where}: {key}", entry.get(key, default))
        if values.shape != (len(default),):
            raise InputError(f"{where}: {key} must be a list of {len(default)} numbers.")
        return values

    if (pitch := entry.get("assumed_pitch_mm")) is not None:
        if not isinstance(pitch, int | float) or not 0 < pitch < np.inf:
            raise InputError(f"{where}: assumed_pitch_mm must be a length, not {pitch!r}.")
        tx, rx = np.round(tx / pitch / 2, 9), np.round(rx / pitch / 2, 9)
    low, high = numbers("band_ghz", [0, 1e4])
    return Board(
        str(entry.get("name", "board of " + where)),
        tx,
        rx,
        np.outer(numbers("tx_signs", [1] * len(tx)), numbers("rx_signs", [1] * len(rx))),
        pitch is None,
        entry.get("lanes"),
        (low, high),
        bool(entry.get("line")),
        str(entry.get("unconfirmed", "")),
        tuple(map(str, np.ravel(entry.get("also", [])))),
        files,
    )


_LISTED = tomllib.loads(resources.files(__package__).joinpath("boards.toml").read_text("utf-8"))
BOARDS = {entry["name"]: board_from(entry, "boards.toml") for entry in _LISTED["board"]}


def _bare(name: str) -> str:
    """The AWR and IWR chips of one number are alike, and a board's ending may be left off."""
    return re.sub(r"^([AIX]WR|AR)|BOOST|ISK|EVM|[-_ ]", "", name.strip().upper())


def known_board(name: str) -> Board | None:
    """TI writes a family as xWR68xx."""
    pattern = re.escape(_bare(name)).replace("XX", r"\d\d")
    for board in BOARDS.values():
        if any(re.fullmatch(pattern, _bare(known)) for known in (board.name, *board.also)):
            return board
    return None


def chosen_board(choice: object, folder: Path = Path()) -> Board:
    """`choice` is a name, the path of a board's TOML file, or such a file's table."""
    if isinstance(choice, dict):
        return board_from(choice, "the board's table")
    if str(choice).lower().endswith(".toml"):
        path = folder / str(choice)
        entry = parse_toml(read_text(path, "a board's file"), path, FORMAT_VERSION, _KEYS)
        return board_from(entry, str(path), (path,))
    if (board := known_board(str(choice))) is None:
        raise InputError(
            f"The antennas of the board {choice!r} are not known. Choose one of "
            f"{', '.join(BOARDS)} with --board, or give it a TOML file that describes yours."
        )
    return board
