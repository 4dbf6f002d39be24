"""The orders in which a capture's 16-bit words can hold a frame's samples."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hlvm._core import kernels
from hlvm._util import AnyArray, InputError, Integers, cached_property
from hlvm.radar._settings import Radar, slots_of

_CHIP_RECEIVERS = 4


@dataclass(frozen=True)
class Words:
    """One such order. A frame is (loop, tx, row, sample), and a row is a receiver or a lane."""

    loops: int
    transmitters: int
    receivers: int
    samples: int
    is_real: bool
    adc_bits: int
    lanes: int
    word_order: str
    interleaved: bool
    iq_order: str
    unsigned: bool = False  # offset binary
    strides: tuple[int, ...] | None = None  # as `Radar` has them
    filler: tuple[int, ...] = ()  # which of each eight words a lane with no wire fills

    @classmethod
    def of(cls, radar: Radar) -> "Words":
        words = cls(
            radar.loops,
            slots_of(radar),
            radar.receivers,
            radar.samples,
            radar.sampling == "real",
            radar.adc_bits,
            radar.lanes or 2,
            radar.word_order or "plain",
            radar.interleaved,
            radar.iq_order,
            radar.unsigned,
            None if radar.strides is None else tuple(radar.strides),
        )
        if problem := words.problem:
            raise InputError(problem)
        return words

    @property
    def problem(self) -> str | None:
        if self.strides is not None:
            first, slot, loop, frame = self.strides
            last = first + (self.transmitters - 1) * slot + (self.loops - 1) * loop
            if last + self.samples > frame:
                return f"The strides {self.strides} put a frame's last chirp past its end."
        if self.word_order == "cascade":
            if self.strides is not None:
                return "A cascade's subframes cannot be read."
            if self.receivers % _CHIP_RECEIVERS:
                return (
                    f"Each chip of a cascade has 4 receivers, so {self.receivers} cannot be read."
                )
        elif self.lanes == 4 and self.receivers > 4:
            return f"Four lanes carry up to 4 receivers, not {self.receivers}."
        elif not self.is_real and self.loop_words % 4:
            return "Two lanes send samples in pairs, so a loop needs an even number."
        elif self.word_order == "reordered" and self.loop_words % (2 * self.lanes):
            return f"Words are reordered in blocks of {2 * self.lanes}, which do not fill a loop."
        return None

    @property
    def rows(self) -> int:
        """Four lanes send zeros for a receiver that is off."""
        return 4 if self.lanes == 4 and self.word_order != "cascade" else self.receivers

    @property
    def mixes_rows(self) -> bool:
        """Whether the receivers change fastest."""
        return self.interleaved or self.lanes == 4 or self.word_order == "cascade"

    @property
    def sample_bytes(self) -> int:
        return 2 if self.is_real else 4

    @property
    def loop_words(self) -> int:
        return self.transmitters * self.rows * self.samples * self.sample_bytes // 2

    @property
    def frame_bytes(self) -> int:
        """As it was recorded, with any filler and other chirps."""
        samples = self.strides[3] if self.strides else self.loops * self.transmitters * self.samples
        return samples * self.rows * self.sample_bytes * 8 // (8 - len(self.filler))

    @property
    def is_packed(self) -> bool:
        """Whether a frame holds nothing but its own loops."""
        return not self.filler and self.strides is None

    def own(self, frame: bytes) -> bytes:
        """The loops of a frame, without the filler and the other chirps."""
        if self.is_packed:
            return frame
        words = np.frombuffer(frame, "<i2")
        if self.filler:
            words = words[np.resize(np.isin(np.arange(8), self.filler, invert=True), len(words))]
        if self.strides is not None:
            first, slot, loop, _ = self.strides
            starts = first + np.add.outer(
                loop * np.arange(self.loops), slot * np.arange(self.transmitters)
            )
            width = self.rows * self.sample_bytes // 2
            chirps = sliding_window_view(words, self.samples * width)
            words = chirps[starts * width]
        return words.tobytes()

    @cached_property
    def places(self) -> Integers:
        """(tx, row, sample, part): where in a loop each word lies, I before Q."""
        shape = (self.transmitters, self.rows, self.samples)
        sent = np.arange(math.prod(shape)).reshape(shape)
        if self.word_order == "cascade":  # the chips' loops follow one another
            by_chip = sent.reshape(-1, self.transmitters, self.samples, _CHIP_RECEIVERS)
            sent = by_chip.transpose(1, 0, 3, 2).reshape(shape)
        elif self.mixes_rows:
            sent = sent.reshape(self.transmitters, self.samples, self.rows).swapaxes(1, 2)
        places = sent[..., np.newaxis]
        if not self.is_real:  # each lane sends one part of a sample, and then the other
            lanes = 1 if self.word_order == "cascade" else self.lanes
            parts = np.array([0, 1] if self.iq_order == "iq" else [1, 0])
            places = 2 * lanes * (places // lanes) + places % lanes + lanes * parts
        if self.word_order == "reordered":
            within = places % (2 * self.lanes)
            places = places - within + 2 * (within % self.lanes) + within // self.lanes
        return np.ascontiguousarray(places)

    def decode(self, content: bytes | memoryview, places: Integers | None = None) -> AnyArray:
        """Every whole loop of `content`, as (loop, *places.shape[:-1])."""
        return self._as_samples(self._read(content, self.places if places is None else places))

    def numbers(self, content: bytes) -> AnyArray:
        """(loop, word), in the order of the file."""
        return self._read(content, np.arange(self.loop_words))

    def arranged(self, numbers: AnyArray) -> AnyArray:
        """The samples that `numbers` are in this order."""
        return self._as_samples(np.take(numbers, self.places, axis=1))

    def _read(self, content: bytes | memoryview, places: Integers) -> AnyArray:
        spare_bits = 16 - self.adc_bits
        return kernels().read_words(content, self.loop_words, places, self.unsigned, spare_bits)

    def _as_samples(self, parts: AnyArray) -> AnyArray:
        return (parts if self.is_real else parts.view(np.complex64))[..., 0]

    def others(self) -> list["Words"]:
        """The other orders that the same settings can give."""
        if self.word_order == "cascade":
            return []
        orders = [
            replace(self, lanes=lanes, interleaved=interleaved, word_order=word_order)
            for lanes, interleaved in ((2, False), (2, True), (4, self.interleaved))
            for word_order in ("plain", "reordered")
        ]
        orders = [order for order in orders if order.lanes == 2 or not self.filler]
        return [order for order in orders if order != self and not order.problem]
