"""The part of a frame that is the same in every loop."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from hlvm._util import AnyArray, Complexes, Floats, warn
from hlvm.radar._captures import Decoder, FrameFault, Recording
from hlvm.radar._processing.tally import Skips
from hlvm.radar._processing.transform import Transform


class AtRest:
    """A part is (bands, rows of the samples, samples).

    There is one band, but under Doppler division each transmitter has its own. The mean over the
    loops is tapered, so that a mover leaves nothing in it.
    """

    def __init__(self, decoder: Decoder) -> None:
        radar, steps = decoder.radar, decoder.antennas.steps
        # Real samples hold each band's mirror image too.
        bands = np.unique(np.r_[steps, -steps if decoder.is_real else []].round(9) % 1)
        self._phases = np.exp(2j * np.pi * np.outer(np.arange(radar.loops), bands))
        self._mean = (Transform(radar.loops, "hann").taper[:, np.newaxis] / self._phases).T
        self._mean /= np.abs(self._mean[0]).sum()
        self.along_range = Transform(radar.samples, "hann")
        self._channels = np.searchsorted(bands, steps.round(9) % 1), decoder.antennas.rows

    def part_of(self, samples: AnyArray) -> Complexes:
        return np.asarray(np.tensordot(self._mean, samples, 1), complex)

    def without(self, samples: AnyArray, part: Complexes) -> AnyArray:
        removed = np.tensordot(self._phases, part, 1)
        left = samples - (removed if np.iscomplexobj(samples) else removed.real)
        return np.asarray(left, samples.dtype)

    def echoes(self, part: Complexes) -> Complexes:
        """(..., channels, range bins) of parts."""
        return np.fft.fft(part[..., *self._channels, :] * self.along_range.taper)

    def profile(self, part: Complexes) -> Floats:
        """The power in each range bin."""
        return np.asarray(np.sum(np.abs(self.echoes(part)) ** 2, axis=-2))


def first_frames(recording: Recording, most: int) -> Iterator[AnyArray]:
    """The samples of the first good frames. A warning names the damaged ones among them."""
    skips, count = Skips(), 0

    def good() -> Iterator[AnyArray]:
        for index, read in recording:
            try:
                yield read()
            except FrameFault as fault:
                skips.add(index, fault, count)

    for samples in islice(good(), most):
        count += 1
        yield samples
    if not count:
        raise skips.nothing_left()
    for note in skips.notes():
        warn(note)
