"""`python -m certbell.verify`: needs only NumPy and python-flint."""

import argparse
import sys

from certbell import __version__
from certbell.verify import command, console


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m certbell.verify",
        description=command.SUMMARY,
        epilog=command.EXAMPLES.replace("certbell verify", "python -m certbell.verify"),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"certbell {__version__}")
    command.configure(parser)
    console.add_limit_option(parser)
    return console.run_command(command.run, parser.parse_args())


if __name__ == "__main__":
    sys.exit(main())
