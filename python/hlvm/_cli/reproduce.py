"""Draw the paper's eleven figures, and report which of its claims hold."""

import argparse
import sys
from pathlib import Path

from hlvm import __version__
from hlvm._cli.parser import Parser
from hlvm._cli.study_options import add_run_arguments, run_options
from hlvm._reproduce import claims, comparison_figures, drawing, experiments, paper_figures, report
from hlvm._util import InputError, whole_number
from hlvm.study import Results, Study, check_writable, save_figure, write_text


def add_arguments(parser: Parser) -> None:
    parser.usual.add_argument(
        "--out",
        type=Path,
        default=Path("reproduction"),
        metavar="DIR",
        help="for the report, figures and data (default %(default)s)",
    )
    parser.usual.add_argument("--quick", action="store_true", help="fewer trials than the paper's")
    parser.output.add_argument(
        "--format",
        action="append",
        default=["png"],
        choices=("png", "pdf", "svg"),
        help="also write the figures in this format; the report shows those in png",
    )
    add_run_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    drawing.require_matplotlib()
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
        ending = f"{size.name}-{seed}-{len(checkpoints)}"
        of_any_version = sorted(out.glob(f".checkpoint-*-{ending}"))
        checkpoints.append([out / f".checkpoint-{__version__}-{ending}", *of_any_version][-1])
        return study.run(checkpoint=checkpoints[-1], **run_options(arguments))

    measured = experiments.measure(size, seed, run_study)
    first = list(paper_figures.paper_figures(measured))
    second = list(comparison_figures.comparison_figures(measured))
    tables = report.claims_data(measured)
    for drawn in first + second:
        for suffix in set(arguments.format):
            save_figure(drawn.figure, out / f"{drawn.name}.{suffix}")
        tables |= drawn.files
    for name, rows in tables.items():
        rows.save(out / "data" / name)
    judged = claims.claims(measured)
    write_text(out / "report.md", report.report(measured, judged, first, second))
    for checkpoint in checkpoints:
        checkpoint.unlink(missing_ok=True)

    for claim in judged:
        print(f"Figure {claim.figure:<2}  {claim.verdict:<17}  {claim.statement}")
    print(f"\n{report.tally(judged)}")
    if arguments.quick:
        print("That is from fewer trials than the paper's: without --quick, more are decided.")
    print(f"The report is {out / 'report.md'}.")
