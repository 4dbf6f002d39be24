"""Show hlvm beside other pipelines on a simulated street, or write that street as a capture."""

import argparse
import shlex
from pathlib import Path

import numpy as np

from hlvm._cli.destinations import plot_destination
from hlvm._demo import FRAMES, LIFT_DB, REFLECTORS, Entry, contest, picture, record
from hlvm._detection import DEFAULT_METHOD, METHODS, detect
from hlvm._simulation import Scenario
from hlvm._util import InputError, generator, text_table


class _OfTheWindow(argparse.Action):
    """Stores a value, and notes that it was given, which its default would hide."""

    def __call__(
        self, _parser: object, namespace: argparse.Namespace, value: object, _flag: object = None
    ) -> None:
        setattr(namespace, self.dest, value)
        namespace.only_window = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, help="(default 0)")
    street = parser.add_argument_group("the street").add_mutually_exclusive_group()
    street.add_argument(
        "--plot", type=Path, metavar="FILE", help="what each pipeline found: .png, .pdf or .svg"
    )
    street.add_argument(
        "--capture",
        type=Path,
        metavar="DIR",
        help="only write street.bin and street.cfg there, to try hlvm detect on",
    )
    window = parser.add_argument_group("the paper's scene, which these show without the street")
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
    if arguments.only_window and (arguments.plot or arguments.capture):
        raise InputError(
            "--plot and --capture are for the street, and --sinr and --method for the paper's "
            "scene. Give the flags of one."
        )
    if arguments.capture:
        _write_street(arguments.capture, generator(arguments.seed))
        return
    if not arguments.only_window:
        _show_street(arguments, generator(arguments.seed))
    _show_window(arguments)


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
            f"Another radar lifts the floor by {LIFT_DB} dB. hlvm runs at its defaults, and each "
            f"rival at the\nlowest threshold that {FRAMES} empty frames of the same case do not "
            "pass.\n",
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
