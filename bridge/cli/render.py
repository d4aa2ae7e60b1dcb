"""Run audio files through a preset."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bridge.cli import options
from bridge.cli.console import note
from bridge.cli.paths import one_file, typed_path


def add_arguments(parser: ArgumentParser) -> None:
    options.add_batch_options(parser)
    parser.add_argument(
        "-o", "--output", type=typed_path, required=True, metavar="OUT",
        help="a .wav, .flac, .aiff, .ogg or .mp3 file; .mp4, .mkv or .mov for a video; a folder for several",
    )  # fmt: skip
    options.add_preset_options(parser)
    options.add_note_options(parser)
    options.add_carrier_option(parser)
    parser.add_argument(
        "--side-chain", type=one_file, metavar="FILE", help="audio for a ducker or a plug-in to listen to"
    )
    parser.add_argument(
        "--tail", type=float, default=0.0, metavar="S", help="seconds for reverbs to ring out"
    )
    parser.add_argument("--bit-depth", choices=("16", "24", "32", "float"), help="default: as the input")
    parser.add_argument(
        "--format",
        choices=("wav", "flac", "aiff", "ogg", "mp3", "mp4", "mkv", "mov"),
        default="wav",
        help="of the results in a folder (default: wav)",
    )
    options.add_overwrite_option(parser)


def run(arguments: Namespace) -> int:
    from bridge.cli.batch import is_batch, is_file_name, run_jobs
    from bridge.files.formats import check_extension
    from bridge.render.folders import find_audio
    from bridge.render.jobs import RenderJob
    from bridge.render.stems import better_methods
    from effects.core.errors import InputError
    from effects.music.tempo_map import UNSTATED_BPM
    from effects.separation.registry import MODELS

    def result_of(name: str) -> Path:
        return Path(arguments.output, f"{name}.{arguments.format}")

    output, targets = arguments.output, [(arguments.inputs[0], arguments.output)]
    if is_batch(arguments) and is_file_name(output):
        raise InputError(
            f"a folder or several files go into a folder, not {output}. Name one, and pass --format."
        )
    if is_batch(arguments) or output.is_dir():
        found = find_audio(arguments.inputs, output, result_of, arguments.audio_track)
        targets = [(source, result_of(name)) for source, name in found.names.items()]
        for each in found.notes():
            note(each)
    check_extension(targets[0][1], or_video=True)
    jobs = [
        RenderJob(
            source, target, arguments.preset, tuple(arguments.settings), arguments.midi, arguments.chords,
            UNSTATED_BPM if arguments.bpm is None else arguments.bpm, arguments.carrier, arguments.tail,
            arguments.bit_depth, arguments.overwrite, arguments.audio_track, arguments.song, arguments.key,
            arguments.side_chain,
        )
        for source, target in targets
    ]  # fmt: skip
    chain = jobs[0].chain()
    nodes = list(chain.walk())
    music = jobs[0].music_options()
    if is_batch(arguments):  # a mistake that all jobs share is said once, and their song analysed once
        (music._replace(chords=None) if music.is_auto and not music.song else music).read()
    own = ("effects", "bridge.chain.chain", "bridge.chain.mix", "bridge.chain.stem_mix", "pedalboard")
    may_crash = any(not type(node.effect).__module__.startswith(own) for node in nodes)
    models = (MODELS.get(node.get("method")) for node in nodes if "method" in node.declarations)
    largest = min(filter(None, models), key=lambda each: each.chunks_at_once, default=None)
    status = run_jobs(jobs, arguments, may_crash=may_crash, model=largest)
    for each in better_methods(chain, arguments.settings):
        note(f"note: {each}")
    return status
