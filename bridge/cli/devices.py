"""List audio devices and MIDI ports."""

from argparse import ArgumentParser, Namespace

from bridge.cli.console import print_table
from bridge.cli.patience import ending_if_audio_hangs


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--backend", choices=("asio",), help="list Windows' ASIO drivers too")


def run(arguments: Namespace) -> None:
    from bridge.live.survey import survey

    with ending_if_audio_hangs():
        systems = survey(asio=arguments.backend == "asio")
    for system in systems:
        print(f"{system.name}: {system.problem or system.summary}")
        print_table(sorted(system.ports, key=lambda port: port[0].lower()), "  ")
