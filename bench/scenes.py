"""The scenes on which the window's detector is measured."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hlvm
from frame_scenes import SHARED

Samples = NDArray[np.complex128]
Place = tuple[float, ...]  # a target's bin, angle_deg and sinr_db, then perhaps more of its fields

OFF_GRID = (-15, 5, 12)
JAMMERS = [hlvm.Jammer(-40, 30), hlvm.Jammer(9, 40)]
SPARSE = hlvm.Array([0, 0.5, 2, 3, 4.5, 6.5])
ARRAYS = {
    "4 x 3 grid": hlvm.Array.ura(4, 3),
    "L of 9": hlvm.Array([[x / 2, 0, 0] for x in range(5)] + [[0, 0, z / 2] for z in range(1, 5)]),
    "1843 board": hlvm.Array(
        [[x / 2, 0, 0] for x in range(8)] + [[x / 2, 0, 0.5] for x in range(2, 6)]
    ),
    "Ring of 5": hlvm.Array.uca(5, 0.42),
}


def scene(places: Iterable[Place] = (), n: int = 8, k: int = 24, **options: Any) -> hlvm.Scenario:
    """A uniform line in the paper's clutter, unless the options say otherwise."""
    options = {"array": hlvm.Array.ula(n), "clutter": hlvm.Clutter(), **options}
    return hlvm.Scenario(bins=k, targets=[hlvm.Target(*place) for place in places], **options)


def papers_places(sinr_db: float, angles: Sequence[float] = (-16, 4, 12)) -> list[Place]:
    return [(k, angle, sinr_db) for k, angle in zip((5, 12, 15), angles, strict=True)]


def in_line(count: int, sinr_db: float, step: int = 3) -> list[Place]:
    return [(2 + step * i, 7.3, sinr_db) for i in range(count)]


@dataclass(frozen=True)
class Altered:
    """A scenario whose samples are changed in a way that `Scenario` does not offer."""

    base: hlvm.Scenario
    change: Callable[[Samples, np.random.Generator], Samples]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.base, name)

    def sample(self, count: int, *, seed: Any) -> Samples:
        rng = np.random.default_rng(seed)
        return self.change(self.base.sample(count, seed=rng), rng)


@dataclass(frozen=True)
class Line:
    """Stretches of different scenes, one after another in range."""

    parts: Sequence[hlvm.Scenario]

    @property
    def array(self) -> Any:
        return self.parts[0].array

    @property
    def bins(self) -> int:
        return sum(part.bins for part in self.parts)

    @property
    def edges(self) -> list[int]:
        return np.cumsum([part.bins for part in self.parts[:-1]]).tolist()

    def sample(self, count: int, *, seed: Any) -> Samples:
        rng = np.random.default_rng(seed)
        return np.concatenate([part.sample(count, seed=rng) for part in self.parts], axis=2)


def lines() -> dict[str, Line]:
    """Empty windows whose clutter changes along range."""

    def line(*parts: tuple[int, float, float], jammed: bool = False) -> Line:
        jammers = [hlvm.Jammer(35, 40)] * jammed
        clutters = [(k, hlvm.Clutter(15 + db, angle_deg=angle)) for k, angle, db in parts]
        return Line([scene(k=k, clutter=clutter, jammers=jammers) for k, clutter in clutters])

    return {
        "None": line((128, 0, 0)),
        "Peak moves 10° at bin 64": line((64, 0, 0), (64, 10, 0)),
        **{f"Peak moves {a}° at bin 112": line((112, 0, 0), (16, a, 0)) for a in (5, 10, 30)},
        "Peak moves 10° in bins 50 to 73": line((50, 0, 0), (24, 10, 0), (54, 0, 0)),
        **{
            f"Jammed, {db} dB up at bin {k}": line((k, 0, 0), (128 - k, 0, db), jammed=True)
            for db in (10, 30)
            for k in (16, 112)
        },
        "Four peaks in 1,024 bins": line(*((256, angle, 0) for angle in (0, 10, -5, 15))),
        "Four jammed levels in 1,024 bins": line(
            (200, 0, 0), (300, 0, 30), (40, 0, 10), (484, 0, 20), jammed=True
        ),
    }


def in_a_run(length: int, total_db: float, swerling: int = 0) -> list[Place]:
    return [(12 + i, 4, total_db - 10 * np.log10(length), 0, swerling) for i in range(length)]


def log_normal(sigma: float) -> Callable[[Samples, np.random.Generator], Samples]:
    return lambda z, rng: z * np.exp(sigma / 2 * rng.normal(size=(len(z), 1, z.shape[2])))


def hann(z: Samples, rng: np.random.Generator) -> Samples:
    """As if the bins came from a transform of tapered samples."""
    return z / 2 - (np.roll(z, 1, axis=2) + np.roll(z, -1, axis=2)) / 4


