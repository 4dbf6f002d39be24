"""The settings that an mmWave Studio script would send."""

import re
from dataclasses import replace
from pathlib import Path

from hlvm._util import InputError
from hlvm.radar._settings.boards import Board
from hlvm.radar._settings.chip import Chip, Chirp, FramePlan, Phases, cascade_of
from hlvm.radar._settings.lua import Call, Run, ScriptError, Unknown, runs
from hlvm.radar._settings.studio import AWR2944, advanced_plan, lanes_of, mask_of, printed_profile

_START, _CHIP = "StartFrame", "SelectChipVersion"
_FRAMES = ("FrameConfig", "AdvanceFrameConfig")
_NEEDED = (("ChanNAdcConfig",), ("ProfileConfig",), ("ChirpConfig", "AdvChirpConfig"), _FRAMES)
_NAMES = (
    *(name for names in _NEEDED for name in names),
    "LVDSLaneConfig", "BpmConfig", "SetPerChirpPhaseShifterConfig", _CHIP, _START,
)  # fmt: skip
# A cascade's functions have this ending, and first take a mask of the devices.
_EACH = "_mult"
# The upper halves of ChanNAdcConfig's arguments hold other things, such as a cascade's pins.
_LOW_HALF = 2**16
_MOST_STARTS = 16  # that are compared
_WATCHED = {name + ending for name in _NAMES for ending in ("", _EACH)}
# Studio's console, and programs that drive Studio, hold its calls one to a line.
_QUOTED_CALL = re.compile(r"""(?:\[RadarAPI\]:\s*|['"])(ar1\.\w+\([-+\w.,\s]*\))""")
_ADVICE = (
    "A script is never run, only worked through, so give the _LogFile.txt that Studio wrote beside "
    "the capture, or a .mmwave.json."
)


def is_lua(text: str) -> bool:
    return re.search(r"\bar1\.\w+\s*\(", text) is not None


def read_lua(text: str, path: Path, board: Board | None) -> Chip:
    try:
        ways = _ways(text)
        complete = [way for way in ways if _lacking(way.calls) is None]
        if not complete:
            lacking = _lacking(max((way.calls for way in ways), key=len))
            raise InputError(f"{path}: it does not call ar1.{lacking}. {_ADVICE}")
        return _agreed(_for_board(complete, board), path)
    except ScriptError as error:
        raise InputError(f"{path}, {error}. {_ADVICE}") from None


def _ways(text: str) -> list[Run]:
    try:
        return list(runs(text, "ar1", _WATCHED, _START))
    except ScriptError:
        quoted = [_QUOTED_CALL.search(re.split("%|#|--", line)[0]) for line in text.split("\n")]
        if not any(quoted):
            raise
        return list(runs("\n".join(q[1] if q else "" for q in quoted), "ar1", _WATCHED, _START))


def _lacking(calls: list[Call]) -> str | None:
    made = {call.name.removesuffix(_EACH) for call in calls}
    return next((names[0] for names in _NEEDED if made.isdisjoint(names)), None)


def _chip_numbers(way: Run) -> set[int]:
    """TI's scripts ask the chip what it is, and branch on a number such as 1843."""
    return {int(n) for n in way.matched if 1000 < n < 10_000 and n % 100 in (42, 43, 44)}


def _for_board(ways: list[Run], board: Board | None) -> list[Run]:
    if board is None:
        return ways
    numbers = {int(number) for number in re.findall(r"\d{4}", board.name)}
    return (
        [way for way in ways if numbers & _chip_numbers(way)]
        or [way for way in ways if not _chip_numbers(way)]
        or ways
    )


def _agreed(ways: list[Run], path: Path) -> Chip:
    """The settings in force at every start, on every way. The data can tell the lanes."""
    sent = list({repr(calls): calls for way in ways for calls in _at_each_start(way)}.values())
    first, *others = chips = [_chip(calls, path) for calls in sent]
    for calls, other in zip(sent[1:], others, strict=True):
        if replace(other, lanes=first.lanes, named=first.named) != first:
            call = next(
                (c for c in [*calls, *sent[0]] if (c in calls) != (c in sent[0]) and _is_needed(c)),
                calls[-1],
            )
            if len(numbers := sorted({n for way in ways for n in _chip_numbers(way)})) > 1:
                raise InputError(
                    f"{path}, line {call.line}: which {call.name} holds depends on the chip: "
                    f"{', '.join(map(str, numbers))}. Name yours with --board, such as "
                    f"--board {numbers[-1]}."
                )
            raise ScriptError(
                call.line, f"this {call.name} holds for only some of the script's recordings"
            )
    first.lanes = first.lanes if all(chip.lanes == first.lanes for chip in chips) else None
    first.named = first.named if all(chip.named == first.named for chip in chips) else None
    return first


