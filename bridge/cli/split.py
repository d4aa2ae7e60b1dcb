"""Split an audio file into stems."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bridge.cli import options
from bridge.cli.console import note, progress_bar, warn


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN", help="the audio file")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="the stems' folder")
    parser.add_argument(
        "--into", required=True, choices=("hp", "hpr", "voice", "all"),
        help="harmonic and percussive; those and residual; vocals and accompaniment; or vocals and hpr",
    )  # fmt: skip
    parser.add_argument(
        "--method", metavar="M",
        help="tensor, tensor-classic or median; for the voice, auditory, auditory-classic or neural",
    )  # fmt: skip
    parser.add_argument(
        "--plot", nargs="?", const="", metavar="FILE.png",
        help="draw the spectrogram, coloured by stem (default: DIR/spectrogram.png)",
    )  # fmt: skip
    options.add_overwrite_option(parser)


def run(arguments: Namespace) -> None:
    from bridge.render.split import split_file
    from bridge.render.stems import choose_separation

    separation = choose_separation(arguments.into, arguments.method)
    splitter = separation.splitter()
    picture = None if arguments.plot is None else Path(arguments.plot or arguments.output / "spectrogram.png")
    options.check_picture(picture, arguments)
    with progress_bar(arguments.input.name) as progress:
        stems = split_file(
            arguments.input, arguments.output, splitter, overwrite=arguments.overwrite, progress=progress
        )
    if separation.note:
        note(separation.note)
    for stem in stems:
        warn(stem.warnings)
        print(f"Wrote {stem}")
    if picture:
        from bridge.plots.cochleagram import plot_cochleagram
        from bridge.plots.stems import plot_stems

        if separation.voice_method == "auditory-classic":
            plot_cochleagram(arguments.input, picture)
        else:
            plot_stems([stem.path for stem in stems], picture, arguments.input.name)
        print(f"Wrote {picture}")
