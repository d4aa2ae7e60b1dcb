"""Render a remix file to stems and a mix."""

from argparse import ArgumentParser, Namespace

from bridge.cli import options
from bridge.cli.console import note, progress_bar, warn
from bridge.cli.paths import one_file, typed_path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("remix", type=one_file, metavar="REMIX.toml", help="the tracks and the master")
    parser.add_argument(
        "-o", "--output", type=typed_path, required=True, metavar="DIR", help="the folder to write"
    )
    options.add_project_option(parser)
    options.add_overwrite_option(parser)


def run(arguments: Namespace) -> None:
    from bridge.remix.render import render_remix

    with progress_bar(arguments.remix.name) as progress:
        result = render_remix(
            arguments.remix, arguments.output, project=arguments.project, overwrite=arguments.overwrite,
            progress=progress, tell=note,
        )  # fmt: skip
    warn(result.warnings)
    for written in filter(None, (*result.stems, result.mix, result.project)):
        print(f"Wrote {written}")
