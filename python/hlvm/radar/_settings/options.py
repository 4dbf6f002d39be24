"""The options that amend a radar's description, as flags and as keywords."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from hlvm._util import InputError
from hlvm.io import PathLike, file_format
from hlvm.radar._settings.beside import settings_advice
from hlvm.radar._settings.calibration import Calibration
from hlvm.radar._settings.cascade_calibration import calibration_for
from hlvm.radar._settings.description import load
from hlvm.radar._settings.radar import Radar

_OF_ARRAYS = ("axes", "conjugate")
_OF_CAPTURES = ("iq_order", "word_order", "lanes", "interleaved", "skip_bytes")
RADAR_OPTIONS = ("board", "subframe", "calibration", "unsigned", *_OF_ARRAYS, *_OF_CAPTURES)


def radar_with_options(
    radar: Radar | PathLike, options: dict[str, Any], source: object = None
) -> Radar:
    """The radar as `options` amend it. Those that it takes are removed from `options`."""
    taken = {name: options.pop(name, None) for name in RADAR_OPTIONS}
    changes = {name: value for name, value in taken.items() if value is not None}
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    of_file = {name: changes.pop(name) for name in ("board", "subframe") if name in changes}
    calibration = changes.pop("calibration", None)
    if radar is None:
        advice = "" if path is None else settings_advice(path)
        raise InputError(f"A radar's description is needed.{advice}")
    if not isinstance(radar, Radar):
        radar = load(radar, **of_file)
    elif of_file:
        raise InputError(
            f"{next(iter(of_file))} goes with a settings file. Give it to hlvm.radar.load."
        )
    if path is not None and path.is_file() and changes:
        _check_apply(changes, path)
    if changes:
        still_assumed = tuple(pair for pair in radar.assumed if pair[0] not in changes)
        radar = replace(radar, **changes, assumed=still_assumed)
    if calibration is None:
        return radar
    if isinstance(calibration, str) and calibration == "none":
        # Marked as chosen, so that no calibration is looked for beside a cascade's files.
        return replace(radar, calibration=None, assumed=(*radar.assumed, ("calibration", "none")))
    if not isinstance(calibration, Calibration):
        calibration = calibration_for(radar, calibration)
    return replace(radar, calibration=calibration)


def _check_apply(changes: dict[str, Any], path: Path) -> None:
    is_raw = file_format(path) == "raw"
    for name in _OF_ARRAYS if is_raw else _OF_CAPTURES:
        if changes.get(name):
            flag = f"--{name.replace('_', '-')} ({name}=)"
            if is_raw:
                raise InputError(f"{path} is a raw capture, so {flag} does not apply.")
            hint = " For an array with I and Q swapped, use --conjugate." * (name == "iq_order")
            raise InputError(f"{flag} is for raw captures, and {path} is an array.{hint}")
