import argparse

from certbell.model.errors import InputError

SUMMARY = "not available yet"
EXAMPLES = ""


def configure(parser: argparse.ArgumentParser) -> None:
    pass


def run(arguments: argparse.Namespace) -> int:
    raise InputError(SUMMARY)
