"""The radar that follows from what a TI chip was told."""

import math
import re
from typing import Any

import numpy as np

from hlvm._util import AnyArray
from hlvm.radar._settings.boards import BOARDS, Board, known_board
from hlvm.radar._settings.calibration import Calibration
from hlvm.radar._settings.chip import Chip
from hlvm.radar._settings.sequence import Subframe, chosen_subframe
from hlvm.radar._settings.waveform import middle_wavelength_m

_SAMPLINGS = ("real", "complex", "complex2x", "real")  # the last is TI's "pseudo real"
_PLANAR_NAME = re.compile(r"(?<![a-zA-Z])(?i:ods|aop)(?![a-z])|(?<![A-Z])(?:ODS|AOP)|(?<=ISK)ODS")


def chip_fields(
    chip: Chip, board: Board | None, own_antennas: bool, choice: int | None
) -> dict[str, Any]:
    """The keywords of `Radar`. With `own_antennas`, the caller will replace the positions."""
    subframe = chosen_subframe(chip, choice)
    profile, transmitters = subframe.profile, subframe.transmitters
    width = 4 * chip.devices
    rx_mask = chip.whole("the receivers' mask", chip.rx_mask, 1, 2**width - 1)
    receivers = [rx for rx in range(width) if rx_mask >> rx & 1]
    waveform = {
        "start_ghz": profile.start_ghz + profile.slope_mhz_per_us * profile.adc_start_us / 1e3,
        "slope_mhz_per_us": profile.slope_mhz_per_us,
        "sample_rate_msps": profile.rate_ksps / 1e3,
        "samples": int(profile.samples),
    }
    is_chosen = board is not None
    if board is None:
        board = _likely_board(chip, profile.start_ghz, transmitters, receivers, own_antennas)
    if not board.has(transmitters, receivers):
        lacks_tx = max(transmitters) >= len(board.tx)
        raise chip.error(
            f"it uses {f'TX{max(transmitters) + 1}' if lacks_tx else f'RX{max(receivers) + 1}'}, "
            f"which the {board.name} does not have. Choose the board with --board"
        )
    antennas = board.fields(transmitters, receivers, middle_wavelength_m(waveform, chip.path))
    if own_antennas:
        antennas |= {"channels": None, "tx_heights": None, "wiring": None}

    sampling = _SAMPLINGS[chip.whole("the samples' format", chip.format_code, 0, 3)]
    layout: dict[str, Any] = {
        "lanes": chip.lanes or board.lanes or 2,
        "iq_order": "qi" if chip.whole("the I/Q swap", chip.swap or 0, 0, 1) else "iq",
        "interleaved": bool(chip.interleaved),
    }
    is_open = {
        "lanes": chip.lanes is None and not (is_chosen and board.lanes),
        "iq_order": chip.swap is None,
        "interleaved": chip.interleaved is None,
    }
    if chip.devices > 1:
        layout |= {"lanes": None, "word_order": "cascade"}
    if chip.swap is None and sampling != "real":
        chip.notes.append(
            f"{chip.path} does not say whether I comes before Q, so it is assumed to, unless the "
            "data shows otherwise. See --iq-order."
        )
    calibration = _calibration(chip, board, transmitters, receivers)
    return {
        **waveform,
        **antennas,
        **layout,
        **_timing(chip, subframe),
        "calibration": _without_first_phases(calibration, subframe, len(receivers)),
        "sampling": sampling,
        "adc_bits": 12 + 2 * chip.whole("the code of the ADC's bits", chip.bits_code, 0, 2),
        "lvds_headers": chip.lvds_headers,
        "assumed": tuple((name, layout[name]) for name in is_open if is_open[name]),
        "notes": (*chip.notes, *([] if own_antennas else board.caveats(profile.start_ghz))),
    }


def _timing(chip: Chip, subframe: Subframe) -> dict[str, Any]:
    chirps, loop_us = len(subframe.chirps), chip.loop_us or subframe.loop_us
    is_even = math.isclose(loop_us, chirps * subframe.chirp_us)
    return {
        "chirp_us": subframe.chirp_us,
        "loop_us": None if is_even else loop_us,
        "loops": subframe.loops * (1 if subframe.steps is None else chirps),
        "frames": chip.whole("the count of frames", chip.frame.frames, 0, 2**32) or None,
        "frame_ms": chip.frame.period_ms,
        "bpm": subframe.bpm,
        "tx_steps": subframe.steps,
        "strides": subframe.strides,
    }


