"""Render examples from a voice that ships with Vocalboard."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bridge.cli import options
from bridge.cli.console import note
from bridge.cli.paths import typed_path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", type=typed_path, default=Path("vocalboard-demo"), metavar="DIR",
        help="where to write them (default: vocalboard-demo)",
    )  # fmt: skip
    options.add_overwrite_option(parser)


def run(arguments: Namespace) -> None:
    from bridge.demo.examples import FIRST, write_demo

    for path, description in write_demo(arguments.folder, overwrite=arguments.overwrite):
        print(f"Wrote {path}: {description}", flush=True)
    note(f"Open {arguments.folder / FIRST} first, and then robot-choir.wav beside it.")
