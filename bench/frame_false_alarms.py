"""The share of frames of noise alone that list something, where 1 in 100 is asked for."""

import argparse
import warnings

import numpy as np
from scipy import fft

import hlvm

KINDS = ("even", "sloping", "sloping, correlated", "jammed")
LINE = [(0, 0), (0.5, 0), (1, 0), (1.5, 0)]
TWO, RAISED = [(0, 0), (2, 0)], [(0, 0.5), (1, 0), (2, 0.5)]
SHAPES = (
    (128, TWO, 128),
    (32, TWO, 64),
    (8, TWO, 64),
    (1, TWO, 64),
    (32, RAISED, 64),
    (4, TWO, 64),
    (32, TWO[:1], 64),
)


def noise(shape: tuple[int, int, int], kind: str, rng: np.random.Generator) -> np.ndarray:
    """A slope is 12 dB over range. Neighbours correlate by 0.8. The jammer is 40 dB."""
    loops, channels, samples = shape

    def white(*size: int) -> np.ndarray:
        return rng.standard_normal((*size, 2), np.float32).view(np.complex64)[..., 0]

    x = white(*shape)
    if "correlated" in kind:
        lags = np.abs(np.subtract.outer(range(channels), range(channels)))
        x = np.linalg.cholesky(0.8**lags).astype(np.float32) @ x
    if "sloping" in kind:
        x = fft.ifft(fft.fft(x) * np.logspace(0, -0.6, samples, dtype=np.float32))
    if kind == "jammed":
        receivers = 100 * np.exp(1j * np.arange(4))[:, np.newaxis]
        x += (white(loops, channels // 4, 1, samples) * receivers).reshape(shape)
    return x


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=3000, help="of each kind")
    count, rng = parser.parse_args().frames, np.random.default_rng(0)
    warnings.simplefilter("ignore", hlvm.HlvmWarning)
    print(f"{'':14}", *(f"{kind:>20}" for kind in KINDS))
    for loops, tx, samples in SHAPES:
        radar = hlvm.radar.Radar(
            start_ghz=77, slope_mhz_per_us=30, sample_rate_msps=4, samples=samples, chirp_us=90,
            loops=loops, tx_positions=tx, rx_positions=LINE, axes=["loop", "channel", "sample"],
        )  # fmt: skip
        shape, rates = (loops, 4 * len(tx), samples), []
        for kind in KINDS:
            elevation = (-45, 45) if tx is RAISED else None
            process = hlvm.radar.Processor(radar, pfa=0.01 / loops, elevation=elevation).process
            frames = (process(noise(shape, kind, rng)) for _ in range(count))
            rates.append(np.mean([len(frame.points) > 0 for frame in frames]))
        print("{:3} x {:2} x {:3}".format(*shape), *(f"{rate:20.4f}" for rate in rates), flush=True)


if __name__ == "__main__":
    main()
