"""How often the checks of a radar's description speak, and whether what they say is true.

`rates` runs sound and faulty captures of each kind of scene in tests/random_scenes.py, and
`recorded` puts the faults into real recordings. In `constants`, each tuned constant takes a value
that switches its part off, or is far from its own. A row lists only the counts that moved.
"""

import argparse
import itertools
import re
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

import hlvm
from frame_scenes import SHARED as SHARED_DATA
from frame_scenes import data, indoor, street
from hlvm.radar._captures import open_recording
from hlvm.radar._captures.checks import tuned
from trials import print_table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import faults
from random_scenes import SCENES, with_bursts
from rig import Rig

RIG = Rig()
ODS = Rig("IWR6843ODS", (1, 2, 4))
SHARED = Rig("AWR2944EVM", (15,) * 6, steps=(0, 3 / 6, 1 / 6, 2 / 6), sampling=0, loops=16)
# A warning that offers several causes, or that tells only of the file's size, names none.
NO_CAUSE = "They do not show why|, or (the signal|moving)|[0-9] or [0-9]|cut in mid-frame"
MISFIT, ANGLES, TX = "does not fit the|may not fit", "in doubt", "between the transmitters"


class Case(NamedTuple):
    noticed: str = ""  # a sound capture has neither pattern
    true_cause: str = ""
    made: Rig = RIG
    described: Rig | None = None
    spoil: Callable[[np.ndarray], np.ndarray] = np.asarray
    board: str | None = None
    least_frames: int = 1


