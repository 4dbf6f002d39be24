"""A recording as numbered frames, whatever holds it."""

import copy
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from hlvm._util import InputError, whole_number
from hlvm.io import PathLike, file_format, open_array
from hlvm.radar._captures.arrays import ArrayFrames, in_memory
from hlvm.radar._captures.byte_files import Bytes, capture_parts
from hlvm.radar._captures.capture import Capture
from hlvm.radar._captures.card import with_card_settings
from hlvm.radar._captures.cascade import CascadeBytes, cascade_files, cascade_radar
from hlvm.radar._captures.decoder import Decoder, Read
from hlvm.radar._captures.faults import FrameFault
from hlvm.radar._captures.first_words import first_signal, words_for
from hlvm.radar._captures.live import FedFrames, Feed, is_live, is_record, open_feed
from hlvm.radar._captures.packets import unpacked
from hlvm.radar._captures.words import Words
from hlvm.radar._settings import Radar

Numbered = Iterator[tuple[int, Read]]
_BYTES = (bytes, bytearray, memoryview)


class Recording:
    """Iterates over (number, read). `read()` gives the samples, or raises `FrameFault`."""

    decoder: Decoder
    count: int | None = None
    files: tuple[Path, ...] = ()
    feed: Feed | None = None

    def __iter__(self) -> Numbered:
        raise NotImplementedError

    def warnings(self) -> list[str]:
        """Those of the source itself, which it gave as they arose."""
        return []

    def remarks(self) -> list[str]:
        return []


