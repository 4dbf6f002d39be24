"""A raw capture as frames of bytes."""

from pathlib import Path

from hlvm._util import InputError, counted
from hlvm.radar._captures.byte_files import Bytes
from hlvm.radar._captures.checks import Framing, check_framing
from hlvm.radar._captures.decoder import Decoder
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

    def check(self, decoder: Decoder, with_echoes: int | None) -> list[str]:
        """Holds the size and the framing against the description, and gives the warnings."""
        assert decoder.words is not None
        framing, self._words = self._framing(decoder, with_echoes), decoder.words
        words = self._words
        size, planned, count = self._size, self._planned, self.numbers.stop
        left = size % words.frame_bytes
        sizes = (
            f"{self._content.name} has {size:,} bytes, and a frame has {words.frame_bytes:,} "
            f"({words.samples} samples x {words.rows} receivers x {words.transmitters} chirps x "
            f"{words.loops} loops x {words.sample_bytes} bytes)"
        )
        misfit = f"The radar's description does not fit the capture: {sizes}"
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

    def _framing(self, decoder: Decoder, with_echoes: int | None) -> Framing:
        """With the chirps out of place, what the decoder found in the echoes is chance."""
        words, radar, given = decoder.words, decoder.radar, self._words
        if words is None or not words.is_packed:
            return Framing()
        first_whole = -(-max(self._content.start - self._skipped, 0) // words.frame_bytes)
        first = first_whole if with_echoes is None else with_echoes
        rival = decoder.word_order.rival if decoder.word_order else None
        if rival and check_framing(self._content, rival, radar, first).fits_chirps:
            return Framing()
        framing = check_framing(self._content, words, radar, first)
        if not framing.fits_chirps and words.mixes_rows != given.mixes_rows:
            as_given = check_framing(self._content, given, radar, first)
            framing = as_given if as_given.seen else framing
        copies = decoder.inquiry.copies if decoder.inquiry else None
        if framing.has_more_slots and copies and copies.verdict.is_wrong and not copies.fills_bands:
            return Framing()
        if framing.seen:
            withheld = ["orientation", "image", "antennas"]
            decoder.report(
                withheld + ["words"] * bool(rival) + ["copies"] * (not framing.has_more_slots)
            )
            decoder.close()
        elif framing.broken_frame is not None:
            decoder.report(["antennas"])
            decoder.close()
        return framing

    def _give_up_after(self, framing: Framing) -> str:
        assert framing.broken_frame is not None
        frame, rest = framing.broken_frame, framing.next_start
        self._last_sound = frame - 1
        note = (
            f"From within frame {frame} of {self._content.name} on, the chirps do not start where "
            "they should, as when bytes are lost with no zeros in their place. Those frames cannot "
            f"be read with the ones before. If nothing else is missing, --skip-bytes {rest} "
            "reads them. A capture with packet headers, or a pcap, loses only the damaged frames."
        )
        if frame == self.numbers.start:
            raise InputError(note)
        return note
