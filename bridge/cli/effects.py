"""List the effects, or one effect's parameters."""

from argparse import ArgumentParser, Namespace

from bridge.cli.console import note, print_table


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="show this effect's parameters")


def run(arguments: Namespace) -> None:
    from bridge.chain.catalogue import catalogue
    from bridge.chain.node import Node
    from effects.core.errors import match_name

    entries = catalogue(installed=True)
    if arguments.name is None:
        print_table([(name, entry.maker, entry.summary) for name, entry in entries.items()])
        note("\n`vocalboard effects NAME` shows an effect's parameters.")
        return
    name = match_name(arguments.name, entries, "effect")
    print(f"{name}: {entries[name].summary}\n")
    parameters = {**entries[name].parameters, **Node.parameters()}
    print_table([(key, each.shown_default, each.description) for key, each in parameters.items()], "  ")
