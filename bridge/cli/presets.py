"""List the presets, or print one."""

from argparse import ArgumentParser, Namespace

from bridge.cli.console import note, print_table


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="print this preset, to copy and change")


def run(arguments: Namespace) -> None:
    from bridge.files.toml import read_text, read_toml
    from bridge.presets.locate import all_presets, find_preset, user_folder
    from effects.core.errors import InputError

    if arguments.name:
        print(read_text(find_preset(arguments.name), "a preset"), end="")
        return
    rows = []
    for name, path in all_presets().items():
        try:
            description = " ".join(str(read_toml(path, "a preset").get("description", "")).split())
        except InputError as error:
            description = f"Broken: {error}"
        rows.append((name, "yours" if path.parent == user_folder() else "factory", description))
    print_table(rows)
    note(f"\nYour own presets go in {user_folder()}")
