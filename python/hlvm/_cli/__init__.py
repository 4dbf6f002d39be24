"""The command line. Results go to standard output, and all else to standard error."""

import sys
import warnings
from collections.abc import Sequence

from hlvm import __version__
from hlvm._cli import calibrate, demo, detect, info, reproduce, study, threshold, track
from hlvm._cli.parser import Parser
from hlvm._cli.streams import ReaderLeft, guarded_streams
from hlvm._util import HlvmWarning, InputError

COMMANDS = {
    "demo": demo,
    "detect": detect,
    "track": track,
    "calibrate": calibrate,
    "threshold": threshold,
    "study": study,
    "reproduce": reproduce,
    "info": info,
}


def build_parser() -> Parser:
    parser = Parser(
        prog="hlvm",
        description="Adaptive radar detection, from an antenna array's echoes to targets and "
        "tracks.",
        epilog="Start with hlvm demo. hlvm COMMAND --help lists a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"hlvm {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, module in COMMANDS.items():
        module.add_arguments(
            commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    with guarded_streams():
        try:
            _run(argv)
        except InputError as error:
            _say(f"error: {error}")
            return 2
        except MemoryError:
            _say("error: Out of memory. Use fewer bins, angles or threads.")
            return 2
        except KeyboardInterrupt:
            _say("interrupted")
            return 130
        except (ReaderLeft, BrokenPipeError):
            return 141
    return 0


def _run(argv: Sequence[str] | None) -> None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", HlvmWarning)
            warnings.showwarning = lambda message, *_: _say(f"warning: {message}")
            arguments = build_parser().parse_args(argv)
            COMMANDS[arguments.command].run(arguments)
    finally:
        sys.stdout.flush()


def _say(message: str) -> None:
    print(f"hlvm: {message}", file=sys.stderr)
