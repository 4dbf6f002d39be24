"""Reads a radar's description, whichever kind of file holds it."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from hlvm._util import InputError
from hlvm.io import PathLike, checked_path, read_text
from hlvm.radar._settings.antennas import checked_places
from hlvm.radar._settings.beside import settings_advice
from hlvm.radar._settings.boards import Board, chosen_board
from hlvm.radar._settings.cascade_calibration import calibration_for
from hlvm.radar._settings.cfg import is_cfg, read_cfg
from hlvm.radar._settings.chip import chip_fields
from hlvm.radar._settings.documents import Node
from hlvm.radar._settings.infineon import infineon_fields
from hlvm.radar._settings.lua import is_lua, read_lua
from hlvm.radar._settings.radar import Radar
from hlvm.radar._settings.studio import is_log, read_json, read_log, read_xml
from hlvm.radar._settings.toml import parse_toml
from hlvm.radar._settings.waveform import middle_wavelength_m

FORMAT_VERSION = 1
_FIELDS = [field for field in dataclasses.fields(Radar) if field.compare]
_PLACES = ("rx_positions", "tx_positions")
_KEYS = [*(field.name for field in _FIELDS), "cfg", "board", *(f"{name}_mm" for name in _PLACES)]


def load(path: PathLike, *, board: PathLike | None = None) -> Radar:
    """Read a radar's settings.

    Args:
        path: A TI .cfg; mmWave Studio's .mmwave.json, _LogFile.txt, .xml or .lua, which is never
            run; Infineon's config.json; or a TOML file whose keys are the attributes of `Radar`.
            In TOML, `cfg` may name any of the others to start from, and `calibration` a file.
        board: The board whose antennas and lanes apply: a name such as "IWR6843ODS", or a TOML
            file that describes one. Without it one is assumed, and the results say which.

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
    fields = _makers_fields(text, path, chosen) or _toml_fields(text, path, chosen)
    calibration = fields.pop("calibration") if isinstance(fields.get("calibration"), Path) else None
    try:
        radar = Radar(**fields)
        if calibration is not None:
            return dataclasses.replace(radar, calibration=calibration_for(radar, calibration))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return radar


def _makers_fields(
    text: str, path: Path, board: Board | None, *, own_antennas: bool = False
) -> dict[str, Any] | None:
    """The keywords of `Radar`, or None if this is no file of a radar's maker."""
    start, suffix = text.lstrip()[:1], path.suffix.lower()
    files = {"files": (path, *(board.files if board else ()))}
    if start == "{" or suffix == ".json":
        document = Node.parse(text, path)
        if "device_config" in document:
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
        chip = read_lua(text, path)
    elif is_log(text) or path.name.lower().endswith("logfile.txt"):
        chip = read_log(text, path)
    else:
        return None
    return chip_fields(chip, board, own_antennas) | files


def _no_chirps(document: Node) -> InputError:
    what = "is JSON, but neither mmWave Studio's .mmwave.json nor Infineon's config.json"
    if "DCA1000Config" in document:
        what = (
            "sets up the DCA1000 card, and says nothing of the chirps. As cf.json beside a "
            "capture it is read unasked, and --radar takes the radar's own settings"
        )
    return InputError(f"{document.path} {what}.{settings_advice(document.path)}")


def _toml_fields(text: str, path: Path, board: Board | None) -> dict[str, Any]:
    """A calibration is left as its path, since reading it takes the radar."""
    fields = parse_toml(text, path, FORMAT_VERSION, _KEYS)
    if (named_board := fields.pop("board", None)) is not None:
        board = board or chosen_board(named_board, path.parent)
    files = [path]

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
        text, own = read_text(cfg, "a radar's settings"), "tx_positions" in fields | in_mm
        base = _makers_fields(text, cfg, board, own_antennas=own)
        if base is None:
            raise InputError(f"{path}: cfg names {cfg}, which is no .cfg or other such settings.")
        base["assumed"] = tuple(pair for pair in base.get("assumed", ()) if pair[0] not in fields)
        files += base["files"][1:]
        fields = base | fields
    elif board is not None:
        raise InputError(f"A board goes with a .cfg, but {path} gives the antennas itself.")
    needed = [field.name for field in _FIELDS if field.default is dataclasses.MISSING]
    if missing := [name for name in needed if name not in fields | in_mm]:
        raise InputError(f"{path} lacks {', '.join(missing)}, which a radar's description needs.")
    for name, places in in_mm.items():
        millimetres = np.array(checked_places(f"{path}: {name}_mm", places))
        fields[name] = millimetres / (1e3 * middle_wavelength_m(fields, path))
    return {**fields, "files": tuple(files)}
