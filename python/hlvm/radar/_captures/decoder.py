"""From one frame, in whatever form it came, to plain samples."""

from collections.abc import Sequence

import numpy as np

from hlvm._util import AnyArray, InputError
from hlvm.io import to_complex
from hlvm.radar._captures.faults import check_distinct, check_samples
from hlvm.radar._captures.frames import open_frames
from hlvm.radar._settings import Radar, virtual_array


class Decoder:
    """Gives frames as (loop, channel in use, sample): the time samples of a rising chirp."""

    def __init__(
        self,
        radar: Radar,
        *,
        channels: Sequence[int] | None = None,
        elevation: bool = False,
        pairs: bool = False,
    ) -> None:
        self.radar = radar
        self.antennas = virtual_array(radar, channels, elevation)
        self.range_bins = radar.samples
        self.is_real = False
        self.phases_in_doubt = False
        self.warnings: list[str] = []
        self.remarks = list(radar.notes)
        self._pairs = pairs

    def decode(self, frame: object) -> AnyArray:
        radar = self.radar
        if not isinstance(frame, bytes | bytearray | memoryview):
            return self.finish(open_frames(np.asarray(frame), radar, None, self._pairs).read(0))
        words = np.frombuffer(frame, "<i2")
        if radar.lanes != 2 or words.size != 2 * radar.loops * len(radar.array) * radar.samples:
            raise InputError("These bytes are not one frame of two lanes.")
        first, second = words.reshape(-1, 2, 2).swapaxes(0, 1)
        i, q = (first, second) if radar.iq_order == "iq" else (second, first)
        return self.finish(to_complex(i, q))

    def finish(self, frame: AnyArray) -> AnyArray:
        channels = self.antennas.channels
        samples = np.take(frame.reshape(self.radar.loops, -1, self.radar.samples), channels, 1)
        check_samples(samples, channels)
        check_distinct(samples, channels)
        return samples