def clutters(n: int = 8, k: int = 24) -> dict[str, Any]:
    """Empty windows, whose bins differ in scale alone or nearly so."""
    level = scene(n=n, k=k)

    def textured(kind: str, shape: float) -> hlvm.Scenario:
        return replace(level, texture=hlvm.Texture(kind, shape))

    def patch(width: int, step_db: float) -> hlvm.Scenario:
        inside = (np.arange(k) - k // 2) % k < width
        return replace(level, power_db=(step_db * inside).tolist())

    return {
        "Gaussian": level,
        **{f"K, shape {shape}": textured("k", shape) for shape in (5, 1, 0.3)},
        "Weibull, shape 0.8": textured("weibull", 0.8),
        **{f"t, shape {shape}": textured("t", shape) for shape in (3, 1.5)},
        **{f"Log-normal, sigma {s}": Altered(level, log_normal(s)) for s in (0.5, 1.5)},
        "10 dB edge, last eighth": level.with_edge(k - k // 8, 10),
        "30 dB edge, last eighth": level.with_edge(k - k // 8, 30),
        "30 dB edge, middle": level.with_edge(k // 2, 30),
        "30 dB edge, first eighth": level.with_edge(k // 8, 30),
        "30 dB slope": level.with_slope(30),
        "10 dB patch of 4 bins": patch(4, 10),
        "25 dB patch of 2 bins": patch(2, 25),
        "Hann-tapered bins": Altered(level, hann),
        "Hann-tapered, K of shape 1": Altered(textured("k", 1), hann),
        "Hann-tapered 25 dB patch": Altered(patch(k // 6, 25), hann),
        **{
            f"K, shape {shape}, over steady noise": replace(textured("k", shape), steady_noise=True)
            for shape in (1, 0.3)
        },
    }


def strong_scenes() -> dict[str, list[hlvm.Scenario]]:
    """Scenes in which every target should be listed, and nothing else."""
    few = [(3, -16, 25), (8, 4, 25), (12, 12, 25)]
    return {
        "The paper's, 20 / 30 / 40 / 60 dB": [scene(papers_places(s)) for s in (20, 30, 40, 60)],
        "The same, off the grid": [scene(papers_places(s, OFF_GRID)) for s in (20, 30, 40, 60)],
        "3 / 4 / 6 targets at one angle, 25 dB": [scene(in_line(n, 25)) for n in (3, 4, 6)],
        "Three adjacent bins, 40 dB, 10% gain errors": [scene(in_line(3, 40, 1), gain_error=0.1)],
        "Three separate bins, 40 dB, 10 / 20 / 30% gain errors": [
            scene(papers_places(40), gain_error=error) for error in (0.1, 0.2, 0.3)
        ],
        "50 dB beside two of 18 dB": [scene([(5, 4, 50), (6, 5, 18), (15, -12, 18)])],
        "First and last bin, 25 dB": [scene([(0, -9, 25), (23, 13, 25)])],
        "K = 16, 20 / 25 / 40 dB": [scene(papers_places(s), k=16) for s in (20, 25, 40)],
        "Two jammers, 20 / 40 dB": [scene(papers_places(s), jammers=JAMMERS) for s in (20, 40)],
        "N x K = 4 x 16 / 16 x 48 / 32 x 96, 25 dB": [
            scene(few, n, k) for n, k in ((4, 16), (16, 48), (32, 96))
        ],
        "K = 128, 20 targets at one angle, 25 dB": [scene(in_line(20, 25), k=128)],
        "A sparse array of 6, 25 dB": [scene(few, array=SPARSE)],
        "Off the grid in K clutter of shape 0.5, 25 / 60 dB": [
            scene(papers_places(s, OFF_GRID), texture=hlvm.Texture("k", 0.5)) for s in (25, 60)
        ],
        "4 targets at one angle, 18 dB": [scene(in_line(4, 18))],
    }


def crowded_scenes(n: int = 8, k: int = 24) -> dict[str, hlvm.Scenario]:
    spiky = hlvm.Texture("k", 1)
    return {
        "Two of 30 dB in a bin, at -27 and 19 degrees: both listed": scene(
            [(7, -27, 30), (7, 19, 30)], n, k
        ),
        "38 and 26 dB in a bin, at 14 and 25 degrees: both listed": scene(
            [(7, 14, 38), (7, 25, 26)], n, k
        ),
        "One of 45 dB with 5% gain errors: listed as two": scene(
            [(7, 14, 45)], n, k, gain_error=0.05
        ),
        "40 dB with 25% gain errors in K clutter of shape 1: listed or unexplained": scene(
            [(7, 4, 40)], n, k, gain_error=0.25, texture=spiky
        ),
        "Empty, in Gaussian clutter: anything unexplained": scene(n=n, k=k),
    }


def recorded_windows() -> dict[str, tuple[Samples, hlvm.Array]]:
    """Those of the real recordings that are at hand."""
    places = {
        "the street": ("street/slices.npy", hlvm.Array.ula(8)),
        "the ultrasound": ("ultrasound/window.npy", hlvm.Array.ula(16, 0.4747)),
    }
    return {
        name: (np.load(SHARED / "data" / path), array)
        for name, (path, array) in places.items()
        if (SHARED / "data" / path).exists()
    }
