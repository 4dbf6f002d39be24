"""The .cfg files of TI's mmWave SDKs."""

import difflib
import math
import re
from pathlib import Path

import numpy as np

from hlvm._util import InputError
from hlvm.radar._settings.chip import (
    MAX_CHIRPS,
    Chip,
    Chirp,
    FramePlan,
    Phases,
    Profile,
    chip_slope,
    packed_phases,
)
from hlvm.radar._settings.geometry import Geometry

_COMPENSATION = "compRangeBiasAndRxChanPhase"
# The commands that matter, with the fewest and the most values of each.
_COMMANDS = {
    "channelCfg": (2, 5),
    "adcCfg": (2, 2),
    "adcbufCfg": (4, 5),
    "profileCfg": (14, 14),
    "chirpCfg": (8, 8),
    "frameCfg": (7, 8),
    "chirpComnCfg": (7, 7),
    "chirpTimingCfg": (5, 5),
    "dfeDataOutputMode": (1, 1),
    "advFrameCfg": (5, 6),
    "subFrameCfg": (10, 10),
    "bpmCfg": (3, 4),
    "ddmPhaseShiftAntOrder": (1, 99),
    "antennaCalibParams": (2, 99),
    "lvdsStreamCfg": (4, 4),
    "antGeometry0": (2, 99),
    "antGeometry1": (2, 99),
    "antPhaseRot": (2, 99),
    "antGeometryCfg": (6, 99),
    _COMPENSATION: (3, 99),
}
_SPELLING = {name.lower(): name for name in _COMMANDS}
# Leaving one of these out changes the result, and raises no error.
_OPTIONAL = [name.lower() for name in (_COMPENSATION, "adcbufCfg", "antPhaseRot", "antGeometryCfg")]
_LOOKALIKES = ("measurerangebias", "antgeometryboard", "antgeometrytx", "antgeometryrx")
_LOW_POWER_BPM = 4
_ADVANCED_MODE = 3
_CHIRP_UNITS = (1e-6, 1, 1, 1)  # the start frequency varies in hertz
# TI's Doppler division: the bands for each count of transmitters, and the AWR2944EVM's order.
_BANDS = {2: 3, 3: 4, 4: 6}
_USUAL_ORDER = [0.0, 2.0, 3.0, 1.0]


class _Commands:
    def __init__(self, text: str, path: Path) -> None:
        self.path = path
        self.notes: list[str] = []
        self._values: dict[str, list[list[float]]] = {name: [] for name in _COMMANDS}
        is_low_power = "chirpcomncfg" in text.lower()
        counts = _COMMANDS | ({"frameCfg": (6, 7)} if is_low_power else {})
        unknown: dict[str, int] = {}
        for number, line in enumerate(text.split("\n"), 1):
            words = re.split(r"[%#]|//", line)[0].rpartition(":/>")[2].split()  # after any prompt
            if not words:
                continue
            if (name := _SPELLING.get(words[0].lower())) is None:
                unknown.setdefault(words[0][:60], number)
                continue
            try:
                values = [float(word) for word in words[1:]]
            except ValueError:
                values = [math.nan]
            fewest, most = counts[name]
            if not fewest <= len(values) <= most or not all(abs(v) < 1e12 for v in values):
                raise InputError(
                    f"{path}, line {number}: {name} needs "
                    f"{'' if most - fewest < 2 else 'at least '}{fewest} numbers, with decimal "
                    f"points, not {' '.join(words[1:])[:100]!r}."
                )
            self._values[name].append(values)
        for word, number in list(unknown.items())[:200]:
            self._note_misspelling(word, number)

    def _note_misspelling(self, word: str, number: int) -> None:
        close = difflib.get_close_matches(word.lower(), _OPTIONAL, 1, cutoff=0.8)
        if word.lower().startswith("comprange"):
            close = [_COMPENSATION.lower()]
        if close and not word.lower().startswith(_LOOKALIKES):
            self.notes.append(
                f"{self.path}, line {number}: {word} is no command, so the line is not applied. "
                f"Did you mean {_SPELLING[close[0]]}?"
            )

    def all(self, name: str) -> list[list[float]]:
        return self._values[name]

    def last(self, name: str, default: list[float] | None = None) -> list[float]:
        """As on the device, a later command replaces an earlier one."""
        if self._values[name]:
            return self._values[name][-1]
        if default is None:
            raise self.error(f"it has no {name} line, which the .cfg of a TI radar needs")
        return default

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}.")


