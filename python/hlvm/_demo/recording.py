"""The street as a DCA1000 card would record it, with the settings of the mmWave SDK."""

from pathlib import Path

import numpy as np

from hlvm._demo.street import RADAR, simulate
from hlvm._util import Complexes, InputError, output_file

_FRAMES = 30  # the other radar comes on for the last third
_NOISE_COUNTS = 20
_SETTINGS = f"""\
% A simulated radar, written by hlvm demo
% Platform:xWR18xx
sensorStop
flushCfg
dfeDataOutputMode 1
channelCfg 15 5 0
adcCfg 2 1
adcbufCfg -1 0 0 1 1
profileCfg 0 {RADAR.start_ghz - 6 * RADAR.slope_mhz_per_us / 1e3:.6f} {RADAR.chirp_us - 40:g} 6 40 \
0 0 {RADAR.slope_mhz_per_us + 0.001:.3f} 1 {RADAR.samples} {RADAR.sample_rate_msps * 1e3:g} 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
chirpCfg 1 1 0 0 0 0 0 4
frameCfg 0 1 {RADAR.loops} {_FRAMES} {RADAR.frame_ms:g} 1 0
lvdsStreamCfg -1 0 1 0
sensorStart
"""


def record(folder: Path, rng: np.random.Generator) -> tuple[Path, Path]:
    """Write the capture and its settings, and give their paths. No other file is replaced."""
    frames = (simulate(n, rng, interfered=3 * n >= 2 * _FRAMES) for n in range(_FRAMES))
    capture, settings = folder / "street.bin", folder / "street.cfg"
    contents = {capture: b"".join(map(_two_lanes, frames)), settings: _SETTINGS.encode()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            if path.exists() and not _holds(path, content):
                raise InputError(
                    f"{path} exists, and may be a real recording. Name another folder."
                )
    except OSError as error:
        raise InputError(f"Cannot write into {folder}: {error.strerror or error}.") from None
    for path, content in contents.items():
        with output_file(path) as file:
            file.write(content)
    return capture, settings


def _holds(path: Path, content: bytes) -> bool:
    return path.stat().st_size == len(content) and path.read_bytes() == content


def _two_lanes(frame: Complexes) -> bytes:
    """Each two samples become the words I0 I1 Q0 Q1."""
    pairs = _NOISE_COUNTS * frame.reshape(-1, 2)
    return np.hstack([pairs.real, pairs.imag]).round().astype("<i2").tobytes()
