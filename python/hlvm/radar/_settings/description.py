"""Reads a radar's description: a TI .cfg, or a TOML file."""

import dataclasses
from pathlib import Path
from typing import Any

from hlvm._util import InputError
from hlvm.io import PathLike, checked_path, read_text
from hlvm.radar._settings.calibration import Calibration
from hlvm.radar._settings.cfg import cfg_fields, is_cfg
from hlvm.radar._settings.radar import Radar
from hlvm.radar._settings.toml import parse_toml

FORMAT_VERSION = 1
_FIELDS = [field for field in dataclasses.fields(Radar) if field.compare]
_KEYS = [*(field.name for field in _FIELDS), "cfg", "board"]


def load(path: PathLike, *, board: str | None = None) -> Radar:
    """Read a TI mmWave .cfg, or a TOML file whose keys are the attributes of `Radar`.

    Args:
        path: The file. In TOML, `cfg` may name a .cfg to start from, and `calibration` a file.
        board: For a .cfg, the board whose antennas and lanes apply, such as "AWR1843BOOST".
            Without it one is assumed, and the results say which.
    """
    path = checked_path(path)
    text = read_text(path, "a radar's .cfg or TOML file")
    if is_cfg(text) or (path.suffix.lower() == ".cfg" and "=" not in text):
        fields = {**cfg_fields(text, path, board), "files": (path,)}
    else:
        fields = _toml_fields(text, path, board)
    try:
        return Radar(**fields)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _toml_fields(text: str, path: Path, board: str | None) -> dict[str, Any]:
    fields = parse_toml(text, path, FORMAT_VERSION, _KEYS)
    named_board = fields.pop("board", None)
    board = board or named_board
    files = [path]

    def linked(key: str) -> Path:
        if not isinstance(name := fields.pop(key), str):
            raise InputError(f"{path}: {key} must be a file's name, in quotes.")
        files.append(path.parent / name)
        return files[-1]

    if "calibration" in fields:
        fields["calibration"] = Calibration.load(linked("calibration"))
    if "cfg" in fields:
        cfg = linked("cfg")
        own_antennas = "tx_positions" in fields
        fields = (
            cfg_fields(read_text(cfg, "a .cfg"), cfg, board, own_antennas=own_antennas) | fields
        )
    elif board is not None:
        raise InputError(f"A board goes with a .cfg, but {path} gives the antennas itself.")
    missing = [f.name for f in _FIELDS if f.default is dataclasses.MISSING and f.name not in fields]
    if missing:
        raise InputError(f"{path} lacks {', '.join(missing)}, which a radar's description needs.")
    return {**fields, "files": tuple(files)}
