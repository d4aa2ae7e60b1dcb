"""List audio devices and MIDI ports."""

from argparse import ArgumentParser, Namespace

from bridge.cli.console import print_table


def add_arguments(parser: ArgumentParser) -> None:
    pass


def run(arguments: Namespace) -> None:
    from bridge.live.survey import survey

    for system in survey():
        print(f"{system.name}: {system.problem or system.summary}")
        print_table(sorted(system.ports, key=lambda port: port[0].lower()), "  ")
