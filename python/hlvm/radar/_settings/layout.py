"""How a recording lays out its samples: the axes of an array, or the words of a capture."""

from collections.abc import Sequence
from dataclasses import dataclass

from hlvm._util import (
    InputError,
    one_of,
    whole_number,
)
from hlvm.io import axis_names

IQ_ORDERS = ("iq", "qi")
WORD_ORDERS = ("plain", "reordered", "cascade")
SAMPLINGS = ("complex", "real", "complex2x")
# What each name of an axis spans, the slowest first.
_AXIS_PARTS = {
    "frame": ("frame",),
    "loop": ("loop",),
    "tx": ("tx",),
    "rx": ("rx",),
    "sample": ("sample",),
    "range": ("sample",),
    "channel": ("tx", "rx"),
    "chirp": ("loop", "tx"),
    "time": ("frame", "loop", "tx", "sample"),
}


@dataclass(frozen=True)
class Layout:
    """`Radar` describes the fields."""

    axes: Sequence[str] | None
    unsigned: bool
    conjugate: bool
    lanes: int | None
    iq_order: str
    adc_bits: int
    frames: int | None
    lvds_headers: bool
    sampling: str
    word_order: str | None
    interleaved: bool
    skip_bytes: int
    strides: Sequence[int] | None

    def __post_init__(self) -> None:
        if self.axes is not None:
            object.__setattr__(self, "axes", _checked_axes(self.axes))
        one_of("iq_order", self.iq_order, IQ_ORDERS)
        one_of("sampling", self.sampling, SAMPLINGS)
        if self.word_order is not None:
            one_of("word_order", self.word_order, WORD_ORDERS)
        whole_number("skip_bytes", self.skip_bytes, 0)
        if self.strides is not None:
            if not isinstance(self.strides, Sequence) or len(self.strides) != 4:
                raise InputError(f"strides must be four counts of samples, not {self.strides!r}.")
            strides = tuple(whole_number("Each of strides", n, 0, 2**30) for n in self.strides)
            object.__setattr__(self, "strides", strides)
        if self.lanes is not None and whole_number("lanes", self.lanes, 2, 4) == 3:
            raise InputError("lanes must be 2 or 4, not 3.")
        if whole_number("adc_bits", self.adc_bits, 12, 16) % 2:
            raise InputError(f"adc_bits must be 12, 14 or 16, not {self.adc_bits}.")
        if self.frames is not None:
            whole_number("frames", self.frames, 1)
        for name in ("unsigned", "conjugate", "lvds_headers", "interleaved"):
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}.")


def axis_parts(axes: Sequence[str]) -> list[tuple[str, ...]]:
    """What each axis spans. Time leaves out whatever has another axis."""
    named = {part for axis in axes if axis != "time" for part in _AXIS_PARTS[axis]}
    return [
        tuple(part for part in _AXIS_PARTS[axis] if axis != "time" or part not in named)
        for axis in axes
    ]


def _checked_axes(axes: str | Sequence[str]) -> tuple[str, ...]:
    names = axis_names(axes)
    known = set(names) <= set(_AXIS_PARTS)
    parts = [part for spanned in axis_parts(names) for part in spanned] if known else []
    if len(set(parts)) < len(parts) or "sample" not in parts:
        raise InputError(
            f"A radar's axes cannot be {','.join(names)}. Use each of frame, loop, tx, rx and "
            "sample at most once; channel stands for tx and rx, chirp for loop and tx, time for "
            "the rest but rx, and range for the spectrum of the samples."
        )
    return names
