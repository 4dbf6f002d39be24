"""Live data: set up once, then one frame at a time."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from hlvm._util import InputError, warn, whole_number
from hlvm.io import PathLike
from hlvm.radar._captures import Decoder, FrameFault
from hlvm.radar._processing.assembly import Assembler, settled_platform
from hlvm.radar._processing.background import Background
from hlvm.radar._processing.pipeline import Pipeline
from hlvm.radar._processing.results import Frame
from hlvm.radar._processing.tally import Tally
from hlvm.radar._settings import Radar, radar_with_options

_PICKLE_VERSION = 1


class Processor:
    """Turns one frame at a time into points and objects, with everything else set up once.

    It counts the frames that it is given, so each thread needs one of its own.

    Args:
        radar: A `Radar`, or the path of a file that describes one.
        channels: The virtual channels to use, if not the radar's own choice.
        pairs: The numbers are real, and the last axis holds re, im, re, im and so on.
        **options: Those of `detect` that amend the radar or steer the search, such as `board`,
            `sector`, `background` or `platform`.

    Raises:
        InputError: For an option that does not fit the radar.

    Examples:
        >>> radar = hlvm.radar.Radar(
        ...     start_ghz=77, slope_mhz_per_us=30, sample_rate_msps=4, samples=64, chirp_us=90,
        ...     loops=16, rx_positions=[0, 0.5, 1, 1.5], axes=["loop", "rx", "sample"],
        ... )
        >>> processor = hlvm.radar.Processor(radar, min_sinr_db=20)
        >>> noise = np.random.default_rng(0).standard_normal((16, 4, 64, 2)) @ [1, 1j]
        >>> frame = processor.process(np.exp(2j * np.pi * 16 * np.arange(64) / 64) + noise)
        >>> frame.objects["range_m"].round(1).tolist()
        [5.0]
        >>> processor.notes()
        []
    """

    def __init__(
        self,
        radar: Radar | PathLike,
        *,
        channels: Sequence[int] | None = None,
        pairs: bool = False,
        **options: Any,
    ) -> None:
        radar = radar_with_options(radar, options)
        self._arguments = {"radar": radar, "channels": channels, "pairs": pairs, **options}
        elevation = options.get("elevation") is not None
        self._decoder = Decoder(radar, channels=channels, elevation=elevation, pairs=pairs)
        self._assembler = Assembler(settled_platform(options.pop("platform", "auto"), options))
        background = options.pop("background", None)
        self._pipeline = Pipeline(self._decoder, **options)
        reading = {"channels": channels, "elevation": elevation, "pairs": pairs}
        self._background = (
            None if background is None else Background(background, self._decoder, **reading)
        )
        self._tally = Tally()
        self._next = self._warned = 0

    def process(
        self, samples: ArrayLike | bytes | bytearray | memoryview, index: int | None = None
    ) -> Frame:
        """Find the points and objects of one frame.

        Args:
            samples: An array in the radar's `axes`, or the bytes of one frame of a capture.
            index: The frame's number, which gives its time. By default, one more than the last.

        Returns:
            The `Frame`. It shares no memory with `samples`, so a buffer may be used again.

        Raises:
            InputError: For a frame of the wrong size, or a damaged one. The next may still be good.
        """
        index = self._next if index is None else whole_number("index", index, 0)
        self._next = index + 1
        decoded, is_new = self._decoder.decode(samples), None
        if self._background is not None:
            decoded, is_new = self._background.subtract(index, decoded)
        try:
            outcome = self._pipeline.run(index, decoded, self._decoder.phases_in_doubt)
        except FrameFault as fault:
            raise InputError(f"Frame {index} {fault}.") from None
        frame = self._assembler.frame(outcome, is_new)
        self._tally.add(outcome, frame)
        for note in self._decoder.warnings[self._warned :]:
            self._warned += 1
            warn(note)
        return frame

    def notes(self) -> list[str]:
        """Say what the user should know of the frames so far.

        Returns:
            Sentences on what was assumed, and on what was seen, such as another radar.
        """
        return [
            *self._decoder.warnings,
            *self._decoder.remarks,
            *self._tally.notes(),
            *self._assembler.scene.notes(),
            *(self._background.notes() if self._background else ()),
        ]

    def __getstate__(self) -> dict[str, Any]:
        return {"version": _PICKLE_VERSION, "arguments": self._arguments, "next": self._next}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Processor.__init__(self, **state["arguments"])
        self._next = state["next"]
