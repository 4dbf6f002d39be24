"""An array of samples, or of range spectra, as frames."""

import math
from bisect import bisect_right
from itertools import accumulate, permutations
from pathlib import Path

import numpy as np

from hlvm._util import AnyArray, InputError, counted
from hlvm.io import Stored, complex_samples, signed_samples
from hlvm.radar._captures.faults import FrameFault
from hlvm.radar._settings import Radar, axis_parts, slots_of

_ORDER = ("frame", "loop", "tx", "rx", "sample")
_RATE_TOLERANCE = 1e-3


def in_memory(source: object) -> Stored:
    try:
        stored = Stored.of(np.asarray(source))
    except ValueError as error:
        raise InputError(f"The data is not a rectangular array: {error}") from None
    if not stored.is_numeric or np.ma.is_masked(source):
        raise InputError(
            "The source must be a path, a plain array of samples or an iterable of frames, not a "
            f"{type(source).__name__}."
        )
    return stored


class ArrayFrames:
    """Reads one frame at a time, as (loop, tx, rx, sample). With `one`, `frame` may be left out."""

    def __init__(
        self, stored: Stored, name: str, radar: Radar, pairs: bool, *, one: bool = False
    ) -> None:
        self.files: tuple[Path, ...] = stored.files
        self.notes: list[str] = []
        self._stored = complex_samples(stored, name, pairs=True) if pairs else stored
        self._name, self._unsigned = name, radar.unsigned
        shape = self._stored.shape
        axes = radar.axes
        if stored.is_stream:
            axes = ("channel" if shape[0] == slots_of(radar) * radar.receivers else "rx", "time")
            self._check_rate(stored, radar)
        if axes is None:
            self._signed(self._stored.read((slice(16),) * len(shape)))
            raise InputError(
                f"{name} has the shape {shape}, and the radar has {_described(radar)}. Name the "
                "axes in order with --axes, or axes in the TOML file, from frame, loop, tx, rx, "
                "sample, channel (tx and rx), chirp (loop and tx), time and range (for spectra): "
                f"such as loop,channel,sample.{_axes_that_fit(shape, radar)}"
            )
        if one and len(shape) == len(axes) - 1:
            axes = tuple(axis for axis in axes if axis != "frame")
        self._fit_axes(tuple(axes), radar)
        if "range" in axes and not self._stored.is_complex:
            raise InputError(f"{name} is real, and range spectra must be complex to give angles.")

        # Each gap is a place along time, and the samples lost there.
        gaps = self._losses(stored.gaps)
        self._lost = [0, *accumulate(lost for _, lost in gaps)]
        self._resumes = [at + lost for (at, _), lost in zip(gaps, self._lost[1:], strict=True)]
        self.numbers = range(1)
        if self._frame_axis is not None:
            length = self._lengths[self._frame_axis]
            if self._lost[-1] > 100 * shape[self._frame_axis]:
                raise InputError(f"By its core:global_index, nearly all of {name} was lost.")
            count, left = divmod(shape[self._frame_axis] + self._lost[-1], length)
            self.numbers = range(count)
            if left:
                self.notes.append(
                    f"{name} is cut in mid-frame, or else the radar's description does not fit it: "
                    f"a frame has {length:,} samples a receiver. The last {left:,} are left out."
                )

    def _fit_axes(self, axes: tuple[str, ...], radar: Radar) -> None:
        shape = self._stored.shape
        sizes = (1, radar.loops, slots_of(radar), radar.receivers, radar.samples)
        self._sizes = dict(zip(_ORDER, sizes, strict=True))
        if "range" in axes and len(shape) == len(axes):  # it may be cropped, or padded
            self._sizes["sample"] = max(shape[axes.index("range")], 4)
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
                f"{self._name} has the shape {shape}, which does not fit the axes "
                f"{','.join(axes)}: with the radar's {_described(radar)}, they make a frame "
                f"{tuple(self._lengths)}. Name every axis, in the file's order, with --axes or "
                f"axes in the TOML file.{_axes_that_fit(shape, radar)}"
                + " If it holds pairs of re, im, say so with --pairs."
                * (not self._stored.is_complex)
            )
        self._parts += unnamed

    def _losses(self, gaps: tuple[tuple[int, int], ...]) -> tuple[tuple[int, int], ...]:
        """A gap after every frame, or after every chirp, is the radar's pause and no loss."""
        if not gaps:
            return gaps
        step, length = gaps[0][0], self._stored.shape[-1]
        if (
            step
            and self._lengths[-1] % step == step % self._sizes["sample"] == 0
            and len(gaps) >= 2
            and [at for at, _ in gaps] == list(range(step, length, step))
        ):
            self.notes.append(
                f"By its core:global_index, {self._name} has a gap after every {step:,} samples. "
                "These are taken for the radar's pauses, and not for lost samples."
            )
            return ()
        self.notes.append(
            f"By its core:global_index, {self._name} has {counted(len(gaps), 'gap')}, with "
            f"{sum(lost for _, lost in gaps):,} samples lost. Later frames keep their numbers."
        )
        return gaps

    def _check_rate(self, stored: Stored, radar: Radar) -> None:
        rate_msps = (stored.sample_rate_hz or math.nan) / 1e6
        if abs(rate_msps / radar.sample_rate_msps - 1) > _RATE_TOLERANCE:
            self.notes.append(
                f"{self._name} has a core:sample_rate of {rate_msps:g} Msps, but the radar's "
                f"sample rate is {radar.sample_rate_msps:g}, which is used. If the file is right, "
                f"ranges are {rate_msps / radar.sample_rate_msps:.3g} times those listed: "
                "mend sample_rate_msps."
            )

    def read(self, frame: int) -> AnyArray:
        index = [slice(None)] * len(self._lengths)
        if self._frame_axis is not None:
            length = self._lengths[self._frame_axis]
            start = self._stored_place(frame * length, length)
            index[self._frame_axis] = slice(start, start + length)
        z = self._stored.read(tuple(index)).reshape([self._sizes[part] for part in self._parts])
        return self._signed(z.transpose([self._parts.index(part) for part in _ORDER])[0])

    def _stored_place(self, start: int, length: int) -> int:
        before = bisect_right(self._resumes, start)
        if before < len(self._resumes):
            lost = self._lost[before + 1] - self._lost[before]
            if self._resumes[before] - lost < start + length:
                raise FrameFault(
                    "has a gap", f"falls in a gap of {lost:,} samples, as core:global_index shows"
                )
        return start - self._lost[before]

    def _signed(self, z: AnyArray) -> AnyArray:
        first = z[(0,) * (z.ndim - 1)]
        if _is_offset_binary(first):
            return _from_offset_binary(z.real) + (
                1j * _from_offset_binary(z.imag) if np.iscomplexobj(z) else 0
            )
        # Samples saved as unsigned are never negative, which the first few mostly disprove.
        if not self._unsigned and (first.real < 0).any():
            return z
        mended = signed_samples(z, self._name, unsigned=self._unsigned)
        return mended if np.iscomplexobj(z) else mended.real


