"""Draw the paper's eleven figures, and report which of its claims hold."""

import argparse
import io
import sys
from pathlib import Path

from hlvm import __version__
from hlvm._cli.study_options import add_run_arguments, run_options
from hlvm._errors import InputError
from hlvm._options import whole_number
from hlvm._reproduce import experiments
from hlvm._reproduce.claims import claims
from hlvm._reproduce.comparison_figures import comparison_figures
from hlvm._reproduce.drawing import require_matplotlib
from hlvm._reproduce.paper_figures import paper_figures
from hlvm._reproduce.report import claims_data, report, tally
from hlvm.study import Results, Study
from hlvm.study._stored import check_writable, write_bytes, write_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("reproduction"),
        metavar="DIR",
        help="for the report, figures and data (default %(default)s)",
    )
    parser.add_argument("--quick", action="store_true", help="fewer trials than the paper's")
    add_run_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    require_matplotlib()
    size = experiments.QUICK if arguments.quick else experiments.FULL
    seed = whole_number("--seed", arguments.seed, 0)
    out: Path = arguments.out
    try:
        (out / "data").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {error.filename}: {error.strerror}.") from None
    check_writable(out / "report.md")
    checkpoints: list[Path] = []

    def run_study(name: str, study: Study) -> Results:
        if not arguments.quiet:
            print(f"hlvm: measuring {name}", file=sys.stderr)
        checkpoints.append(out / f".checkpoint-{__version__}-{size.name}-{seed}-{len(checkpoints)}")
        return study.run(checkpoint=checkpoints[-1], **run_options(arguments))

    measured = experiments.measure(size, seed, run_study)
    first, second = list(paper_figures(measured)), list(comparison_figures(measured))
    tables = claims_data(measured)
    for drawing in first + second:
        drawing.figure.savefig(picture := io.BytesIO(), format="png")
        write_bytes(out / f"{drawing.name}.png", picture.getvalue())
        tables |= drawing.files
    for name, rows in tables.items():
        rows.save(out / "data" / name)
    judged = claims(measured)
    write_text(out / "report.md", report(measured, judged, first, second))
    for checkpoint in checkpoints:
        checkpoint.unlink(missing_ok=True)

    for claim in judged:
        print(f"Figure {claim.figure:<2}  {claim.verdict:<17}  {claim.statement}")
    print(f"\n{tally(judged)}")
    if arguments.quick:
        print("That is from fewer trials than the paper's: without --quick, more are decided.")
    print(f"The report is {out / 'report.md'}.")
