"""The .mmwave.json that mmWave Studio saves."""

from hlvm.radar._settings.chip import Chip, Chirp, FramePlan, Phases, cascade_of, packed_phases
from hlvm.radar._settings.documents import Node
from hlvm.radar._settings.studio import AWR2944, lanes_of, printed_profile

_SUBFRAME_KEYS = (
    "forceProfileIdx", "chirpStartIdx", "numOfChirps", "numLoops", "burstPeriodicity_msec",
    "chirpStartIdxOffset", "numOfBurst", "numOfBurstLoops", "subFramePeriodicity_msec",
)  # fmt: skip
_FIRMWARE_OF_2944 = (2, 4)


def read_json(document: Node) -> Chip:
    devices = document["mmWaveDevices"].entries()
    devices.sort(key=lambda device: device.optional("mmWaveDeviceId") or 0)
    chip = cascade_of([_device(device) for device in devices], document.path)
    version = document.section("currentVersion").section("DFPVersion")
    is_new = tuple(version.optional(part) or 0 for part in ("major", "minor")) >= _FIRMWARE_OF_2944
    has_fourth = chip.tx_mask >= 8
    mask = (
        devices[0].section("rawDataCaptureConfig").section("rlDevLaneEnable_t").optional("laneEn")
    )
    if chip.devices == 1 and chip.format_code == 0 and (is_new or has_fourth or mask == 1):
        chip.family = AWR2944
    return chip


def _device(device: Node) -> Chip:
    rf, capture = device["rfConfig"], device.section("rawDataCaptureConfig")
    listed = [entry["rlProfileCfg_t"] for entry in rf["rlProfiles"].entries()]
    profiles = {
        profile["profileId"].number(): printed_profile(
            profile.numbers(
                "startFreqConst_GHz", "idleTimeConst_usec", "adcStartTimeConst_usec",
                "rampEndTime_usec", "freqSlopeConst_MHz_usec", "numAdcSamples", "digOutSampleRate",
            )
        )
        for profile in listed
    }  # fmt: skip
    variations = (
        "startFreqVar_MHz", "freqSlopeVar_KHz_usec", "idleTimeVar_usec", "adcStartTimeVar_usec"
    )  # fmt: skip
    chirps = []
    for chirp in (entry["rlChirpCfg_t"] for entry in rf["rlChirps"].entries()):
        first, last, profile, mask = chirp.numbers(
            "chirpStartIdx", "chirpEndIdx", "profileId", "txEnable"
        )
        changes = tuple(chirp.optional(key) or 0 for key in variations)
        chirps.append(Chirp(first, last, profile, changes, mask))
    adc, words = rf["rlAdcOutCfg_t"]["fmt"], capture.section("rlDevDataFmtCfg_t")
    apart = words.optional("chInterleave")
    chip = Chip(
        device.path,
        _plan(rf),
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
    for each in listed:
        word = each.optional("txPhaseShifter") or 0
        chip.profile_phases[each["profileId"].number()] = packed_phases(word)
    for first, last, row in _table(rf, "rlBpmChirps", "rlBpmChirpCfg_t"):
        bits = int(row["constBpmVal"].number())  # bit 2 t + 1 inverts transmitter t while it sends
        cycles = tuple((bits >> 2 * tx + 1 & 1) / 2 for tx in range(4))
        chip.inversions.append(Phases(first, last, cycles))
    for first, last, row in _table(rf, "rlRfPhaseShiftCfgs", "rlRfPhaseShiftCfg_t"):
        codes = (row.optional(f"tx{tx}PhaseShift") or 0 for tx in range(4))
        chip.shifts.append(Phases.of_codes(first, last, codes))
    return chip


def _plan(rf: Node) -> FramePlan:
    if "advanced" not in str(rf.section("waveformType").value).lower():
        keys = ("chirpStartIdx", "chirpEndIdx", "numLoops", "numFrames", "framePeriodicity_msec")
        return FramePlan.plain(*rf["rlFrameCfg_t"].numbers(*keys))
    sequence = rf["rlAdvFrameCfg_t"]["frameSeq"]
    count, forces, frames = sequence.numbers("numOfSubFrames", "forceProfile", "numFrames")
    entries = sequence["subFrameCfg"].entries()[: max(int(count), 0)]
    subframes = [entry["rlSubFrameCfg_t"].numbers(*_SUBFRAME_KEYS) for entry in entries]
    return FramePlan.advanced(subframes, bool(forces), frames)


def _table(rf: Node, key: str, kind: str) -> list[tuple[float, float, Node]]:
    rows = [entry[kind] for entry in rf[key].entries()] if rf.section(key).value else []
    return [(row["chirpStartIdx"].number(), row["chirpEndIdx"].number(), row) for row in rows]
