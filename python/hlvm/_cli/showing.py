"""The outputs that show a frame's points, objects and tracks together: MCAP, HTML and GIF."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from hlvm._cli.destinations import plot_file
from hlvm._cli.live import title_of
from hlvm._cli.streams import say_notes
from hlvm._util import import_extra
from hlvm.plot import Reel, plotting_script, write_animation, write_page
from hlvm.radar import Follower, Frame, Moment

_WRITERS = {".html": write_page, ".htm": write_page, ".gif": write_animation}


def _wants_film(arguments: argparse.Namespace) -> bool:
    return arguments.plot is not None and arguments.plot.suffix.lower() in _WRITERS


def moment_of(frame: Frame, follower: Follower | None) -> Moment:
    """A point with no angle has no place, so no track takes it."""
    tracks = None
    if follower is not None:
        placed = frame.points[np.isfinite(frame.points["angle_deg"])]
        tracks = follower.update(placed, frame.ego["time_s"][0], frame.index)
    return Moment(frame.points, frame.objects, frame.ego, tracks)


class Film(Reel):
    """A plot of every frame."""

    def __init__(self, arguments: argparse.Namespace, file: BinaryIO) -> None:
        super().__init__()
        self._write, self._file = _WRITERS[arguments.plot.suffix.lower()], file
        self._title = title_of(arguments.file)
        # So that a missing library is named before the work.
        if self._write is write_page:
            plotting_script()
        else:
            import_extra("matplotlib", "plot", "A plot")

    def save(self, notes: Sequence[str]) -> None:
        say_notes(self._write(self, self._file, self._title, notes))


@contextmanager
def film_destination(
    arguments: argparse.Namespace, inputs: Sequence[Path]
) -> Iterator[Film | None]:
    if not _wants_film(arguments):
        yield None
        return
    with plot_file(arguments, inputs) as file:
        yield Film(arguments, file)
