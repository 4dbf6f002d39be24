"""What a TI chip was told, whichever kind of file says so, and the radar that follows."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hlvm._util import AnyArray, InputError
from hlvm.radar._settings.boards import BOARDS, Board, known_board
from hlvm.radar._settings.calibration import Calibration
from hlvm.radar._settings.geometry import Geometry
from hlvm.radar._settings.waveform import middle_wavelength_m

_MAX_CHIRPS = 512
_PRINTING = 6e-4  # MHz/us
_SAMPLINGS = ("real", "complex", "complex2x", "complex")  # the last is TI's "pseudo real"


class Profile(NamedTuple):
    start_ghz: float
    idle_us: float
    adc_start_us: float
    ramp_us: float
    slope_mhz_per_us: float
    samples: float
    rate_ksps: float


class Chirp(NamedTuple):
    first: float
    last: float
    profile: float
    varies: bool
    tx_mask: float

    @classmethod
    def of(cls, values: list[float]) -> "Chirp":
        """TI's order: first, last, profile, four variations, mask."""
        return cls(values[0], values[1], values[2], any(values[3:7]), values[7])


class FramePlan(NamedTuple):
    first_chirp: float
    last_chirp: float
    loops: float
    frames: float
    period_ms: float


def synthesizer_ghz(start_ghz: float) -> float:
    """The chip counts frequency in 2^-26 of this, and slope in 900 such steps a microsecond."""
    return 2.7 if start_ghz < 70 else 3.6


def chip_slope(slope: float, start_ghz: float, *, printed: bool = False) -> float:
    """The chip truncates a slope to whole steps. One that is a step to three decimals is kept.

    Studio's own files have such a step, `printed` rounded down as well as up.
    """
    step = synthesizer_ghz(start_ghz) * 9e5 / 2**26
    steps = math.floor((abs(slope) + (_PRINTING if printed else 1e-9)) / step)
    return slope if abs(slope) - steps * step < _PRINTING else math.copysign(steps * step, slope)


@dataclass
class Chip:
    """A reader fills in what its file says. Masks have a bit for each antenna, from bit 0."""

    path: Path
    frame: FramePlan
    profiles: dict[float, Profile]
    chirps: list[Chirp]  # a later one replaces an earlier
    rx_mask: float
    tx_mask: float
    bits_code: float = 2
    format_code: float = 1
    swap: float | None = None
    interleaved: bool | None = None
    lanes: int | None = None
    likely_lanes: int | None = None  # as the dialect of the commands suggests
    lvds_headers: bool = False
    bpm_chirps: tuple[float, float] | None = None  # the one that sends A + B, and A - B
    loop_us: float | None = None
    devices: int = 1
    named: str | None = None  # the chip or the board, by a comment or a log
    family: str | None = None  # a board that the commands themselves point to
    geometry: Geometry | None = None
    compensation: list[float] | None = None  # the range bias, then re, im for each channel
    notes: list[str] = field(default_factory=list)

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}.")

    def whole(self, what: str, value: float, low: int, high: int) -> int:
        if not low <= value <= high or value != int(value):
            raise self.error(f"{what} is {value:g}, not a whole number from {low} to {high:,}")
        return int(value)


