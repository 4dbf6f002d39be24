"""Points added to two real frames that other radars hit: how many hlvm and a CFAR find.

python bench/frame_interference.py [--frames 10] [--figure docs/images/interference.png]
"""

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import fft, ndimage

import hlvm
from frame_scenes import Array, Scene, interfered, with_points
from hlvm._demo.rivals import cfar

LEVELS_DB = (12, 14, 16, 18, 20)
NAMES = ("hlvm", "CFAR after a mask", "CFAR")
Detect = Callable[[Array], Array]  # to rows of Doppler bin, range bin, and a score at the end


def masked(scene: Scene, frame: Array) -> Array:
    """The empty ranges alone, with zeros where their power is over twice the usual."""
    bins = fft.rfft(frame)
    bins[..., : scene.empty_from - 20] = 0
    far = fft.irfft(bins)
    power = ndimage.uniform_filter1d(np.sum(far**2, axis=1, keepdims=True), 16)
    return far * (power < 2 * np.median(power))


def pipelines(scene: Scene) -> list[Detect]:
    """hlvm is as it comes. A CFAR's threshold lets one row through in the frame as recorded."""
    radar, processor = scene.radar, hlvm.radar.Processor(scene.radar)

    def ours(frame: Array) -> Array:
        points = processor.process(frame).points
        doppler = points["velocity_mps"] / radar.velocity_bin_mps
        return np.column_stack([doppler, points["range_m"] / radar.range_bin_m])

    def plain(prepare: Detect) -> Detect:
        least = np.sort(far_rows(scene, cfar(prepare(scene.samples), 2))[:, -1])[-2]
        return lambda frame: cfar(prepare(frame), least)

    return [ours, plain(lambda frame: masked(scene, frame)), plain(lambda frame: frame)]


def far_rows(scene: Scene, rows: Array) -> Array:
    return rows[(scene.empty_from < rows[:, 1]) & (rows[:, 1] < scene.radar.samples // 2)]


def measure(scene: Scene, count: int) -> Array:
    """(level, pipeline, 2): the share of the points that are found, and false rows a frame."""
    detectors, rng = pipelines(scene), np.random.default_rng(0)
    scores = np.zeros((len(LEVELS_DB), len(detectors), 2))
    for level, own in zip(LEVELS_DB, scores, strict=True):
        for _ in range(count):
            frame, truth = with_points(scene, level, rng)
            for detect, score in zip(detectors, own, strict=True):
                rows = far_rows(scene, detect(frame))
                near = (np.abs(rows[:, np.newaxis, :2] - truth[:, :2]) < 1.5).all(axis=2)
                score += near.any(axis=0).mean() / count, np.sum(~near.any(axis=1)) / count
    return scores


def draw(results: dict[str, Array], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((9, 3.4), dpi=100, layout="constrained")
    for ax, (name, scores) in zip(figure.subplots(1, 2), results.items(), strict=True):
        for label, found, style in zip(NAMES, scores[..., 0].T, ("o-", "^--", "s-"), strict=True):
            ax.plot(LEVELS_DB, 100 * found, style, label=label, clip_on=False)
        ax.set(title=f"Real interference, the {name} frame", xticks=LEVELS_DB, ylim=(0, 100))
        ax.set(xlabel="An added point's SINR without the bursts (dB)", ylabel="Found (%)")
        ax.grid(alpha=0.3)
    ax.legend(loc="lower right")
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=10, help="at each level")
    parser.add_argument("--figure", type=Path, help="where to draw the results")
    arguments, results = parser.parse_args(), {}
    warnings.simplefilter("ignore", hlvm.HlvmWarning)
    for name in ("first", "second"):
        scores = results[name] = measure(interfered(name), arguments.frames)
        print(f"\n{name:20}", *(f"{level:3} dB" for level in LEVELS_DB), " false")
        for label, own in zip(NAMES, scores.swapaxes(0, 1), strict=True):
            print(f"{label:20}", *(f"{x:6.0%}" for x in own[:, 0]), f"{own[:, 1].mean():6.1f}")
    if arguments.figure:
        draw(results, arguments.figure)


if __name__ == "__main__":
    main()