def refuse_magnitudes(frame: AnyArray) -> None:
    """An ADC whose zero lies in mid-scale also gives no negative numbers, but whole ones."""
    if (
        frame.min() >= 0
        and not np.array_equal(frame, np.round(frame))
        and frame.min() < 0.1 * frame.mean()
    ):
        raise InputError(
            "The data is real and never negative, as magnitudes are, and those have lost their "
            "phase. Complex (I/Q) samples or a radar's real ones are needed. For real ones, set "
            'sampling = "real".'
        )


def _is_offset_binary(chirp: AnyArray) -> bool:
    """Whole numbers about 32768, which a signed type holds as numbers near both of its ends."""
    if len(chirp) < 16 or not 2**14 < abs(float(chirp.real[0])) < 3 * 2**14:
        return False
    parts = np.array([chirp.real, chirp.imag][: 1 + np.iscomplexobj(chirp)], float)
    is_near = np.abs(np.abs(parts) - 2**15) < 2**14
    # A strong tone is as large, but its parts do not stay so from sample to sample.
    about_zero = _from_offset_binary(parts)
    is_centred = (np.abs(about_zero.mean(axis=1)) < 2**12).all() and about_zero.std() < 2**13
    return bool(is_near.all() and is_centred and (parts == parts.round()).all())


def _from_offset_binary(part: AnyArray) -> AnyArray:
    return np.asarray(part.astype(np.float32) % 2**16 - 2**15)


def _axes_that_fit(shape: tuple[int, ...], radar: Radar) -> str:
    """A sentence that gives them, if there are few enough ways to be a help."""
    sizes = {
        "loop": radar.loops,
        "tx": slots_of(radar),
        "rx": radar.receivers,
        "sample": radar.samples,
    }
    names = ["frame", *(name for name, size in sizes.items() if size > 1)]
    names += ["channel", "chirp"] if slots_of(radar) > 1 else []
    fitting = []
    for axes in permutations(names, len(shape)):
        spans = axis_parts(axes)
        parts = [part for span in spans for part in span]
        if all(parts.count(part) == 1 for part, size in sizes.items() if size > 1) and all(
            span == ("frame",) or math.prod(sizes[part] for part in span) == length
            for span, length in zip(spans, shape, strict=True)
        ):
            fitting.append(f"--axes {','.join(axes)}")
    return f" The shape fits {' or '.join(fitting)}." if 0 < len(fitting) <= 2 else ""


def _described(radar: Radar) -> str:
    return (
        f"{counted(radar.samples, 'sample')}, {counted(radar.loops, 'loop')}, "
        + (f"{radar.transmitters} tx" if radar.tx_steps is None else "no tx axis (tx_steps)")
        + f" and {radar.receivers} rx"
    )
