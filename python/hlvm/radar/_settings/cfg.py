"""The .cfg files of TI's mmWave SDK."""

import math
import re
from pathlib import Path
from typing import Any

from hlvm._util import InputError
from hlvm.radar._settings.boards import BOARDS, Board, likely_board, named_board
from hlvm.radar._settings.calibration import Calibration

# The commands that matter, with the fewest and the most values of each.
_COMMANDS = {
    "channelCfg": (2, 5),
    "adcCfg": (2, 2),
    "adcbufCfg": (4, 5),
    "profileCfg": (14, 14),
    "chirpCfg": (8, 8),
    "frameCfg": (7, 7),
    "advFrameCfg": (0, 99),
    "bpmCfg": (3, 4),
    "lvdsStreamCfg": (4, 4),
    "compRangeBiasAndRxChanPhase": (3, 99),
}
_SPELLING = {name.lower(): name for name in _COMMANDS}
_RECEIVERS = 4
_MAX_CHIRPS = 512


class _Commands:
    def __init__(self, text: str, path: Path) -> None:
        self.path = path
        self._values: dict[str, list[list[float]]] = {name: [] for name in _COMMANDS}
        for number, line in enumerate(text.split("\n"), 1):
            words = re.split(r"[%#]|//", line)[0].rpartition(":/>")[2].split()  # after any prompt
            name = _SPELLING.get(words[0].lower()) if words else None
            if name is None:
                continue
            try:
                values = [float(word) for word in words[1:]]
            except ValueError:
                values = [math.nan]
            fewest, most = _COMMANDS[name]
            if not fewest <= len(values) <= most or not all(abs(v) < 1e12 for v in values):
                raise InputError(
                    f"{path}, line {number}: {name} needs {'' if fewest == most else 'at least '}"
                    f"{fewest} numbers, with decimal points, not {' '.join(words[1:])[:100]!r}."
                )
            self._values[name].append(values)

    def all(self, name: str) -> list[list[float]]:
        return self._values[name]

    def last(self, name: str, default: list[float] | None = None) -> list[float]:
        """As on the device, a later command replaces an earlier one."""
        if self._values[name]:
            return self._values[name][-1]
        if default is None:
            raise self.error(f"it has no {name} line, which the .cfg of a TI radar needs")
        return default

    def whole(self, what: str, value: float, low: int, high: int) -> int:
        if value != int(value) or not low <= value <= high:
            raise self.error(f"{what} is {value:g}, not a whole number from {low} to {high:,}")
        return int(value)

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}.")


def is_cfg(text: str) -> bool:
    return bool(re.search(r"^\s*(\S*:/>)?(channel|profile|frame)Cfg\s", text, re.M | re.I))