def is_cfg(text: str) -> bool:
    return bool(re.search(r"^[ \t]*(\S*:/>)?(channel|profile|frame)Cfg[ \t]+\d", text, re.M | re.I))


def read_cfg(text: str, path: Path) -> Chip:
    commands = _Commands(text, path)
    chip = _low_power_chip(commands) if commands.all("chirpComnCfg") else _chip(commands)
    if platform := re.search(r"^[ \t]*%[ \t]*Platform[ \t]*:[ \t]*(\S+)", text, re.M | re.I):
        chip.named = platform[1][:40]
    chip.geometry = _geometry(commands)
    chip.compensation = chip.compensation or commands.last(_COMPENSATION, []) or None
    chip.notes += commands.notes
    return chip


def _chip(commands: _Commands) -> Chip:
    advanced = _advanced_plan(commands) if commands.all("advFrameCfg") else None
    mode = commands.last("dfeDataOutputMode", [_ADVANCED_MODE])[0]
    if mode != _ADVANCED_MODE and commands.all("frameCfg"):
        advanced = None
    frame = [] if advanced else commands.last("frameCfg")
    is_2944 = len(frame) == 8 or commands.last("channelCfg")[1] >= 8
    chirps = [Chirp.of(values, _CHIRP_UNITS) for values in commands.all("chirpCfg")]
    bits, adc_format = commands.last("adcCfg", [2, 1])
    _, header, stream_format, _ = commands.last("lvdsStreamCfg", [-1, 0, 1, 0])
    coded = {values[0] if values[3:] else -1: values[-3:] for values in commands.all("bpmCfg")}
    if frame:  # with no subframes, the last line holds whichever it names
        coded = {0: commands.last("bpmCfg", [0, 0, 0])[-3:]}
    chip = Chip(
        commands.path,
        advanced or FramePlan.plain(frame[0], frame[1], frame[2], frame[3], frame[-3]),
        {
            p[0]: Profile(p[1], p[2], p[3], p[4], chip_slope(p[7], p[1]), p[9], p[10])
            for p in commands.all("profileCfg")
        },
        chirps,
        commands.last("channelCfg")[0],
        commands.last("channelCfg")[1],
        bits_code=bits,
        format_code=adc_format,
        lvds_headers=bool(header) or stream_format not in (0, 1),
        bpm_chirps=[(plus, minus) for enabled, plus, minus in coded.values() if enabled],
        profile_phases={p[0]: packed_phases(p[6]) for p in commands.all("profileCfg")},
        family="AWR2944EVM" if is_2944 else None,
    )
    if buffer := commands.last("adcbufCfg", []):
        is_real, chip.swap, apart, _ = buffer[-4:]
        chip.interleaved = not apart
        # Only the chips with two lanes have subframes, which the first of five values picks.
        chip.likely_lanes = 2 if len(buffer) == 5 else 4 if chip.interleaved else None
        if is_real == 1:
            chip.format_code = 0
    if is_2944 or commands.all("ddmPhaseShiftAntOrder"):
        _add_doppler_division(chip, commands)
    return chip


def _advanced_plan(commands: _Commands) -> FramePlan:
    count, forces, frames = commands.last("advFrameCfg")[:3]
    given = {values[0]: values[1:] for values in commands.all("subFrameCfg")}
    for number in range(int(min(count, len(given) + 1))):
        if number not in given:
            raise commands.error(
                f"advFrameCfg has {count:g} subframes, but there is no subFrameCfg {number}"
            )
    return FramePlan.advanced([given[n] for n in range(int(count))], bool(forces), frames)


