"""Reads a radar's description, whichever kind of file holds it."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from hlvm._util import InputError, finite_array
from hlvm.io import PathLike, checked_path, read_text
from hlvm.radar._settings.antennas import checked_places
from hlvm.radar._settings.beside import settings_advice
from hlvm.radar._settings.boards import Board, chosen_board
from hlvm.radar._settings.cascade_calibration import calibration_for
from hlvm.radar._settings.cfg import is_cfg, read_cfg
from hlvm.radar._settings.chip import Chip
from hlvm.radar._settings.chip_radar import chip_fields
from hlvm.radar._settings.documents import Node
from hlvm.radar._settings.infineon import infineon_fields
from hlvm.radar._settings.radar import Radar
from hlvm.radar._settings.studio_json import read_json
from hlvm.radar._settings.studio_log import is_log, read_log
from hlvm.radar._settings.studio_script import is_lua, read_lua
from hlvm.radar._settings.studio_xml import read_xml
from hlvm.radar._settings.toml import parse_toml
from hlvm.radar._settings.waveform import middle_wavelength_m

FORMAT_VERSION = 1
_FIELDS = [field for field in dataclasses.fields(Radar) if field.compare]
_PLACES = ("rx_positions", "tx_positions")
_KEYS = [
    *(field.name for field in _FIELDS),
    *(f"{name}_mm" for name in _PLACES),
    *("cfg", "subframe", "board", "board_tx", "board_rx"),
]


def load(path: PathLike, *, board: PathLike | None = None, subframe: int | None = None) -> Radar:
    """Read a radar's settings.

    Args:
        path: A TI .cfg; mmWave Studio's .mmwave.json, _LogFile.txt, .xml or .lua, which is never
            run; Infineon's config.json; or a TOML file whose keys are the attributes of `Radar`.
            In TOML, `cfg` may name any of the others to start from, and `calibration` a file.
        board: The board whose antennas and lanes apply: a name such as "IWR6843ODS", or a TOML
            file that describes one. Without it one is assumed, and the results say which.
        subframe: For a frame with several subframes, or with chirps that differ, the part to read,
            counted from 0. Without it, the error lists them.

    Returns:
        The radar. Its `notes` say what was assumed.

    Raises:
        InputError: For a file that is damaged, or that sets up a mode that cannot be read.

    Examples:
        With the files that `hlvm demo --capture .` writes:

        >>> radar = hlvm.radar.load("street.cfg", board="AWR1843BOOST")
        >>> radar.transmitters, radar.receivers, round(radar.range_bin_m, 3)
        (2, 4, 0.223)
    """
    path = checked_path(path)
    text = read_text(path, "a radar's settings or TOML file")
    chosen = None if board is None else chosen_board(board)
    fields = _makers_fields(text, path, chosen, subframe, {})
    fields = fields or _toml_fields(text, path, chosen, subframe)
    calibration = fields.pop("calibration") if isinstance(fields.get("calibration"), Path) else None
    try:
        radar = Radar(**fields)
        if calibration is not None:
            return dataclasses.replace(radar, calibration=calibration_for(radar, calibration))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return radar


def _makers_fields(
    text: str, path: Path, board: Board | None, subframe: int | None, own: dict[str, Any]
) -> dict[str, Any] | None:
    """The keywords of `Radar`, or None if this is no file of a radar's maker.

    `own` is what a TOML file that names this one will override.
    """
    start, suffix = text.lstrip()[:1], path.suffix.lower()
    files = {"files": (path, *(board.files if board else ()))}
    if start == "{" or suffix == ".json":
        document = Node.parse(text, path)
        if "device_config" in document:
            _refuse_subframe(subframe, path)
            return infineon_fields(document, board) | files
        if "mmWaveDevices" not in document:
            raise _no_chirps(document)
        chip = read_json(document)
    elif start == "<":
        chip = read_xml(text, path)
    elif is_cfg(text) or (suffix == ".cfg" and "=" not in text):
        chip = read_cfg(text, path)
    elif suffix == ".toml":
        return None
    elif is_lua(text) or suffix == ".lua":
        chip = read_lua(text, path, board)
    elif is_log(text) or path.name.lower().endswith("logfile.txt"):
        chip = read_log(text, path)
    else:
        return None
    _add_own_code(chip, own)
    return chip_fields(chip, board, "tx_positions" in own, subframe) | files


def _add_own_code(chip: Chip, own: dict[str, Any]) -> None:
    """For the files that do not hold the transmitters' phases."""
    if own.get("tx_steps") is not None:
        chip.steps = tuple(finite_array("tx_steps", own["tx_steps"]).ravel().tolist())
    if own.get("bpm") and not chip.holds_phases:
        slots = finite_array("bpm", (0, 1) if own["bpm"] is True else own["bpm"]).ravel()
        chirps = slots + chip.frame.bursts[0].first_chirp
        chip.bpm_chirps = [(float(chirps[0]), float(chirps[-1]))]


