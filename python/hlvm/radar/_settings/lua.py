"""The plain numbers of an mmWave Studio script. A script is never run."""

import re
from pathlib import Path

from hlvm._util import InputError
from hlvm.radar._settings.chip import Chip, Chirp, FramePlan
from hlvm.radar._settings.studio import lanes_of, mask_of, printed_profile

_COMMENT = re.compile(r"--\[(=*)\[.*?(\]\1\]|\Z)|--[^\n]*", re.S)
_ASSIGNMENT = re.compile(r"\b([A-Za-z_]\w{0,80})[ \t]*=(?!=)([^\n;]*)")
_NUMBER = re.compile(r"[-+]?(\d{1,11}\.?\d*|\.\d+)")


class _Script:
    def __init__(self, text: str, path: Path) -> None:
        self.path, self._text = path, _COMMENT.sub("", text)
        self._variables: dict[str, set[str]] = {}
        for name, value in _ASSIGNMENT.findall(self._text):
            self._variables.setdefault(name, set()).add(value.strip())

    def calls(self, name: str, count: int) -> list[list[float]]:
        """The first `count` arguments of each call."""
        calls = []
        for found in re.finditer(rf"\bar1\.{name}\s*\(([^)]{{0,2000}})\)", self._text):
            words = found[1].split(",")
            if len(words) < count:
                raise self.error(f"{name} has {len(words)} arguments, and {count} are needed")
            calls.append([self._value(word.strip(), name) for word in words[:count]])
        return calls

    def only(self, name: str, count: int) -> list[float]:
        calls = self.calls(name, count)
        if not calls:
            raise self.error(f"it does not call ar1.{name}")
        self.check_agree(name, calls, 0)
        return calls[0]

    def check_agree(self, name: str, calls: list[list[float]], key_length: int) -> None:
        """Calls for the same thing may stand in branches, of which only one ran."""
        if len({tuple(call) for call in calls}) > len({tuple(c[:key_length]) for c in calls}):
            raise self.error(
                f"its calls of {name} disagree, and only running it would tell which holds"
            )

    def _value(self, word: str, name: str) -> float:
        values = self._variables.get(word, {word})
        if len(values) > 1 or not _NUMBER.fullmatch(value := next(iter(values))):
            raise self.error(f"{name}'s argument {word[:40]!r} is not one plain number")
        return float(value)

    def error(self, problem: str) -> InputError:
        return InputError(
            f"{self.path}: {problem}. A script is never run, so give the _LogFile.txt that Studio "
            "wrote beside the capture, or a .mmwave.json."
        )


def is_lua(text: str) -> bool:
    return re.search(r"\bar1\.\w+\s*\(", text) is not None


def read_lua(text: str, path: Path) -> Chip:
    script = _Script(text, path)
    channel = script.only("ChanNAdcConfig", 10)
    first, last, frames, loops, period_ms = script.only("FrameConfig", 5)
    profiles, chirps = script.calls("ProfileConfig", 15), script.calls("ChirpConfig", 10)
    script.check_agree("ProfileConfig", profiles, 1)
    script.check_agree("ChirpConfig", chirps, 1)
    lanes = {mask_of(call[1:]) for call in script.calls("LVDSLaneConfig", 5)}
    return Chip(
        path,
        FramePlan(first, last, loops, frames, period_ms),
        {p[0]: printed_profile([*p[1:5], p[11], p[13], p[14]]) for p in profiles},
        [Chirp.of([*c[:7], mask_of(c[7:])]) for c in chirps],
        mask_of(channel[3:7]),
        mask_of(channel[:3]),
        bits_code=channel[7],
        format_code=channel[8],
        swap=channel[9],
        lanes=lanes_of(lanes.pop()) if len(lanes) == 1 else None,
    )
