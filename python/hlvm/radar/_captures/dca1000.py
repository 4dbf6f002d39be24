"""The raw captures of TI's DCA1000 card: 16-bit words with no header."""

import re
from pathlib import Path

import numpy as np

from hlvm._util import AnyArray, InputError, counted
from hlvm.io import reading, to_complex
from hlvm.radar._captures.periods import other_chirp_length, other_loop_length
from hlvm.radar._settings import Radar

_PART = re.compile(r"(.*_Raw_)(\d+)(\.bin)", re.I)
_INSPECTED_BYTES = 2**20


def capture_parts(path: Path) -> list[Path]:
    """The files of a capture, in order: all of name_Raw_0.bin, name_Raw_1.bin and so on."""
    match = _PART.fullmatch(path.name)
    if match is None or not path.exists():
        first = path.parent / f"{path.stem}_Raw_0{path.suffix}"
        split = match is None and not path.exists() and first.exists()
        return capture_parts(first) if split else [path]
    with reading(path):
        siblings = [(_PART.fullmatch(other.name), other) for other in path.parent.iterdir()]
    parts = {int(found[2]): other for found, other in siblings if found and found[1] == match[1]}
    for number in range(len(parts)):
        if number not in parts:
            raise InputError(
                f"{path} is part of a split capture that lacks {match[1]}{number}{match[3]}. The "
                "parts do not end with frames, so none after a gap can be read."
            )
    return [parts[number] for number in range(len(parts))]


class Capture:
    """Reads one frame at a time, as (loop, tx, rx, sample)."""

    def __init__(self, parts: list[Path], radar: Radar) -> None:
        self.files = tuple(parts)
        self.notes: list[str] = []
        self._radar = radar
        self._name = str(parts[0]) + (f" with its {len(parts)} parts" if parts[1:] else "")
        with reading(parts[0]):
            self._sizes = [part.stat().st_size for part in parts]
        self._check_layout()
        width = 4 if radar.lanes == 4 else radar.receivers  # unused lanes are sent as zeros
        self._shape = (radar.loops, radar.transmitters, width, radar.samples)
        self._frame_bytes = 4 * radar.loops * radar.transmitters * width * radar.samples
        self.count = sum(self._sizes) // self._frame_bytes
        head = self._decode(self._bytes(0, min(sum(self._sizes), _INSPECTED_BYTES) // 16 * 16))
        self._check_fit(head)
        self._lanes = self._lanes_in_use(head) if radar.lanes == 4 else []

    def read(self, frame: int) -> AnyArray:
        z = self._decode(self._bytes(frame * self._frame_bytes, self._frame_bytes))
        if self._radar.lanes == 2:
            return z.reshape(self._shape)
        chirps = z.reshape(*self._shape[:2], self._radar.samples, 4)
        return chirps[..., self._lanes].swapaxes(2, 3)

    def _bytes(self, start: int, count: int) -> bytes:
        content = b""
        for path, size in zip(self.files, self._sizes, strict=True):
            if start < size and len(content) < count:
                with reading(path), path.open("rb") as file:
                    file.seek(start)
                    content += file.read(min(count - len(content), size - start))
            start = max(start - size, 0)
        if len(content) < count:
            raise InputError(f"{self._name} became shorter while it was being read.")
        return content

    def _decode(self, content: bytes) -> AnyArray:
        """(groups, lanes): the words come as an I for each lane, and then a Q for each."""
        words = np.frombuffer(content, "<i2")
        if spare := 16 - self._radar.adc_bits:
            words = (words << spare) >> spare  # extends the sign
        first, second = words.reshape(-1, 2, self._radar.lanes or 2).swapaxes(0, 1)
        i, q = (first, second) if self._radar.iq_order == "iq" else (second, first)
        return to_complex(i, q)

    def _check_layout(self) -> None:
        radar = self._radar
        if radar.lanes is None:
            raise InputError(
                f"{self._name} is not NumPy, MATLAB, HDF5, SigMF or text. If it is a raw DCA1000 "
                "capture, add lanes = 2 or lanes = 4 to the radar's description."
            )
        if radar.lvds_headers:
            raise InputError(
                "The .cfg's lvdsStreamCfg puts headers or chirp data among the samples, and such "
                f"a capture as {self._name} cannot be read. Record with lvdsStreamCfg -1 0 1 0."
            )
        if radar.lanes == 4 and radar.receivers > 4:
            raise InputError(f"Four lanes carry up to 4 receivers, not {radar.receivers}.")
        if radar.lanes == 2 and radar.samples * radar.receivers * radar.transmitters % 2:
            raise InputError("Two lanes send samples in pairs, so a loop needs an even number.")

    def _check_fit(self, head: AnyArray) -> None:
        size, planned = sum(self._sizes), self._radar.frames
        loops, chirps, width, samples = self._shape
        left = size % self._frame_bytes
        sizes = (
            f"{self._name} has {size:,} bytes, and a frame has {self._frame_bytes:,} ({samples} "
            f"samples x {width} receivers x {chirps} chirps x {loops} loops x 4 bytes)"
        )
        misfit = f"The radar's description does not fit the capture: {sizes}"
        if not self.count:
            raise InputError(f"{misfit}. Or else the capture is cut short in its first frame.")
        if planned is not None and size > planned * self._frame_bytes:
            raise InputError(
                f"{misfit}, of which it asks for only {planned:,}. If the capture does hold more "
                "such frames, set the count of frames in frameCfg to 0."
            )
        if seen := self._other_settings(head):
            if left:
                raise InputError(f"{misfit}, and {seen}.")
            self.notes.append(f"The radar's description may not fit: {sizes}, but {seen}.")
        if left:
            self.notes.append(
                f"{sizes}. It is cut in mid-frame, or else the radar's description does not fit "
                f"it. Its last {left:,} bytes are left out, after "
                f"{counted(self.count, 'whole frame')}."
            )
        elif planned is not None and self.count < planned:
            self.notes.append(
                f"{sizes}: {counted(self.count, 'frame')} of the {planned:,} that the radar's "
                "description asks for. It was stopped early, or else the description does not fit."
            )

    def _other_settings(self, head: AnyArray) -> str | None:
        _, chirps, width, samples = self._shape
        stream = head[:, 0] if self._radar.lanes == 4 else head.ravel()
        if length := other_chirp_length(stream, samples):
            return f"the signal jumps every {length} samples, as it does where a chirp starts"
        length = other_loop_length(head.ravel(), width * samples, chirps)
        if length and sum(self._sizes) % (self._frame_bytes // chirps * length) == 0:
            return f"the signal repeats every {length} chirps, as {length} transmitters make it"
        return None

    def _lanes_in_use(self, head: AnyArray) -> list[int]:
        receivers = self._radar.receivers
        for frame in range(self.count):
            if head.any():
                break
            head = self._decode(self._bytes(frame * self._frame_bytes, self._frame_bytes))
        live = np.flatnonzero(head.any(axis=0)).tolist()
        if len(live) > receivers:
            raise InputError(
                f"The radar's description does not fit the capture: it has "
                f"{counted(receivers, 'receiver')}, but {self._name} has data in {len(live)} lanes."
            )
        silent = [lane for lane in range(4) if lane not in live]
        return sorted(live + silent[: receivers - len(live)])
