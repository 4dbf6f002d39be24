"""What each tuned constant of a frame's detector buys, on faults that are simulated and real.

`scenes` gives the figures themselves. In `removed`, each constant takes the value that switches its
part off, and in `constants` it is halved and doubled. Every variant sees the same samples, and a
row lists only the figures that moved, so an empty row buys nothing on these scenes.
"""

import re
import sys
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

import hlvm
from frame_scenes import SHARED, Scene, data, indoor, interfered, street, with_points
from hlvm._core import kernels
from hlvm.radar._processing import plan
from trials import print_table, run_parts

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
import faults  # noqa: E402

NAMES = re.findall(r"^  double (\w+) =", (ROOT / "cpp/frame/constants.hpp").read_text(), re.M)
NEVER = 1e9
OFF = {
    "echo_contrast": NEVER,
    "loud_margin": 1,
    "spill": 0,
    "least_lift": NEVER,
    "settled_change": NEVER,
    "kept_scatter": 0,
    "trim": NEVER,
    "most_raise": 1,
    "self_nulling": 0,
    "band_prior": 0,
    "band_leak": 0,
    "faint_share": 1,
    "chances_taken": 1,
    "neighbour_share": 1,
    "least_error": 0,
    "wave_evidence": 0,
    "direction_evidence": -NEVER,
    "fold_evidence": 0,
    "fold_error": 0,
    "sidelobe_margin": 1,
    "least_sidelobe": 0,
    "significance": 0,
    "most_crowding": 1,
    "most_modulation": 0,
    "copy_misfit": 0,
    "shared_evidence": NEVER,
    "most_image": 0,
}
# A figure has moved if it changed by more than so much, plus so much of its value.
NOTABLE = {
    "% found": (2, 0),
    "false": (0.15, 0.25),
    "% stable": (2, 0),
    "points": (1, 0.08),
    "notes": (0, 0),
}
Figures = dict[tuple[str, str], float]


def use(constants: dict[str, float]) -> None:
    values = dict(zip(NAMES, kernels().frame_constants(), strict=True)) | constants
    plan.Plan.constants = np.array(list(values.values()))
    plan._remembered.cache_clear()


@cache
def added_to(name: str, frames: int) -> tuple[Scene, list[tuple[np.ndarray, np.ndarray]]]:
    scene, rng = interfered(name), np.random.default_rng(0)
    return scene, [with_points(scene, 16, rng) for _ in range(frames)]


def recorded(frames: int) -> Iterator[tuple[str, str, float]]:
    for name, scene in (("street", street()), ("room", indoor())):
        points = faults.process(scene.radar, scene.samples)[0].points
        yield f"the {name}, moving", "points", points["moving"].sum()
        yield f"the {name}, at rest", "points", np.sum(~points["moving"])
    capture = data("reflector/capture.bin"), data("reflector/radar.cfg")
    for name, options in (("", {}), (" on 4 channels", {"channels": range(4)})):
        points = hlvm.radar.detect(*capture, threads=1, progress=False, **options).points
        near = np.abs(points["range_m"] - points["range_m"][:, np.newaxis]) < 0.05
        near &= np.abs(points["angle_deg"] - points["angle_deg"][:, np.newaxis]) < 3
        is_stable = [len(set(points["frame"][each])) >= 9 for each in near]
        yield f"the still room{name}", "% stable", 100 * np.mean(is_stable)
        yield f"the still room{name}", "false", points["moving"].sum() / 10
    desk = hlvm.radar.detect(data("desk/capture.bin"), data("desk/radar.cfg"), progress=False)
    yield "the desk, of bursts", "notes", sum("weighted" in note for note in desk.notes())
    for name in ("first", "second"):
        scene, tried = added_to(name, max(frames // 4, 1))
        found, false = [], []
        for samples, truth in tried:
            rows = faults.process(scene.radar, samples)[0].points
            rows = rows[rows["range_m"] > scene.empty_from * scene.radar.range_bin_m]
            places = np.column_stack([truth[:, 1], truth[:, 0], np.degrees(np.arcsin(truth[:, 2]))])
            near = faults.beside(rows, scene.radar, places, (1.5, 1.5, 6))
            found.append(near.any(axis=0).mean())
            false.append(
                np.sum(~faults.beside(rows, scene.radar, places, (1.5, 1.5, 180)).any(axis=1))
            )
        yield f"real bursts, {name}", "% found", 100 * np.mean(found)
        yield f"real bursts, {name}", "false", np.mean(false)


def figures(effort: float, constants: dict[str, float]) -> Figures:
    use(constants)
    frames, found = round(20 * effort), {}
    for name in faults.SCENES:
        hits, false = faults.score(faults.drawn(name, frames))
        found[name, "% found"], found[name, "false"] = 100 * hits.mean(), false.mean()
    if SHARED.exists():
        found |= {(name, unit): value for name, unit, value in recorded(frames)}
    return found


def changes(effort: float, variants: dict[str, dict[str, float]], head: str) -> None:
    base = figures(effort, {})

    def moved(constants: dict[str, float]) -> str:
        return "; ".join(
            f"{name} {before:.3g} to {now:.3g} {unit}"
            for (name, unit), now in figures(effort, constants).items()
            if abs(now - (before := base[name, unit])) > np.dot(NOTABLE[unit], (1, before))
        )

    print_table([head, "What changes"], ([name, moved(c)] for name, c in variants.items()))


def scenes(effort: float) -> None:
    rows = figures(5 * effort, {}).items()
    print_table(["Scene", "Figure"], ([name, f"{x:.3g} {unit}"] for (name, unit), x in rows))


def removed(effort: float) -> None:
    changes(effort, {name: {name: OFF[name]} for name in NAMES}, "Without")


def constants(effort: float) -> None:
    variants = {
        f"{name} = {value * factor:g}": {name: value * factor}
        for name, value in zip(NAMES, kernels().frame_constants(), strict=True)
        for factor in (0.5, 2)
    }
    changes(effort, variants, "Halved or doubled")


if __name__ == "__main__":
    warnings.simplefilter("ignore", hlvm.HlvmWarning)
    run_parts(__doc__, [scenes, removed, constants])
