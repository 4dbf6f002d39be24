"""Simulate the paper's scene, and show the truth beside the detections."""

import argparse

import numpy as np

from hlvm._detection import DEFAULT_METHOD, METHODS, detect
from hlvm._simulation import Scenario
from hlvm._util import text_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sinr", type=float, default=20, metavar="DB", help="of each target (default 20)"
    )
    parser.add_argument("--seed", type=int, default=0, help="(default 0)")
    parser.add_argument(
        "--method", choices=METHODS, default=DEFAULT_METHOD, help="(default %(default)s)"
    )


def run(arguments: argparse.Namespace) -> None:
    scene = Scenario.paper(arguments.sinr)
    z = scene.sample(seed=arguments.seed)
    found = detect(z, scene.array, sector=(-20, 20), method=arguments.method)
    print(
        f"A simulated window: {len(scene.array)} channels by {scene.bins} range bins, "
        "in clutter 15 dB above the noise.\n"
        f"Method {found.method}, pfa {found.pfa:g}: the statistic is {found.statistic:.1f} "
        f"and the threshold {found.threshold:.1f}.\n"
    )

    true = {t.bin: (f"{t.angle_deg:.1f}", f"{t.sinr_db:.1f}") for t in scene.targets}
    listed = {
        int(row["bin"]): (
            f"{row['angle_deg']:.1f} +- {row['angle_std_deg']:.1f}",
            f"{row['sinr_db']:.1f}",
        )
        for row in np.sort(found.targets, order="sinr_db")  # the strongest of a bin stays
    }
    bins = sorted(true.keys() | listed.keys())
    nothing = ("-", "-")
    columns = {
        "bin": [str(k) for k in bins],
        "true angle_deg": [true.get(k, nothing)[0] for k in bins],
        "found angle_deg": [listed.get(k, nothing)[0] for k in bins],
        "true sinr_db": [true.get(k, nothing)[1] for k in bins],
        "found sinr_db": [listed.get(k, nothing)[1] for k in bins],
        "verdict": [
            "missed" if k not in listed else "found" if k in true else "false alarm" for k in bins
        ],
    }
    print("\n".join(text_table(columns)))
