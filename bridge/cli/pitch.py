"""Track the pitch of a voice."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from bridge.cli import options
from bridge.cli.console import note_written, print_table, progress_bar, warn
from bridge.cli.paths import one_file, typed_path

if TYPE_CHECKING:
    from bridge.files.atomic import Placement
    from effects.pitch.tracker import PitchTrack


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("input", type=one_file, metavar="IN", help="the audio file")
    parser.add_argument(
        "--method", default="auto", metavar="M", help="auto, double-fourier, spectrogram or melody"
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", dest="settings",
        help="change a setting of the method, as in min_hz=80; may be repeated",
    )  # fmt: skip
    parser.add_argument(
        "-o",
        "--output",
        type=typed_path,
        metavar="FILE.csv",
        help="write time, pitch and confidence; or, to a .mid file, the notes",
    )
    parser.add_argument(
        "--plot", type=typed_path, metavar="FILE.png", help="draw the contour over the spectrogram"
    )
    parser.add_argument("--json", action="store_true", help="print the statistics as JSON")
    options.add_track_option(parser)
    options.add_overwrite_option(parser)


def run(arguments: Namespace) -> None:
    from bridge.files.atomic import check_output
    from bridge.files.json_text import as_json
    from bridge.files.melody import track_file
    from effects.core.errors import match_name
    from effects.pitch.track import make_tracker

    is_midi = bool(arguments.output) and arguments.output.suffix.lower() in (".mid", ".midi")
    tracker = make_tracker(arguments.method)
    tracker.ignore_hum = is_midi
    for setting in arguments.settings:
        typed, _, value = setting.partition("=")
        name = match_name(typed, tracker.parameters(), f"{arguments.method} setting")
        setattr(tracker, name, tracker.parameters()[name].parse(value))
    if arguments.output:
        check_output(arguments.output, overwrite=arguments.overwrite, inputs=[arguments.input])
    options.check_picture(arguments.plot, overwrite=arguments.overwrite)
    with progress_bar(arguments.input.name) as progress:
        track, warnings = track_file(arguments.input, tracker, progress, arguments.audio_track)
    warn(warnings)

    if arguments.output:
        write = _write_notes if is_midi else _write_csv
        note_written(write(arguments.output, track, overwrite=arguments.overwrite))
    if arguments.plot:
        from bridge.plots.pitch import plot_pitch

        note_written(
            plot_pitch(
                arguments.input, track, arguments.plot, arguments.audio_track, overwrite=arguments.overwrite
            )
        )
    statistics = track.statistics()
    if arguments.json:
        print(as_json(statistics, indent=2))
        return
    *figures, coverage = statistics.values()
    texts = [*("-" if each is None else f"{each:.2f} Hz" for each in figures), f"{coverage or 0:.1%}"]
    print_table(list(zip(("mean", "minimum", "maximum", "deviation", "coverage"), texts, strict=True)))


def _write_csv(path: Path, track: PitchTrack, *, overwrite: bool) -> Placement:
    from bridge.files.atomic import write_text

    rows = (
        f"{at_s:.4f},{f0_hz:.3f},{confidence:.3f}\n" for at_s, f0_hz, confidence in zip(*track, strict=True)
    )
    return write_text(path, "time_s,f0_hz,confidence\n" + "".join(rows), overwrite=overwrite)


def _write_notes(path: Path, track: PitchTrack, *, overwrite: bool) -> Placement:
    from bridge.files.midi import write_midi
    from effects.core.events import NOTE_OFF, NOTE_ON, USUAL_VELOCITY
    from effects.music.tempo_map import DEFAULT_BPM
    from effects.trainer.contour import Contour

    messages = []
    for pitch, start_s, end_s in Contour.of(track, 440).sung_notes():
        key = round(pitch)
        messages += [(bytes((NOTE_ON, key, USUAL_VELOCITY)), start_s), (bytes((NOTE_OFF, key, 0)), end_s)]
    output = write_midi(path, messages, 0, DEFAULT_BPM, overwrite=overwrite)
    if not messages:
        output.warnings.append(f"no notes were found, so {output.path} is empty.")
    return output
