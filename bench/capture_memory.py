"""Peak memory of hlvm detect on a capture of 200 MB and on one of 2 GB. It needs 2 GB of disk."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from timing import describe_machine

SAMPLES, LOOPS = 256, 128
CFG = f"""channelCfg 15 5 0
adcCfg 2 1
adcbufCfg -1 0 0 1 1
profileCfg 0 77 7 6 60 0 0 30 1 {SAMPLES} 5000 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
chirpCfg 1 1 0 0 0 0 0 4
frameCfg 0 1 {LOOPS} 0 50 1 0
"""


def frame_bytes(rng: np.random.Generator) -> bytes:
    """Five reflectors in noise, in the two-lane layout."""
    loop, tx, rx, sample = np.ogrid[:LOOPS, :2, :4, :SAMPLES]
    z = 20 * rng.standard_normal((LOOPS, 2, 4, SAMPLES, 2)) @ [1, 1j]
    for beat, doppler, sine in rng.uniform((0.05, -0.4, -0.8), (0.9, 0.4, 0.8), (5, 3)):
        cycles = beat * sample + doppler * (loop + tx / 2) + sine * (2 * tx + rx / 2)
        z += 10 * np.exp(2j * np.pi * cycles)
    pairs = z.reshape(-1, 2)
    return np.hstack([pairs.real, pairs.imag]).round().astype("<i2").tobytes()


def peak_megabytes(folder: Path) -> float:
    command = "detect adc_data.bin --radar board.cfg --out objects.csv --plot scene.png --quiet"
    flags = ["--board", "AWR1843BOOST", *sys.argv[1:]]
    process = subprocess.Popen([sys.executable, "-m", "hlvm", *command.split(), *flags], cwd=folder)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("hlvm detect failed")
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def main() -> None:
    print(describe_machine())
    rng = np.random.default_rng(0)
    frames = [frame_bytes(rng) for _ in range(16)]
    peaks = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "board.cfg").write_text(CFG)
        for size in (200e6, 2e9):
            count = round(size / len(frames[0]))
            with (folder / "adc_data.bin").open("wb") as file:
                file.writelines(frames[n % len(frames)] for n in range(count))
            start = time.perf_counter()
            peaks.append(peak_megabytes(folder))
            rate = count / (time.perf_counter() - start)
            objects = len((folder / "objects.csv").read_text().splitlines()) - 1
            print(
                f"{size / 1e6:5.0f} MB, {count} frames, {objects} objects: "
                f"peak {peaks[-1]:.0f} MB, {rate:.1f} frames a second"
            )
    print(f"ratio of the peaks: {peaks[1] / peaks[0]:.3f}")


if __name__ == "__main__":
    main()