class _Stored(Recording):
    """Looks ahead at growing gaps, so that what it finds holds from the first frame on."""

    def __init__(
        self, decoder: Decoder, frames: ArrayFrames | Capture, chosen: tuple[int, int] | None
    ) -> None:
        self.decoder, self.files, self._frames = decoder, frames.files, frames
        self._weighed: set[int] = set()
        with_echoes = self._look_ahead()
        if isinstance(frames, Capture):
            decoder.warnings[:0] = frames.check(decoder, with_echoes)
        else:
            decoder.warnings[:0] = frames.notes
        decoder.report()
        first, stop = _limits(chosen, frames.numbers)
        self._numbers = range(first, min(stop, frames.numbers.stop))
        self.count = len(self._numbers)

    def _look_ahead(self) -> int | None:
        """Gives the first frame that had echoes."""
        numbers, at, with_echoes = self._frames.numbers, 0, None
        while at < len(numbers) and self.decoder.wants_frames:
            self._weighed.add(numbers[at])
            with suppress(FrameFault):
                if self.decoder.weigh(self._frames.read(numbers[at])) and with_echoes is None:
                    with_echoes = numbers[at]
            at += max(at // 2, 1) if self.decoder.is_settled else 1
        return with_echoes

    def __iter__(self) -> Numbered:
        return ((number, self._reader(number)) for number in self._numbers)

    def _reader(self, number: int) -> Read:
        decoder = self.decoder
        if decoder.wants_frames:
            if number not in self._weighed:
                self._weighed.add(number)
                with suppress(FrameFault):
                    return decoder.reader(self._frames.read(number))
            decoder = copy.copy(decoder)  # later frames may change it while this one waits
        return Read(lambda: decoder.samples(self._frames.read(number)), decoder.phases_in_doubt)


class _Live(Recording):
    """Holds no frame but the first, and waits for none but the next."""

    def __init__(
        self, decoder: Decoder, source: Iterable[Any], chosen: tuple[int, int] | None
    ) -> None:
        self.decoder, self._source = decoder, source
        self._limits = _limits(chosen, range(2**62))
        self._begun: Iterator[Read] | None = self._readers()
        first = next(self._begun, None)
        if first is None:
            raise InputError("The source gave no frames.")
        self._begun = chain([first], self._begun)

    def _readers(self) -> Iterator[Read]:
        for frame in self._source:
            raw = self.decoder.as_raw(frame)
            # The source may fill an array again.
            yield self.decoder.reader(raw if isinstance(raw, bytes) else raw.copy())

    def __iter__(self) -> Numbered:
        readers, self._begun = self._begun or self._readers(), None
        return islice(enumerate(readers), *self._limits)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_begun": None}


class _Fed(Recording):
    """Waits for nothing until its frames are asked for."""

    def __init__(self, decoder: Decoder, feed: Feed, limits: tuple[int, int]) -> None:
        self.decoder, self.feed, self.files = decoder, feed, feed.files
        self._frames = FedFrames(feed, decoder, *limits)

    def __iter__(self) -> Numbered:
        return iter(self._frames)

    def warnings(self) -> list[str]:
        return self._frames.warnings

    def remarks(self) -> list[str]:
        return self._frames.remarks()


def open_recording(
    source: Any,
    radar: Radar,
    *,
    var: str | None = None,
    pairs: bool = False,
    frames: tuple[int, int] | None = None,
    channels: Sequence[int] | None = None,
    elevation: bool = False,
    check_antennas: bool = True,
    record: PathLike | None = None,
) -> Recording:
    """`source` is a path, a live source, an array, or an iterable of arrays or of bytes."""
    decoder_of = partial(
        Decoder, channels=channels, elevation=elevation, pairs=pairs, check_antennas=check_antennas
    )
    if record is not None and not is_live(source):
        raise InputError(
            "--record (record=) saves what comes live, from udp://ADDRESS:PORT or through a pipe. "
            "This source is neither."
        )
    if is_live(source) or is_record(source):
        if var is not None or pairs:
            raise InputError("This source is a raw capture, so --var and --pairs do not apply.")
        decoder, limits = decoder_of(radar), _limits(frames, range(2**62))
        return _Fed(decoder, open_feed(source, radar, limits[1] - 1, record), limits)
    if not isinstance(source, str | os.PathLike):
        if isinstance(source, _BYTES):
            source = _split(bytes(source), radar)
        if _is_iterable_of_frames(source, radar, pairs):
            return _Live(decoder_of(radar), source, frames)
        held = ArrayFrames(in_memory(source), "The data", radar, pairs)
        return _Stored(decoder_of(radar), held, frames)

    chips = cascade_files(Path(source))
    parts = chips or capture_parts(Path(source))
    if not chips and file_format(parts[0]) != "raw":
        held = ArrayFrames(open_array(parts[0], var), str(parts[0]), radar, pairs)
        return _Stored(decoder_of(radar), held, frames)
    if var is not None or pairs:
        raise InputError(f"{parts[0]} is a raw capture, so --var and --pairs do not apply.")
    content: Bytes
    if chips:
        radar = cascade_radar(radar, chips[0].parent)
        content = CascadeBytes(chips, 2 * Words.of(radar).loop_words, radar.loops)
    else:
        content = unpacked(Bytes(parts))
        radar = with_card_settings(radar, content)
    decoder = decoder_of(radar)
    decoder.words = words_for(radar, first_signal(content), content.name)
    return _Stored(decoder, Capture(content, decoder.words, radar), frames)


def source_in_old_pickle(frames: Any) -> Any:
    """What a version 1 pickle of a `Stream` was reading."""
    return frames._stored.read() if hasattr(frames, "_stored") else frames.files[0]


def _split(content: bytes, radar: Radar) -> list[bytes]:
    size = words_for(radar, content[: 2**16]).frame_bytes
    return [content[start : start + size] for start in range(0, len(content), size)]


def _is_iterable_of_frames(source: object, radar: Radar, pairs: bool) -> bool:
    """A nested list with the radar's axes is one array, as NumPy would take it."""
    if hasattr(source, "__array__") or isinstance(source, dict) or not np.iterable(source):
        return False
    if not isinstance(source, list | tuple):
        return True
    if not source or isinstance(source[0], _BYTES):
        return bool(source)
    axes = radar.axes or ()
    rank = getattr(source[0], "ndim", -1)
    return (
        bool(axes)
        and not pairs
        and (rank == len(axes) or (rank + 1, axes[0]) == (len(axes), "frame"))
    )


def _limits(frames: tuple[int, int] | None, numbers: range) -> tuple[int, int]:
    """The first frame, and the one after the last."""
    if frames is None:
        return numbers.start, numbers.stop
    if not isinstance(frames, Sequence) or len(frames) != 2:
        raise InputError(f"frames must be the first and the last frame to use, not {frames!r}.")
    first = whole_number("The first of frames", frames[0], 0, numbers.stop - 1)
    first = max(first, numbers.start)
    return first, whole_number("The last of frames", frames[1], first) + 1
