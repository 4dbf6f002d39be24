"""Simulates a street, finds its objects and draws the README's picture.

python docs/examples/draw_scene.py docs/images/scene.png
"""

import sys
from pathlib import Path

import numpy as np

import hlvm

RADAR = hlvm.radar.Radar(
    start_ghz=77,
    slope_mhz_per_us=21,
    sample_rate_msps=4,
    samples=128,
    chirp_us=60,
    loops=64,
    frame_ms=150,
    rx_positions=[0, 0.5, 1, 1.5],
    tx_positions=[0, 2],
    axes=["frame", "loop", "tx", "rx", "sample"],
)
# x and y in metres, their rates in metres a second, and the amplitude over the noise.
REFLECTORS = [
    (-4.0, 5.0, 0.6, 1.3, 1.0),  # a walker
    (5.0, 9.0, -0.4, 3.8, 0.7),  # a cyclist
    (-2.5, 22.0, 0.0, -6.5, 2.0),  # an oncoming car
    (-13.0, 14.0, 0.0, 0.0, 1.0),  # two posts
    (10.0, 22.0, 0.0, 0.0, 0.6),
]


def simulate(frames: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    frame, loop, tx, rx, sample = np.ogrid[:frames, : RADAR.loops, :2, :4, : RADAR.samples]
    time_s = frame * RADAR.frame_ms / 1e3 + (2 * loop + tx) * RADAR.chirp_us / 1e6
    hertz = RADAR.start_ghz * 1e9 + RADAR.slope_mhz_per_us * 1e6 * sample / RADAR.sample_rate_msps
    samples = rng.standard_normal((frames, RADAR.loops, 2, 4, RADAR.samples, 2)) @ [1, 1j]
    for x, y, vx, vy, amplitude in REFLECTORS:
        place = (x + vx * time_s) + 1j * (y + vy * time_s)
        cycles = 2 * abs(place) * hertz / 299_792_458 + (2 * tx + rx / 2) * place.real / abs(place)
        samples += amplitude * np.exp(2j * np.pi * cycles)
    return samples


def draw(path: Path) -> hlvm.radar.Result:
    found = hlvm.radar.detect(simulate(frames=8), RADAR, pfa=1e-6)
    hlvm.plot.scene(found, title="A simulated street").savefig(path, dpi=80)
    return found


if __name__ == "__main__":
    print(draw(Path(sys.argv[1])))
