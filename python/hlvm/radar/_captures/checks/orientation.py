"""Whether I and Q, or an array's axes, are swapped: which way round the echoes lie more likely.

Either swap turns one possible scene into another, so only a prior on scenes can tell: the antennas'
leakage is at rest and very near, and a receiver's filter damps the last fifth of the range.
"""

import math

import numpy as np

from hlvm.radar._captures.checks.evidence import MARGIN, Note, Reading, Verdict, judged
from hlvm.radar._captures.checks.look import ECHO_SNR, Look, Peak
from hlvm.radar._settings import Radar

_LOG_PRIOR = -4.5
# Each is the log of how much likelier this is at the near end of the range than at the far end: the
# leakage, a floor of static clutter, one echo, and an echo where the far half is the image band.
_LEAKAGE, _CLUTTER, _ECHO, _IMAGE_BAND = 14.0, 4.0, 1.5, 7.0
_STRONGEST = 0.5  # the same for the strongest echo, in the near half and in the far half
_LEAKAGE_SHARE, _FILTERED_SHARE = 1 / 16, 1 / 5
# How many times the other end's power those have, and the leakage's share of the strongest echo.
_LEAKAGE_CONTRAST, _CLUTTER_CONTRAST, _LEAKAGE_POWER = 30.0, 3.0, 0.1
# The strongest echoes are the nearest, and one this much weaker than the first tells nothing.
_WITNESSES, _WEAKEST = 6, 1e-3
# The log of how much likelier an echo is at rest than at no range.
_AT_REST = 4.0


class Orientation:
    def __init__(self, radar: Radar, is_capture: bool, is_real: bool) -> None:
        self._radar, self._is_capture = radar, is_capture
        axes = () if is_capture else radar.axes or ()
        self._may_mirror = not is_real and radar.samples >= 16 and "range" not in axes
        self._may_turn = radar.loops == radar.samples and {"loop", "sample"} <= set(axes)
        # A mover changes its range from frame to frame, so it is known by its speed.
        self._echoes: dict[tuple[int, int], Peak] = {}
        self._turned: dict[tuple[int, int], float] = {}
        self._has_near = False
        self._ends: dict[str, float] = {}
        self._mirrored = np.zeros(0)
        self.verdict = Verdict(-np.inf)

    def weigh(self, look: Look) -> None:
        for peak in look.peaks:
            self._has_near |= 0 < peak.bin < look.bins / 3
            if self._may_turn:
                is_at_rest = peak.is_still and 2 < peak.bin < look.bins - 2
                is_at_no_range = peak.bin == 0 and abs(peak.doppler) > 1
                self._turned[peak.doppler, peak.bin] = _AT_REST * (
                    is_at_no_range - 2.0 * is_at_rest
                )
            if self._may_mirror and 1 < peak.bin < look.bins - 1:
                key = peak.doppler, 0 if peak.doppler else peak.bin
                self._echoes[key] = max(peak, self._echoes.get(key, peak), key=lambda p: p.power)
        if self._may_mirror:
            self._weigh_ends(look)
        self._mirrored = np.array([*self._ends.values(), *self._echo_ratios()])
        readings = [
            Reading("I/Q", self._conjugation(), _LOG_PRIOR),
            Reading("axes", "", _LOG_PRIOR),
        ]
        turned = sum(self._turned.values())
        # With the axes swapped, speeds pass for ranges, and say nothing of I and Q.
        mirrored = -np.inf if turned + _LOG_PRIOR > MARGIN else self._mirrored.sum()
        self.verdict = judged(readings, [mirrored, turned])

    def _weigh_ends(self, look: Look) -> None:
        """The bins beside 0 hold the ADC's offset, either way round."""
        ends = look.power[0, np.outer([1, -1], np.arange(2, look.bins // 4 + 1))]
        near, far = ends[:, : max(min(4, look.bins // 8), int(_LEAKAGE_SHARE * look.bins)) - 1].max(
            axis=1
        )
        least = max(
            _LEAKAGE_CONTRAST * max(min(near, far), ECHO_SNR),
            _LEAKAGE_POWER * look.power[:, 2:-1].max(),
        )
        if max(near, far) > least:
            self._ends["leakage"] = math.copysign(_LEAKAGE, far - near)
        near, far = np.sort(ends, axis=1)[:, ends.shape[1] // 2]
        if (
            max(near, far) > max(_CLUTTER_CONTRAST * min(near, far), ECHO_SNR)
            and look.peaks[_WITNESSES:]
        ):
            self._ends["clutter"] = math.copysign(_CLUTTER, far - near)

    def _echo_ratios(self) -> list[float]:
        count, ratios = self._radar.samples, dict[int, float]()
        peaks = sorted(self._echoes.values(), key=lambda peak: -peak.power)
        for peak in peaks[:_WITNESSES]:
            from_end = min(peak.bin, count - peak.bin)
            ratio = _ECHO * (from_end < _FILTERED_SHARE * count)
            ratio = _IMAGE_BAND if self._radar.sampling == "complex2x" else ratio
            if peak.power > _WEAKEST * peaks[0].power:  # an echo's image is no second witness
                ratios.setdefault(from_end, ratio if peak.bin > count / 2 else -ratio)
        halves = [math.copysign(_STRONGEST, peak.bin - count / 2) for peak in peaks[:1]]
        return [*ratios.values(), *halves]

    @property
    def is_mirrored(self) -> bool:
        return self.verdict.is_wrong and self.verdict.likely[0].cause == "I/Q"

    def seen(self) -> str:
        if self._radar.sampling == "complex2x":
            return "the echoes lie in the image band"
        if self._ends.get("leakage", 0) > 0:
            return "the antennas' leakage lies in the last range bins, and not in the first"
        return "the strongest echoes lie in the last range bins, and not in the first"

    def _conjugation(self) -> str:
        if self._is_capture:
            return f"--iq-order {self._radar.iq_order[::-1]}"
        return "conjugate = false" if self._radar.conjugate else "--conjugate"

    def note(self) -> Note | None:
        if self.is_mirrored:
            return Note(
                f"I and Q look swapped, which mirrors ranges, speeds and angles: {self.seen()}. "
                f"Try {self._conjugation()}."
            )
        if self.verdict.is_wrong:
            names = {"loop": "sample", "sample": "loop"}
            swapped = ",".join(names.get(axis, axis) for axis in self._radar.axes or ())
            return Note(
                "The axes loop and sample look swapped, which exchanges ranges and speeds: several "
                f"echoes lie at no range, and few or none are at rest. Try --axes {swapped}."
            )
        if self._mirrored.sum() > _ECHO and self._mirrored.min() >= 0 and not self._has_near:
            return Note(
                "There are strong echoes in the last fifth of the range, and none in the first "
                f"third. If they should be near, I and Q are swapped: try {self._conjugation()}.",
                is_warning=False,
            )
        return None
