"""Split an audio file into stems."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bridge.cli import options
from bridge.cli.console import progress_bar, warn


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN", help="the audio file")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="the stems' folder")
    parser.add_argument(
        "--into", required=True, choices=("hp", "hpr"), help="harmonic and percussive, or those and residual"
    )
    parser.add_argument("--method", metavar="M", help="tensor (the default), tensor-classic or median")
    parser.add_argument(
        "--plot", nargs="?", const="", metavar="FILE.png",
        help="draw the spectrogram, coloured by stem (default: DIR/spectrogram.png)",
    )  # fmt: skip
    options.add_overwrite_option(parser)


def run(arguments: Namespace) -> None:
    from bridge.render.split import split_file
    from effects.hpr.split import HPRSplitter

    splitter = HPRSplitter(method=arguments.method or "tensor", residual=arguments.into == "hpr")
    picture = None if arguments.plot is None else Path(arguments.plot or arguments.output / "spectrogram.png")
    options.check_picture(picture, arguments)
    with progress_bar(arguments.input.name) as progress:
        stems = split_file(
            arguments.input, arguments.output, splitter, overwrite=arguments.overwrite, progress=progress
        )
    for stem in stems:
        warn(stem.warnings)
        print(f"Wrote {stem}")
    if picture:
        from bridge.plots.stems import plot_stems

        plot_stems([stem.path for stem in stems], picture, arguments.input.name)
        print(f"Wrote {picture}")
