"""From one frame, in whatever form it came, to plain samples."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import TypeAlias

import numpy as np

from hlvm._util import AnyArray, InputError, require_memory
from hlvm.radar._captures import checks
from hlvm.radar._captures.arrays import ArrayFrames, in_memory
from hlvm.radar._captures.faults import FrameFault, check_frame
from hlvm.radar._captures.spectra import taper_of, tapered_samples
from hlvm.radar._captures.turns import aligned
from hlvm.radar._captures.words import Words
from hlvm.radar._settings import Radar, turns_of, virtual_array

# A capture's bytes, or an array as (loop, tx, rx, sample).
Raw: TypeAlias = bytes | AnyArray

# The first frames are checked: this many, or fewer if they hold more than this many samples.
_CHECKED_FRAMES, _CHECKED_SAMPLES = 3, 2**17
_CLIPPING_LOOPS = 8
_LOST_PACKET = 1456  # bytes of zeros


class Decoder:
    """Gives frames as (loop, channel in use, sample): the time samples of a rising chirp.

    Under Doppler division they are (chirp, receiver in use, sample), and `antennas.rows` says which
    row holds each channel.

    The first good frames settle what the description leaves open, and are checked against it.
    After that any thread may decode.

    Attributes:
        radar: The description, as settled.
        antennas: The channels in use.
        range_bins: How many of the first bins of a chirp's transform are ranges.
        is_real: Whether the samples have a real type.
        phases_in_doubt: Whether strong echoes fit no plane wave, so that speeds cannot be unfolded.
        warnings: What is, or may be, wrong.
        remarks: What was assumed or chosen.
    """

    def __init__(
        self,
        radar: Radar,
        *,
        channels: Sequence[int] | None = None,
        elevation: bool = False,
        pairs: bool = False,
        check_antennas: bool = True,
    ) -> None:
        require_memory(
            128.0 * radar.loops * turns_of(radar) * radar.receivers * radar.samples,
            "A frame of this radar",
            "Check its samples and loops.",
        )
        self.radar = radar
        self.antennas = virtual_array(radar, channels, elevation)
        self.is_real = radar.sampling == "real"
        self.range_bins = radar.samples if radar.sampling == "complex" else radar.samples // 2
        self.phases_in_doubt = False
        self.warnings = list(checks.check_scale(radar))
        self.remarks = list(radar.notes)
        self.is_settled = False
        self.words: Words | None = None
        self.rival: checks.Rival | None = None
        self._pairs, self._check_antennas = pairs, check_antennas
        self._places: AnyArray | None = None  # of a loop's words: (tx, rx, sample, part)
        self._taper: AnyArray | None = None
        self._conjugates = False

    def decode(self, frame: object) -> AnyArray:
        """`frame` is a capture's bytes, or an array in the radar's axes."""
        raw = self.as_raw(frame)
        if not self.is_settled:
            self.settle([raw])
        try:
            return self.samples(raw)
        except FrameFault as fault:  # by itself, it has no number to start the message
            fault.args = (f"The frame {fault}.",)
            raise

    def as_raw(self, frame: object) -> Raw:
        if isinstance(frame, bytes | bytearray | memoryview):
            return bytes(frame)
        stored = in_memory(frame)
        frames = ArrayFrames(stored, "The frame", self.radar, self._pairs, one=True)
        if len(frames.numbers) > 1 or frames.notes:
            raise InputError(
                f"One frame is needed, but an array of shape {stored.shape} holds more. "
                "hlvm.radar.Stream takes several."
            )
        return frames.read(0)

    def samples(self, raw: Raw) -> AnyArray:
        """Raises `FrameFault` for a frame that cannot be used."""
        if isinstance(raw, bytes) and self.words and len(raw) != self.words.frame_bytes:
            raise FrameFault(
                "has the wrong size",
                f"has {len(raw):,} bytes, and one of this radar has {self.words.frame_bytes:,}",
            )
        return self._samples(self.words.own(raw) if isinstance(raw, bytes) and self.words else raw)

    def _samples(self, raw: Raw) -> AnyArray:
        channels = self.antennas.recorded
        if self.radar.bpm or self.radar.loop_us:
            return np.take(self._every_channel(raw), channels, axis=1)
        return self._mended(self._stored(raw, channels), channels)

    def settle(self, frames: Iterable[Raw]) -> None:
        """It stays unsettled if none of `frames` is usable."""
        radar = self.radar
        size = radar.loops * turns_of(radar) * radar.receivers * radar.samples
        wanted = min(max(_CHECKED_SAMPLES // size, 1), _CHECKED_FRAMES)
        starts = (self._start_of(raw) for raw in frames)
        first = list(islice((start for start in starts if start is not None), wanted))
        if not first:
            return
        if isinstance(first[0], bytes):
            self._settle_words([raw for raw in first if isinstance(raw, bytes)])
        else:
            self._settle_array(first[0])
        self._check(first)
        self.is_settled = True

    def _start_of(self, raw: Raw) -> Raw | None:
        """The loops that are checked, unless they are damaged."""
        if not isinstance(raw, bytes):
            start = raw[: checks.LOOPS]
            return start if start[0].any() and np.isfinite(start).all() else None
        if self.words is None:
            self.words = checks.words_for(self.radar, raw)
        if len(raw) != self.words.frame_bytes:
            return None
        head = self.words.own(raw)[: 2 * checks.LOOPS * self.words.loop_words]
        return None if bytes(min(_LOST_PACKET, len(head))) in head else head

    def _settle_words(self, frames: list[bytes]) -> None:
        assert self.words is not None
        words, self.rival = checks.choose_words(self.radar, self.words, frames, self)
        self.words = words
        if words.filler:
            self.remarks.append(
                "Half of the words are filler, as when the card expects four lanes of a chip that "
                "has two. They are left out."
            )
        if words.unsigned and not self.radar.unsigned:
            self.remarks.append("The words lie about 32768, so they are read as offset binary.")
        if self.rival is not None:
            self.warnings.append(self.rival.warning)
        self.radar = replace(
            self.radar,
            lanes=self.radar.lanes and words.lanes,
            word_order=words.word_order,
            interleaved=words.interleaved,
        )
        self._places = words.places[:, checks.live_rows(words, frames[0])]

    def _settle_array(self, frame: AnyArray) -> None:
        radar = self.radar
        self._conjugates = radar.conjugate
        if "range" in (radar.axes or ()):
            self.is_real, bins = False, frame.shape[-1]
            name, self._taper = taper_of(tapered_samples(frame, radar.samples))
            if bins < radar.samples:  # a taper mixes the last two with the bins that are gone
                self.range_bins = min(self.range_bins, bins - 2)
            length = "the first bins" if bins < radar.samples else "the bins"
            self.remarks.append(
                f"The spectra are taken for {length} of a transform of {max(bins, radar.samples)} "
                f"points, made with {name} taper."
            )
        elif np.iscomplexobj(frame):
            self.is_real = False
        elif not self.is_real:
            checks.refuse_magnitudes(frame)
            self.radar = replace(radar, sampling="real")
            self.is_real, self.range_bins = True, radar.samples // 2
            self.remarks.append(
                "The samples are real, so only the lower half of their spectrum is range. If they "
                "are pairs of re, im, say so with --pairs."
            )

    def _check(self, frames: list[Raw]) -> None:
        def look() -> checks.Look | None:
            sound = []
            for raw in frames:
                with suppress(FrameFault):
                    sound.append(self._samples(raw))
            return checks.Look(sound, self.radar, self.antennas, self.range_bins) if sound else None

        if (seen := look()) is None:
            return
        if not isinstance(frames[0], bytes) and checks.has_swapped_axes(seen, self):
            return  # the other checks would only name false causes
        if not self.is_real and checks.must_swap_iq(seen, isinstance(frames[0], bytes), self):
            self._swap_iq()
            seen = look() or seen
        loop = 2 * self.words.loop_words if self.words and isinstance(frames[0], bytes) else 1
        few = frames[0][: _CLIPPING_LOOPS * loop]
        checks.check_clipping(self._stored(few, self.antennas.recorded), self)
        if self.radar.tx_steps is not None:
            return
        checks.check_echoes(seen, self)
        if self._check_antennas:
            self.phases_in_doubt = checks.check_antennas(seen, self)

    def _swap_iq(self) -> None:
        assert self.words is not None
        assert self._places is not None
        other = "qi" if self.words.iq_order == "iq" else "iq"
        self.words = replace(self.words, iq_order=other)
        self.radar = replace(self.radar, iq_order=other)
        self._places = self._places[..., ::-1]

    def _stored(self, raw: Raw, channels: list[int]) -> AnyArray:
        """These channels' numbers as they were recorded, in a new array."""
        radar = self.radar
        if isinstance(raw, bytes):
            words = self.words or checks.words_for(radar, raw)
            places = words.places[:, : radar.receivers] if self._places is None else self._places
            values = words.decode(raw, places.reshape(-1, *places.shape[2:])[channels])
        else:
            if channels != list(range(turns_of(radar) * radar.receivers)):
                raw = raw[:, *np.divmod(channels, radar.receivers)]
            values = _as_floats(raw).reshape(len(raw), len(channels), -1)
        return values

    def _mended(self, values: AnyArray, channels: list[int]) -> AnyArray:
        """Raises `FrameFault` for numbers that cannot be used."""
        radar = self.radar
        check_frame(values, channels, may_repeat=bool(radar.bpm))
        if self._taper is not None:
            values = tapered_samples(values, radar.samples) / self._taper.astype(values.real.dtype)
        elif not np.iscomplexobj(values):
            values -= values.mean(axis=-1, keepdims=True)  # an ADC's zero may lie in mid-scale
        if self._conjugates and np.iscomplexobj(values):
            np.conjugate(values, out=values)
        if radar.slope_mhz_per_us < 0 and self._taper is None:  # backwards, the chirp rises
            values = values[..., ::-1]
        offsets = radar.calibration.range_offsets_m if radar.calibration else None
        if offsets is not None and np.iscomplexobj(values) and radar.tx_steps is None:
            bins = np.take(offsets, channels) / radar.range_bin_m
            ramps = np.exp(-2j * np.pi * np.outer(bins, np.arange(radar.samples) / radar.samples))
            values = values * ramps.astype(values.dtype)
        return np.ascontiguousarray(values)

    def _every_channel(self, raw: Raw) -> AnyArray:
        """For turns that must be aligned. A receiver that is not in use is left at zero."""
        radar = self.radar
        receivers = sorted({channel % radar.receivers for channel in self.antennas.channels})
        needed = [tx * radar.receivers + rx for tx in range(radar.transmitters) for rx in receivers]
        values = self._mended(self._stored(raw, needed), needed)
        by_turn = aligned(
            values.reshape(len(values), radar.transmitters, len(receivers), -1), radar
        )
        whole = np.zeros(
            (len(values), radar.transmitters * radar.receivers, radar.samples), values.dtype
        )
        whole[:, needed] = by_turn.reshape(values.shape)
        return whole


def _as_floats(raw: AnyArray) -> AnyArray:
    """A contiguous copy: in single precision, unless the numbers are too large or small for it."""
    if 1e-9 < np.abs(raw[0, 0]).max() < 1e9:
        try:
            with np.errstate(over="raise"):
                return raw.astype(np.complex64 if np.iscomplexobj(raw) else np.float32, order="C")
        except FloatingPointError:
            pass
    return raw.astype(complex if np.iscomplexobj(raw) else float, order="C")
