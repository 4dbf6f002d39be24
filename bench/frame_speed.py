"""From a frame's samples to its objects: the time over that of ../shared/plain.py, a plain CFAR.

Each is the least CPU time of several tries on one thread, in turns, for each instruction set.
"""

import argparse
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import hlvm
from capture_memory import CFG, frame_bytes
from frame_scenes import SHARED, another_radar, data, interfered, street, warm_allocator
from hlvm import _core
from hlvm.radar._weights import spectra_for
from timing import describe_machine, race

sys.path.append(str(SHARED))


def compare(
    name: str, ours: Callable[[], object], plain: Callable[[], object], rounds: int
) -> None:
    mine, theirs = race([ours, plain], rounds, time.process_time)
    print(f"{name:66} {1e3 * mine:7.1f} ms {1e3 * theirs:7.1f} ms {mine / theirs:6.2f}")


def cascade(heights: list[float]) -> tuple[hlvm.radar.Radar, np.ndarray]:
    """TI's cascade of four chips, with 50 points in noise."""
    across = np.array([11, 10, 9, *range(32, -1, -4)]) / 2
    tx = np.column_stack([across, heights + [0] * 9])
    rx = np.array([(first + n, 0) for first in (11, 50, 46, 0) for n in range(4)]) / 2
    radar = hlvm.radar.Radar(
        start_ghz=77, slope_mhz_per_us=30, sample_rate_msps=8, samples=256, chirp_us=45, loops=64,
        tx_positions=tx, rx_positions=rx, axes=["loop", "channel", "sample"],
    )  # fmt: skip
    rng = np.random.default_rng(0)
    places = (tx[:, np.newaxis] + rx).reshape(-1, 2)
    beat, doppler, *direction = rng.uniform(
        (0.05, -0.4, -0.8, -0.2), (0.9, 0.4, 0.8, 0.2), (50, 4)
    ).T
    times = np.arange(64)[:, np.newaxis] + np.arange(192) // 16 / 12
    slow = np.exp(2j * np.pi * (times[..., np.newaxis] * doppler + places @ direction))
    echoes = 0.1 * slow @ np.exp(2j * np.pi * np.outer(beat, np.arange(256)))
    return radar, echoes + rng.standard_normal((64, 192, 256, 2)) @ [1, 1j]


def two_threads() -> None:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name:
        capture, settings = Path(name, "adc_data.bin"), Path(name, "board.cfg")
        capture.write_bytes(b"".join(frame_bytes(rng) for _ in range(8)) * 100)
        settings.write_text(CFG)
        run = partial(hlvm.radar.detect, capture, settings, progress=False)
        pairs = np.array([race([partial(run, threads=n) for n in (1, 2)], 1) for _ in range(15)])
    # A shared machine's pace changes from second to second, so each pair gives a ratio of its own.
    low, gain, high = np.percentile(pairs[:, 0] / pairs[:, 1], [25, 50, 75])
    print(
        f"1 MB frames: {800 / np.median(pairs[:, 0]):.0f} a second, and {gain:.2f} times that on "
        f"two threads (quartiles {low:.2f} and {high:.2f})"
    )


def one_thread() -> None:
    scene, desk = street(), data("desk")
    import plain

    warm_allocator()
    print(f"{'':66} {'hlvm':>10} {'plain':>10} {'ratio':>6}")
    usual = partial(plain.detect, scene.samples)
    detect = partial(hlvm.radar.detect, scene.samples, scene.radar, threads=1)
    compare("The street, 255 x 8 x 128, by detect", detect, usual, 100)
    process = hlvm.radar.Processor(scene.radar).process
    compare("The same by a Processor", partial(process, scene.samples), usual, 100)
    spectra = spectra_for(np.ones(255), np.ones(128), 2, is_real=False)
    nothing = np.zeros(scene.samples.shape, np.complex64)  # stays so, transformed in place
    compare("A limit: its two transforms alone", partial(spectra.cube, nothing), usual, 100)
    compare("A limit: one read of its samples", scene.samples.view(float).max, usual, 100)
    hit = scene.samples + another_radar(scene, np.random.default_rng(0))
    label = "The street under a simulated radar, by a Processor"
    compare(label, partial(process, hit), partial(plain.detect, hit), 30)

    room = interfered("first")
    coded = replace(room.radar, tx_positions=[0, 2, 4, 6], tx_steps=[0, 1 / 8, 1 / 2, 3 / 4])
    compare(
        "Real bursts and Doppler division, 256 x 4 x 1024, by a Processor",
        partial(hlvm.radar.Processor(coded).process, room.samples),
        partial(plain.detect, room.samples, transmitters=1),
        10,
    )

    frames = np.fromfile(desk / "capture.bin", "<i2").reshape(10, -1)
    words = frames.reshape(-1, 2, 2)
    samples = (words[:, 1] + 1j * words[:, 0]).reshape(10, 32, 12, 64)
    for channels, options in ((8, {}), (12, {"elevation": (-40, 40)})):
        used = samples[:, :, :channels].copy()
        process = hlvm.radar.Processor(desk / "radar.cfg", **options).process
        compare(
            f"The desk's ten frames of 32 x {channels} x 64, from bytes"
            + ", with elevation" * bool(options),
            lambda process=process: [process(frame.tobytes()) for frame in frames],
            lambda used=used: [plain.detect(x, transmitters=x.shape[1] // 4) for x in used],
            20,
        )
    for name, heights in (("on a line", [0, 0, 0]), ("with elevation", [3, 2, 0.5])):
        radar, x = cascade(heights)
        options = {"elevation": (-20, 20)} if any(heights) else {}
        detect = partial(hlvm.radar.detect, x, radar, threads=1, **options)
        label = f"64 x 192 x 256 {name}, by detect: {len(detect().objects)} of 50 points"
        compare(label, detect, partial(plain.detect, x, transmitters=12), 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--two-threads", action="store_true", help="time a long capture; it needs two idle cores"
    )
    warnings.simplefilter("ignore", hlvm.HlvmWarning)
    with threadpool_limits(1):
        if parser.parse_args().two_threads:
            print(describe_machine())
            return two_threads()
        for name in reversed(_core.available_instruction_sets()):
            os.environ[_core.OVERRIDE] = name
            print(describe_machine())
            one_thread()


if __name__ == "__main__":
    main()
