"""A recording, processed one frame at a time."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hlvm._detection import DEFAULT_METHOD, plan_of
from hlvm._util import (
    AnyArray,
    Booleans,
    InputError,
    cached_property,
    ordered_map,
    progress_bar,
    read_only,
    warn,
)
from hlvm.io import PathLike
from hlvm.radar._captures import (
    Feed,
    FrameFault,
    Read,
    Recording,
    is_card,
    is_live,
    open_recording,
    source_in_old_pickle,
)
from hlvm.radar._processing.assembly import Assembler, settled_platform
from hlvm.radar._processing.background import Background
from hlvm.radar._processing.overview import Overview
from hlvm.radar._processing.pipeline import Outcome, Pipeline
from hlvm.radar._processing.results import Account, Frame, Result
from hlvm.radar._processing.tally import Skips, Tally
from hlvm.radar._processing.transform import WINDOWS
from hlvm.radar._settings import Radar, radar_with_options

Source: TypeAlias = PathLike | ArrayLike | Iterable[ArrayLike | bytes]
# A frame, and the range bins in which it differs from the background.
_Job: TypeAlias = tuple[int, Read | FrameFault, Booleans | None]

_PICKLE_VERSION = 2
# The pipeline takes the rest.
_OWN_OPTIONS = ("var", "pairs", "frames", "channels", "platform", "background", "record")
# Python's share of a frame, which threads cannot divide, leaves nothing to gain from more.
_MOST_THREADS = 8


class Stream:
    """Iterates over a recording's `Frame`s, holding only a few at a time.

    Damaged frames are skipped, with a warning at the end. The options have the meanings and the
    defaults that `detect` gives in full.

    Args:
        source: A capture, a file or an array of samples; or any iterable of frames, each an array
            in the radar's axes or a capture's bytes. Each of those is answered before the next is
            asked for, unless `threads` is given. Live sources are `"udp://ADDRESS:PORT"` for a
            DCA1000's packets, `"-"` for standard input, and an open binary file. They give their
            frames once.
        radar: A `Radar`, or the path of a file that describes one.
        var: The array's name, if the file has several complex ones.
        pairs: The numbers are real, and the last axis holds re, im, re, im and so on.
        frames: The first and the last frame to use, counted from 0.
        range_m: The nearest and the farthest range, in metres.
        channels: The virtual channels to use, if not the radar's own choice.
        remove_static: Subtract the echoes that are the same in every loop.
        window: The taper of both transforms.
        sector: The lowest and highest azimuth, in degrees.
        pfa: The probability that a Doppler bin with no target reports anything.
        method: "robust" for the whole frame at once, or another method of `hlvm.detect`.
        progress: Whether long work shows a bar on standard error.
        elevation: The lowest and highest elevation, in degrees.
        min_sinr_db: The least SINR of a point or an object, in dB.
        platform: Whether the radar itself is "still" or "moving". With "auto" the points tell.
        background: A recording of the empty scene to subtract, or "learn" for a slow running mean.
        record: A file in which to save all that comes from a live source. It is a source itself.
        **options: What a flag changes of the radar, and any other option of `hlvm.Detector`.

    Raises:
        InputError: For a description that does not fit the data. While iterating, also if no frame
            is usable.

    Examples:
        With the files that `hlvm demo --capture .` writes:

        >>> stream = hlvm.radar.Stream("street.bin", "street.cfg", frames=(0, 2))
        >>> [(frame.index, len(frame.objects)) for frame in stream]
        [(0, 6), (1, 6), (2, 6)]
        >>> any("skipped" in note for note in stream.notes())
        False
    """

    def __init__(
        self,
        source: Source,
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
        elevation: tuple[float, float] | None = None,
        min_sinr_db: float | None = None,
        platform: str = "auto",
        background: Source | None = None,
        record: PathLike | None = None,
        **options: Any,
    ) -> None:
        self._source, self._radar = source, radar_with_options(radar, options, source)
        self._options: dict[str, Any] = options | {
            "var": var,
            "pairs": pairs,
            "frames": frames,
            "range_m": range_m,
            "channels": channels,
            "remove_static": remove_static,
            "window": window,
            "sector": sector,
            "pfa": pfa,
            "method": method,
            "progress": progress,
            "elevation": elevation,
            "min_sinr_db": min_sinr_db,
            "platform": platform,
            "background": background,
            "record": record,
        }
        self._start_afresh()
        if self._pipeline.decoder.is_settled:
            _ = self._pipeline.plan, self._background  # so that bad options are refused now

    def _reading(self) -> dict[str, Any]:
        given = {name: self._options[name] for name in ("var", "pairs", "channels")}
        return given | {"elevation": self._options.get("elevation") is not None}

    @cached_property
    def _recording(self) -> Recording:
        frames, record = self._options["frames"], self._options.get("record")
        reading = self._reading()
        return open_recording(self._source, self._radar, frames=frames, record=record, **reading)

    @cached_property
    def _background(self) -> Background | None:
        source, decoder = self._options.get("background"), self._recording.decoder
        return None if source is None else Background(source, decoder, **self._reading())

    @cached_property
    def _pipeline(self) -> Pipeline:
        rest = {name: v for name, v in self._options.items() if name not in _OWN_OPTIONS}
        return Pipeline(self._recording.decoder, **rest)

    def _start_afresh(self) -> None:
        self._skips, self._tally = Skips(), Tally()
        self._assembler = Assembler(platform_of(self))
        self._stored_notes: list[str] | None = None

    def __iter__(self) -> Iterator[Frame]:
        self._start_afresh()
        warned = 0
        recording, show = self._recording, self._options["progress"]
        show = show and recording.count is not None and recording.count > 1
        with (
            progress_bar("Detecting", recording.count or 0, "frames", show) as advance,
            closing(ordered_map(self._attempt, self._in_turn(), self._threads())) as outcomes,
        ):
            for index, outcome, is_new in outcomes:
                if isinstance(outcome, FrameFault):
                    self._skips.add(index, outcome, self._tally.frames)
                else:
                    # Not before a frame is read, or an error would not be alone.
                    for note in recording.decoder.warnings[warned:]:
                        warned += 1
                        warn(note)
                    frame = self._assembler.frame(outcome, is_new)
                    self._tally.add(outcome, frame)
                    yield frame
                advance(1)
        if not self._tally.frames:
            raise self._skips.nothing_left()
        for note in self._skips.notes():
            warn(note)

    def _threads(self) -> int:
        """Frames are shared among the threads, unless a window's detector shares its windows."""
        method, count = self._pipeline.method, self._recording.count
        if method.detector is not None or (count is None and not self._options.get("threads")):
            return 1
        return min(method.threads, count or _MOST_THREADS, _MOST_THREADS)

    def _in_turn(self) -> Iterator[_Job]:
        """A background learns from the frames in their order, so they are then read here."""
        if (background := self._background) is not None:
            background.restart()
        for index, read in self._recording:
            if background is None:
                yield index, read, None
                continue
            try:
                samples, is_new = background.subtract(index, read())
            except FrameFault as fault:
                yield index, fault, None
            else:
                yield index, read._replace(samples=partial(np.asarray, samples)), is_new

    def _attempt(self, job: _Job) -> tuple[int, Outcome | FrameFault, Booleans | None]:
        index, read, is_new = job
        if isinstance(read, FrameFault):
            return index, read, None
        try:
            return index, self._pipeline.run(index, read(), read.phases_in_doubt), is_new
        except FrameFault as fault:
            return index, fault, None

    def notes(self) -> list[str]:
        """Say what the user should know of the frames so far.

        Returns:
            Sentences on what was assumed, what was skipped and what may be incomplete.
        """
        if self._stored_notes is not None:
            return list(self._stored_notes)
        warnings = [*self._recording.decoder.warnings, *self._recording.warnings()]
        return [*warnings, *self._skips.notes(), *self._remarks()]

    def _remarks(self) -> list[str]:
        """The notes that are not also warnings."""
        remarks = [
            *self._recording.decoder.remarks,
            *self._recording.remarks(),
            *self._tally.notes(),
            *self._assembler.scene.notes(),
        ]
        remarks += self._background.notes() if self._background else []
        if self._radar.frame_ms is None and self._tally.last > 0:
            remarks.append("The radar's description has no frame_ms, so time_s is left empty.")
        return remarks

    def _account(self) -> Account:
        radar, tally, method = self._recording.decoder.radar, self._tally, self._pipeline.method
        sources = (self._recording, radar, radar.calibration, self._background)
        return Account(
            radar,
            method.name,
            method.pfa,
            tally.frames,
            self._skips.frames,
            tally.objects,
            tally.moving,
            tuple(self.notes()),
            tuple(file for source in sources if source is not None for file in source.files),
            tuple(self._remarks()),
        )

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": _PICKLE_VERSION,
            "source": self._source,
            "radar": self._radar,
            "options": self._options | {"record": None},  # a copy must not write over it
            "notes": self.notes(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The source is opened only when its frames are asked for."""
        state = state if "version" in state else _from_version_1(state)
        self._source, self._radar, self._options = (
            state[n] for n in ("source", "radar", "options")
        )
        self._start_afresh()
        self._stored_notes = state["notes"]


def _from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """The first release stored the parts of a stream, which open as plain records."""
    front, indices, plan = state["_front"], state["_indices"], plan_of(state["_detector"])
    options = {
        "var": None,
        "pairs": False,
        "frames": (indices[0], indices[-1]),
        "range_m": front.limits_m if math.isfinite(front.limits_m[0]) else None,
        "channels": front.channels,
        "remove_static": front.doppler.notch,
        "window": next(name for name, terms in WINDOWS.items() if terms == front.range._terms),
        "pfa": state["_pfa"],
        "threshold": plan.given_threshold,
        "method": state["_method"],
        "progress": state["_progress"],
        "threads": plan.effort.threads,
        "max_wait_s": plan.effort.max_wait_s,
    }
    angles = plan.search.given_angles
    options |= {"sector": state["_sector"]} if angles is None else {"angles": angles}
    if plan.em_options is not None:
        options |= {"iterations": plan.em_options.iterations, "rho": plan.em_options.rho}
    radar, source = state["_radar"], state["_source"]
    notes = [*source.notes, *state["_skips"].notes(), *radar.notes, *state["_doubts"].notes()]
    return {
        "source": source_in_old_pickle(source),
        "radar": radar,
        "options": options,
        "notes": notes,
    }


def platform_of(stream: Stream) -> str:
    return settled_platform(stream._options.get("platform", "auto"), stream._options)


def live_feed_of(stream: Stream) -> Feed | None:
    """For those who must end it, or say where it listens."""
    return stream._recording.feed if is_live(stream._source) else None


def account_of(found: Stream | Result) -> Account:
    """How the frames so far were processed, for those who write or draw them."""
    return found._account() if isinstance(found, Stream) else found._account


def detect(
    source: Source,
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
    elevation: tuple[float, float] | None = None,
    min_sinr_db: float | None = None,
    platform: str = "auto",
    background: Source | None = None,
    **options: Any,
) -> Result:
    """List the points and objects in an FMCW radar's recording.

    Args:
        source: A capture, any file that `hlvm.io.load` reads, an array of samples, or an iterable
            of frames.
        radar: A `Radar`, or the path of a file that describes one.
        var: The array's name, if the file has several complex ones.
        pairs: The numbers are real, and the last axis holds re, im, re, im and so on.
        frames: The first and the last frame to use, counted from 0.
        range_m: The nearest and the farthest range, in metres.
        channels: The virtual channels to use, if not the radar's own choice.
        remove_static: Subtract the echoes that are the same in every loop.
        window: The taper of both transforms: "hann", "hamming", "blackman" or "none".
        sector: The lowest and highest azimuth, in degrees from broadside; (-60, 60) by default.
        pfa: The probability that a Doppler bin with no target reports anything. The default,
            0.01 / loops and at most 1e-3, gives about one false object in a hundred frames.
        method: The default learns the interference from the whole frame. The other methods of
            `hlvm.detect` judge each Doppler bin as a window.
        progress: Whether work of over a second shows a bar on standard error.
        elevation: The lowest and highest elevation, in degrees. It brings in a raised transmitter.
            A planar board searches (-45, 45) by default.
        min_sinr_db: Leave out the points and objects whose SINR is less than this, in dB.
        platform: Whether the radar itself is "still" or "moving". With "auto" the points tell.
        background: A recording of the empty scene to subtract, or "learn" for a slow running mean.
        **options: What a flag changes of the radar, such as `board`, `unsigned` or `calibration`,
            and any other option of `hlvm.Detector`, such as `threads`.

    Returns:
        The objects, points and cells of every frame, with notes.

    Raises:
        InputError: For a description that does not fit the data, or if no frame is usable.

    Examples:
        >>> radar = hlvm.radar.Radar(
        ...     start_ghz=77, slope_mhz_per_us=30, sample_rate_msps=4, samples=64, chirp_us=90,
        ...     loops=16, rx_positions=[0, 0.5, 1, 1.5], axes=["loop", "rx", "sample"],
        ... )
        >>> loop, rx, sample = np.ogrid[:16, :4, :64]
        >>> echo = np.exp(2j * np.pi * (16 * sample / 64 + 3 * loop / 16 + rx / 4))
        >>> noise = np.random.default_rng(0).standard_normal((16, 4, 64, 2)) @ [1, 1j]
        >>> (row,) = hlvm.radar.detect(3 * echo + noise, radar).objects
        >>> [round(row[name]) for name in ("range_m", "velocity_mps", "angle_deg")]
        [5, 4, 30]
    """
    if is_card(source) and frames is None:
        raise InputError(
            "A card's frames have no end. Give frames=, or take them as they come from a Stream."
        )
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
        elevation=elevation,
        min_sinr_db=min_sinr_db,
        platform=platform,
        background=background,
        **options,
    )
    overview, objects, points, cells, ego, rejected = Overview(), [], [], [], [], []
    for frame in stream:
        overview.add(frame)
        objects.append(frame.objects)
        points.append(frame.points)
        ego.append(frame.ego)
        cells.append(vars(frame)["cells"])  # as yet, the function that makes them
        rejected.append(vars(frame)["rejected"])
    return Result(
        _joined(objects),
        lambda: _joined([make() for make in cells]),  # type: ignore[arg-type]
        overview.busiest,
        stream._account(),
        _joined(points),
        overview.speeds(),
        ego=_joined(ego),
        rejected=lambda: _joined([make() for make in rejected]),  # type: ignore[arg-type]
    )


def _joined(tables: list[AnyArray]) -> AnyArray:
    """Unless it is given their type, NumPy works it out field by field, which is slow."""
    if len(tables) == 1:
        return tables[0]
    joined: AnyArray = read_only(np.concatenate(tables, dtype=tables[0].dtype))
    return joined
