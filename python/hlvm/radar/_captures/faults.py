"""What makes a frame unusable."""

import numpy as np

from hlvm._core import kernels
from hlvm._util import AnyArray, InputError

# A lost packet is 1,456 bytes of zeros: 364 samples on two lanes, or 91 a receiver on four,
# which two chirps may share.
_LOST_RUN = 32
# Rounding alone gives a complex sample 1/6 count^2 of noise.
_ROUNDING_NOISE = 0.3


class FrameFault(InputError):
    """`kind` groups like faults; the message goes on from the words "Frame 3"."""

    def __init__(self, kind: str, detail: str = "") -> None:
        super().__init__(detail or kind)
        self.kind = kind


class ChannelFault(FrameFault):
    """It is likely to be in every frame."""

    def __init__(self, faults: dict[int, str], channels: list[int]) -> None:
        usable = [channel for channel in channels if channel not in faults]
        found = "; ".join(f"channel {channel} {what}" for channel, what in faults.items())
        remedy = f"channels={usable} or --channels {','.join(map(str, usable))}"
        super().__init__(
            "has a dead or duplicated channel",
            f"has a fault: {found}" + (f". Use only the others, with {remedy}" if usable else ""),
        )


def check_frame(samples: AnyArray, channels: list[int], *, may_repeat: bool = False) -> None:
    """`samples` is (loop, channel, sample), contiguous. A glance clears nearly every frame."""
    is_damaged = has_twins = True
    if samples.dtype.char in "fF":  # others are too large or too small for single precision
        is_damaged, has_twins = kernels().glance_at(samples, _LOST_RUN)
    if is_damaged:
        _check_samples(samples, channels)
    if has_twins and not may_repeat:
        _check_distinct(samples, channels)


def _check_samples(samples: AnyArray, channels: list[int]) -> None:
    if not (finite := np.isfinite(samples)).all():
        loop, row, sample = np.unravel_index(finite.argmin(), finite.shape)
        what = "NaN" if np.isnan(samples[loop, row, sample]) else "an infinity"
        raise FrameFault(
            "holds NaN or an infinity",
            f"holds {what} at loop {loop}, channel {channels[row]}, sample {sample}",
        )
    zero = samples == 0
    if zero.all():
        raise FrameFault("is all zeros")
    if np.iscomplexobj(samples) and not (samples.real.any() and samples.imag.any()):
        raise FrameFault(
            "has only real or only imaginary parts. Complex (I/Q) samples have both, and a radar's "
            "real samples must have a real type"
        )
    if not 1e-60 < float(max(np.abs(samples.real).max(), np.abs(samples.imag).max())) < 1e60:
        raise FrameFault("has samples beyond 1e60, or none above 1e-60")
    dead = zero.all(axis=(0, 2))
    if zero.sum() >= _LOST_RUN:
        # What is zero in every loop was blanked or padded on purpose, or is a dead channel.
        lost = zero[:, ~dead][:, :, ~zero.all(axis=(0, 1))].ravel()
        edges = np.flatnonzero(np.diff(lost, prepend=False, append=False))
        if (edges[1::2] - edges[::2]).max(initial=0) >= _LOST_RUN:
            raise FrameFault("has a run of zeros, as lost packets leave")
    dead |= (samples == samples[:1, :, :1]).all(axis=(0, 2))
    if dead.any():
        raise ChannelFault({channels[row]: "is dead" for row in np.flatnonzero(dead)}, channels)


def _check_distinct(samples: AnyArray, channels: list[int]) -> None:
    first_with: dict[bytes, int] = {}
    faults = {}
    for row, channel in enumerate(channels):
        original = first_with.setdefault(samples[:8, row].tobytes(), row)
        if original != row and np.array_equal(samples[:, original], samples[:, row]):
            faults[channel] = f"duplicates channel {channels[original]}"
    if faults and _has_noise(samples[:, channels.index(next(iter(faults)))]):
        raise ChannelFault(faults, channels)


def _has_noise(chirps: AnyArray) -> bool:
    """Without noise, beyond that of rounding, equal channels are an echo from straight ahead."""
    taper = np.outer(*(np.hanning(n + 2)[1:-1] for n in chirps.shape))
    power = np.abs(np.fft.fft2(chirps * taper)) ** 2 / np.sum(taper**2)
    rounding = _ROUNDING_NOISE * np.array_equal(chirps, np.round(chirps))
    return bool(np.median(power) > max(rounding, 1e-14 * power.max()))
