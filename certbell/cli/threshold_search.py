"""`certbell threshold --search`: the lowest eta at which the search certifies a violation."""

import argparse
from pathlib import Path

from certbell.cli import search as search_command
from certbell.cli.progress import live_status


def configure(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the lowest eta with a violation, over all states of a size")
    group.add_argument(
        "--search",
        action="store_true",
        help="search for the state too; --tolerance is the last step in eta (default 1e-4)",
    )
    search_command.add_space_options(group)


def run(arguments: argparse.Namespace) -> int:
    """`arguments.output` is a folder, or the certificate itself if it ends in .json."""
    from certbell.studies.search.api import eta_places, lowest_eta

    search, places = search_command.planned_search(arguments), eta_places(arguments.tolerance)
    target = Path(arguments.output or "")
    if target.suffix.lower() not in (".json", ".toml"):
        target /= f"{search.space.stem()}_lowest.json"
    search_command.checked_target(target)
    with live_status("threshold") as search.run.progress:
        certificate = lowest_eta(search, places)
    return search_command.deliver(certificate, target, search, arguments.json)
