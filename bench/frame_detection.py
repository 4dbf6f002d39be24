"""Points added to real frames: how many hlvm and its rivals find, with and without another radar.

    python bench/frame_detection.py [--frames 30] [--figure docs/images/frames.png]

OpenRadar takes part if it is installed: pip install openradar scikit-learn.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import hlvm
from frame_rivals import has_openradar, openradar
from frame_scenes import Array, Scene, another_radar, indoor, street, warm_allocator, with_points
from hlvm._demo import rivals
from timing import describe_machine, race

LEVELS_DB = (10, 12, 14, 16, 18, 20, 24)
FALSE_A_FRAME = 2  # in the quiet Doppler bins, where the street has one true echo of its own
DEFAULT = "hlvm, as it comes"
Detect = Callable[[Array], Array]


def by_hlvm(scene: Scene, **options: float) -> Detect:
    radar = scene.radar
    processor = hlvm.radar.Processor(radar, **options)

    def detect(frame: Array) -> Array:
        found = processor.process(frame).objects
        doppler = found["velocity_mps"] / radar.velocity_bin_mps
        bins = found["range_m"] / radar.range_bin_m
        return np.column_stack([doppler, bins, np.sin(found["angle_rad"]), found["sinr_db"]])

    return detect


def contenders(scene: Scene) -> dict[str, Callable[[float], Detect]]:
    """Each makes a detector from a threshold, and lists less as that rises."""
    made = {
        "hlvm": lambda level: by_hlvm(scene, threshold=level),
        "CFAR": lambda level: partial(rivals.cfar, least=level),
        "CFAR, bursts zeroed": lambda level: partial(rivals.cfar_with_zeroing, least=level),
    }
    if has_openradar():
        made["OpenRadar"] = lambda level: partial(openradar, least=level)
    return made


def score(scene: Scene, detect: Detect, frames: list[tuple[Array, Array]]) -> tuple[float, float]:
    """The share of the points that are found, and the false rows a frame at the quiet speeds."""
    found, false = [], []
    for samples, truth in frames:
        rows = detect(samples)
        rows = rows[(rows[:, 0] >= scene.quiet[0]) & (rows[:, 0] <= scene.quiet[1])]
        apart = np.abs(rows[:, np.newaxis, :3] - truth)
        found.append((apart < (1.5, 1.5, 0.1)).all(axis=2).any(axis=0).mean())
        false.append(np.sum(~(apart[..., :2] < 2.5).all(axis=2).any(axis=1)))
    return float(np.mean(found)), float(np.mean(false))


def frames_of(scene: Scene, sinr_db: float, jammed: bool, count: int) -> list[tuple[Array, Array]]:
    rng = np.random.default_rng([int(sinr_db), jammed])
    frames = [with_points(scene, sinr_db, rng) for _ in range(count)]
    return [(x + another_radar(scene, rng) if jammed else x, truth) for x, truth in frames]


def at_equal_false_alarms(scene: Scene, make: Callable[[float], Detect], jammed: bool) -> Detect:
    """The lowest threshold that keeps to the false rows allowed, by bisection on other frames."""
    frames, low, high = frames_of(scene, 15, jammed, 8), 0.0, 40.0
    for _ in range(11):
        middle = (low + high) / 2
        passes = score(scene, make(middle), frames)[1] <= FALSE_A_FRAME
        low, high = (low, middle) if passes else (middle, high)
    return make(high)


def measure(scene: Scene, jammed: bool, count: int) -> dict[str, tuple[Array, float]]:
    """For each detector, the share found at each level, and its seconds a frame."""
    detectors = {
        name: at_equal_false_alarms(scene, make, jammed) for name, make in contenders(scene).items()
    } | {DEFAULT: by_hlvm(scene)}
    scores = []
    for level in LEVELS_DB:
        frames = frames_of(scene, level, jammed, count)
        scores.append([score(scene, detect, frames) for detect in detectors.values()])
    works = [partial(detect, frames[0][0]) for detect in detectors.values()]
    times = race(works, 100, time.process_time)
    print(f"{'':22}", *(f"{level:3} dB" for level in LEVELS_DB), " false      ms")
    for name, own, seconds in zip(detectors, np.swapaxes(scores, 0, 1), times, strict=True):
        shares = (f"{share:6.0%}" for share in own[:, 0])
        print(f"{name:22}", *shares, f"{own[:, 1].mean():6.1f} {1e3 * seconds:7.1f}")
    return dict(zip(detectors, zip(np.transpose(scores)[0], times, strict=True), strict=True))


def draw(
    quiet: dict[str, tuple[Array, float]], jammed: dict[str, tuple[Array, float]], path: Path
) -> None:
    from matplotlib.figure import Figure

    figure = Figure((9, 3.6), dpi=100, layout="constrained")
    curves = figure.subplots(1, 2)
    names = [name for name in quiet if name != DEFAULT]
    titles = ("Points added to a real frame", "The same under another radar")
    for ax, results, title in zip(curves, (quiet, jammed), titles, strict=True):
        for name, style in zip(names, ("o-", "s-", "^--", "d-"), strict=False):
            ax.plot(LEVELS_DB, 100 * results[name][0], style, label=name, clip_on=False)
        ax.set(title=title, xlabel="A point's SINR without the other radar (dB)", ylim=(0, 100))
        ax.set(ylabel="Found, at equal false alarms (%)", xticks=LEVELS_DB)
        ax.grid(alpha=0.3)
    curves[0].legend(loc="lower right")
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=30, help="at each level")
    parser.add_argument("--figure", type=Path, help="where to draw the street's results")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", hlvm.HlvmWarning)
    warm_allocator()
    print(describe_machine())
    for name, scene in (("The street", street()), ("The room", indoor())):
        results = []
        for jammed in (False, True):
            print(f"\n{name}{', under another radar' * jammed}")
            results.append(measure(scene, jammed, arguments.frames))
        if arguments.figure and name == "The street":
            draw(*results, arguments.figure)


if __name__ == "__main__":
    main()
