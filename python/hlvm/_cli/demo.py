"""Show hlvm beside other pipelines on a simulated street, and write a page of a drive's tracks."""

import argparse
import shlex
from pathlib import Path

import numpy as np

from hlvm._cli.destinations import plot_destination
from hlvm._cli.parser import Parser
from hlvm._cli.showing import moment_of
from hlvm._cli.streams import say_notes
from hlvm._demo import FRAMES, LIFT_DB, RADAR, REFLECTORS, Entry, contest, drive, picture, record
from hlvm._detection import DEFAULT_METHOD, METHODS, detect
from hlvm._simulation import Scenario
from hlvm._util import InputError, generator, output_file, same_file, text_table
from hlvm.plot import Reel, plotting_script, write_page
from hlvm.radar import Follower, Processor
from hlvm.study import check_writable

_PAGE = Path("hlvm-demo.html")


class _OfTheWindow(argparse.Action):
    """Stores a value, and notes that it was given, which its default would hide."""

    def __call__(
        self, _parser: object, namespace: argparse.Namespace, value: object, _flag: object = None
    ) -> None:
        setattr(namespace, self.dest, value)
        namespace.only_window = True


def add_arguments(parser: Parser) -> None:
    parser.usage = "%(prog)s [options]"
    parser.usual.add_argument(
        "--page",
        type=Path,
        metavar="FILE",
        help=f"the HTML page of the drive (default {_PAGE})",
    )
    street = parser.usual.add_mutually_exclusive_group()
    street.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw what each pipeline found: .png, .pdf or .svg",
    )
    street.add_argument(
        "--capture",
        type=Path,
        metavar="DIR",
        help="only write street.bin and street.cfg there, to try hlvm detect on",
    )
    parser.usual.add_argument("--seed", type=int, default=0, help="of the noise (default 0)")
    window = parser.add_argument_group("the paper's scene, which these show alone")
    window.add_argument(
        "--sinr",
        type=float,
        default=20,
        action=_OfTheWindow,
        metavar="DB",
        help="of each target (default 20)",
    )
    window.add_argument(
        "--method",
        choices=METHODS,
        default=DEFAULT_METHOD,
        action=_OfTheWindow,
        help="(default %(default)s)",
    )
    parser.set_defaults(out=None, only_window=False)


def run(arguments: argparse.Namespace) -> None:
    if arguments.only_window and (arguments.plot or arguments.capture or arguments.page):
        raise InputError(
            "--plot, --page and --capture are for the street, and --sinr and --method for the "
            "paper's scene. Give the flags of one."
        )
    if arguments.capture and arguments.page:
        raise InputError("--capture writes only the capture, so it does not go with --page.")
    if arguments.capture:
        _write_street(arguments.capture, generator(arguments.seed))
    elif arguments.only_window:
        _show_window(arguments)
    else:
        _show_all(arguments)


def _show_all(arguments: argparse.Namespace) -> None:
    if arguments.page is not None:  # so that what would stop it is named before the work
        if arguments.plot is not None and same_file(arguments.page, arguments.plot):
            raise InputError(f"--page and --plot are both {arguments.page}. Give each its own.")
        plotting_script()
        check_writable(arguments.page)
    _show_street(arguments, generator(arguments.seed))
    _show_window(arguments)
    reel, summary = _show_drive(generator(arguments.seed))
    page = arguments.page or _PAGE
    try:
        with output_file(page) as file:
            write_page(reel, file, "A simulated drive", [summary])
    except InputError as error:
        if arguments.page is not None:
            raise
        say_notes([f"The drive's page was not written. {error}"])
    else:
        print(f"\nTo look through the drive, open this in a browser:\n{page.resolve().as_uri()}")


def _show_drive(rng: np.random.Generator) -> tuple[Reel, str]:
    print(
        f"\nA simulated drive: the radar passes posts and parked cars at {drive.SPEED_MPS:g} m/s, "
        f"and is not told so.\nAnother radar interferes in a third of the {drive.FRAMES} frames. "
        "Speeds are over the ground.\n",
        flush=True,
    )
    processor, follower, reel = Processor(RADAR), Follower("auto"), Reel()
    moments = []
    for frame in map(processor.process, drive.frames(rng)):
        moments.append(moment_of(frame, follower))
        reel.add(moments[-1], frame)
    scores = drive.scores(moments)
    columns = {
        "mover": [score.name for score in scores],
        "track": [", ".join(map(str, score.tracks)) or "-" for score in scores],
        "true m/s": [f"{score.true_mps:.1f}" for score in scores],
        "found m/s": [f"{score.found_mps:.1f}" for score in scores],
    }
    summary = f"{follower.summary()}."
    print("\n".join([*text_table(columns), summary]))
    return reel, summary


def _write_street(folder: Path, rng: np.random.Generator) -> None:
    capture, settings = record(folder, rng)
    print(f"Wrote {capture} and {settings}. The street starts like this:\n")
    columns = {
        "reflector": [r.name for r in REFLECTORS],
        "x_m": [f"{r.start_m.real:.1f}" for r in REFLECTORS],
        "y_m": [f"{r.start_m.imag:.1f}" for r in REFLECTORS],
        "vx_mps": [f"{r.velocity_mps.real + 0:.1f}" for r in REFLECTORS],
        "vy_mps": [f"{r.velocity_mps.imag:.1f}" for r in REFLECTORS],
        "sinr_db": [f"{r.sinr_db:.0f}" for r in REFLECTORS],
    }
    print("\n".join(text_table(columns)))
    command = shlex.join(["hlvm", "detect", str(capture), "--radar", str(settings)])
    print(f"\nAnother radar interferes in the last third of the frames. Try:\n{command}")


def _show_street(arguments: argparse.Namespace, rng: np.random.Generator) -> None:
    with plot_destination(arguments, ()) as save:
        levels = [reflector.sinr_db for reflector in REFLECTORS]
        print(
            f"A simulated street: {len(levels)} reflectors of {min(levels)} to {max(levels)} dB, "
            f"in {FRAMES} frames of raw FMCW samples.\n"
            f"Another radar's interference lifts the noise floor by {LIFT_DB} dB. hlvm runs at its "
            f"defaults,\nand each rival at the lowest threshold that {FRAMES} empty frames of the "
            "same case do not pass.\n",
            flush=True,
        )
        cases = {
            "in noise": contest(rng, interfered=False),
            "under another radar": contest(rng, interfered=True),
        }
        for case, entries in cases.items():
            print("\n".join(_contest_table(case, entries)), end="\n\n")
        if save:
            save(picture(cases))


def _contest_table(case: str, entries: dict[str, Entry]) -> list[str]:
    return text_table(
        {
            case.capitalize(): list(entries),
            "found": [f"{entry.found:.0%}" for entry in entries.values()],
            "false rows": [str(len(entry.false_places_m)) for entry in entries.values()],
            "CPU a frame": [f"{1e3 * entry.seconds:.1f} ms" for entry in entries.values()],
        }
    )


def _show_window(arguments: argparse.Namespace) -> None:
    scene = Scenario.paper(arguments.sinr)
    z = scene.sample(seed=arguments.seed)
    found = detect(z, scene.array, sector=(-20, 20), method=arguments.method)
    print(
        f"The paper's scene: one window of {len(scene.array)} channels by {scene.bins} range bins, "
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