def _add_doppler_division(chip: Chip, commands: _Commands) -> None:
    """The demo gives the transmitter of rank m a phase of -m / B a chirp, for B bands."""
    given = commands.last("ddmPhaseShiftAntOrder", [])
    order = given or _USUAL_ORDER
    if sorted(order) != [0, 1, 2, 3]:
        raise commands.error("ddmPhaseShiftAntOrder must list the transmitters 0 to 3, each once")
    ranked = [int(tx) for tx in order if int(chip.tx_mask) >> int(tx) & 1]
    bands = _BANDS.get(len(ranked), 1)
    steps = [ranked.index(tx) / bands if tx in ranked else 0 for tx in range(4)]
    for first, last, *_ in dict.fromkeys(chip.frame.bursts) if bands > 1 else ():
        count = chip.whole("the count of chirps in a loop", last - first + 1, 1, MAX_CHIRPS)
        chirp = chip.chirp(int(first))
        if chirp is None or int(chirp.tx_mask).bit_count() < 2 or (count % bands and not given):
            continue
        if count % bands:
            raise commands.error(
                f"Doppler division among {len(ranked)} transmitters has {bands} bands, so a loop "
                f"needs {bands} chirps, not {count}"
            )
        chip.shifts += [
            Phases(first + n, first + n, tuple(-n * step for step in steps)) for n in range(count)
        ]
    if chip.shifts and not given:
        chip.notes.append(
            f"{chip.path.name} has no ddmPhaseShiftAntOrder, but its chirps are those of TI's "
            "Doppler division, so that is assumed, with the order 0 2 3 1."
        )
    if chip.shifts and (line := commands.last("antennaCalibParams", [])):
        if len(line) != 32:
            raise commands.error("antennaCalibParams needs im, re for each of 16 channels")
        by_antenna = np.reshape(line, (4, 4, 2))[np.argsort(order), :, ::-1]
        chip.compensation = [0.0, *by_antenna.ravel().tolist()]


def _low_power_chip(commands: _Commands) -> Chip:
    """The xWRL6432 and xWRL1432 send bursts of chirps, and may add up like chirps."""
    divider, _, _, samples, pattern, ramp_us, _ = commands.last("chirpComnCfg")
    idle_us, skipped, _, slope, start_ghz = commands.last("chirpTimingCfg")
    in_burst, added, burst_us, bursts, period_ms, frames = commands.last("frameCfg")[:6]
    rx_mask, tx_mask = commands.last("channelCfg")[:2]
    if rx_mask > 0b111 or tx_mask not in (1, 2, 3):
        raise commands.error(
            "of the low-power chips, only those with 2 transmitters and 3 receivers are known"
        )
    if divider <= 0:
        raise commands.error(f"chirpComnCfg's divider of the sample rate is {divider:g}")
    masks = [1.0, 2.0] if tx_mask == 3 and pattern else [tx_mask]
    is_bpm = tx_mask == 3 and pattern == _LOW_POWER_BPM
    chirp_us, rate_msps = (idle_us + ramp_us) * max(added, 1), 100 / divider
    in_bursts = bursts > 1 and not math.isclose(in_burst * chirp_us, burst_us, rel_tol=0.01)
    if in_bursts and in_burst != len(masks):
        raise commands.error(
            f"frameCfg has {bursts:g} bursts of {in_burst:g} chirps, so the loops are not evenly "
            "spaced. Record one burst, or one loop in each"
        )
    profile = Profile(
        start_ghz, chirp_us - ramp_us, skipped / rate_msps, ramp_us, slope, samples, 1e3 * rate_msps
    )
    return Chip(
        commands.path,
        FramePlan.plain(0, len(masks) - 1, in_burst * bursts / len(masks), frames, period_ms),
        {0: profile},
        [
            Chirp.of([n, n, 0, 0, 0, 0, 0, tx_mask if is_bpm else mask])
            for n, mask in enumerate(masks)
        ],
        rx_mask,
        tx_mask,
        format_code=0,
        interleaved=False,
        bpm_chirps=[(0, 1)] if is_bpm else [],
        loop_us=burst_us if in_bursts else None,
        family="IWRL6432BOOST" if start_ghz < 70 else "IWRL1432BOOST",
    )


def _geometry(commands: _Commands) -> Geometry | None:
    if values := commands.last("antGeometryCfg", []):
        if len(values) % 4 == 0:  # the low-power SDK may leave out the pitches
            values = [*values, 0.5, 0.5]
        if len(values) % 2 or min(values[-2:]) <= 0:
            raise commands.error(
                "antGeometryCfg needs a row and a column for each channel, and then two pitches"
            )
        steps = np.reshape(values[:-2], (-1, 2))[:, ::-1]
        return Geometry(commands.path, steps, (values[-2], values[-1]), None)
    if not (across := commands.last("antGeometry0", [])):
        return None
    up = commands.last("antGeometry1", [0] * len(across))
    rotation = commands.last("antPhaseRot", [])
    if len(up) != len(across) or len(rotation) not in (0, len(across)):
        raise commands.error("antGeometry0, antGeometry1 and antPhaseRot must be equally long")
    steps = 0.0 - np.column_stack([across, up])
    return Geometry(commands.path, steps, None, np.array(rotation) if rotation else None)
