"""A recording, processed one frame at a time."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hlvm._arrays import checked_sector
from hlvm._detection import DEFAULT_METHOD, Detections, Detector
from hlvm._util import InputError, progress_bar, read_only, warn
from hlvm.io import PathLike
from hlvm.radar._captures import FrameFault, open_recording, source_in_old_pickle
from hlvm.radar._processing.front_end import Cube, FrontEnd
from hlvm.radar._processing.objects import find_objects
from hlvm.radar._processing.results import Account, Frame, Result, busier
from hlvm.radar._processing.tally import Doubts, Skips
from hlvm.radar._settings import Radar, radar_with_options

# By default, noise alone lists something in about one frame in a hundred.
_FRAME_PFA = 0.01
_MAX_DEFAULT_PFA = 1e-3


class Stream:
    """Iterates over a recording's `Frame`s, holding one at a time. Its options are `detect`'s.

    Damaged frames are skipped, with a warning at the end.
    """

    def __init__(
        self,
        source: PathLike | ArrayLike,
        radar: Radar | PathLike,
        *,
        var: str | None = None,
        pairs: bool = False,
        frames: tuple[int, int] | None = None,
        range_m: tuple[float, float] | None = None,
        channels: Sequence[int] | None = None,
        remove_static: bool = False,
        window: str = "hann",
        sector: tuple[float, float] | None = None,
        pfa: float | None = None,
        method: str = DEFAULT_METHOD,
        progress: bool = True,
        **detector_options: Any,
    ) -> None:
        self._radar = radar_with_options(radar, detector_options, source)
        self._source = open_recording(
            source, self._radar, var=var, pairs=pairs, frames=frames, channels=channels
        )
        self._front = FrontEnd(
            self._radar,
            window=window,
            remove_static=remove_static,
            range_m=range_m,
            channels=channels,
        )
        if pfa is None and detector_options.get("threshold") is None:
            # The paper's threshold is simulated, which takes too long at a low pfa.
            per_window = math.inf if method == "paper" else _FRAME_PFA / self._radar.loops
            pfa = min(per_window, _MAX_DEFAULT_PFA)
        self._detector = Detector(
            self._front.array,
            sector=sector,
            pfa=pfa,
            method=method,
            progress=progress,
            **detector_options,
        )
        grid = detector_options.get("angles")
        self._sector = checked_sector(sector) if grid is None else (np.min(grid), np.max(grid))
        self._method, self._pfa, self._progress = method, pfa, progress
        self._evidence = -math.log(pfa or _MAX_DEFAULT_PFA)
        if pfa is None and method != "paper":  # the other methods' threshold is such evidence
            self._evidence = float(detector_options["threshold"])
        self._start_afresh()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (indices := state.pop("_indices", None)) is not None:
            state["_source"] = open_recording(
                source_in_old_pickle(state["_source"]),
                state["_radar"],
                frames=(indices[0], indices[-1]),
                channels=state["_front"].channels,
            )
        vars(self).update(state)

    def _start_afresh(self) -> None:
        self._skips, self._doubts = Skips(), Doubts()
        self._frames = self._objects = self._moving = 0

    def __iter__(self) -> Iterator[Frame]:
        self._start_afresh()
        with progress_bar(
            "Detecting", self._source.count or 0, "frames", self._progress
        ) as advance:
            for index, read in self._source:
                try:
                    frame = self._process(index, read())
                except FrameFault as fault:
                    self._skips.add(index, fault, self._frames)
                else:
                    if not self._frames:  # not sooner, or an error would not be the one message
                        for note in self._source.decoder.warnings:
                            warn(note)
                    self._frames += 1
                    self._objects += len(frame.objects)
                    self._moving += int(frame.objects["moving"].sum())
                    yield frame
                advance(1)
        if not self._frames:
            raise self._skips.nothing_left()
        for note in self._skips.notes():
            warn(note)

    def notes(self) -> list[str]:
        """Sentences on what was assumed, skipped or may be incomplete, in the frames so far."""
        return [*self._source.decoder.warnings, *self._skips.notes(), *self._remarks()]

    def _remarks(self) -> list[str]:
        """The notes that are not also warnings."""
        remarks = [*self._source.decoder.remarks, *self._doubts.notes()]
        if self._radar.frame_ms is None and self._source.count != 1:
            remarks.append("The radar's description has no frame_ms, so time_s is left empty.")
        return remarks

    def _account(self) -> Account:
        calibration = self._radar.calibration
        return Account(
            self._radar,
            self._method,
            self._pfa,
            self._frames,
            self._skips.frames,
            self._objects,
            self._moving,
            tuple(self.notes()),
            (*self._source.files, *self._radar.files, *(calibration.files if calibration else ())),
            tuple(self._remarks()),
        )

    def _process(self, index: int, samples: Any) -> Frame:
        front, radar = self._front, self._radar
        cube = front.cube(samples)
        found = self._detect(cube)
        self._doubts.add(found, np.abs(front.doppler_bins[front.rows]) <= 1)
        objects, cells = find_objects(front, cube, found.targets, self._sector, self._evidence)
        for rows in (objects, cells):
            rows["frame"] = index
            rows["time_s"] = index and index * (radar.frame_ms or math.nan) / 1e3
        return Frame(
            index,
            read_only(objects),
            read_only(cells),
            read_only(cube.z[:, :, front.bins]),
            front.array,
            read_only(front.range_m(np.arange(radar.samples)[front.bins])),
            read_only(front.doppler_bins * radar.velocity_bin_mps),
            self._sector,
        )

    def _detect(self, cube: Cube) -> Detections:
        windows = cube.z[:, :, self._front.bins]
        if self._front.doppler.notch:
            windows = windows[self._front.rows]
        self._detector.threshold(windows.shape[2])  # an error here is no fault of the frame
        try:
            return self._detector.detect(windows)
        except InputError as error:
            raise FrameFault(
                "is refused by the detector",
                f"is refused by the detector, which numbers the channels in use from 0: "
                f"{str(error).rstrip('.')}",
            ) from None


def account_of(found: Stream | Result) -> Account:
    """How the frames so far were processed, for those who write or draw them."""
    return found._account() if isinstance(found, Stream) else found._account


def detect(
    source: PathLike | ArrayLike,
    radar: Radar | PathLike,
    *,
    var: str | None = None,
    pairs: bool = False,
    frames: tuple[int, int] | None = None,
    range_m: tuple[float, float] | None = None,
    channels: Sequence[int] | None = None,
    remove_static: bool = False,
    window: str = "hann",
    sector: tuple[float, float] | None = None,
    pfa: float | None = None,
    method: str = DEFAULT_METHOD,
    progress: bool = True,
    **detector_options: Any,
) -> Result:
    """List the objects in an FMCW radar's recording.

    Args:
        source: A DCA1000 capture, any file that `hlvm.io.load` reads, or an array of samples.
        radar: A `Radar`, or the path of its .cfg or TOML file.
        var: The array's name, if the file has several complex ones.
        pairs: The numbers are real, and the last axis holds re, im, re, im and so on.
        frames: The first and the last frame to use, counted from 0.
        range_m: The nearest and the farthest range, in metres.
        channels: The virtual channels to use, if not all that lie on the line.
        remove_static: Subtract the echoes that are the same in every loop.
        window: The taper of both transforms: "hann", "hamming", "blackman" or "none".
        sector: The lowest and highest angle, in degrees from broadside; (-60, 60) by default.
        pfa: The probability that a Doppler bin with no target reports anything. The default,
            0.01 / loops and at most 1e-3, gives about one false object in a hundred frames.
        method: As in `hlvm.detect`.
        progress: Whether work of over a second shows a bar on standard error.
        **detector_options: Any other option of `hlvm.Detector`, such as `threads`.

    Raises:
        InputError: For a description that does not fit the data, or if no frame is usable.
    """
    stream = Stream(
        source,
        radar,
        var=var,
        pairs=pairs,
        frames=frames,
        range_m=range_m,
        channels=channels,
        remove_static=remove_static,
        window=window,
        sector=sector,
        pfa=pfa,
        method=method,
        progress=progress,
        **detector_options,
    )
    objects, cells, busiest = [], [], None
    for frame in stream:
        objects.append(frame.objects)
        cells.append(frame.cells)
        busiest = busier(frame, busiest)
    assert busiest is not None
    return Result(
        read_only(np.concatenate(objects)),
        read_only(np.concatenate(cells)),
        busiest,
        stream._account(),
    )
