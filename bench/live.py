"""A mock card on loopback, in another process, against `hlvm detect udp://...`.

It measures wall time, so it needs two idle cores. The card sends each frame as a burst at the
fastest rate of a real one, 706 Mbit/s, so the frame period sets the mean rate.
"""

import argparse
import re
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import islice
from pathlib import Path

import numpy as np
import psutil

import hlvm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from card import LOOPBACK, PAYLOAD
from fmcw import Board

BOARD = Board(samples=128, loops=255)
WIRE_BITS_A_SECOND, BURST = 706e6, 16


def frames() -> list[bytes]:
    scene = [BOARD.point(20.3, 15.2, 25), BOARD.point(40.6, 0, -10), BOARD.point(80.1, -70, 5)]
    return [BOARD.to_bytes(BOARD.frame(scene, seed=n)) for n in range(4)]


def card(port: int, count: int, period_s: float) -> tuple[int, list[float], float]:
    """How many packets it sent, when each frame's last one left, and how long it took."""
    cycle, header = frames(), struct.Struct("<IIH")
    size, sent, ends = len(cycle[0]), 0, []
    ring = b"".join([*cycle, cycle[0]])
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as out:
        out.connect((LOOPBACK, port))
        start = time.monotonic()
        for frame in range(1, count + 1):
            first = sent
            while (offset := sent * PAYLOAD) < frame * size:
                if (sent - first) % BURST == 0:
                    due = (frame - 1) * period_s + (sent - first) * 8 * PAYLOAD / WIRE_BITS_A_SECOND
                    if (early := start + due - time.monotonic()) > 0:
                        time.sleep(early)
                at, sent = offset % (len(cycle) * size), sent + 1
                left = time.monotonic()
                out.send(header.pack(sent, offset % 2**32, offset >> 32) + ring[at : at + PAYLOAD])
            ends.append(left)
    return sent, ends, time.monotonic() - start


def processing_ms(settings: Path) -> float:
    processor, cycle, times = hlvm.radar.Processor(settings), frames(), []
    for n in range(60):
        start = time.thread_time()
        processor.process(cycle[n % len(cycle)])
        times.append(time.thread_time() - start)
    return 1e3 * float(np.median(times[20:]))


def run(settings: Path, rate_mbps: float, seconds: float, flags: list[str]) -> str:
    period_s = 8 * len(frames()[0]) / (1e6 * rate_mbps)
    count, came = round(seconds / period_s), {}
    command = [sys.executable, "-m", "hlvm", "detect", f"udp://{LOOPBACK}:0", "--format", "csv"]
    command += ["--radar", str(settings), *flags]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as hlvm_run, ThreadPoolExecutor() as pool:

        def read_rows() -> None:
            for line in islice(hlvm_run.stdout, 1, None):
                came[int(line.partition(",")[0])] = time.monotonic()

        try:
            port = int(re.search(r":(\d+);", hlvm_run.stderr.readline())[1])
            processes = [detector := psutil.Process(hlvm_run.pid), *detector.children()]
            before = [sum(each.cpu_times()[:2]) for each in processes]
            with ProcessPoolExecutor(1) as sender:
                sending = sender.submit(card, port, count, period_s)
                pool.submit(read_rows)
                sent, ends, took_s = sending.result()
            time.sleep(1)
            loads = np.subtract([sum(each.cpu_times()[:2]) for each in processes], before) / took_s
        finally:
            hlvm_run.send_signal(signal.SIGINT)
        notes = hlvm_run.stderr.read()
    received = int(re.search(r"([\d,]+) packets came", notes)[1].replace(",", ""))
    # The first frames also pay for the checks of the settings.
    delays = [1e3 * (at - ends[frame]) for frame, at in came.items() if frame >= count // 5]
    least, middle, late = np.percentile(delays, [0, 50, 95])
    return (
        f"| {8e-6 * sent * PAYLOAD / took_s:.0f} | {'yes' if flags else 'no'} "
        f"| {sent - received:,} of {sent:,} | {count - len(came)} of {count} "
        f"| {least:.1f}, {middle:.1f}, {late:.1f} ms | {loads[0]:.0%}, {loads[1]:.0%} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rates", type=float, nargs="+", default=[320, 700], metavar="MBIT_S")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--record", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        settings = Path(folder, "board.cfg")
        settings.write_text(BOARD.cfg())
        print(f"A frame of 255 x 8 x 128 takes {processing_ms(settings):.1f} ms to process.\n")
        print("| Mbit/s | Record | Packets lost | Missed | Delay: least, median, 95% | Cores |")
        print("|---|---|---|---|---|---|")
        for rate in arguments.rates:
            flags = ["--record", str(Path(folder, "record.pcapng"))] * arguments.record
            print(run(settings, rate, arguments.seconds, flags), flush=True)
        print("\nThe last column is the share of a core for the detector, and for the listener.")


if __name__ == "__main__":
    main()