def without_a_chirp(frames: np.ndarray) -> np.ndarray:
    chirps = frames.reshape(-1, *frames.shape[-2:])
    return np.delete(chirps, len(chirps) // len(frames) * 5 // 2, axis=0)


def hit(frames: np.ndarray) -> np.ndarray:
    return with_bursts(frames, np.random.default_rng(int(np.abs(frames[0, 0]).sum())))


def inverted(frames: np.ndarray) -> np.ndarray:
    return frames * [[1], [1], [-1], [1]]


def swapped(frames: np.ndarray) -> np.ndarray:
    return frames[:, :, :, [0, 2, 1, 3]]


def turned(frames: np.ndarray, factor: complex = 1j) -> np.ndarray:
    return frames * np.where(np.arange(frames.shape[2]) == 1, factor, 1).reshape(-1, 1, 1)


SOUND = {
    "8 channels": Case(),
    "4 channels": Case(made=Rig(masks=(1,))),
    "four lanes": Case(made=Rig(lanes=4)),
    "real samples": Case(made=Rig(sampling=0)),
    "reordered": Case(made=Rig(reordered=True)),
    "a planar board": Case(made=ODS, board=ODS.board),
    "like chirps on four lanes": Case(made=Rig(masks=(1, 1, 1), lanes=4)),
    "Doppler division": Case(made=SHARED),
}
BURSTS = {
    f"bursts, {order} on {lanes} lanes": Case(
        made=Rig(lanes=lanes, reordered=order == "reordered"), described=RIG, spoil=hit
    )
    for lanes in (2, 4)
    for order in ("plain", "reordered")
}
FAULTS = {
    "I and Q swapped": Case("swapped", "I and Q", Rig(swap=0), RIG),
    "64 samples as 32": Case(MISFIT, "64 samples and not", described=Rig(samples=32)),
    "64 samples as 128": Case(
        MISFIT, "64 samples and not", described=Rig(samples=128), least_frames=2
    ),
    "32 loops as 16": Case("32 loops and", "32 loops and", described=Rig(loops=16), least_frames=2),
    "32 loops as 48": Case("32 loops and", "32 loops and", described=Rig(loops=48), least_frames=6),
    "4 receivers as 2": Case(MISFIT, "4 receivers\\.", described=Rig(receivers=(0, 1))),
    "a chirp lost": Case("From within", "within frame 2", spoil=without_a_chirp, least_frames=4),
    "Doppler division as one": Case(
        "Doppler division",
        re.escape("[0, 0.1667, 0.3333, 0.5]"),
        SHARED,
        Rig(masks=(1,), sampling=0, loops=96),
    ),
    "the ODS as a line": Case(ANGLES, "IWR6843ODS", ODS),
    "RX3 inverted": Case(ANGLES, "with RX3 inv", spoil=inverted),
    "RX2 and RX3 swapped": Case(ANGLES, re.escape("[0.0, 1.0, 0.5, 1.5]"), spoil=swapped),
    "the same, Doppler division": Case(
        ANGLES, re.escape("[0.0, 1.0, 0.5, 1.5]"), SHARED, spoil=swapped
    ),
    "a transmitter 90 degrees off": Case(ANGLES, TX, spoil=turned),
    "180 degrees off": Case(ANGLES, TX, spoil=lambda frames: turned(frames, -1)),
}
CASES = SOUND | BURSTS | FAULTS
NEVER = -99.0
# By the rows that they bear on, beside the sound capture of 8 channels.
ABLATIONS = {
    "I and Q|90 deg|RX2|loops": {"MARGIN": 0.01, "MOST_FRAMES": 1, "ECHO_SNR": 300, "SIDELOBE": 0},
    "^reordered|on 4 lanes": {
        "ORDER_PRIOR": -5, "RULED_OUT_PRIOR": -1, "KNEE": 40, "SHARPNESS_SIGMAS": 0,
        "SHARPNESS_SHARE": 0,
    },
    "I and Q": {
        "SWAP_PRIOR": -1, "LEAKAGE": 0, "LEAKAGE_POWER": 0, "LEAKAGE_CONTRAST": 0,
        "NOTCH": 0, "NOTCH_DEPTH": 99,
        "NOTCH_CONTRAST": 1, "PAST_EXTENT": 1,
    },
    "plain on 2|as 32|as 128|loops": {
        "COUNT_PRIOR": 0, "LATE_PRIOR": 3, "SIZE_FITS": 0, "CHIRP_TAPS": 4, "LOOP_TAPS": 1,
        "STRAY_SEAM": 1e-9, "HIDDEN_SEAM": 1e-9, "MOVED_SEAM": 0, "NO_SEAMS_PRIOR": NEVER,
        "MOST_FROM_SEAMS": 1e9, "MOST_FROM_NO_SEAM": 1e9, "MOVER_SNR": 0,
    },
    "as 32|as 2": {
        "MANY_SLOTS": 0, "REPEAT_SNR": 8, "REPEAT_MISFIT": 1e-9, "REPEAT_DOUBT": 0, "CROWDED": 1e-9,
        "REPEATS_BY_CHANCE": 0.5, "SEEMS_AT_REST": 0.5,
    },
    "lost": {"SLIP_PRIOR": 0, "SLIP_FITS_PRIOR": NEVER, "SLIP_MISFIT": 1e-6, "SLIP_FREEDOM": 30},
    "4 channels|^Doppler": {
        "COPIES_PRIOR": 3, "COPY_POWER": 0.5, "COPY_PRESENT": 0.9, "SHARES_RANGE": 1,
        "COPY_ALIKE": 0,
    },
    "ODS|RX|90 deg": {
        "STRONG_SNR": 30, "RANGE_SHARE": 0,
        "LONE_EVENNESS": 0, "CLEAR_FIT": 1, "CLEAR_DEGREES": 360,
        "USUAL_DEGREES": 3, "BEAM": 0, "SIDE_COST": 0,
        "TX_PHASES_PRIOR": -2.5, "UNCALIBRATED_PRIOR": NEVER, "BOARD_PRIOR": 0, "SIGNS_PRIOR": 0,
        "RX_ORDER_PRIOR": 0, "TX_ORDER_PRIOR": 0, "PER_ANTENNA": 0,
    },
}  # fmt: skip
FOLDER = tempfile.TemporaryDirectory()
CAPTURE = Path(FOLDER.name, "adc_data.bin")


@cache
def drawn(scene: str, made: Rig, trials: int, seed: int) -> list[np.ndarray]:
    rng = np.random.default_rng(seed)
    return [SCENES[scene](made, rng).astype("c8" if made.sampling else "f4") for _ in range(trials)]


def said(content: bytes, radar: hlvm.radar.Radar) -> tuple[list[str], list[str], tuple]:
    """The warnings, the remarks, and the lanes and word order that were taken."""
    CAPTURE.write_bytes(content)
    try:
        decoder = open_recording(CAPTURE, radar).decoder
    except hlvm.InputError as error:
        return [str(error)], [], ()
    return decoder.warnings, decoder.remarks, (decoder.radar.lanes, decoder.radar.word_order)


def counted(scene: str, case: Case, options: argparse.Namespace) -> Counter[str]:
    made, counts = case.made, Counter[str]()
    settings = CAPTURE.with_name("radar.cfg")
    settings.write_text((case.described or made).cfg())
    radar = hlvm.radar.load(settings, board=case.board)
    # The order of the words changes nothing in the samples, so such rigs share their scenes.
    plain = made.but(lanes=2, reordered=False, swap=1)
    for frames in drawn(scene, plain, options.trials, options.seed):
        if len(frames) < case.least_frames:
            break
        warnings, remarks, order = said(made.to_bytes(case.spoil(frames)), radar)
        counts["trials"] += 1
        if case.noticed:
            causes = [each for each in warnings if not re.search(NO_CAUSE, each)]
            false = [each for each in causes if not re.search(case.true_cause, each)]
            counts["noticed"] += bool(re.search(case.noticed, " ".join(warnings + remarks)))
            counts["named"] += len(causes) > len(false)
        else:
            false = warnings + [each for each in remarks if "swapped" in each]
            counts["misread"] += order != (made.lanes, "reordered" if made.reordered else "plain")
        counts["false"] += bool(false)
        for each in false if options.verbose else ():
            print(f"    {scene}: {each[-200:]}")
    return counts


def chosen(options: argparse.Namespace, pattern: str = "") -> Iterator[tuple[str, list[Counter]]]:
    for label, case in CASES.items():
        if re.search(options.only, label) and re.search(pattern, label):
            yield label, [counted(scene, case, options) for scene in options.scenes]


def rates(options: argparse.Namespace) -> None:
    totals = {label: Counter[str]() for label in ("sound", "bursts", "faults")}

    def rows() -> Iterator[list[str]]:
        for label, counts in chosen(options):
            kind = "sound" if label in SOUND else "bursts" if label in BURSTS else "faults"
            names = ("noticed", "named", "false") if kind == "faults" else ("misread", "false")
            totals[kind] += sum(counts, Counter())
            cells = [" / ".join(str(each[name]) for name in names) * bool(each) for each in counts]
            yield [label, *cells]

    print(f"Of {options.trials} trials each. A fault: noticed / truly named / falsely named.")
    print("A sound capture: read in the wrong word order / given a diagnosis.")
    print_table(["Capture", *options.scenes], rows())
    for kind, counts in totals.items():
        print(f"All {kind}: {dict(counts)}")
    if not options.only:
        print(f"Warned, of {len(disturbed_captures())} disturbed captures: {dict(disturbed())}")


def constants(options: argparse.Namespace) -> None:
    def counts(pattern: str) -> Counter[str]:
        found = Counter[str]({"disturbed captures: false": sum(disturbed().values())})
        for name, *recording in recordings() if SHARED_DATA.exists() else ():
            for label, answer in answers(*recording):
                found[f"{name}, {label}: right"] = int(
                    answer == ("silent" if label in ("sound", *BURSTS) else "named")
                )
        for label, by_scene in chosen(options, f"8 channels|{pattern}"):
            for name in ("noticed", "named", "false", "misread"):
                found[f"{label}: {name}"] = sum(each[name] for each in by_scene)
        return found

    def rows() -> Iterator[list[str]]:
        for pattern, values in ABLATIONS.items():
            values = {name: x for name, x in values.items() if re.search(options.constants, name)}
            base = counts(pattern) if values else Counter()
            for name, value in values.items():
                with mock.patch.object(tuned, name, value):
                    now = counts(pattern)
                moved = [f"{key} {base[key]} to {now[key]}" for key in now if now[key] != base[key]]
                yield [f"{name} = {value:g}", "; ".join(moved)]

    print(f"Of {options.trials} trials in each of {len(options.scenes)} kinds of scene.")
    print_table(["Constant", "What changes"], rows())


def recordings() -> Iterator[tuple[str, np.ndarray, hlvm.radar.Radar]]:
    for name in ("desk", "reflector"):
        words = np.fromfile(data(f"{name}/capture.bin"), "<i2").reshape(-1, 2, 2)
        frames = (words[:, 1] + 1j * words[:, 0]).reshape(10, 32, 3, 4, 64)
        yield name, frames, hlvm.radar.load(data(f"{name}/radar.cfg"))
    for name, scene in (("street", street()), ("indoor", indoor())):
        frames = scene.samples.reshape(1, -1, 2, 4, 128)
        yield name, frames, replace(scene.radar, lanes=2, iq_order="qi")


def answers(frames: np.ndarray, radar: hlvm.radar.Radar) -> Iterator[tuple[str, str]]:
    def answer(x: np.ndarray, cause: str, made: Rig = RIG, **changes: object) -> str:
        content = made.but(samples=radar.samples).to_bytes(x)
        warnings, *_ = said(content, replace(radar, **changes))
        causes = [each for each in warnings if not re.search(NO_CAUSE, each)]
        if not causes:
            return "seen" if warnings else "silent"
        return "named" if all(re.search(cause, each) for each in causes) else "FALSE"

    samples, loops = radar.samples, radar.loops
    yield "sound", answer(frames, "^$")
    for label, case in BURSTS.items():
        assumed = (("lanes", 2), ("interleaved", False))
        yield label, answer(hit(frames), "^$", case.made, assumed=assumed)
    yield "I and Q swapped", answer(frames, "I and Q", Rig(swap=0))
    # One wall in mid-range stands in for the leakage and all else at rest.
    wall = 100 * np.exp(0.9j * np.pi * np.arange(samples))
    bare = np.round(frames[:1, 1:] - frames[:1, 1:].mean(axis=1, keepdims=True) + wall)
    yield "the same, with no leakage", answer(bare, "I and Q", Rig(swap=0), loops=loops - 1)
    yield "half the samples", answer(frames, f"{samples} samples and", samples=samples // 2)
    two = {"rx_positions": [0, 0.5], "channels": None, "calibration": None, "signs": None}
    yield "4 receivers as 2", answer(frames, "4 receivers", **two)
    yield "RX3 inverted", answer(inverted(frames), "with RX3 inv")
    yield "RX2 and RX3 swapped", answer(swapped(frames), "receivers in another order")
    yield "a transmitter 90 degrees off", answer(turned(frames), TX)
    yield "180 degrees off", answer(turned(frames, -1), TX)
    if len(frames) > 1:
        yield "half the loops", answer(frames, "32 loops and", loops=loops // 2)
        yield "a chirp lost", answer(without_a_chirp(frames), "within frame 2")


def recorded(_: argparse.Namespace) -> None:
    columns = {name: dict(answers(*rest)) for name, *rest in recordings()}
    rows = ([at, *(each.get(at, "") for each in columns.values())] for at in columns["desk"])
    print_table(["Capture", *columns], rows)


@cache
def disturbed_captures() -> list[tuple[str, bytes, hlvm.radar.Radar]]:
    """Sound ones of the scenes in tests/faults.py, each a frame four times over."""
    captures = []
    for name, seed in itertools.product(faults.SCENES, range(2)):
        radar, x, _ = faults.SCENES[name](np.random.default_rng(seed))
        made = Rig(swap=0, sampling=int(np.iscomplexobj(x)))
        content = made.to_bytes(np.round(x * min(6, 3e4 / np.abs(x).max())))
        captures.append((name, 4 * content, replace(radar, lanes=2)))
    return captures


def disturbed() -> Counter[str]:
    return Counter(name for name, *capture in disturbed_captures() if said(*capture)[0])


def main() -> None:
    parts = {part.__name__: part for part in (rates, recorded, constants)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", nargs="+", choices=parts, default=["rates"])
    parser.add_argument("--scenes", nargs="+", choices=SCENES, default=list(SCENES))
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="a pattern that a row's label must hold")
    parser.add_argument("--constants", default="", help="a pattern for the constants' names")
    parser.add_argument("--verbose", action="store_true", help="print each false diagnosis")
    options = parser.parse_args()
    for name in options.part:
        parts[name](options)


if __name__ == "__main__":
    main()
