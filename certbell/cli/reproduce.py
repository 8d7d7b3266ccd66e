"""`certbell reproduce`."""

import argparse

from certbell.cli import options
from certbell.cli.progress import live_status
from certbell.studies.paper.published import PROFILES
from certbell.verify import console

SUMMARY = "reproduce the paper's tables and figures, with proofs"
EXAMPLES = """\
examples:
  certbell reproduce --out paper                      a small sample of the grid
  certbell reproduce --out paper --profile paper      the paper's whole grid

Then open paper/report.html."""


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_study_options(parser)
    parser.add_argument(
        "--profile", choices=PROFILES, default="quick", type=str.lower, help="default: quick"
    )
    options.add_seed_option(parser)


def run(arguments: argparse.Namespace) -> int:
    from certbell.studies.paper.reproduce import reproduce
    from certbell.studies.parallel import open_workers

    with (
        open_workers(arguments.workers, arguments.scheduler) as workers,
        live_status("reproduce") as progress,
    ):
        findings = reproduce(arguments.out, arguments.profile, arguments.seed, workers, progress)
    console.print_result("WROTE", arguments.out / "report.html", [("result", f) for f in findings])
    return console.OK
