"""Check the set-up, and say what to install or change."""

from argparse import ArgumentParser, Namespace

from bridge.cli.console import print_table
from bridge.cli.patience import ending_if_audio_hangs


def add_arguments(parser: ArgumentParser) -> None:
    pass


def run(arguments: Namespace) -> None:
    from bridge.checkup import findings
    from bridge.live.survey import survey

    with ending_if_audio_hangs():
        systems = survey()
    print_table(findings(systems))
