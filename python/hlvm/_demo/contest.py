"""Runs hlvm and its rivals on the same frames of the street, and scores them."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from hlvm._demo import rivals
from hlvm._demo.street import RADAR, simulate, truth
from hlvm._util import Complexes, Floats
from hlvm.radar import Processor

FRAMES = 20
_RIVALS = {
    "CFAR": rivals.cfar,
    "CFAR, bursts zeroed": rivals.cfar_with_zeroing,
    "The paper": rivals.paper,
}
# In Doppler bins, range bins and sine. A row is false only if it is no part of a reflector's peak.
_FOUND_WITHIN = (1.5, 1.5, 0.1)
_FALSE_BEYOND_BINS = 2.5


@dataclass(frozen=True)
class Entry:
    """How one pipeline did. Its places are x + jy in metres, of all frames together."""

    found: float  # the share of the reflectors
    seconds: float  # of CPU time for a frame
    true_places_m: Complexes
    false_places_m: Complexes


def contest(rng: np.random.Generator, *, interfered: bool) -> dict[str, Entry]:
    """hlvm keeps its defaults. A rival's threshold is its top score in as many empty frames."""
    # Freeing a large block makes glibc keep its pages. Else page faults slow NumPy's pipelines.
    np.empty(2**24, np.uint8)
    empty = [simulate(n, rng, interfered=interfered, reflectors=()) for n in range(FRAMES)]
    frames = [simulate(n, rng, interfered=interfered) for n in range(FRAMES)]
    pipelines = {"hlvm": partial(_by_hlvm, Processor(RADAR))}
    for name, rival in _RIVALS.items():
        least = max(rival(frame, 0)[:, 3].max(initial=0) for frame in empty)
        pipelines[name] = partial(rival, least=least)
    return {name: _score(pipeline, frames) for name, pipeline in pipelines.items()}


def _by_hlvm(processor: Processor, frame: Complexes) -> Floats:
    objects = processor.process(frame).objects
    doppler = objects["velocity_mps"] / RADAR.velocity_bin_mps
    bins = objects["range_m"] / RADAR.range_bin_m
    return np.column_stack([doppler, bins, np.sin(objects["angle_rad"]), objects["sinr_db"]])


def _score(pipeline: Callable[[Complexes], Floats], frames: list[Complexes]) -> Entry:
    seconds, found, true_places, false_places = [], [], [], []
    for index, frame in enumerate(frames):
        start = time.process_time()
        rows = pipeline(frame)
        seconds.append(time.process_time() - start)

        range_m, velocity_mps, sine = truth(index).T
        true_rows = [velocity_mps / RADAR.velocity_bin_mps, range_m / RADAR.range_bin_m, sine]
        apart = np.abs(rows[:, np.newaxis, :3] - np.column_stack(true_rows))
        hits = (apart < _FOUND_WITHIN).all(axis=2)
        is_false = ~(apart[..., :2] < _FALSE_BEYOND_BINS).all(axis=2).any(axis=1)
        places = rows[:, 1] * RADAR.range_bin_m * 1j * np.exp(-1j * np.arcsin(rows[:, 2]))
        found.append(hits.any(axis=0).mean())
        true_places.append(places[hits.any(axis=1)])
        false_places.append(places[is_false])
    return Entry(
        float(np.mean(found)),
        float(np.mean(seconds[1:])),  # the first also sets up
        np.concatenate(true_places),
        np.concatenate(false_places),
    )
