"""The settings that TI's mmWave Studio saves: .mmwave.json, .xml, and the log of a sitting."""

import re
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree

from hlvm._util import InputError
from hlvm.radar._settings.chip import Chip, Chirp, FramePlan, Profile, chip_slope
from hlvm.radar._settings.documents import Node, as_number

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
}


def mask_of(flags: Iterable[float]) -> int:
    return sum(1 << at for at, flag in enumerate(flags) if flag)


def lanes_of(mask: float | None) -> int | None:
    return {2: 2, 3: 4, 4: 4}.get(int(mask or 0).bit_count())


def printed_profile(values: Iterable[float]) -> Profile:
    profile = Profile(*values)
    slope = chip_slope(profile.slope_mhz_per_us, profile.start_ghz, printed=True)
    return profile._replace(slope_mhz_per_us=slope)


def read_json(document: Node) -> Chip:
    devices = document["mmWaveDevices"].entries()
    if len(devices) not in (1, 4):
        raise InputError(f"{document.path} has {len(devices)} devices, and 1 or 4 can be read.")
    devices.sort(key=lambda device: device.optional("mmWaveDeviceId") or 0)
    first, *others = (_device(device) for device in devices)
    if not others:
        return first
    # In a cascade each chip sends in its own chirps, and all of them listen.
    chips = [first, *others]
    last = first.whole("the frame's last chirp", first.frame.last_chirp, 0, 511)
    first.chirps = [_joint_chirp(chips, index) for index in range(last + 1)]
    first.rx_mask = sum(int(chip.rx_mask) << 4 * at for at, chip in enumerate(chips))
    first.devices = len(chips)
    return first


def _joint_chirp(chips: list[Chip], index: int) -> Chirp:
    joint = Chirp(index, index, 0, False, 0)
    for at, chip in enumerate(chips):
        if own := [chirp for chirp in chip.chirps if chirp.first <= index <= chirp.last]:
            mask = joint.tx_mask + own[-1].tx_mask * 8**at
            joint = Chirp(index, index, own[-1].profile, joint.varies or own[-1].varies, mask)
    return joint


def _device(device: Node) -> Chip:
    rf, capture = device["rfConfig"], device.section("rawDataCaptureConfig")
    if "advanced" in str(rf.section("waveformType").value).lower():
        raise InputError(f"{device.path}: advanced frames are not supported; use a plain frame.")
    profiles = {
        profile["profileId"].number(): printed_profile(
            profile.numbers(
                "startFreqConst_GHz", "idleTimeConst_usec", "adcStartTimeConst_usec",
                "rampEndTime_usec", "freqSlopeConst_MHz_usec", "numAdcSamples", "digOutSampleRate",
            )
        )
        for profile in (entry["rlProfileCfg_t"] for entry in rf["rlProfiles"].entries())
    }  # fmt: skip
    variations = (
        "startFreqVar_MHz", "freqSlopeVar_KHz_usec", "idleTimeVar_usec", "adcStartTimeVar_usec"
    )  # fmt: skip
    chirps = []
    for chirp in (entry["rlChirpCfg_t"] for entry in rf["rlChirps"].entries()):
        first, last, profile, mask = chirp.numbers(
            "chirpStartIdx", "chirpEndIdx", "profileId", "txEnable"
        )
        chirps.append(Chirp(first, last, profile, any(map(chirp.optional, variations)), mask))
    frame = rf["rlFrameCfg_t"].numbers(
        "chirpStartIdx", "chirpEndIdx", "numLoops", "numFrames", "framePeriodicity_msec"
    )
    adc, words = rf["rlAdcOutCfg_t"]["fmt"], capture.section("rlDevDataFmtCfg_t")
    apart = words.optional("chInterleave")
    chip = Chip(
        device.path,
        FramePlan(*frame),
        profiles,
        chirps,
        rf["rlChanCfg_t"]["rxChannelEn"].number(),
        rf["rlChanCfg_t"]["txChannelEn"].number(),
        bits_code=adc["b2AdcBits"].number(),
        format_code=adc["b2AdcOutFmt"].number(),
        swap=words.optional("iqSwapSel"),
        interleaved=None if apart is None else not apart,
        lanes=lanes_of(capture.section("rlDevLaneEnable_t").optional("laneEn")),
    )
    if rf.section("rlBpmChirps").value:
        _add_bpm(chip, [entry["rlBpmChirpCfg_t"] for entry in rf["rlBpmChirps"].entries()])
    return chip


