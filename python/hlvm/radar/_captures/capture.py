"""A raw capture as frames of bytes."""

from pathlib import Path

from hlvm._util import InputError, counted
from hlvm.radar._captures.byte_files import Bytes
from hlvm.radar._captures.checks import Framing, check_framing
from hlvm.radar._captures.faults import FrameFault
from hlvm.radar._captures.words import Words
from hlvm.radar._settings import Radar


class Capture:
    """Frames keep the numbers that they had in all that the radar sent."""

    def __init__(self, content: Bytes, words: Words, radar: Radar) -> None:
        self.files: tuple[Path, ...] = content.files
        self._content, self._words = content, words
        self._skipped, self._planned = radar.skip_bytes, radar.frames
        if self._skipped >= content.end:
            raise InputError(
                f"--skip-bytes is {self._skipped:,}, but {content.name} has {content.end:,} bytes."
            )
        first = max(content.start - self._skipped, 0) // words.frame_bytes
        self._size = content.end - self._skipped
        self.numbers = range(first, self._size // words.frame_bytes)
        self._last_sound = self.numbers.stop

    def read(self, frame: int) -> bytes:
        count = self._words.frame_bytes
        start = self._skipped + frame * count
        if frame > self._last_sound:
            raise FrameFault("lies after a loss of bytes")
        if start < self._content.start:
            raise FrameFault("began before the recording did")
        if lost := self._content.missing(start, count):
            raise FrameFault("lacks packets", f"lacks {lost:,} bytes, since packets were lost")
        return self._content.read(start, count)

    def is_framed(self, words: Words) -> bool:
        return not words.is_packed or not check_framing(self._content, words, self._skipped).seen

    def check(self, words: Words, *, periods: bool) -> list[str]:
        """Holds the size and the periods against the description, and gives the warnings."""
        given, self._words = self._words, words
        size, planned, count = self._size, self._planned, self.numbers.stop
        left = size % words.frame_bytes
        sizes = (
            f"{self._content.name} has {size:,} bytes, and a frame has {words.frame_bytes:,} "
            f"({words.samples} samples x {words.rows} receivers x {words.transmitters} chirps x "
            f"{words.loops} loops x {words.sample_bytes} bytes)"
        )
        misfit = f"The radar's description does not fit the capture: {sizes}"
        framing = (
            check_framing(self._content, words, self._skipped)
            if periods and words.is_packed
            else Framing()
        )
        if framing.seen and words.mixes_rows != given.mixes_rows:
            # With the chirps out of place, the choice of lanes meant little.
            framing = Framing(
                check_framing(self._content, given, self._skipped).seen or framing.seen
            )
        seen = f", and {framing.seen}" if framing.seen else ""
        if not self.numbers:
            raise InputError(
                f"{misfit}{seen}. Or else the capture is cut short in its first frame."
            )
        if planned is not None and size > planned * words.frame_bytes:
            raise InputError(
                f"{misfit}, of which it asks for only {planned:,}{seen}. If the capture does hold "
                "more such frames, set the count of frames in frameCfg to 0."
            )
        notes = list(self._content.notes)
        if framing.seen and left:
            raise InputError(f"{misfit}{seen}.")
        if framing.seen:
            notes.append(f"The radar's description may not fit: {sizes}, but {framing.seen}.")
        if framing.broken_frame is not None:
            return [*notes, self._give_up_after(framing)]
        if left:
            notes.append(
                f"{sizes}. It is cut in mid-frame, or else the radar's description does not fit "
                f"it. Its last {left:,} bytes are left out, after {counted(count, 'whole frame')}."
                + ("" if self._content.start else f" If it starts late, try --skip-bytes {left}.")
            )
        elif planned is not None and count < planned:
            notes.append(
                f"{sizes}: {counted(count, 'frame')} of the {planned:,} that the radar's "
                "description asks for. It was stopped early, or else the description does not fit."
            )
        return notes

    def _give_up_after(self, framing: Framing) -> str:
        assert framing.broken_frame is not None
        frame, count = framing.broken_frame, self._words.frame_bytes
        self._last_sound = frame - 1
        rest = self._skipped + frame * count + self._size % count
        note = (
            f"From within frame {frame} of {self._content.name} on, the chirps do not start where "
            "they should, as when a packet is lost with no zeros in its place. Those frames cannot "
            f"be read with the ones before. If it ends with a whole frame, --skip-bytes {rest} "
            "reads them. A capture with packet headers, or a pcap, loses only the damaged frames."
        )
        if frame == self.numbers.start:
            raise InputError(note)
        return note