def chip_fields(chip: Chip, board: Board | None, own_antennas: bool) -> dict[str, Any]:
    """The keywords of `Radar`. With `own_antennas`, the caller will replace the positions."""
    profile, masks = _loop(chip)
    transmitters, bpm = _turns(chip, masks)
    width = 4 * chip.devices
    rx_mask = chip.whole("the receivers' mask", chip.rx_mask, 1, 2**width - 1)
    receivers = [rx for rx in range(width) if rx_mask >> rx & 1]
    waveform = {
        "start_ghz": profile.start_ghz + profile.slope_mhz_per_us * profile.adc_start_us / 1e3,
        "slope_mhz_per_us": profile.slope_mhz_per_us,
        "sample_rate_msps": profile.rate_ksps / 1e3,
        "samples": chip.whole("the count of samples", profile.samples, 4, 2**16),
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
    return {
        **waveform,
        **antennas,
        **layout,
        "chirp_us": profile.idle_us + profile.ramp_us,
        "loop_us": chip.loop_us,
        "loops": chip.whole("the count of loops", chip.frame.loops, 1, 2**16),
        "frames": chip.whole("the count of frames", chip.frame.frames, 0, 2**32) or None,
        "frame_ms": chip.frame.period_ms,
        "bpm": bpm,
        "calibration": _calibration(chip, board, transmitters, receivers),
        "sampling": sampling,
        "adc_bits": 12 + 2 * chip.whole("the code of the ADC's bits", chip.bits_code, 0, 2),
        "lvds_headers": chip.lvds_headers,
        "assumed": tuple((name, layout[name]) for name in is_open if is_open[name]),
        "notes": (*chip.notes, *([] if own_antennas else board.caveats())),
    }


def _loop(chip: Chip) -> tuple[Profile, list[int]]:
    """The profile, and the transmit mask of each chirp in a loop."""
    first = chip.whole("the frame's first chirp", chip.frame.first_chirp, 0, _MAX_CHIRPS - 1)
    last = chip.whole("the frame's last chirp", chip.frame.last_chirp, first, _MAX_CHIRPS - 1)
    chirps = []
    for index in range(first, last + 1):
        chirp = next((c for c in reversed(chip.chirps) if c.first <= index <= c.last), None)
        if chirp is None:
            raise chip.error(f"the frame uses chirp {index}, which is not defined")
        if chirp.profile not in chip.profiles:
            raise chip.error(
                f"chirp {index} uses profile {chirp.profile:g}, which is not defined. The chirps "
                "of a frame must share one profile, or equal ones"
            )
        chirps.append(chirp)
    profiles = {chip.profiles[chirp.profile] for chirp in chirps}
    if len(profiles) > 1 or any(chirp.varies for chirp in chirps):
        raise chip.error(
            "the chirps of a frame must share one profile, or equal ones, with no variation of "
            "frequency, slope or timing from chirp to chirp"
        )
    widest = 2 ** (4 if chip.devices == 1 else 3 * chip.devices) - 1
    return profiles.pop(), [chip.whole("a chirp's mask", c.tx_mask, 1, widest) for c in chirps]


def _turns(chip: Chip, masks: list[int]) -> tuple[list[int], tuple[int, int] | None]:
    """The antenna of each turn, and the two turns under binary phase modulation."""
    transmitters = [mask.bit_length() - 1 for mask in masks]
    if chip.bpm_chirps is None:
        if len(set(masks)) > 1 and any(mask.bit_count() > 1 for mask in masks):
            raise chip.error(f"the transmitters must take turns, but the chirps' masks are {masks}")
        if masks[0].bit_count() > 1:
            chip.notes.append(
                f"In {chip.path} several transmitters send at once, so they are taken for one."
            )
        return transmitters, None
    plus, minus = (int(index - chip.frame.first_chirp) for index in chip.bpm_chirps)
    coded = [turn for turn, mask in enumerate(masks) if mask.bit_count() > 1]
    if coded != sorted((plus, minus)) or masks[plus] != masks[minus] or masks[plus].bit_count() > 2:
        raise chip.error(
            "binary phase modulation needs its two chirps to send on the same two transmitters, "
            f"and any others to take turns, but the chirps' masks are {masks}"
        )
    transmitters[plus] = (masks[plus] & -masks[plus]).bit_length() - 1
    return transmitters, (plus, minus)


def _likely_board(
    chip: Chip, ghz: float, transmitters: list[int], receivers: list[int], own_antennas: bool
) -> Board:
    """Geometry lines come first, then the other commands, and a comment last."""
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
    by_signs = [b for b in BOARDS.values() if not b.line and _has_signs(chip, b)]
    usual = ["IWR6843ISK", "AWR1843BOOST", "AWR1443BOOST", "AWR2944EVM"]
    if chip.tx_mask == 0b011:
        usual.insert(0, "AWR1642BOOST")
    candidates = [
        *([BOARDS[chip.family]] if chip.family else []),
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
    """The SDK lists the multipliers by antenna, TX1's first, whatever the order of turns."""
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