def _is_needed(call: Call) -> bool:
    return any(call.name.removesuffix(_EACH) in names for names in _NEEDED)


def _at_each_start(way: Run) -> list[list[Call]]:
    settings = [call for call in way.calls if not call.name.startswith(_START)]
    starts = [at for at, call in enumerate(way.calls) if call.name.startswith(_START)]
    counts = sorted({at - earlier for earlier, at in enumerate(starts)})
    begun = [settings[:count] for count in counts[:_MOST_STARTS] + counts[-1:]]
    return [calls for calls in begun if _lacking(calls) is None] or [settings]


def _numbers(call: Call, count: int, used: range | None = None) -> list[float]:
    """The first `count` arguments. One that is not `used` may be anything."""
    if len(call.arguments) < count:
        raise ScriptError(
            call.line, f"{call.name} has {len(call.arguments)} arguments, and {count} are needed"
        )
    numbers = []
    for at, value in enumerate(call.arguments[:count]):
        if isinstance(value, float) and abs(value) < 1e12:
            numbers.append(value)
        elif used is not None and at not in used:
            numbers.append(0.0)
        else:
            what = "has no value" if value is None else "is not a number that the chip takes"
            if isinstance(value, Unknown):
                what = f"depends on {value.source} in line {value.line}, which is not known"
            raise ScriptError(call.line, f"argument {at + 1} of {call.name} {what}")
    return numbers


def _chip(calls: list[Call], path: Path) -> Chip:
    devices: list[list[Call]] = [[], [], [], []]
    for call in calls:
        mask = 1
        if call.name.endswith(_EACH):
            mask = int(_numbers(call, 1)[0])
            call = Call(call.name.removesuffix(_EACH), call.arguments[1:], call.line)
        for at, device in enumerate(devices):
            device += [call] * (mask >> at & 1)
    return cascade_of([_device(own, path) for own in devices if _lacking(own) is None], path)


def _device(calls: list[Call], path: Path) -> Chip:
    def of(*names: str) -> list[Call]:
        return [call for call in calls if call.name in names]

    for call in of("AdvChirpConfig"):
        raise ScriptError(call.line, "hlvm cannot read chirps that AdvChirpConfig sets up")
    # The AWR2944 has a fourth transmitter, and so one more of each argument that is for one.
    count = 4 if len(of("ChirpConfig")[0].arguments) > 10 else 3
    channel = [value % _LOW_HALF for value in _numbers(of("ChanNAdcConfig")[-1], count + 7)]
    frame = of(*_FRAMES)[-1]
    if frame.name == "FrameConfig":
        first, last, frames, loops, period_ms = _numbers(frame, 5)
        plan = FramePlan.plain(first, last, loops, frames, period_ms)
    else:
        plan = advanced_plan(_numbers(frame, 39))
    slope = 5 + 2 * count
    profiles = [
        _numbers(call, 5) + _numbers(call, slope + 4, range(slope, slope + 4))[slope:]
        for call in of("ProfileConfig")
    ]
    chirps = [_numbers(call, 7 + count) for call in of("ChirpConfig")]
    chip = Chip(
        path,
        plan,
        {p[0]: printed_profile([*p[1:6], *p[7:]]) for p in profiles},
        [Chirp.of([*c[:7], mask_of(c[7:])]) for c in chirps],
        mask_of(channel[count : count + 4]),
        mask_of(channel[:count]),
        bits_code=channel[-3],
        format_code=channel[-2],
        swap=channel[-1],
        family=AWR2944 if count == 4 else None,
    )
    for profile, call in zip(profiles, of("ProfileConfig"), strict=True):
        degrees = _numbers(call, slope, range(0))[5 + count :]
        chip.profile_phases[profile[0]] = tuple(each / 360 for each in degrees)
    for call in of("LVDSLaneConfig")[-1:]:
        chip.lanes = lanes_of(mask_of(_numbers(call, 5)[1:]))
    for call in of(_CHIP):
        if isinstance(name := next(iter(call.arguments), None), str) and "1642" not in name:
            chip.named = name[:40]  # Studio selects AR1642 for other chips too
    for call in of("SetPerChirpPhaseShifterConfig", "BpmConfig"):
        given = [0.0 if value is None else value for value in call.arguments]  # as Studio takes nil
        first, last, *codes = _numbers(call._replace(arguments=given), max(len(given), 3))
        if call.name == "BpmConfig":  # each transmitter's phase while it is off, and while on
            chip.inversions.append(Phases(first, last, tuple(code / 2 for code in codes[1::2])))
        else:
            chip.shifts.append(Phases.of_codes(first, last, codes))
    return chip
