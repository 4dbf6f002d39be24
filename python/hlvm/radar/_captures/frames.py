"""The frames of a recording, one at a time, whatever holds them."""

import math
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from hlvm._util import AnyArray, InputError, counted, require_memory
from hlvm.io import (
    PathLike,
    Stored,
    checked_path,
    complex_samples,
    file_format,
    open_array,
    signed_samples,
)
from hlvm.radar._captures.dca1000 import Capture, capture_parts
from hlvm.radar._settings import Radar, axis_parts

_ORDER = ("frame", "loop", "tx", "rx", "sample")


class Frames(Protocol):
    count: int
    files: tuple[Path, ...]
    notes: list[str]

    def read(self, frame: int) -> AnyArray:
        """Complex samples, (loop, tx, rx, sample)."""


def open_frames(source: PathLike | ArrayLike, radar: Radar, var: str | None, pairs: bool) -> Frames:
    frames: Frames
    if isinstance(source, str) or hasattr(source, "__fspath__"):
        parts = capture_parts(checked_path(source))
        if file_format(parts[0]) != "raw":
            frames = _ArrayFrames(open_array(parts[0], var), str(parts[0]), radar, pairs)
        elif var is not None or pairs:
            raise InputError(f"{parts[0]} is a raw capture, so --var and --pairs do not apply.")
        else:
            frames = Capture(parts, radar)
    else:
        frames = _ArrayFrames(_in_memory(source), "The data", radar, pairs)
    require_memory(
        128.0 * radar.loops * len(radar.array) * radar.samples,
        "A frame of this radar",
        "Check its samples and loops.",
    )
    return frames


def _in_memory(source: object) -> Stored:
    try:
        stored = Stored.of(np.asarray(source))
    except ValueError as error:
        raise InputError(f"The data is not a rectangular array: {error}") from None
    if not stored.is_numeric or np.ma.is_masked(source):
        raise InputError(
            f"The source must be a path or a plain array of samples, not a {type(source).__name__}."
        )
    return stored


class _ArrayFrames:
    def __init__(self, stored: Stored, name: str, radar: Radar, pairs: bool) -> None:
        self.files = stored.files
        self.notes: list[str] = []
        self._stored = complex_samples(stored, name, pairs=pairs)
        self._name, self._radar = name, radar
        shape = self._stored.shape
        self._sizes = dict(
            zip(_ORDER, (1, radar.loops, radar.transmitters, radar.receivers, radar.samples),
                strict=True)
        )  # fmt: skip
        described = (
            f"{counted(radar.samples, 'sample')}, {counted(radar.loops, 'loop')}, "
            f"{radar.transmitters} tx and {radar.receivers} rx"
        )
        axes = radar.axes
        if stored.is_stream:
            axes = ("channel" if shape[0] == len(radar.array) else "rx", "time")
        if axes is None:
            signed_samples(self._corner(), name, unsigned=radar.unsigned)
            raise InputError(
                f"{name} has the shape {shape}, and the radar has {described}. Name the axes in "
                "order with --axes, or axes in the TOML file, from frame, loop, tx, rx, sample, "
                "channel (tx and rx), chirp (loop and tx) and time: such as loop,channel,sample."
            )
        spans = axis_parts(axes)
        self._parts = [part for span in spans for part in span]
        self._lengths = [math.prod(self._sizes[part] for part in span) for span in spans]
        self._frame_axis = next((at for at, span in enumerate(spans) if "frame" in span), None)
        unnamed = [part for part in _ORDER if part not in self._parts]
        if (
            len(shape) != len(axes)
            or any(self._sizes[part] > 1 for part in unnamed)
            or any(
                held < needed if at == self._frame_axis else held != needed
                for at, (held, needed) in enumerate(zip(shape, self._lengths, strict=True))
            )
        ):
            raise InputError(
                f"{name} has the shape {shape}, which does not fit the axes {','.join(axes)}: with "
                f"the radar's {described}, they make a frame {tuple(self._lengths)}. Name every "
                "axis, in the file's order, with --axes or axes in the TOML file."
            )
        self._parts += unnamed
        self.count = 1
        if self._frame_axis is not None:
            length = self._lengths[self._frame_axis]
            self.count, left = divmod(shape[self._frame_axis], length)
            if left:
                self.notes.append(
                    f"{name} is cut in mid-frame, or else the radar's description does not fit it: "
                    f"a frame has {length:,} samples a receiver. The last {left:,} are left out."
                )

    def _corner(self) -> AnyArray:
        return self._stored.read((slice(16),) * len(self._stored.shape))

    def read(self, frame: int) -> AnyArray:
        index = tuple(
            slice(frame * length, (frame + 1) * length) if at == self._frame_axis else slice(None)
            for at, length in enumerate(self._lengths)
        )
        z = self._stored.read(index).reshape([self._sizes[part] for part in self._parts])
        z = z.transpose([self._parts.index(part) for part in _ORDER])[0]
        z = signed_samples(z, self._name, unsigned=self._radar.unsigned)
        return z.conj() if self._radar.conjugate else z