def _refuse_subframe(subframe: int | None, path: Path) -> None:
    if subframe:
        raise InputError(f"{path} describes one kind of chirp, so it has no subframe {subframe}.")


def _no_chirps(document: Node) -> InputError:
    what = "is JSON, but neither mmWave Studio's .mmwave.json nor Infineon's config.json"
    if "DCA1000Config" in document:
        what = (
            "sets up the DCA1000 card, and says nothing of the chirps. As cf.json beside a "
            "capture it is read unasked, and --radar takes the radar's own settings"
        )
    return InputError(f"{document.path} {what}.{settings_advice(document.path)}")


def _toml_fields(
    text: str, path: Path, board: Board | None, subframe: int | None
) -> dict[str, Any]:
    """A calibration is left as its path, since reading it takes the radar."""
    fields = parse_toml(text, path, FORMAT_VERSION, _KEYS)
    if (named_board := fields.pop("board", None)) is not None:
        board = board or chosen_board(named_board, path.parent)
    own_subframe, files = fields.pop("subframe", None), [path]
    subframe = own_subframe if subframe is None else subframe
    wiring: dict[str, Any] = {
        key: fields.pop(key) for key in ("board_tx", "board_rx") if key in fields
    }
    if wiring and (board is None or "cfg" in fields):
        raise InputError(f"{path}: {next(iter(wiring))} goes with a board, and with no cfg.")

    def linked(key: str) -> Path:
        if not isinstance(name := fields.pop(key), str):
            raise InputError(f"{path}: {key} must be a file's name, in quotes.")
        files.append(path.parent / name)
        return files[-1]

    if "calibration" in fields:
        fields["calibration"] = linked("calibration")
    in_mm = {name: fields.pop(f"{name}_mm") for name in _PLACES if f"{name}_mm" in fields}
    if twice := [name for name in in_mm if name in fields]:
        raise InputError(f"{path} has both {twice[0]} and {twice[0]}_mm.")
    if "cfg" in fields:
        cfg = linked("cfg")
        text = read_text(cfg, "a radar's settings")
        base = _makers_fields(text, cfg, board, subframe, fields | in_mm)
        if base is None:
            raise InputError(f"{path}: cfg names {cfg}, which is no .cfg or other such settings.")
        base["assumed"] = tuple(pair for pair in base.get("assumed", ()) if pair[0] not in fields)
        files += base["files"][1:]
        fields = base | fields
        board = None  # it has been applied
    else:
        _refuse_subframe(subframe, path)
    needed = [field.name for field in _FIELDS if field.default is dataclasses.MISSING]
    given = {*fields, *in_mm, *(_PLACES if board else ())}
    if missing := [name for name in needed if name not in given]:
        raise InputError(f"{path} lacks {', '.join(missing)}, which a radar's description needs.")
    if board is not None:
        if any(name in fields | in_mm for name in _PLACES):
            raise InputError(f"{path} gives the antennas itself, so a board cannot give them too.")
        wavelength_m = middle_wavelength_m(fields, path)
        fields = _board_fields(board, wiring, wavelength_m, fields["start_ghz"], path) | fields
        files += board.files
    for name, places in in_mm.items():
        millimetres = np.array(checked_places(f"{path}: {name}_mm", places))
        fields[name] = millimetres / (1e3 * middle_wavelength_m(fields, path))
    return {**fields, "files": tuple(files)}


def _board_fields(
    board: Board, wiring: dict[str, Any], wavelength_m: float, ghz: float, path: Path
) -> dict[str, Any]:
    """`wiring` counts the antennas from 1, as a board's labels do."""
    used, notes = [], board.caveats(ghz)
    for key, count in (("board_tx", len(board.tx)), ("board_rx", len(board.rx))):
        numbers = finite_array(f"{path}: {key}", wiring.get(key, range(1, count + 1)))
        if numbers.ndim != 1 or not numbers.size or not set(numbers) <= set(range(1, count + 1)):
            raise InputError(f"{path}: {key} must list antennas of the {board.name}, 1 to {count}.")
        used.append([int(number) - 1 for number in numbers])
    if "board_tx" not in wiring and len(board.tx) > 1:
        notes.append(
            f"{path.name} does not say which transmitters send, so all {len(board.tx)} of the "
            f"{board.name} are assumed, in order. List them as board_tx, such as [1, 2]."
        )
    antennas = board.fields(used[0], used[1], wavelength_m)
    return {**antennas, "lanes": board.lanes, "notes": tuple(notes)}
