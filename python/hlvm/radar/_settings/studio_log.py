"""The log that mmWave Studio keeps of a sitting."""

import re
from pathlib import Path

from hlvm._util import InputError
from hlvm.radar._settings.chip import Chip, Chirp, FramePlan, Profile, packed_phases
from hlvm.radar._settings.documents import as_number
from hlvm.radar._settings.studio import AWR2944, TICKS_PER_MS, advanced_plan, lanes_of

# This version is for the AWR2944, which it logs as AR1642.
_STUDIO_OF_2944 = re.compile(r"mmwave_studio_0?3_0?1", re.I)
_LOG_ENTRY = re.compile(r"API:(\w+),([^\n]*)")
# The values that a log's entry has before its status.
_LOGGED = {
    "ChannelConfig": 2,
    "AdcOutConfig": 2,
    "DataFmtConfig": 5,
    "LaneConfig": 1,
    "ProfileConfig": 11,
    "ChirpConfig": 8,
    "FrameConfig": 5,
    "AdvancedFrameConfig": 39,
}


def is_log(text: str) -> bool:
    return "API:" in text and _LOG_ENTRY.search(text) is not None


def read_log(text: str, path: Path) -> Chip:
    """The log grows over a sitting, so the settings in force at the last start count."""
    entries = [(found[1], found[2].strip(", \t").split(",")) for found in _LOG_ENTRY.finditer(text)]
    starts = [at for at, (name, _) in enumerate(entries) if name == "SensorStart"]
    logged: dict[str, list[list[float]]] = {name: [] for name in _LOGGED}
    advanced: list[float] = []
    before = ""
    for name, words in entries[: starts[-1] if starts else None]:
        # Studio follows each plain frame with an entry that says the same as an advanced one.
        is_echo, before = (before, name) == ("FrameConfig", "AdvancedFrameConfig"), name
        if name in _LOGGED and not is_echo:
            *values, status = (as_number(word, f"{path}: each value of {name}") for word in words)
            if len(values) < _LOGGED[name]:
                raise InputError(f"{path}: an entry of {name} is cut short.")
            if status == 0:  # or else the chip refused it
                logged[name].append(values)
                advanced = {"FrameConfig": [], "AdvancedFrameConfig": values}.get(name, advanced)
    needed = ("ChannelConfig", "ProfileConfig", "ChirpConfig", *["FrameConfig"] * (not advanced))
    if missing := [name for name in needed if not logged[name]]:
        raise InputError(f"{path} logs no {missing[0]} that succeeded before the radar started.")

    chips = [words[0][:40] for name, words in entries if name == "select_chip_version"]
    # Studio logs AR1642 for other chips too, until it has asked them.
    named = next((name for name in reversed(chips) if "1642" not in name), None)
    notes: list[str] = []
    unit_ghz = _logged_unit_ghz(logged["ProfileConfig"][-1], named, bool(chips), notes)
    if advanced:
        plan = advanced_plan(advanced)
    else:
        first, last, frames, loops, period = logged["FrameConfig"][-1][:5]
        plan = FramePlan.plain(first, last, loops, frames, period / TICKS_PER_MS)
    step_mhz = 1e3 * unit_ghz / 2**26
    units = (step_mhz, 9e5 * step_mhz, 0.01, 0.01)
    tx_mask, rx_mask = logged["ChannelConfig"][-1][:2]
    chip = Chip(
        path,
        plan,
        {values[0]: _logged_profile(values, unit_ghz) for values in logged["ProfileConfig"]},
        [Chirp.of(values, units) for values in logged["ChirpConfig"]],
        rx_mask,
        tx_mask,
        lanes=lanes_of(logged["LaneConfig"][-1][0]) if logged["LaneConfig"] else None,
        profile_phases={values[0]: packed_phases(values[6]) for values in logged["ProfileConfig"]},
        named=named,
        notes=notes,
    )
    for _, chip.bits_code, chip.format_code, chip.swap, apart, *_ in logged["DataFmtConfig"][-1:]:
        chip.interleaved = not apart
    if logged["AdcOutConfig"]:  # only this one tells complex 2x apart
        chip.bits_code, chip.format_code = logged["AdcOutConfig"][-1][:2]
    if tx_mask >= 8 or (chip.format_code == 0 and _STUDIO_OF_2944.search(text)):
        chip.family = AWR2944
    return chip


def _logged_profile(values: list[float], unit_ghz: float) -> Profile:
    _, start, idle, adc_start, ramp, _, _, slope, _, samples, rate = values[:11]
    slope -= 2**16 * (slope >= 2**15)  # a falling slope may be logged with no sign
    step = unit_ghz / 2**26
    return Profile(
        start * step, idle / 100, adc_start / 100, ramp / 100, slope * step * 9e5, samples, rate
    )


def _logged_unit_ghz(
    values: list[float], named: str | None, has_chip: bool, notes: list[str]
) -> float:
    """The same count is 77 GHz on one chip and 57.75 GHz on another."""
    if named is not None:
        return 2.7 if re.search(r"6[48](\d\d|xx)", named, re.I) else 3.6
    profile = _logged_profile(values, 3.6)
    ends = profile.start_ghz, profile.start_ghz + profile.slope_mhz_per_us * profile.ramp_us / 1e3
    if max(ends) > 81.1:
        return 2.7
    if not has_chip:
        notes.append("The log names no chip, so one of 77 GHz is assumed, and not one of 60.")
    return 3.6
