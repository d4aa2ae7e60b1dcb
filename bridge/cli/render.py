"""Run audio files through a preset."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bridge.cli import options


def add_arguments(parser: ArgumentParser) -> None:
    options.add_batch_options(parser)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT",
        help="a .wav, .flac, .aiff, .ogg or .mp3 file; for several inputs, a folder",
    )  # fmt: skip
    options.add_preset_options(parser)
    options.add_note_options(parser)
    options.add_carrier_option(parser)
    parser.add_argument(
        "--tail", type=float, default=0.0, metavar="S", help="seconds for reverbs to ring out"
    )
    parser.add_argument("--bit-depth", choices=("16", "24", "32", "float"), help="default: as the input")
    parser.add_argument(
        "--format", choices=("wav", "flac", "aiff", "ogg", "mp3"), default="wav", help="in a folder"
    )
    options.add_overwrite_option(parser)


def run(arguments: Namespace) -> int:
    from bridge.cli.batch import is_batch, run_jobs
    from bridge.files.formats import check_extension, has_audio_extension
    from bridge.render.batch import find_audio
    from bridge.render.jobs import RenderJob
    from effects.core.errors import InputError

    output, targets = arguments.output, [(arguments.inputs[0], arguments.output)]
    if is_batch(arguments) and has_audio_extension(output) and not output.is_dir():
        raise InputError(
            f"a folder or several files go into a folder, not {output}. Name one, and pass --format."
        )
    if is_batch(arguments) or output.is_dir():
        targets = [
            (source, output / f"{name}.{arguments.format}")
            for source, name in find_audio(arguments.inputs, output)
        ]
    check_extension(targets[0][1])
    jobs = [
        RenderJob(
            source, target, arguments.preset, tuple(arguments.settings), arguments.midi, arguments.chords,
            options.bpm_from(arguments), arguments.carrier, arguments.tail, arguments.bit_depth,
            arguments.overwrite,
        )
        for source, target in targets
    ]  # fmt: skip
    nodes = list(jobs[0].chain().walk())
    if is_batch(arguments):  # a mistake that all jobs share is said once
        jobs[0].messages()
    own = ("effects", "bridge.chain.chain", "bridge.chain.mix", "bridge.chain.stem_mix", "pedalboard")
    return run_jobs(
        jobs, arguments, may_crash=any(not type(node.effect).__module__.startswith(own) for node in nodes)
    )
