"""Split audio files into stems."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bridge.cli import options
from bridge.cli.console import note


def add_arguments(parser: ArgumentParser) -> None:
    options.add_batch_options(parser)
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
        help="draw the spectrogram, coloured by stem (default: spectrogram.png beside the stems)",
    )  # fmt: skip
    options.add_project_option(parser)
    options.add_overwrite_option(parser)


def run(arguments: Namespace) -> int:
    from bridge.cli.batch import is_batch, run_jobs
    from bridge.render.batch import find_audio
    from bridge.render.jobs import SplitJob
    from bridge.render.stems import choose_separation

    separation, many, jobs = choose_separation(arguments.into, arguments.method), is_batch(arguments), []
    for source, name in find_audio(arguments.inputs, arguments.output):
        folder, plot = arguments.output / name if many else arguments.output, None
        if arguments.plot is not None:
            named = Path(arguments.plot or "spectrogram.png")
            plot = folder / named.name if many or not arguments.plot else named
            options.check_picture(plot, overwrite=True)
        jobs.append(
            SplitJob(
                source, folder, arguments.into, arguments.method, arguments.project, plot, arguments.overwrite
            )
        )
    status = run_jobs(jobs, arguments)
    if separation.note:
        note(separation.note)
    return status
