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
    parser.add_argument("--format", default="wav", metavar="F", help="of the mix: wav, flac, mp3 or m4a")
    parser.add_argument("--bit-rate", type=int, metavar="KBPS", help="of an mp3 or m4a mix, in kbit/s")
    options.add_project_option(parser)
    options.add_overwrite_option(parser)


def run(arguments: Namespace) -> None:
    from bridge.remix.render import render_remix

    with progress_bar(arguments.remix.name) as progress:
        result = render_remix(
            arguments.remix, arguments.output, project=arguments.project, overwrite=arguments.overwrite,
            progress=progress, tell=note, format=arguments.format, bit_rate_kbps=arguments.bit_rate,
        )  # fmt: skip
    warn(result.warnings)
    for written in filter(None, (*result.stems, result.mix, result.project)):
        print(f"Wrote {written}")
