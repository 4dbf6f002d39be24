"""From one frame, in whatever form it came, to plain samples."""

import copy
import math
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from hlvm._util import AnyArray, InputError, require_memory
from hlvm.radar._captures import checks
from hlvm.radar._captures.arrays import ArrayFrames, in_memory, refuse_magnitudes
from hlvm.radar._captures.faults import FrameFault, check_frame
from hlvm.radar._captures.first_words import is_open, live_rows, words_for
from hlvm.radar._captures.slots import aligned
from hlvm.radar._captures.spectra import taper_of, tapered_samples
from hlvm.radar._captures.words import Words
from hlvm.radar._settings import Radar, slots_of, virtual_array

# A capture's bytes, or an array as (loop, tx, rx, sample).
Raw: TypeAlias = bytes | AnyArray

# While frames show nothing, this many are looked at, and from then on only one in so many.
_EAGER_LOOKS, _LOOK_EVERY = 16, 4
_LOST_PACKET = 1456  # bytes of zeros


class Read(NamedTuple):
    """Gives a frame's samples on any thread, as was known when the frame's turn came."""

    samples: Callable[[], AnyArray]  # raises `FrameFault` for a frame that cannot be used
    phases_in_doubt: bool

    def __call__(self) -> AnyArray:
        return self.samples()


