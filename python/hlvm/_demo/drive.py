"""A simulated drive: the street's radar on a slow vehicle, among four others who move."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hlvm._demo.street import Reflector, middle_s, simulate
from hlvm._util import Complexes
from hlvm.radar import Moment

FRAMES = 60
SPEED_MPS = 3.0  # straight ahead
# Over the ground, from where the radar starts. Each SINR is that at 10 m.
MOVERS = (
    Reflector("car ahead", 0.3 + 10j, 5j, 44),
    Reflector("oncoming cyclist", -3 + 36j, -3.5j, 34),
    Reflector("jogger", 3.5 + 16j, 2j, 32),
    Reflector("crossing walker", 5 + 27j, -1.3 - 0.8j, 32),
)
_POSTS = [complex(x, y) for x, first in ((-8, 4), (9, 6)) for y in range(first, 48, 4)]
_PARKED = [complex(-5.5, y + along) for y in (11, 24, 33) for along in (0, 1.7, 3.6)]
_STATIC = (
    *(Reflector("post", place, 0, 34) for place in _POSTS),
    *(Reflector("parked car", place, 0, 40) for place in _PARKED),
)
_VIEW_M, _VIEW_DEG = 27.5, 58
_SAME_PLACE_M = 1.5


class Score(NamedTuple):
    name: str
    tracks: list[int]
    true_mps: float
    found_mps: float  # NaN if it was not found


def frames(rng: np.random.Generator) -> Iterator[Complexes]:
    """Another radar interferes in the middle third."""
    for index in range(FRAMES):
        seen = [echo for each in (*MOVERS, *_STATIC) if (echo := _as_seen(each, middle_s(index)))]
        yield simulate(index, rng, interfered=3 * index // FRAMES == 1, reflectors=seen)


def _from_radar(reflector: Reflector) -> Reflector:
    return reflector._replace(velocity_mps=reflector.velocity_mps - 1j * SPEED_MPS)


def _as_seen(reflector: Reflector, time_s: float) -> Reflector | None:
    """An echo's power falls with the fourth power of its range."""
    moved = _from_radar(reflector)
    place = complex(moved.place_m(time_s))
    if abs(place) > _VIEW_M or abs(np.angle(place / 1j, deg=True)) > _VIEW_DEG:
        return None
    return moved._replace(sinr_db=moved.sinr_db - 40 * np.log10(abs(place) / 10))


def scores(moments: Sequence[Moment]) -> list[Score]:
    """The radar's own median speed, and that of the tracks which keep to each mover's path."""
    ego = np.concatenate([moment.ego for moment in moments])
    own_mps = float(np.nanmedian(np.hypot(ego["vx_mps"], ego["vy_mps"])))
    rows = np.concatenate([moment.tracks for moment in moments if moment.tracks is not None])
    places, speeds = rows["x_m"] + 1j * rows["y_m"], np.hypot(rows["vx_mps"], rows["vy_mps"])
    found = [Score("the radar itself", [], SPEED_MPS, own_mps)]
    for mover in MOVERS:
        misses_m = abs(places - _from_radar(mover).place_m(rows["time_s"]))
        tracks = [
            int(track)
            for track in np.unique(rows["track"])
            if np.median(misses_m[rows["track"] == track]) < _SAME_PLACE_M
        ]
        speed = np.median(speeds[np.isin(rows["track"], tracks)]) if tracks else np.nan
        found.append(Score(mover.name, tracks, abs(mover.velocity_mps), float(speed)))
    return found