def cfg_fields(
    text: str, path: Path, board_name: str | None, *, own_antennas: bool = False
) -> dict[str, Any]:
    """The keywords of `Radar`. With `own_antennas`, the caller will replace the positions."""
    commands = _Commands(text, path)
    _refuse_other_modes(commands)
    frame = commands.last("frameCfg")
    profile, masks = _loop(commands, frame)
    _, start_ghz, idle_us, adc_start_us, ramp_us, _, _, slope, _, samples, rate_ksps = profile[:11]
    rx_mask = commands.whole("channelCfg's receiver mask", commands.last("channelCfg")[0], 1, 15)
    receivers = [rx for rx in range(_RECEIVERS) if rx_mask >> rx & 1]
    _, swap, apart, _ = commands.last("adcbufCfg", [0, 0, 1, 1])[-4:]
    _, header, stream_format, _ = commands.last("lvdsStreamCfg", [-1, 0, 1, 0])

    notes = []
    platform = re.search(r"^\s*%\s*Platform\s*:\s*(\S+)", text, re.M | re.I)
    if board_name is not None:
        board = named_board(board_name)
    elif own_antennas:  # only the lanes are needed
        board = likely_board(start_ghz, 0b111, not apart)
    else:
        tx_mask = int(commands.last("channelCfg")[1])
        board = (
            named_board(platform[1]) if platform else likely_board(start_ghz, tx_mask, not apart)
        )
        notes.append(
            f"A .cfg does not give the antenna layout, so the {board.name} is assumed "
            f"({board.lanes} lanes). Choose another with --board: {', '.join(BOARDS)}."
        )
    if not commands.all("adcbufCfg"):
        notes.append(f"{path} has no adcbufCfg, so I is assumed to come before Q. See --iq-order.")
    transmitters = _transmitters(commands, masks, board)
    on_line = [tx != board.raised_tx or len(set(transmitters)) == 1 for tx in transmitters]
    channels = [at for at in range(len(masks) * len(receivers)) if on_line[at // len(receivers)]]
    return {
        "start_ghz": start_ghz + slope * adc_start_us / 1e3,
        "slope_mhz_per_us": slope,
        "sample_rate_msps": rate_ksps / 1e3,
        "samples": commands.whole("profileCfg's count of samples", samples, 4, 2**16),
        "chirp_us": idle_us + ramp_us,
        "loops": commands.whole("frameCfg's count of loops", frame[2], 1, 2**16),
        "frames": commands.whole("frameCfg's count of frames", frame[3], 0, 2**32) or None,
        "frame_ms": frame[4],
        "rx_positions": [rx / 2 for rx in receivers],
        "tx_positions": [board.tx_positions[tx] for tx in transmitters],
        "tx_heights": None
        if all(on_line) or own_antennas
        else [-0.5 * (tx == board.raised_tx) for tx in transmitters],
        "channels": None if all(on_line) or own_antennas else channels,
        "calibration": _calibration(commands, transmitters, receivers),
        "lanes": board.lanes,
        "iq_order": "qi" if commands.whole("adcbufCfg's sampleSwap", swap, 0, 1) else "iq",
        "adc_bits": 12 + 2 * commands.whole("adcCfg's bits", commands.last("adcCfg", [2])[0], 0, 2),
        "lvds_headers": bool(header) or stream_format not in (0, 1),
        "notes": tuple(notes),
    }


def _refuse_other_modes(commands: _Commands) -> None:
    if commands.all("advFrameCfg"):
        raise commands.error("advanced frames (advFrameCfg) are not supported; use frameCfg")
    if commands.last("bpmCfg", [0, 0, 0])[-3]:
        raise commands.error("bpmCfg sends on two antennas at once, and they must take turns")
    if commands.last("adcCfg", [2, 1])[1] == 0 or commands.last("adcbufCfg", [0] * 4)[-4] == 1:
        raise commands.error(
            "it asks for real samples, and complex (I/Q) samples are needed. Record with "
            "adcCfg 2 1 and the format 0 in adcbufCfg"
        )


def _loop(commands: _Commands, frame: list[float]) -> tuple[list[float], list[int]]:
    """The profile, and the transmit mask of each chirp in a loop."""
    first = commands.whole("frameCfg's first chirp", frame[0], 0, _MAX_CHIRPS - 1)
    last = commands.whole("frameCfg's last chirp", frame[1], first, _MAX_CHIRPS - 1)
    chirps = []
    for index in range(first, last + 1):
        defined = [chirp for chirp in commands.all("chirpCfg") if chirp[0] <= index <= chirp[1]]
        if not defined:
            raise commands.error(f"frameCfg uses chirp {index}, which no chirpCfg defines")
        chirps.append(defined[-1])
    if any(chirp[2] != chirps[0][2] or any(chirp[3:7]) for chirp in chirps):
        raise commands.error(
            "the chirps of a frame must share one profile, with no variation in chirpCfg"
        )
    profiles = [profile for profile in commands.all("profileCfg") if profile[0] == chirps[0][2]]
    if not profiles:
        raise commands.error(f"no profileCfg defines profile {chirps[0][2]:g}, which chirpCfg uses")
    return profiles[-1], [commands.whole("chirpCfg's mask", chirp[7], 1, 15) for chirp in chirps]


def _transmitters(commands: _Commands, masks: list[int], board: Board) -> list[int]:
    """Antennas that always send together act as one."""
    if len(set(masks)) > 1 and any(mask.bit_count() > 1 for mask in masks):
        raise commands.error(f"the transmitters must take turns, but chirpCfg's masks are {masks}")
    if max(masks).bit_length() > len(board.tx_positions):
        raise commands.error(
            f"it uses TX{max(masks).bit_length()}, which the {board.name} does not have. Choose "
            "the board with --board"
        )
    return [mask.bit_length() - 1 for mask in masks]


def _calibration(
    commands: _Commands, transmitters: list[int], receivers: list[int]
) -> Calibration | None:
    """The SDK lists the multipliers by antenna, TX1's four first, whatever the order of turns."""
    if not commands.all("compRangeBiasAndRxChanPhase"):
        return None
    bias, *parts = commands.last("compRangeBiasAndRxChanPhase")
    places = [2 * (_RECEIVERS * tx + rx) for tx in transmitters for rx in receivers]
    if max(places) + 2 > len(parts):
        if len(set(zip(parts[::2], parts[1::2], strict=False))) == 1:  # all alike: none at all
            return Calibration([1] * len(places), bias)
        raise commands.error(
            f"compRangeBiasAndRxChanPhase has {len(parts) // 2} pairs of re, im, but "
            f"TX{max(transmitters) + 1} needs {_RECEIVERS * (max(transmitters) + 1)}"
        )
    return Calibration([complex(parts[at], parts[at + 1]) for at in places], bias)
