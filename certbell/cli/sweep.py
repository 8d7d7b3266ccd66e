"""`certbell sweep`."""

import argparse
import json
from pathlib import Path

from certbell.cli import options
from certbell.cli.progress import live_status
from certbell.verify import console

SUMMARY = "certify every case of a grid, on this machine or a Dask cluster"
EXAMPLES = """\
a spec:
  [sweep]
  eta = ["0.6", "1/sqrt(2)", "0.8"]
  cutoff = [2, 4]
  class = ["single-coherence", "unrestricted"]
  codes = ["anchored", "binomial_024"]
  random_codes = 8

examples:
  certbell sweep grid.toml --out results
  certbell sweep grid.toml --out results --scheduler tcp://127.0.0.1:8786

exit status: 0 every case certified, 1 some case failed, 2 unusable input"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("spec", type=Path, metavar="SPEC.toml")
    options.add_study_options(parser)
    options.add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    from certbell.studies.parallel import open_workers
    from certbell.studies.sweep.runner import FAILED, run_sweep
    from certbell.studies.sweep.spec import read_spec

    spec = read_spec(arguments.spec)
    with (
        open_workers(arguments.workers, arguments.scheduler) as workers,
        live_status("sweep") as progress,
    ):
        tally = run_sweep(spec, arguments.out, workers, progress)
    summary, verdicts = arguments.out / "summary.csv", dict(sorted(tally.verdicts.items()))
    if arguments.json:
        counts = {"computed": tally.computed, "reused": tally.reused, "verdicts": verdicts}
        print(json.dumps({"path": str(summary), **counts}))
    else:
        rows = [("cases", f"{tally.computed} computed, {tally.reused} already finished")]
        rows += [(verdict, str(count)) for verdict, count in verdicts.items()]
        console.print_result("SWEPT", summary, rows, good=FAILED not in verdicts)
    return console.FAILED if FAILED in verdicts else console.OK