def _add_bpm(chip: Chip, entries: list[Node]) -> None:
    """Bit 2 t + 1 of constBpmVal inverts transmitter t while it sends."""
    shared = {
        index: int(chirp.tx_mask)
        for chirp in chip.chirps
        for index in {chirp.first, chirp.last}
        if chip.frame.first_chirp <= index <= chip.frame.last_chirp
        and int(chirp.tx_mask).bit_count() > 1
    }
    inverted = dict.fromkeys(shared, 0)
    for entry in entries:
        first, last, value = entry.numbers("chirpStartIdx", "chirpEndIdx", "constBpmVal")
        for index in (index for index in shared if first <= index <= last):
            inverted[index] = mask_of(int(value) >> 2 * tx + 1 & 1 for tx in range(4))
            inverted[index] &= shared[index]
    if not any(inverted.values()):
        return
    order = sorted(inverted, key=inverted.__getitem__)
    if [inverted[index] for index in order] != [0, 1 << shared[order[-1]].bit_length() - 1]:
        raise chip.error(
            "of binary phase modulation, only two chirps that send A + B and A - B can be read"
        )
    chip.bpm_chirps = order[0], order[1]


def read_xml(text: str, path: Path) -> Chip:
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError(f"{path} declares entities, as no file of mmWave Studio does.")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is cut short or is not valid XML: {error}.") from None

    def sections(name: str) -> list[Node]:
        tag = f"apiname_{name}_cfg"
        return [
            Node({param.get("name"): param.get("value") for param in section}, path, tag)
            for section in root.iter(tag)
        ] or [Node({}, path, tag)]

    def flags(node: Node, key: str, first: int) -> int:
        return mask_of(node.optional(key.format(first + n)) or 0 for n in range(4))

    channel, adc, frame = (sections(name)[-1] for name in ("channel", "adc", "frame"))
    profiles = {
        profile.optional("profileId") or 0: printed_profile(
            profile.numbers(
                "startFreqConst", "idleTimeConst", "adcStartTimeConst", "rampEndTime",
                "freqSlopeConst", "numAdcSamples", "digOutSampleRate",
            )
        )
        for profile in sections("profile")
    }  # fmt: skip
    variations = ("startFreqVar", "freqSlopeVar", "idleTimeVar", "adcStartTimeVar")
    chip = Chip(
        path,
        FramePlan(
            *frame.numbers(
                "fchirpStartIdx", "fchirpEndIdx", "loopCount", "frameCount", "periodicity"
            )
        ),
        profiles,
        [
            Chirp(
                chirp["chirpStartIdx"].number(),
                chirp["chirpEndIdx"].number(),
                next(iter(profiles)) if len(profiles) == 1 else chirp.optional("profileId") or 0,
                any(map(chirp.optional, variations)),
                flags(chirp, "tx{}Enable", 0 if "tx0Enable" in chirp else 1),
            )
            for chirp in sections("chirp")
        ],
        flags(channel, "rx{}En", 0),
        flags(channel, "tx{}En", 0),
        bits_code=adc["bitsVal"].number(),
        format_code=adc["formatVal"].number(),
        swap=adc.optional("IQSwap"),
        lanes=lanes_of(flags(sections("lvdslane")[-1], "lane{}En", 1)),
    )
    _add_unsaved_chirps(chip)
    return chip


