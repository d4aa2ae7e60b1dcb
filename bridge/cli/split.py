"""Split audio files into stems."""

from argparse import ArgumentParser, Namespace

from bridge.cli import options
from bridge.cli.console import note
from bridge.cli.paths import typed_path


def add_arguments(parser: ArgumentParser) -> None:
    options.add_batch_options(parser)
    parser.add_argument(
        "-o", "--output", type=typed_path, required=True, metavar="DIR", help="the stems' folder"
    )
    parser.add_argument(
        "--into", required=True, choices=("instruments", "voice", "hp", "hpr", "all"),
        help="vocals, drums, bass and other; vocals and accompaniment; harmonic and percussive; "
        "those and residual; or vocals and hpr",
    )  # fmt: skip
    parser.add_argument(
        "--method", metavar="M",
        help="htdemucs, neural, auditory or auditory-classic; for hpr, tensor, tensor-classic or median",
    )  # fmt: skip
    parser.add_argument("--model", type=typed_path, metavar="FILE.onnx", help="your own MDX-Net or Demucs")
    parser.add_argument(
        "--format", type=str.lower, choices=("wav", "flac", "aiff", "ogg", "mp3"), default="wav"
    )
    parser.add_argument(
        "--bit-depth", choices=("16", "24", "32", "float"), help="default: float in wav, else 24"
    )
    parser.add_argument(
        "--plot", nargs="?", const="", metavar="FILE.png",
        help="draw the spectrogram, coloured by stem (default: spectrogram.png beside the stems)",
    )  # fmt: skip
    options.add_project_option(parser)
    options.add_overwrite_option(parser)


def run(arguments: Namespace) -> int:
    from bridge.cli.batch import is_batch, run_jobs
    from bridge.files.errors import expanded
    from bridge.render.folders import find_audio
    from bridge.render.jobs import SplitJob
    from bridge.render.stems import choose_separation

    separation = choose_separation(arguments.into, arguments.method, arguments.model)
    many, jobs = is_batch(arguments), []
    first_stem = f"{separation.splitter().parts[0]}.{arguments.format}"
    found = find_audio(
        arguments.inputs,
        arguments.output,
        lambda name: arguments.output / name / first_stem,
        arguments.audio_track,
    )
    for each in found.notes():
        note(each)
    for source, name in found.names.items():
        folder, plot = arguments.output / name if many else arguments.output, None
        if arguments.plot is not None:
            named = expanded(arguments.plot or "spectrogram.png")
            plot = folder / named.name if many or not arguments.plot else named
            options.check_picture(plot, overwrite=True)
        jobs.append(
            SplitJob(
                source,
                folder,
                arguments.into,
                arguments.method,
                arguments.project,
                plot,
                arguments.overwrite,
                arguments.audio_track,
                arguments.model,
                arguments.format,
                arguments.bit_depth,
            )
        )
    status = run_jobs(jobs, arguments, model=separation.model)
    if separation.note:
        note(separation.note)
    return status
