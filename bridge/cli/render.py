"""Run an audio file through a preset."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bridge.cli import options
from bridge.cli.console import progress_bar, warn


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN", help="the audio file")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="OUT",
        help="a .wav, .flac, .aiff, .ogg or .mp3 file",
    )
    options.add_preset_options(parser)
    options.add_note_options(parser)
    options.add_carrier_option(parser)
    parser.add_argument(
        "--tail", type=float, default=0.0, metavar="S", help="seconds for reverbs to ring out"
    )
    parser.add_argument("--bit-depth", choices=("16", "24", "32", "float"), help="default: as the input")
    options.add_overwrite_option(parser)


def run(arguments: Namespace) -> None:
    from bridge.files.atomic import check_output
    from bridge.files.formats import check_extension
    from bridge.render.render import render_file

    check_extension(arguments.output)
    chain, midi = options.chain_from(arguments), options.midi_from(arguments)
    inputs = [path for path in (arguments.input, arguments.midi, arguments.carrier) if path]
    check_output(arguments.output, overwrite=arguments.overwrite, inputs=inputs)
    with progress_bar(arguments.input.name) as progress:
        result = render_file(
            arguments.input,
            arguments.output,
            chain,
            midi=midi,
            carrier=arguments.carrier,
            tail_s=arguments.tail,
            bit_depth=arguments.bit_depth,
            overwrite=arguments.overwrite,
            progress=progress,
        )
    warn(result.warnings)
    print(f"Wrote {result}")
