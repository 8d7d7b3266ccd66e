"""The `certbell` command."""

import argparse
import sys
from collections.abc import Sequence
from functools import partial

from certbell import __version__
from certbell.cli import (
    certify,
    examples,
    export,
    regress,
    reproduce,
    search,
    show,
    sweep,
    threshold,
)
from certbell.solve.errors import SolveError
from certbell.verify import command as verify
from certbell.verify import console

# Each module has SUMMARY, EXAMPLES, configure(parser) and run(arguments). It imports solvers
# inside `run`, so that `--help` is quick and `verify` works without them.
COMMANDS = {
    "certify": certify,
    "verify": verify,
    "show": show,
    "search": search,
    "threshold": threshold,
    "sweep": sweep,
    "reproduce": reproduce,
    "regress": regress,
    "export": export,
    "examples": examples,
}

_EXAMPLES = """\
examples:
  certbell examples binomial_024          copy an example problem here
  certbell certify binomial_024.toml      prove bounds, and write binomial_024.json
  certbell verify binomial_024.json --claim "S > 2"

`certbell COMMAND --help` shows the options and examples of each command."""


def build_parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="certbell",
        description="Proofs of Bell violations under particle loss, checkable without a solver.",
        epilog=_EXAMPLES,
        formatter_class=layout,
    )
    parser.add_argument("--version", action="version", version=f"certbell {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=module.SUMMARY,
            description=module.SUMMARY,
            epilog=module.EXAMPLES,
            formatter_class=layout,
        )
        module.configure(command)
        console.add_limit_option(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    return console.run_command(partial(_run, COMMANDS[arguments.command].run), arguments)


def _run(command: console.Command, arguments: argparse.Namespace) -> int:
    try:
        return command(arguments)
    except SolveError as error:
        console.print_error(error)
        return console.FAILED
    except ModuleNotFoundError as error:
        console.print_error(
            f"`certbell {arguments.command}` needs the package {error.name}; "
            "a verify-only install can run `certbell verify` alone"
        )
        return console.UNUSABLE


if __name__ == "__main__":
    sys.exit(main())
