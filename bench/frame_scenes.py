"""Real frames from ../shared/data, and what the benchmarks add: points, and another radar."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage
from scipy.io import loadmat

from hlvm._demo.rivals import taper
from hlvm.radar import Radar, load

Array = NDArray[Any]
SHARED = Path(__file__).resolve().parents[2] / "shared"
POINTS = 20  # in a frame
_AWR1843 = {
    "rx_positions": [0, 0.5, 1, 1.5],
    "tx_positions": [0, 2],
    "samples": 128,
    "axes": ["loop", "channel", "sample"],
}


@dataclass(frozen=True)
class Scene:
    radar: Radar
    samples: Array  # (loop, channel, sample)
    quiet: tuple[int, int]  # the Doppler bins from and to which it holds almost only noise
    empty_from: int = 0  # the range bin from which that holds
    noise: Array | None = None  # as `noise_by_range` gives it, if the frame has more than noise


def data(name: str) -> Path:
    if not (path := SHARED / "data" / name).exists():
        sys.exit(f"This needs {path}: docs/frame-results.md says where the recordings come from.")
    return path


def warm_allocator() -> None:
    """Once a large block is freed, glibc keeps smaller ones. Until then each new array costs page
    faults, which double a plain pipeline's time and would flatter hlvm.
    """
    np.ones(30 * 2**20, np.uint8)


def street() -> Scene:
    radar = Radar(
        start_ghz=77,
        slope_mhz_per_us=21.0017,
        sample_rate_msps=4,
        chirp_us=60,
        loops=255,
        **_AWR1843,
    )
    samples = loadmat(data("street/frame.mat"))["adcData"].transpose(1, 3, 2, 0)
    return Scene(radar, np.ascontiguousarray(samples).reshape(255, 8, 128), (55, 125))


def indoor() -> Scene:
    radar = Radar(
        start_ghz=77.4201, slope_mhz_per_us=60, sample_rate_msps=2.5, chirp_us=92, loops=128,
        **_AWR1843,
    )  # fmt: skip
    words = np.load(data("indoor/frame.npy")).view(float)
    return Scene(radar, ((words + 2**15) % 2**16 - 2**15).view(complex), (-62, -20))


def interfered(name: str) -> Scene:
    """Its noise is that of the quietest third of the chirps, once the echoes are filtered out."""
    samples, empty_from = np.load(data(f"interference/{name}.npy")).astype(np.float32), 90
    loops, _, count = samples.shape
    power = np.mean(np.abs(fft.fft(samples * taper(1, count))) ** 2, axis=1)
    quietest = np.argsort(power[:, empty_from : count // 2].sum(axis=1))[: loops // 3]
    noise = ndimage.uniform_filter1d(power[quietest].mean(axis=0), 9)
    gain = np.sum(taper(loops, count) ** 2) / np.sum(taper(1, count) ** 2)
    return Scene(
        load(data("interference/radar.toml")), samples, (-128, 127), empty_from, noise * gain
    )


def noise_by_range(scene: Scene) -> Array:
    """A channel's mean power in the quiet cells at each range."""
    if scene.noise is not None:
        return scene.noise
    loops, _, samples = scene.samples.shape
    cube = fft.fft2(scene.samples * taper(loops, samples), axes=(0, 2))
    return np.mean(np.abs(cube[np.arange(*scene.quiet)]) ** 2, axis=(0, 1))


def with_points(scene: Scene, sinr_db: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """The samples, and each point's Doppler bin, range bin and sine.

    The points lie off the bins. `sinr_db` is that of the best beam at the true peak, after the
    tapers, over the frame's own noise.
    """
    loops, channels, samples = scene.samples.shape
    doppler = rng.uniform(scene.quiet[0] + 2, scene.quiet[1] - 2, POINTS)
    is_real, radar = np.isrealobj(scene.samples), scene.radar
    places = np.linspace(scene.empty_from + 10, samples // (1 + is_real) - 16, POINTS)
    bins = rng.permutation(places) + rng.uniform(-0.5, 0.5, POINTS)
    sines = np.sin(np.radians(rng.uniform(-55, 55, POINTS)))
    noise = noise_by_range(scene)[bins.round().astype(int)]
    amplitudes = np.sqrt(10 ** (sinr_db / 10) * noise / channels) * _turn(rng.random(POINTS))
    times = (
        np.arange(loops)[:, np.newaxis]
        + np.arange(channels) // radar.receivers / radar.transmitters
    )
    slow = _turn(times[..., np.newaxis] * doppler / loops + np.outer(radar.array.positions, sines))
    echoes = (slow * amplitudes) @ _turn(np.outer(bins, np.arange(samples)) / samples)
    echoes = 2 * echoes.real if is_real else echoes
    return scene.samples + echoes, np.column_stack([doppler, bins, sines])


def another_radar(scene: Scene, rng: np.random.Generator, lift_db: float = 25) -> Array:
    """It crosses a third of the chirps for 12 samples, from +40 degrees, and lifts the floor."""
    loops, channels, samples = scene.samples.shape
    bursts = np.zeros((2 * loops, samples), complex)
    for chirp in np.flatnonzero(rng.random(2 * loops) < 1 / 3):
        start = rng.integers(samples - 12)
        sweep = (np.arange(12) - 6 + rng.uniform(-0.5, 0.5)) ** 2 / 24  # once across the band
        bursts[chirp, start : start + 12] = _turn(sweep + rng.random())
    receivers = _turn(np.arange(4) / 2 * np.sin(np.radians(40)))
    added = (bursts[:, np.newaxis] * receivers[:, np.newaxis]).reshape(loops, channels, samples)
    power = np.sum(np.abs(added * taper(loops, samples)) ** 2) / channels
    return added * np.sqrt(10 ** (lift_db / 10) * np.median(noise_by_range(scene)) / power)


def _turn(cycles: Array) -> Array:
    return np.exp(2j * np.pi * cycles)