class Decoder:
    """Gives frames as (loop, channel in use, sample): the time samples of a rising chirp.

    Under Doppler division they are (chirp, receiver in use, sample), and `antennas.rows` says which
    row holds each channel.

    The first usable frame settles the form of the samples. Evidence on the rest of the description
    grows with each frame that `weigh` is given, on one thread and in order.

    Attributes:
        radar: The description, as settled.
        antennas: The channels in use.
        range_bins: How many of the first bins of a chirp's transform are ranges.
        is_real: Whether the samples have a real type.
        phases_in_doubt: Whether echoes fit no plane wave, which bars velocity disambiguation.
        wants_frames: Whether another frame could change what is known.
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
            128.0 * radar.loops * slots_of(radar) * radar.receivers * radar.samples,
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
        self.is_settled, self.wants_frames = False, True
        self.words: Words | None = None
        self.word_order: checks.WordOrder | None = None
        self.inquiry: checks.Inquiry | None = None
        self._said: dict[str, checks.Note | None] = {}  # by subject; None if it is withheld
        self._offered = 0
        self._pairs, self._check_antennas = pairs, check_antennas
        self._places: AnyArray | None = None  # of a loop's words: (tx, rx, sample, part)
        self._taper: AnyArray | None = None
        self._conjugates = False

    def decode(self, frame: object) -> AnyArray:
        """`frame` is a capture's bytes, or an array in the radar's axes."""
        read = self.reader(self.as_raw(frame))
        try:
            return read()
        except FrameFault as fault:  # by itself, it has no number to start the message
            fault.args = (f"The frame {fault}.",)
            raise

    def reader(self, raw: Raw) -> Read:
        """Takes a recording's next frame."""
        if not self.wants_frames:
            return Read(partial(self.samples, raw), self.phases_in_doubt)
        self._offered += 1
        if not self.is_settled or self._offered <= _EAGER_LOOKS or not self._offered % _LOOK_EVERY:
            self.weigh(raw)
            self.report()
        return Read(partial(copy.copy(self).samples, raw), self.phases_in_doubt)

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

    def weigh(self, raw: Raw) -> bool:
        """Adds a frame's evidence, and tells whether it had echoes."""
        if (start := self._start_of(raw)) is None:
            return False
        is_first, self.is_settled = not self.is_settled, True
        if is_first:
            self._settle_words(start) if isinstance(start, bytes) else self._settle_array(start)
        look = self._look(start)
        if isinstance(start, bytes) and not is_first and (look is None or look.peaks):
            look = self._look(start) if self._weigh_order(start) else look
        has_echoes = self._inquire(look, start, raw)
        if self._swaps_iq(isinstance(raw, bytes)):
            has_echoes = self._inquire(self._look(start), start, raw)
        is_order_open = self.word_order is not None and self.word_order.is_open
        self.wants_frames = self.inquiry is None or self.inquiry.is_open or is_order_open
        return has_echoes

    def report(self, withheld: Collection[str] = ()) -> None:
        """Says what has been found since the last time. A warning on one subject is given once."""
        self._said |= dict.fromkeys(withheld)
        notes = {"words": self.word_order.note() if self.word_order else None}
        if self.inquiry is not None and not (self.word_order and self.word_order.rival):
            notes |= self.inquiry.notes()
        for subject, note in notes.items():
            before = self._said.get(subject, checks.Note("", is_warning=False))
            if note and before and not before.is_warning and note != before:
                self._said[subject] = note
                (self.warnings if note.is_warning else self.remarks).append(note.text)
        self.phases_in_doubt = self._said.get("antennas") is not None

    def close(self) -> None:
        """No more frames are weighed."""
        self.wants_frames = not self.is_settled

    def _start_of(self, raw: Raw) -> Raw | None:
        """The loops that are checked, unless they are damaged."""
        radar = self.radar
        loops = checks.loops_to_look_at(slots_of(radar) * radar.receivers * radar.samples)
        if not isinstance(raw, bytes):
            start = raw[:loops]
            with np.errstate(all="ignore"):
                is_finite = np.isfinite(start.sum()) or np.isfinite(start).all()
            return start if is_finite and start[0].any() else None
        if self.words is None:
            self.words = words_for(self.radar, raw)
        if len(raw) != self.words.frame_bytes:
            return None
        head = self.words.own(raw)[: 2 * loops * self.words.loop_words]
        return None if bytes(min(_LOST_PACKET, len(head))) in head else head

    def _settle_words(self, start: bytes) -> None:
        assert self.words is not None
        if self.words.filler:
            self.remarks.append(
                "Half of the words are filler, as when the card expects four lanes of a chip that "
                "has two. They are left out."
            )
        if self.words.unsigned and not self.radar.unsigned:
            self.remarks.append("The words lie about 32768, so they are read as offset binary.")
        self.word_order = checks.WordOrder(self.radar, self.words)
        self._weigh_order(start)

    def _weigh_order(self, start: bytes) -> bool:
        """Whether the order changed."""
        if self.word_order is None:
            return False
        if self.word_order.is_open:
            self.word_order.weigh(start)
        words = replace(self.word_order.words, iq_order=self.radar.iq_order)
        if words == self.words and self._places is not None:
            return False
        self.words, self.inquiry = words, None
        self.radar = replace(
            self.radar,
            lanes=self.radar.lanes and words.lanes,
            word_order=words.word_order,
            interleaved=words.interleaved,
        )
        self._places = words.places[:, live_rows(words, start)]
        return True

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
            refuse_magnitudes(frame)
            self.radar = replace(radar, sampling="real")
            self.is_real, self.range_bins = True, radar.samples // 2
            self.remarks.append(
                "The samples are real, so only the lower half of their spectrum is range. If they "
                "are pairs of re, im, say so with --pairs."
            )

    def _look(self, start: Raw) -> checks.Look | None:
        with suppress(FrameFault):
            slots = self.antennas.slots[: len(self.antennas.recorded)]
            return checks.Look(self._samples(start), slots)
        return None

    def _inquire(self, look: checks.Look | None, start: Raw, raw: Raw) -> bool:
        self.inquiry = self.inquiry or checks.Inquiry(
            self.radar,
            self.antennas,
            self.range_bins,
            is_capture=isinstance(raw, bytes),
            is_real=self.is_real,
            check_antennas=self._check_antennas,
        )
        recorded = self.antennas.recorded
        loop = 2 * self.words.loop_words if self.words and isinstance(start, bytes) else 1
        few = partial(self._stored, start[: -(-len(start) // (4 * loop)) * loop], recorded)

        def chirps() -> AnyArray:
            samples = self.samples(raw)
            slots = len({channel // self.radar.receivers for channel in recorded})
            return samples.reshape(
                len(samples) * math.gcd(slots, len(recorded)), -1, samples.shape[2]
            )

        with suppress(FrameFault):
            return look is not None and self.inquiry.weigh(look, few, chirps)
        return False

    def _swaps_iq(self, is_capture: bool) -> bool:
        """Only where the settings leave their order open, and only once."""
        assert self.inquiry is not None
        orientation, radar = self.inquiry.orientation, self.radar
        if not (is_capture and orientation.is_mirrored and is_open(radar, "iq_order")):
            return False
        assert self.words is not None
        assert self._places is not None
        other = radar.iq_order[::-1]
        self.remarks.append(
            f"I and Q are read as {other}, since otherwise {orientation.seen()}. --iq-order "
            "overrides it."
        )
        self.words, self.radar = replace(self.words, iq_order=other), replace(radar, iq_order=other)
        self._places, self.inquiry = self._places[..., ::-1], None
        return True

    def _stored(self, raw: Raw, channels: list[int]) -> AnyArray:
        """These channels' numbers as they were recorded, in a new array."""
        radar = self.radar
        if isinstance(raw, bytes):
            words = self.words or words_for(radar, raw)
            places = words.places[:, : radar.receivers] if self._places is None else self._places
            values = words.decode(raw, places.reshape(-1, *places.shape[2:])[channels])
        else:
            if channels != list(range(slots_of(radar) * radar.receivers)):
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
        """For slots that must be aligned. A receiver that is not in use is left at zero."""
        radar = self.radar
        receivers = sorted({channel % radar.receivers for channel in self.antennas.channels})
        needed = [tx * radar.receivers + rx for tx in range(radar.transmitters) for rx in receivers]
        values = self._mended(self._stored(raw, needed), needed)
        by_slot = aligned(
            values.reshape(len(values), radar.transmitters, len(receivers), -1), radar
        )
        whole = np.zeros(
            (len(values), radar.transmitters * radar.receivers, radar.samples), values.dtype
        )
        whole[:, needed] = by_slot.reshape(values.shape)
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
