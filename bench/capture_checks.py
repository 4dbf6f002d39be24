"""How often the checks of a radar's description speak: on sound captures, and on each fault.

Every trial has a new scene: the antennas' leakage in half of them, and 1 to 8 echoes of 10 to 300
counts at any range in the nearer 80%, half of them moving, within 50 degrees of azimuth and 20 of
elevation. The noise is 4 counts. Each antenna has its own error of gain (1 dB) and of phase.
"""

import argparse
import re
import sys
import tempfile
from pathlib import Path

import numpy as np

import hlvm
from hlvm.radar._captures import open_recording

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from rig import LEAKAGE, Echo, Rig

RIG = Rig()
SOUND = {
    "8 channels": RIG,
    "4 channels": Rig(masks=(1,)),
    "four lanes": Rig(lanes=4),
    "real samples": Rig(sampling=0),
    "reordered": Rig(reordered=True),
    "a planar board": Rig("IWR6843ODS", (1, 2, 4)),
}
ODS = SOUND["a planar board"]
# The radar, what happens to its samples, the radar described, and what must be said.
FAULTS = {
    "I and Q swapped": (Rig(swap=0), None, RIG, "swapped"),
    "64 samples as 32": (RIG, None, Rig(samples=32), "does not fit|may not fit"),
    "64 samples as 128": (RIG, None, Rig(samples=128), "does not fit|may not fit"),
    "32 loops as 16": (RIG, None, Rig(loops=16), "32 loops"),
    "4 receivers as 2": (RIG, None, Rig(receivers=(0, 1)), "does not fit|may not fit"),
    "the ODS as a line": (ODS, None, ODS, "IWR6843ODS"),
    "RX3 inverted": (RIG, lambda x: x * np.array([[1], [1], [-1], [1]]), RIG, "in doubt"),
    "RX2 and RX3 swapped": (RIG, lambda x: x[:, :, :, [0, 2, 1, 3]], RIG, "in doubt"),
    "TX3 90 degrees off": (RIG, lambda x: x * np.array([[[1]], [[1j]]]), RIG, "in doubt"),
    "TX3 180 degrees off": (RIG, lambda x: x * np.array([[[1]], [[-1]]]), RIG, "in doubt"),
}


def frames_of(made: Rig, rng: np.random.Generator, phase_deg: float) -> np.ndarray:
    farthest = made.samples * (0.8 if made.sampling else 0.4)
    echoes = [
        Echo(
            rng.uniform(5, farthest),
            rng.uniform(-15, 15) * rng.integers(2),
            rng.uniform(-50, 50),
            rng.uniform(-20, 20),
            10 * 30 ** rng.random(),
        )
        for _ in range(rng.integers(1, 9))
    ] + [LEAKAGE] * rng.integers(2)
    tx, rx = (
        10 ** (rng.normal(0, 1, n) / 20) * np.exp(1j * np.radians(rng.normal(0, phase_deg, n)))
        for n in (3, 4)
    )
    return made.frames(6, echoes, seed=rng.integers(2**32), tx_gains=tx, rx_gains=rx)


def warnings_on(
    capture: Path, cfg: Path, board: str | None
) -> tuple[list[str], list[str], str | None]:
    try:
        decoder = open_recording(capture, hlvm.radar.load(cfg, board=board)).decoder
    except hlvm.InputError as error:
        return [str(error)], [], None
    return decoder.warnings, decoder.remarks, decoder.radar.word_order


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--phase", type=float, default=10, help="each antenna's error, in degrees")
    parser.add_argument("--verbose", action="store_true", help="print each false warning")
    arguments = parser.parse_args()
    rng, trials = np.random.default_rng(0), arguments.trials
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for label, made in SOUND.items():
            spoke = misread = asked = 0
            for _ in range(trials):
                files = made.record(folder, frames_of(made, rng, arguments.phase))
                warnings, remarks, order = warnings_on(*files, made.board if made is ODS else None)
                spoke += bool(warnings)
                asks = any("Which is it?" in remark for remark in remarks)
                asked += asks
                misread += (order == "reordered") != made.reordered and not asks
                if warnings and arguments.verbose:
                    print("   ", warnings[0][-220:])
            print(
                f"Sound, {label}: {spoke} of {trials} warned, {asked} asked for the word order, "
                f"{misread} took the wrong one unasked"
            )
        for label, (made, spoil, described, expected) in FAULTS.items():
            named = 0
            for _ in range(trials):
                frames = frames_of(made, rng, arguments.phase)
                files = made.record(folder, spoil(frames) if spoil else frames, described.cfg())
                warnings, remarks, _ = warnings_on(*files, None)
                named += bool(re.search(expected, " ".join(warnings + remarks)))
            print(f"Fault, {label}: {named} of {trials} named")


if __name__ == "__main__":
    main()
