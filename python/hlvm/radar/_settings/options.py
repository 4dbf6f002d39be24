"""The options that amend a radar's description, as flags and as keywords."""

from dataclasses import replace
from typing import Any

from hlvm._util import InputError
from hlvm.io import PathLike
from hlvm.radar._settings.calibration import Calibration
from hlvm.radar._settings.description import load
from hlvm.radar._settings.radar import Radar

_FIELDS = ("axes", "unsigned", "iq_order")
RADAR_OPTIONS = ("board", "calibration", *_FIELDS)


def radar_with_options(
    radar: Radar | PathLike, options: dict[str, Any], source: object = None
) -> Radar:
    """The radar as `options` amend it. Those that it takes are removed from `options`."""
    taken = {name: options.pop(name, None) for name in RADAR_OPTIONS}
    changes = {name: value for name, value in taken.items() if value is not None}
    board = changes.pop("board", None)
    if not isinstance(radar, Radar):
        radar = load(radar, board=board)
    elif board is not None:
        raise InputError("board goes with a settings file. Give it to hlvm.radar.load.")
    if not isinstance(given := changes.get("calibration"), Calibration | None):
        changes["calibration"] = None if given == "none" else Calibration.load(given)
    return replace(radar, **changes) if changes else radar