def _likely_board(
    chip: Chip, ghz: float, transmitters: list[int], receivers: list[int], own_antennas: bool
) -> Board:
    """Geometry lines come first, then the other commands, and names last."""
    lanes = chip.lanes or chip.likely_lanes
    if own_antennas:
        tx, rx = np.zeros((max(transmitters) + 1, 2)), np.arange(16)[:, np.newaxis] * [0.5, 0]
        return Board("board", tx, rx, np.ones((len(tx), len(rx))), False, lanes)
    if chip.geometry is not None:
        return chip.geometry.board(ghz, transmitters, receivers)
    if chip.devices > 1:
        return BOARDS["MMWCAS-RF-EVM"]

    def agrees(board: Board) -> bool:
        return board.suits(ghz, transmitters, receivers) and lanes in (None, board.lanes)

    named = known_board(chip.named) if chip.named else None
    if chip.named and named is None:
        chip.notes.append(f"{chip.path} names the {chip.named}, whose antennas are not known.")
    elif named and not agrees(named):
        chip.notes.append(f"{chip.path} names the {chip.named}, which its commands contradict.")
    by_file = [
        board
        for word in _PLANAR_NAME.findall(chip.path.stem)[:1]
        for board in BOARDS.values()
        if board.name.endswith(word.upper())
    ]
    by_signs = [b for b in BOARDS.values() if not b.line and _has_signs(chip, b)]
    usual = ["IWR6843ISK", "AWR1843BOOST", "AWR1443BOOST", "AWR2944EVM"]
    if chip.tx_mask == 0b011:
        usual.insert(0, "AWR1642BOOST")
    candidates = [
        *([BOARDS[chip.family]] if chip.family else []),
        *by_file,
        *([named] if named and not named.line else []),
        *by_signs,
        *([named] if named else []),
        *(BOARDS[name] for name in usual),
    ]
    board = next(filter(agrees, candidates), None) or next(
        (b for b in candidates if b.suits(ghz, transmitters, receivers)), BOARDS["AWR1843BOOST"]
    )
    pitch = "" if board.in_mm else ", a pitch of half a wavelength"
    chip.notes.append(
        f"{chip.path.name} does not give the antenna layout, so the {board.name} is assumed "
        f"({chip.lanes or board.lanes} lanes{pitch}). Choose another with --board."
    )
    return board


def _compensations(chip: Chip) -> AnyArray:
    parts = np.array((chip.compensation or [0])[1:])
    return parts[: len(parts) // 2 * 2].astype(float).view(complex)


def _has_signs(chip: Chip, board: Board) -> bool:
    """Whether the calibration line holds just this board's inverted receivers."""
    line, signs = _compensations(chip), board.signs.ravel()
    return -1 in signs and any(np.array_equal(line, sign * signs) for sign in (1, -1))


def _calibration(
    chip: Chip, board: Board, transmitters: list[int], receivers: list[int]
) -> Calibration | None:
    """The SDK lists the multipliers by antenna, TX1's first, whatever the order of slots."""
    if chip.compensation is None:
        return None
    bias, line = chip.compensation[0], _compensations(chip)
    width = min(len(board.rx), 4)
    places = [width * tx + rx for tx in transmitters for rx in receivers]
    if max(places) >= len(line):
        if len(set(line.tolist())) == 1:  # all alike: none at all
            return Calibration([1] * len(places), bias)
        raise chip.error(
            f"compRangeBiasAndRxChanPhase has {len(line)} pairs of re, im, but "
            f"TX{max(transmitters) + 1} needs {width * (max(transmitters) + 1)}"
        )
    multipliers = line[places]
    if len(set(line.tolist())) > 1 and not (chip.geometry and chip.geometry.keeps_signs(line)):
        # The line has the board's signs in it already, and the radar applies them again.
        multipliers = multipliers * board.signs[np.ix_(transmitters, receivers)].ravel()
    return Calibration(multipliers.tolist(), bias)


def _without_first_phases(
    calibration: Calibration | None, subframe: Subframe, receivers: int
) -> Calibration | None:
    """Under Doppler division, a table of phases need not start at zero."""
    first = np.repeat(subframe.chirps[0].phases, receivers)
    if subframe.steps is None or not first.any():
        return calibration
    before = calibration or Calibration([1] * len(first))
    multipliers = np.array(before.multipliers) * np.exp(2j * np.pi * first)
    return Calibration(multipliers.tolist(), before.range_bias_m)
