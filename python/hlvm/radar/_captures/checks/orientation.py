"""Whether I and Q, or an array's axes, are swapped: which way round the echoes lie more likely.

The conjugate of a frame is exactly the frame of another scene, with each range mirrored and each
speed and angle negated. Even a mover's walk in range agrees with its speed. So only the radar's own
marks can tell, which are its leakage and its filter's notch, and what scenes are usually like.
"""

import math

import numpy as np

from hlvm._util import Floats
from hlvm.radar._captures.checks import tuned
from hlvm.radar._captures.checks.evidence import Note, Reading, Verdict, is_likelier, judged
from hlvm.radar._captures.checks.look import Look, Peak, middle
from hlvm.radar._settings import Radar

# The shares of the range that scenes fill, and how often. TI's rules of design stop at 0.8.
_EXTENTS = np.array([0.25, 0.5, 0.8, 1.0])
_EXTENT_SHARES = np.array([0.15, 0.3, 0.35, 0.2])
_WITNESSES = 12
# Where a TI receiver's filter leaves the least noise, as shares of the range from its far end.
_NOTCH = (0.025, 0.055)
_LEAKAGE_BINS, _LEAKAGE_M = 3, 0.2


def leakage_bins(radar: Radar) -> float:
    """The antennas' leakage lies within so many."""
    return max(_LEAKAGE_BINS, _LEAKAGE_M / radar.range_bin_m)


class Orientation:
    def __init__(self, radar: Radar, is_capture: bool, is_real: bool) -> None:
        self._radar, self._is_capture = radar, is_capture
        axes = () if is_capture else radar.axes or ()
        self._may_mirror = not is_real and radar.samples >= 16 and "range" not in axes
        # Real samples have lost each chirp's mean, so what lies at no range is an artefact.
        is_square = radar.loops == radar.samples and {"loop", "sample"} <= set(axes)
        self._may_turn = is_square and not is_real
        # A mover changes its range from frame to frame, so it is known by its speed.
        self._echoes: dict[tuple[int, int], Peak] = {}
        self._turned: dict[tuple[int, int], float] = {}
        self._signs: dict[str, float] = {}  # what is seen if I and Q are swapped, and its log ratio
        self.verdict = Verdict()

    def weigh(self, look: Look) -> None:
        for peak in look.peaks if self._may_turn else ():
            is_at_rest = not peak.cycles and 2 < peak.bin < look.bins - 2
            is_at_no_range = peak.bin == 0 and abs(peak.doppler) > 1
            self._turned[peak.doppler, peak.bin] = is_at_no_range - 2.0 * is_at_rest
        turned = tuned.AT_REST * sum(self._turned.values()) if self._turned else -math.inf
        # With the axes swapped, speeds pass for ranges, and say nothing of I and Q.
        may_mirror = self._may_mirror and not is_likelier(2 * tuned.SWAP_PRIOR, turned)
        readings = [Reading("I/Q", "", tuned.SWAP_PRIOR), Reading("axes", "", 2 * tuned.SWAP_PRIOR)]
        self.verdict = judged(readings, [self._mirrored(look) if may_mirror else -math.inf, turned])

    def _mirrored(self, look: Look) -> float:
        count, near = look.bins, min(leakage_bins(self._radar), look.bins / 8)
        for peak in reversed(look.peaks):  # so that the strongest counts
            if near < peak.bin < count - near:
                self._echoes[peak.doppler, 0 if peak.doppler else peak.bin] = peak
            elif _is_leakage(peak, look):
                seen = "the antennas' leakage lies in the last range bins, and not in the first"
                self._signs[seen] = math.copysign(tuned.LEAKAGE, peak.bin - count / 2)
        if ratio := _notch_ratio(look):
            seen = "the receiver's filter damps the noise in the first range bins, and not the last"
            self._signs[seen] = ratio
        witnesses: dict[int, Peak] = {}
        for peak in sorted(self._echoes.values(), key=lambda peak: -peak.power)[:_WITNESSES]:
            witnesses.setdefault(min(peak.bin, count - peak.bin), peak)  # and not its image too
        if witnesses:
            ranges = np.array([peak.bin for peak in witnesses.values()]) / count
            has_image_band = self._radar.sampling == "complex2x"
            seen = "the echoes lie in the image band"
            seen = seen if has_image_band else "the strongest echoes lie in the last range bins"
            self._signs[seen] = _scene_ratio(ranges, 1 / (1 + has_image_band))
        return sum(self._signs.values())

    @property
    def is_mirrored(self) -> bool:
        return self.verdict.is_wrong and self.verdict.likely[0].cause == "I/Q"

    def seen(self) -> str:
        return max(self._signs, key=self._signs.__getitem__)

    def note(self) -> Note | None:
        """With half of the margin, it is a remark."""
        if self.verdict.log_odds < tuned.MARGIN / 2:
            return None
        if self.verdict.likely[0].cause == "axes":
            names = {"loop": "sample", "sample": "loop"}
            swapped = ",".join(names.get(axis, axis) for axis in self._radar.axes or ())
            text = (
                "The axes loop and sample look swapped, which exchanges ranges and speeds: several "
                f"echoes lie at no range, and few or none are at rest. Try --axes {swapped}."
            )
            return Note(text) if self.verdict.is_wrong else None
        option = "conjugate = false" if self._radar.conjugate else "--conjugate"
        option = f"--iq-order {self._radar.iq_order[::-1]}" if self._is_capture else option
        if self.verdict.is_wrong:
            return Note(
                f"I and Q look swapped, which mirrors ranges, speeds and angles: {self.seen()}. "
                f"Try {option}."
            )
        return Note(
            f"The echoes lie far away. If they should be near, I and Q are swapped: try {option}.",
            is_warning=False,
        )


def _is_leakage(peak: Peak, look: Look) -> bool:
    """Of a peak at either end of the range. Bin 0 holds the ADC's offset, either way round."""
    inwards = np.arange(3) if peak.bin > look.bins / 2 else -np.arange(3)
    other_end = look.power[look.rest, (inwards - peak.bin) % look.bins].max()
    least = max(tuned.LEAKAGE_CONTRAST * other_end, tuned.LEAKAGE_POWER * look.peaks[0].power)
    return bool(peak.bin and not peak.cycles and peak.power > least)


def _notch_ratio(look: Look) -> float:
    first, last = (round(share * look.bins) for share in _NOTCH)
    if look.loops < 8 or not first:  # echoes would pass for the noise
        return 0.0
    near = middle(look.power[:, first : last + 1])
    far = middle(look.power[:, look.bins - last : look.bins - first + 1])
    is_notch = min(near, far) < min(tuned.NOTCH_DEPTH, max(near, far) / tuned.NOTCH_CONTRAST)
    return is_notch * math.copysign(tuned.NOTCH, far - near)


def _scene_ratio(ranges: Floats, band: float) -> float:
    """Of the mirrored scene to this one. `ranges` and `band` are shares of the range axis."""
    both = np.array([1 - ranges, ranges])[:, np.newaxis]
    extents = band * _EXTENTS[:, np.newaxis]
    places = ((both <= extents) / extents + tuned.PAST_EXTENT * band**4).prod(axis=2)
    mirrored, described = np.log(places @ _EXTENT_SHARES)
    return float(mirrored - described)
