"""What a recording's echoes have shown so far of its description."""

from collections.abc import Callable

from hlvm._util import AnyArray
from hlvm.radar._captures.checks import tuned
from hlvm.radar._captures.checks.antennas import Wavefronts
from hlvm.radar._captures.checks.copies import Copies
from hlvm.radar._captures.checks.evidence import Note
from hlvm.radar._captures.checks.look import Look
from hlvm.radar._captures.checks.orientation import Orientation, leakage_bins
from hlvm.radar._captures.checks.samples import clipping_note, image_note
from hlvm.radar._settings import Radar, VirtualArray

_LEAST_CHANNELS = 4  # with fewer, nearly any phases fit some wave
_UNCALIBRATED_CASCADE = Note(
    "The cascade has no calibration, and its angles mean little without one. Put TI's "
    "calibrateResults .mat beside its files, or give --calibration."
)


class Inquiry:
    """It takes the frames in one word order, and is started afresh if that changes."""

    def __init__(
        self,
        radar: Radar,
        antennas: VirtualArray,
        range_bins: int,
        *,
        is_capture: bool,
        is_real: bool,
        check_antennas: bool,
    ) -> None:
        self.orientation = Orientation(radar, is_capture, is_real)
        self._is_real, self._range_bins, self._frames = is_real, range_bins, 0
        self._leakage_bins = leakage_bins(radar)
        # Copies along Doppler are looked for where every chirp is described as like the last.
        is_uniform = radar.tx_steps is not None or len(set(radar.tx_positions)) == 1
        self.copies = Copies(radar) if is_uniform and not radar.loop_us else None
        self._lacks_calibration = (
            check_antennas and radar.word_order == "cascade" and radar.calibration is None
        )
        can_tell = len(antennas.channels) >= _LEAST_CHANNELS
        self._wavefronts = None
        if check_antennas and can_tell and not self._lacks_calibration:
            self._wavefronts = Wavefronts(radar, antennas)
        self._clipping: Note | None = None
        self._image: Note | None = None

    def weigh(
        self, look: Look, recorded: Callable[[], AnyArray], chirps: Callable[[], AnyArray]
    ) -> bool:
        """Whether the frame had echoes. `recorded` gives a few loops as they were stored."""
        if not look.peaks:
            return False
        self.orientation.weigh(look)
        self._clipping = self._clipping or clipping_note(recorded())
        if not self._is_real and not self._frames:
            self._image = image_note(look)
        if self.copies is not None:
            self.copies.weigh(look, self._range_bins, chirps)
        if self._wavefronts is not None and not self._is_spoilt:
            banded = self.copies.echoes() if self.copies else []
            self._wavefronts.weigh(look, self._range_bins, banded)
        has_echoes = any(min(p.bin, look.bins - p.bin) > self._leakage_bins for p in look.peaks)
        self._frames += has_echoes
        return has_echoes

    @property
    def _is_spoilt(self) -> bool:
        """A fault in the samples would make the antennas look wrong too."""
        has_copies = self.copies is not None and self.copies.verdict.is_wrong
        return bool(self._clipping) or has_copies or self.orientation.verdict.is_wrong

    @property
    def is_open(self) -> bool:
        """Whether another frame could change what is found."""
        if self._frames >= tuned.MOST_FRAMES or (self._frames and self._is_spoilt):
            return False
        return not (self._frames and self._wavefronts and self._wavefronts.is_cleared)

    def _antennas_note(self) -> Note | None:
        return self._wavefronts.note() if self._wavefronts and not self._is_spoilt else None

    def notes(self) -> dict[str, Note | None]:
        """By their subject."""
        is_turned = self.orientation.verdict.is_wrong and not self.orientation.is_mirrored
        return {
            "orientation": self.orientation.note(),
            "clipping": self._clipping,
            "copies": self.copies.note() if self.copies and not is_turned else None,
            "image": None if self._is_spoilt else self._image,
            "antennas": _UNCALIBRATED_CASCADE if self._lacks_calibration else self._antennas_note(),
        }
