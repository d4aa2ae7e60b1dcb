"""Judge the intonation of a take, or of live singing."""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from bridge.cli import live_options, options
from bridge.cli.console import note, note_written, progress_bar, warn
from bridge.cli.paths import one_file, typed_path

if TYPE_CHECKING:
    from effects.trainer.report import Report
    from effects.trainer.settings import Judging
    from effects.trainer.targets import Melody

_JUDGING_OPTIONS = ("tolerance_cents", "transpose_semitones", "fold_octaves", "a4_hz", "scale")


def add_arguments(parser: ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("take", nargs="?", type=one_file, metavar="TAKE", help="a recording of the singing")
    source.add_argument("--live", action="store_true", help="sing now, with a needle")
    parser.add_argument(
        "--plot", type=typed_path, metavar="FILE.png", help="draw the sung line over the targets"
    )
    parser.add_argument("--corrected", type=typed_path, metavar="FILE", help="write the take, in tune")
    options.add_track_option(parser)
    parser.add_argument("--json", action="store_true", help="print the report as JSON")

    add = parser.add_argument_group(
        "targets (without one: held keys, or the nearest note of --scale)"
    ).add_argument
    add(
        "--target",
        metavar="T",
        help='a MIDI or UltraStar file, a recording, "C4 D4 E4", or an exercise such as major-scale',
    )
    add("--key", default="C4", metavar="NOTE", help="an exercise's first note, or the key of --scale")
    add("--bpm", type=float, metavar="N", help="sing notes or an exercise in time (60 if notes have lengths)")
    add("--speed", type=float, default=100, metavar="PERCENT", help="of any targets in time, from 25 to 200")
    add("--track", metavar="N|NAME", help="the MIDI file's track or the duet's singer, from 1")
    add("--channel", type=int, choices=range(1, 17), metavar="N", help="the MIDI file's channel")
    add("--song", action="store_true", help="the recording is a whole song: take its sung melody")
    add("--named-notes", action="store_true", help="aim at a recording's notes as named, not as it has them")
    add("--scale", metavar="NAME", help="chromatic (the default), major, minor and others")
    add("--no-guide", action="store_true", help="live: play no tone on the target")

    add = parser.add_argument_group("judging").add_argument
    add(
        "--tolerance",
        type=float,
        dest="tolerance_cents",
        metavar="CENTS",
        help="what is in tune (default 25)",
    )
    add(
        "--transpose",
        type=int,
        dest="transpose_semitones",
        metavar="N",
        help="semitones added to the targets",
    )
    add("--fold-octaves", action="store_true", help="the right note in any octave counts")
    add("--a4", type=float, dest="a4_hz", metavar="HZ", help="the tuning reference (default 440)")
    add(
        "--offset",
        type=float,
        metavar="S",
        help="when the targets begin in the take (default: estimated, or the device's latency)",
    )
    live_options.add_arguments(parser)


def run(arguments: Namespace) -> None:
    from bridge.cli.train_report import advice_with_flags, print_report
    from bridge.files.json_text import as_json
    from bridge.files.melody import track_singer
    from effects.core.errors import InputError
    from effects.music.notes import PITCH_CLASS_NAMES, parse_note
    from effects.trainer.contour import Contour
    from effects.trainer.hearing import range_for
    from effects.trainer.report import assess
    from effects.trainer.settings import Judging

    given = {name: value for name in _JUDGING_OPTIONS if (value := getattr(arguments, name)) is not None}
    judging = Judging(**given, tonic=PITCH_CLASS_NAMES[parse_note(arguments.key, 4) % 12])
    if arguments.offset is not None and not abs(arguments.offset) < 1e6:
        raise InputError(f"--offset must be a number of seconds, not {arguments.offset}.")
    melody = _adjusted(_melody(arguments, judging), arguments)
    try:
        range_hz = range_for(melody, judging)
    except InputError as error:
        raise InputError(f"{error} The options are --transpose N and --fold-octaves.") from None
    options.check_picture(arguments.plot, overwrite=arguments.overwrite)
    _check_corrected(arguments)
    if arguments.live:
        from bridge.cli.train_live import sing

        contour, report = sing(arguments, melody, judging)
    else:
        with progress_bar(arguments.take.name) as progress:
            track, warnings = track_singer(arguments.take, progress, arguments.audio_track, **range_hz)
        warn(warnings)
        contour = Contour.of(track, judging.a4_hz)
        report = assess(contour, melody, judging, arguments.offset)

    advice = advice_with_flags(report, arguments)
    if arguments.json:
        print(as_json(report.as_json() | {"advice": advice}, indent=2))
    else:
        print_report(report, advice)
    if arguments.plot:
        from bridge.plots.pitch import plot_take

        title, tolerance_cents = arguments.take.name if arguments.take else "Live", judging.tolerance_cents
        note_written(
            plot_take(contour, report, tolerance_cents, title, arguments.plot, overwrite=arguments.overwrite)
        )
    if arguments.corrected:
        _write_corrected(arguments, report, judging)


def _check_corrected(arguments: Namespace) -> None:
    from bridge.files.atomic import check_output
    from bridge.files.errors import expanded
    from bridge.files.formats import check_extension
    from effects.core.errors import InputError

    if arguments.corrected and arguments.live:
        raise InputError("--corrected needs a take. Record one with --record-dry, and train on that.")
    if arguments.corrected:
        check_extension(arguments.corrected, or_video=True)
        target = expanded(arguments.target or "")
        inputs = [arguments.take, *[target] * os.path.isfile(target)]  # noqa: PTH113 (as in `_melody`)
        check_output(arguments.corrected, overwrite=arguments.overwrite, inputs=inputs)


def _write_corrected(arguments: Namespace, report: Report, judging: Judging) -> None:
    from bridge.files.atomic import still_free
    from bridge.render.render import render_file
    from effects.core.errors import InputError
    from effects.trainer.correction import corrector_for, target_keys

    if not (keys := target_keys(report)):
        raise InputError(f"no target was sung, so {arguments.corrected} would be the take as it is.")
    path, warnings = still_free(arguments.corrected, overwrite=arguments.overwrite)
    written = render_file(
        arguments.take,
        path,
        corrector_for(judging.a4_hz),
        midi=keys,
        overwrite=arguments.overwrite,
        audio_track=arguments.audio_track,
    )
    warn([*warnings, *written.warnings])
    note(f"Wrote {written}")


def _melody(arguments: Namespace, judging: Judging) -> Melody | None:
    from bridge.files.errors import expanded
    from bridge.files.melody import midi_melody, recorded_melody, song_melody, ultrastar_melody
    from bridge.files.midi import MIDI_SUFFIXES
    from effects.trainer.targets import typed_melody

    if arguments.target is None:
        return None
    path = expanded(arguments.target)
    if path.suffix.lower() in MIDI_SUFFIXES:
        melody, part = midi_melody(path, arguments.track, arguments.channel)
        note(f"Targets: {len(melody.targets)} notes from {part}.")
        return melody
    if path.suffix.lower() == ".txt":
        melody, part = ultrastar_melody(path, arguments.track)
        note(f"Targets: {len(melody.targets)} notes from {part}.")
        return melody
    if path.suffix[1:2].isalpha() or os.path.isfile(path):  # noqa: PTH113 (a long tune is too long a name for Path)
        if arguments.song:
            with progress_bar(path.name) as progress:
                melody, how, warnings = song_melody(path, judging.a4_hz, progress)
            note(f"Targets: {how}")
        else:
            melody, warnings = recorded_melody(path, judging.a4_hz)
        warn(warnings)
        return melody
    return typed_melody(arguments.target, arguments.key, arguments.bpm)


def _adjusted(melody: Melody | None, arguments: Namespace) -> Melody | None:
    """Names each option that cannot act, as the advice may have been followed to no effect."""
    if arguments.speed != 100 and not (melody and melody.timed):
        warn(["--speed does nothing in free tempo. Give notes or an exercise a --bpm."])
    if arguments.bpm is not None and not (melody and melody.bpm):
        warn(["--bpm is for typed notes and exercises. --speed changes the tempo of a file."])
    if arguments.backing and (arguments.speed != 100 or (arguments.transpose_semitones or 0) % 12):
        warn(["--backing plays as it is. The app's Sing moves a song's backing with its notes."])
    if melody is None:
        return None
    return (melody.on_named_notes() if arguments.named_notes else melody).at_speed(arguments.speed)
