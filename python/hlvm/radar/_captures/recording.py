"""A recording as numbered frames, whatever holds it."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from hlvm._util import AnyArray, InputError, whole_number
from hlvm.radar._captures.decoder import Decoder
from hlvm.radar._captures.frames import Frames, open_frames
from hlvm.radar._settings import Radar


class Recording:
    """Iterates over (number, read). `read()` gives the samples, or raises `FrameFault`."""

    def __init__(self, decoder: Decoder, frames: Frames, numbers: range) -> None:
        self.decoder = decoder
        self.files: tuple[Path, ...] = frames.files
        self.count: int | None = len(numbers)
        self._frames, self._numbers = frames, numbers

    def __iter__(self) -> Iterator[tuple[int, Callable[[], AnyArray]]]:
        return ((number, partial(self._read, number)) for number in self._numbers)

    def _read(self, number: int) -> AnyArray:
        return self.decoder.finish(self._frames.read(number))


def open_recording(
    source: Any,
    radar: Radar,
    *,
    var: str | None = None,
    pairs: bool = False,
    frames: tuple[int, int] | None = None,
    channels: Sequence[int] | None = None,
    elevation: bool = False,
) -> Recording:
    held = open_frames(source, radar, var, pairs)
    decoder = Decoder(radar, channels=channels, elevation=elevation, pairs=pairs)
    decoder.warnings += held.notes
    return Recording(decoder, held, _frame_range(frames, held.count))


def source_in_old_pickle(frames: Any) -> Any:
    """What a version 1 pickle of a `Stream` was reading."""
    return frames._stored.read() if hasattr(frames, "_stored") else frames.files[0]


def _frame_range(frames: tuple[int, int] | None, count: int) -> range:
    if frames is None:
        return range(count)
    if not isinstance(frames, Sequence) or len(frames) != 2:
        raise InputError(f"frames must be the first and the last frame to use, not {frames!r}.")
    first = whole_number("The first of frames", frames[0], 0, count - 1)
    return range(first, min(whole_number("The last of frames", frames[1], first) + 1, count))
