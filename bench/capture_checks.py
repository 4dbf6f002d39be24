"""How often the checks of a radar's description speak, and whether what they say is true.

Every trial has a new scene of six frames: the antennas' leakage in half of them, and 1 to 8 echoes
of 10 to 300 counts at any range in the nearer 80%, half of them moving, within 50 degrees of
azimuth and 20 of elevation. The noise is 4 counts. Each antenna has its own error of gain (1 dB)
and of phase.
"""

import argparse
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hlvm
from hlvm.radar._captures import open_recording

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from rig import Rig, random_frames, with_bursts

RIG = Rig()
ODS = Rig("IWR6843ODS", (1, 2, 4))
SHARED = Rig("AWR2944EVM", (15,) * 6, steps=(0, 3 / 6, 1 / 6, 2 / 6), sampling=0, loops=8)
SOUND = {
    "8 channels": RIG,
    "4 channels": Rig(masks=(1,)),
    "four lanes": Rig(lanes=4),
    "real samples": Rig(sampling=0),
    "reordered": Rig(reordered=True),
    "a planar board": ODS,
    "like chirps on four lanes": Rig(masks=(1, 1, 1), lanes=4),
    "Doppler division": SHARED,
}
ORDERS = {
    f"{order} on {lanes} lanes": Rig(lanes=lanes, reordered=order == "reordered")
    for lanes in (2, 4)
    for order in ("plain", "reordered")
}
# A warning that offers several causes, or that tells only of the file's size, names none.
NO_CAUSE = "They do not show why|, or (every|as it|at every)|cut in mid-frame"


class Fault(NamedTuple):
    noticed: str
    true_cause: str
    made: Rig = RIG
    described: Rig = RIG
    spoil: Callable[[np.ndarray], np.ndarray] = np.asarray


def without_a_chirp(frames: np.ndarray) -> np.ndarray:
    chirps = frames.reshape(-1, *frames.shape[-2:])
    return np.delete(chirps, len(chirps) * 7 // 12, axis=0)


MISFIT, ANGLES = "does not fit the|may not fit", "in doubt"
TX3 = "between the transmitters"
FAULTS = {
    "I and Q swapped": Fault("swapped", "I and Q", made=Rig(swap=0)),
    "64 samples as 32": Fault(MISFIT, "64 samples and not", described=Rig(samples=32)),
    "64 samples as 128": Fault(MISFIT, "64 samples and not", described=Rig(samples=128)),
    "32 loops as 16": Fault("32 loops and", "32 loops and", described=Rig(loops=16)),
    "4 receivers as 2": Fault(MISFIT, "4 receivers\\.", described=Rig(receivers=(0, 1))),
    "a chirp lost in frame 3": Fault("From within", "within frame 3", spoil=without_a_chirp),
    "Doppler division as one": Fault(
        "Doppler division",
        re.escape("[0, 0.1667, 0.3333, 0.5]"),
        made=SHARED,
        described=Rig(masks=(1,), sampling=0, loops=48),
    ),
    "the ODS as a line": Fault(ANGLES, "IWR6843ODS", ODS, ODS),
    "RX3 inverted": Fault(ANGLES, "with RX3 inv", spoil=lambda x: x * [[1], [1], [-1], [1]]),
    "RX2 and RX3 swapped": Fault(
        ANGLES, re.escape("[0.0, 1.0, 0.5, 1.5]"), spoil=lambda x: x[:, :, :, [0, 2, 1, 3]]
    ),
    "TX3 90 degrees off": Fault(ANGLES, TX3, spoil=lambda x: x * [[[1]], [[1j]]]),
    "TX3 180 degrees off": Fault(ANGLES, TX3, spoil=lambda x: x * [[[1]], [[-1]]]),
}


def said(capture: Path, cfg: Path, board: str | None = None) -> tuple[list[str], list[str], tuple]:
    """The warnings, the remarks, and the lanes and word order that were taken."""
    try:
        decoder = open_recording(capture, hlvm.radar.load(cfg, board=board)).decoder
    except hlvm.InputError as error:
        return [str(error)], [], ()
    return decoder.warnings, decoder.remarks, (decoder.radar.lanes, decoder.radar.word_order)


def is_misread(made: Rig, remarks: list[str], order: tuple) -> bool:
    asks = any("Which is it?" in remark for remark in remarks)
    return order != (made.lanes, "reordered" if made.reordered else "plain") and not asks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--phase", type=float, default=10, help="each antenna's error, in degrees")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="a pattern that a row's label must hold")
    parser.add_argument("--verbose", action="store_true", help="print each false warning")
    arguments = parser.parse_args()
    rng, trials = np.random.default_rng(arguments.seed), range(arguments.trials)

    def wanted(kind: str, cases: dict) -> list:
        rows = [(f"{kind}, {label}", case) for label, case in cases.items()]
        return [row for row in rows if re.search(arguments.only, row[0])]

    def show(warnings: list[str]) -> None:
        for warning in warnings if arguments.verbose else ():
            print("   ", warning[-220:])

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(f"Of {len(trials)} trials each:")
        for label, made in wanted("Sound", SOUND):
            warned = misread = 0
            for _ in trials:
                files = made.record(folder, random_frames(made, rng, arguments.phase))
                warnings, remarks, order = said(*files, made.board if made is ODS else None)
                warned += bool(warnings) or "swapped" in " ".join(remarks)
                misread += is_misread(made, remarks, order)
                show(warnings)
            print(f"{label}: {warned} got a diagnosis, {misread} the wrong word order")
        for label, made in wanted("Bursts", ORDERS):
            warned = right = 0
            for _ in trials:
                frames = with_bursts(random_frames(made, rng, arguments.phase), rng)
                warnings, _, order = said(*made.record(folder, frames, RIG.cfg()))
                warned, right = warned + bool(warnings), right + (not is_misread(made, [], order))
                show(warnings)
            print(f"{label}: {right} in the right order, {warned} got a diagnosis")
        for label, fault in wanted("Fault", FAULTS):
            noticed = named = false = 0
            for _ in trials:
                frames = fault.spoil(random_frames(fault.made, rng, arguments.phase))
                files = fault.made.record(folder, frames, fault.described.cfg())
                warnings, remarks, _ = said(*files)
                noticed += bool(re.search(fault.noticed, " ".join(warnings + remarks)))
                causes = [each for each in warnings if not re.search(NO_CAUSE, each)]
                wrong = [each for each in causes if not re.search(fault.true_cause, each)]
                named, false = named + (len(causes) > len(wrong)), false + bool(wrong)
                show(wrong)
            print(f"{label}: {noticed} noticed, {named} true causes named, {false} false")


if __name__ == "__main__":
    main()