def _add_unsaved_chirps(chip: Chip) -> None:
    """Studio saves only the chirp that its window shows."""
    first = chip.whole("the frame's first chirp", chip.frame.first_chirp, 0, 511)
    last = chip.whole("the frame's last chirp", chip.frame.last_chirp, first, 511)
    saved = [c for c in chip.chirps if c.first <= last and c.last >= first]
    missing = [n for n in range(first, last + 1) if not any(c.first <= n <= c.last for c in saved)]
    if not missing:
        return
    used = {chirp.tx_mask for chirp in saved}
    spare = [tx for tx in range(4) if int(chip.tx_mask) >> tx & 1 and 1 << tx not in used]
    if len(spare) != len(missing):
        raise chip.error(
            f"it does not say which transmitter sends chirp {missing[0]}, since Studio saves only "
            "one chirp in it. Give the capture's _LogFile.txt or a .mmwave.json"
        )
    profile = chip.chirps[-1].profile
    chip.chirps += [
        Chirp(n, n, profile, False, 1 << tx) for n, tx in zip(missing, spare, strict=True)
    ]
    guesses = ", ".join(f"TX{tx + 1} for chirp {n}" for n, tx in zip(missing, spare, strict=True))
    chip.notes.append(
        f"{chip.path.name} holds only some of the chirps, so it is assumed that the other "
        f"transmitters follow in order: {guesses}. The capture's _LogFile.txt has them all."
    )


def is_log(text: str) -> bool:
    return "API:" in text and _LOG_ENTRY.search(text) is not None


def read_log(text: str, path: Path) -> Chip:
    """The log grows over a sitting, so the settings in force at the last start count."""
    entries = [(found[1], found[2].strip(", \t").split(",")) for found in _LOG_ENTRY.finditer(text)]
    starts = [at for at, (name, _) in enumerate(entries) if name == "SensorStart"]
    logged: dict[str, list[list[float]]] = {name: [] for name in _LOGGED}
    for name, words in entries[: starts[-1] if starts else None]:
        if name in _LOGGED:
            *values, status = (as_number(word, f"{path}: each value of {name}") for word in words)
            if len(values) < _LOGGED[name]:
                raise InputError(f"{path}: an entry of {name} is cut short.")
            if status == 0:  # or else the chip refused it
                logged[name].append(values)
    needed = ("ChannelConfig", "ProfileConfig", "ChirpConfig", "FrameConfig")
    if missing := [name for name in needed if not logged[name]]:
        raise InputError(f"{path} logs no {missing[0]} that succeeded before the radar started.")

    chips = [words[0][:40] for name, words in entries if name == "select_chip_version"]
    # Studio logs AR1642 for other chips too, until it has asked them.
    named = next((name for name in reversed(chips) if "1642" not in name), None)
    notes: list[str] = []
    unit_ghz = _logged_unit_ghz(logged["ProfileConfig"][-1], named, bool(chips), notes)
    first, last, frames, loops, period = logged["FrameConfig"][-1][:5]
    tx_mask, rx_mask = logged["ChannelConfig"][-1][:2]
    chip = Chip(
        path,
        FramePlan(first, last, loops, frames, period / 2e5),
        {values[0]: _logged_profile(values, unit_ghz) for values in logged["ProfileConfig"]},
        [Chirp.of(values) for values in logged["ChirpConfig"]],
        rx_mask,
        tx_mask,
        lanes=lanes_of(logged["LaneConfig"][-1][0]) if logged["LaneConfig"] else None,
        named=named,
        notes=notes,
    )
    for _, chip.bits_code, chip.format_code, chip.swap, apart, *_ in logged["DataFmtConfig"][-1:]:
        chip.interleaved = not apart
    if logged["AdcOutConfig"]:  # only this one tells complex 2x apart
        chip.bits_code, chip.format_code = logged["AdcOutConfig"][-1][:2]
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
