"""Find a song's tempo, bars, key and chords."""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from bridge.cli import options
from bridge.cli.console import MISTAKE_STATUS, note, note_written, progress_bar, warn
from bridge.cli.paths import ExpandPatterns, typed_path

if TYPE_CHECKING:
    from effects.music.song_map import SongMap

_SUFFIXES = {
    "output": (".toml",),
    "json": (".json",),
    "midi": (".mid", ".midi"),
    "plot": (".png", ".svg", ".pdf"),
}
"""Of each option's files, the usual one first."""


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "inputs", nargs="+", type=typed_path, action=ExpandPatterns, metavar="SONG",
        help="recordings, folders of them, patterns such as *.mp3, or saved maps",
    )  # fmt: skip
    parser.add_argument("--method", default="templates", metavar="M", help="templates (the default) or crema")
    parser.add_argument("--bpm", type=float, metavar="N", help="the tempo, if you know it")
    parser.add_argument(
        "-o", "--output", type=typed_path, metavar="MAP.toml", help="save a map to correct and give to --song"
    )
    parser.add_argument("--json", type=typed_path, metavar="FILE", help="write all that was found as JSON")
    parser.add_argument("--midi", type=typed_path, metavar="FILE", help="write the bars and chords for a DAW")
    parser.add_argument("--plot", type=typed_path, metavar="FILE.png", help="draw them over the waveform")
    options.add_track_option(parser)
    options.add_overwrite_option(parser)
    parser.epilog = "For several songs, -o, --json, --midi and --plot each name a folder."


def run(arguments: Namespace) -> int:
    from bridge.render.folders import find_audio
    from bridge.songs.find import checked_method
    from effects.core.errors import InputError
    from effects.music.tempo_map import check_bpm

    checked_method(arguments.method)
    if arguments.bpm is not None:
        check_bpm(arguments.bpm)
    nowhere = Path(os.devnull)  # no output is audio, so none can be taken for a song
    found = find_audio(arguments.inputs, nowhere, lambda _: nowhere, arguments.audio_track)
    for remark in found.notes():
        note(remark)
    is_many = len(arguments.inputs) > 1 or os.path.isdir(arguments.inputs[0])  # noqa: PTH112 (never raises)
    songs, failures = list(found.names), []
    outputs = {song: _outputs(arguments, name, is_many=is_many) for song, name in found.names.items()}
    _check_distinct([path for paths in outputs.values() for path in paths.values()])
    for number, source in enumerate(songs, 1):
        count = f"{number} of {len(songs)}: " if is_many else ""
        try:
            _check_outputs(outputs[source], songs, overwrite=arguments.overwrite)
            _analyse(source, outputs[source], arguments, count)
        except InputError as error:
            if not is_many:
                raise
            failures.append(f"  {source}: {error}")
    if failures:
        note("\n".join([f"error: {len(failures)} of {len(songs)} files failed:", *failures]))
    return MISTAKE_STATUS if failures else 0


def _outputs(arguments: Namespace, name: str, *, is_many: bool) -> dict[str, Path]:
    """By option. A folder gets NAME.json, and for several songs out.json becomes NAME.out.json."""
    from bridge.files.formats import has_audio_extension, is_video_name
    from effects.core.errors import InputError

    outputs = {}
    for option, suffixes in _SUFFIXES.items():
        if (path := getattr(arguments, option)) is None:
            continue
        is_named_as_file = path.suffix.lower() in suffixes
        is_named_as_any = any(path.suffix.lower() in others for others in _SUFFIXES.values())
        if os.path.isdir(path):  # noqa: PTH112
            outputs[option] = path / f"{name}{suffixes[0]}"
        elif has_audio_extension(path) or is_video_name(path):  # as when --json was taken for a switch
            raise InputError(f"--{option} names what to write, and {path} is audio. End it in {suffixes[0]}.")
        elif is_many and is_named_as_file:
            outputs[option] = path.parent / f"{name}.{path.name}"
        elif is_many or (arguments.has_pattern and not path.suffix):
            outputs[option] = path / f"{name}{suffixes[0]}"
        elif option == "output" and not is_named_as_file:
            raise InputError(f"-o saves a map, so end its name in .toml. For the chart, use > {path}.")
        elif str(path) == "-" or (is_named_as_any and not is_named_as_file):
            raise InputError(f"--{option} cannot write {path}. Name a file that ends in {suffixes[0]}.")
        else:
            outputs[option] = path
    return outputs


def _check_distinct(paths: list[Path]) -> None:
    from effects.core.errors import InputError

    seen = set()
    for path in paths:
        if (place := os.path.normcase(os.path.realpath(path))) in seen:
            raise InputError(f"{path} is named for two outputs. Give each a name of its own.")
        seen.add(place)


def _check_outputs(outputs: dict[str, Path], songs: list[Path], *, overwrite: bool) -> None:
    from bridge.files.atomic import check_output

    for path in outputs.values():
        check_output(path, overwrite=overwrite, inputs=songs)
    options.check_picture(outputs.get("plot"), overwrite=overwrite)


def _analyse(source: Path, outputs: dict[str, Path], arguments: Namespace, count: str) -> None:
    from bridge.songs.chart import chart_of
    from bridge.songs.find import song_in
    from bridge.songs.map_file import is_map
    from effects.music.corrections import settled

    with progress_bar(count + source.name) as progress:
        if count and not progress:
            note(f"{count}{source}")
        song = song_in(
            source,
            method=arguments.method,
            bpm=arguments.bpm,
            progress=progress,
            audio_track=arguments.audio_track,
        )
    if arguments.bpm is not None and is_map(source):
        song = settled(song, arguments.bpm)
    warn(f"{source}: {text}" if count and str(source) not in text else text for text in song.warnings)
    # Before the chart, as a reader such as `head` may end the command there.
    _write(song, source, outputs, arguments)
    print(chart_of(song, str(source) if count else source.name), end="\n" if count else "", flush=True)


def _write(song: SongMap, source: Path, outputs: dict[str, Path], arguments: Namespace) -> None:
    from bridge.songs.chart import summary_of
    from bridge.songs.export import write_json, write_song_midi
    from bridge.songs.map_file import is_map, write_map

    overwrite = arguments.overwrite
    if path := outputs.get("output"):
        note_written(write_map(path, song, title=source.name, overwrite=overwrite))
    if path := outputs.get("json"):
        note_written(write_json(path, song, title=source.name, overwrite=overwrite))
    if path := outputs.get("midi"):
        note_written(write_song_midi(path, song, overwrite=overwrite))
    if path := outputs.get("plot"):
        from bridge.plots.song import plot_song

        title, recording = f"{source.name}: {summary_of(song)}", None if is_map(source) else source
        note_written(plot_song(song, title, path, recording, arguments.audio_track, overwrite=overwrite))
