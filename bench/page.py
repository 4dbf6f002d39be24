"""The size of the HTML page of a long, busy recording, and its time to open in Chromium."""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from fmcw import Board

BOARD = Board(samples=128, loops=255)


def write(folder: Path, count: int) -> Path:
    """Four frames of 60 echoes each come through a pipe, over and over."""
    rng = np.random.default_rng(0)
    scenes = rng.uniform((5, -120, -55, 2), (120, 120, 55, 30), (4, 60, 4))
    frames = [BOARD.to_bytes(BOARD.frame([BOARD.point(*echo) for echo in each])) for each in scenes]
    (folder / "board.cfg").write_text(BOARD.cfg())
    command = [sys.executable, "-m", "hlvm", "detect", "-", "--radar", "board.cfg"]
    command += ["--out", "objects.csv", "--plot", "scene.html"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, cwd=folder) as run:
        run.stdin.writelines(frames[n % len(frames)] for n in range(count))
    return folder / "scene.html"


def browser_seconds() -> float:
    processes = [each for each in psutil.Process().children(True) if "chrom" in each.name()]
    return sum(sum(each.cpu_times()[:2]) for each in processes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=1000)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        path = write(Path(folder), parser.parse_args().frames)
        print(f"{path.stat().st_size / 1e6:.1f} MB")
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for _ in range(3):
            page = browser.new_page()
            time.sleep(2)  # while the browser starts its processes
            start, used = time.perf_counter(), browser_seconds()
            page.goto(path.as_uri())
            page.wait_for_function("() => shown === 0")
            wall_s, used = time.perf_counter() - start, browser_seconds() - used
            print(f"The first frame is drawn in {wall_s:.1f} s, and {used:.1f} s of CPU time")
            page.close()


if __name__ == "__main__":
    main()
