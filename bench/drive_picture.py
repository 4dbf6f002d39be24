"""Draw the real drive's ego-motion and tracks, for the README.

python bench/drive_picture.py docs/images/drive.png
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from frame_scenes import SHARED
from hlvm import radar

DRIVE = SHARED / "data/drive"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", type=Path)
    path, source = parser.parse_args().figure, DRIVE / "points.csv"
    points = np.genfromtxt(source, delimiter=",", names=True)
    car = np.loadtxt(DRIVE / "car.csv", delimiter=",", skiprows=1)
    ego, tracks = radar.ego_velocity(source), radar.track(source)

    figure = Figure((9, 3.4), dpi=100, layout="constrained")
    ranges, speeds = figure.subplots(1, 2, width_ratios=(3, 2))
    ranges.plot(points["time_s"], points["range_m"], ".", color="0.8", ms=1.5, label="Points")
    for number in np.unique(tracks["track"]):
        own = tracks[tracks["track"] == number]
        label = "Tracks" if number == 0 else None
        range_m = np.hypot(own["x_m"], own["y_m"])
        ranges.plot(own["time_s"], range_m, "o-", lw=2, ms=4, markevery=[-1], label=label)
    ranges.set(title="A real drive: what moves", xlabel="Time (s)", ylabel="Range (m)")
    ranges.legend(loc="upper center", ncols=2, markerscale=1.5)
    ranges.set_ylim(0, 330)
    speeds.plot(ego["time_s"], car[:, 2], color="0.7", lw=5, label="The car's own")
    speeds.plot(ego["time_s"], np.hypot(ego["vx_mps"], ego["vy_mps"]), lw=1, label="hlvm")
    speeds.set(title="The radar's speed", xlabel="Time (s)", ylabel="m/s")
    speeds.legend(loc="lower right", fontsize="small")
    figure.savefig(path)


if __name__ == "__main__":
    main()
