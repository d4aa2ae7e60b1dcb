"""Judge the intonation of a take, or of live singing."""

from __future__ import annotations

import json
import os
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from bridge.cli import live_options, options
from bridge.cli.console import note, print_table, progress_bar, warn

if TYPE_CHECKING:
    from effects.trainer.report import Report
    from effects.trainer.settings import Judging
    from effects.trainer.targets import Melody

_JUDGING_OPTIONS = ("tolerance_cents", "transpose_semitones", "fold_octaves", "a4_hz", "scale")


def add_arguments(parser: ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("take", nargs="?", type=Path, metavar="TAKE", help="a recording of the singing")
    source.add_argument("--live", action="store_true", help="sing now, with a needle")
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw the sung line over the targets")
    parser.add_argument("--json", action="store_true", help="print the report as JSON")

    add = parser.add_argument_group(
        "targets (without one: held keys, or the nearest note of --scale)"
    ).add_argument
    add(
        "--target",
        metavar="T",
        help='a MIDI file, a recording, "C4 D4 E4", or an exercise such as major-scale',
    )
    add("--key", default="C4", metavar="NOTE", help="an exercise's first note, or the key of --scale")
    add("--bpm", type=float, metavar="N", help="sing notes or an exercise in time (60 if notes have lengths)")
    add("--track", metavar="N|NAME", help="the MIDI file's track, from 1")
    add("--channel", type=int, choices=range(1, 17), metavar="N", help="the MIDI file's channel")
    add("--song", action="store_true", help="the recording is a whole song: take its sung melody")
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
        help="how late the singing is (default: estimated, or the device's)",
    )
    live_options.add_arguments(parser)


def run(arguments: Namespace) -> None:
    from bridge.files.melody import track_file
    from effects.core.errors import InputError
    from effects.core.notes import PITCH_CLASS_NAMES, parse_note
    from effects.pitch.auto import AutoTracker
    from effects.trainer.contour import Contour
    from effects.trainer.report import assess
    from effects.trainer.settings import Judging

    given = {name: value for name in _JUDGING_OPTIONS if (value := getattr(arguments, name)) is not None}
    judging = Judging(**given, tonic=PITCH_CLASS_NAMES[parse_note(arguments.key, 4) % 12])
    if arguments.offset is not None and not abs(arguments.offset) < 1e6:
        raise InputError(f"--offset must be a number of seconds, not {arguments.offset}.")
    melody = _melody(arguments, judging)
    options.check_picture(arguments.plot, overwrite=arguments.overwrite)
    if arguments.live:
        from bridge.cli.train_live import sing

        contour, report = sing(arguments, melody, judging)
    else:
        with progress_bar(arguments.take.name) as progress:
            track, warnings = track_file(arguments.take, AutoTracker(), progress)
        warn(warnings)
        contour = Contour.of(track, judging.a4_hz)
        report = assess(contour, melody, judging, arguments.offset)

    if arguments.json:
        print(json.dumps(report.as_json(), indent=2))
    else:
        _print_report(report)
    if arguments.plot:
        from bridge.plots.pitch import plot_take

        plot_take(
            contour,
            report,
            judging.tolerance_cents,
            arguments.take.name if arguments.take else "Live",
            arguments.plot,
        )
        note(f"Wrote {arguments.plot}")


def _melody(arguments: Namespace, judging: Judging) -> Melody | None:
    from bridge.files.melody import midi_melody, recorded_melody
    from effects.trainer.targets import typed_melody

    if arguments.target is None:
        return None
    path = Path(arguments.target)
    if path.suffix.lower() in (".mid", ".midi", ".kar", ".rmi", ".smf"):
        melody, part = midi_melody(path, arguments.track, arguments.channel)
        note(f"Targets: {len(melody.targets)} notes from {part}.")
        return melody
    if path.suffix[1:2].isalpha() or os.path.isfile(path):  # noqa: PTH113 (a long tune is too long a name for Path)
        return recorded_melody(path, judging.a4_hz, "melody" if arguments.song else "auto")
    return typed_melody(arguments.target, arguments.key, arguments.bpm)


def _print_report(report: Report) -> None:
    rows = [("target", "from", "sung", "cents", "steady", "vibrato", "verdict")]
    for each in report.notes:
        figures = ("-", "-", "-")
        if each.cents is not None:
            figures = (f"{each.sung_hz:.1f} Hz", f"{round(each.cents):+}", f"±{each.steadiness_cents:.0f}")
        vibrato = f"{each.vibrato_hz:.1f} Hz ±{each.vibrato_cents:.0f}" if each.vibrato_hz else "-"
        verdict = f"{each.verdict} ({each.remark})" if each.remark else each.verdict
        rows.append((each.target, f"{each.start_s:.2f} s", *figures, vibrato, verdict))
    if report.notes:
        print_table(rows)
    timing = f" The take is {abs(report.offset_s):.2f} s {'late' if report.offset_s > 0 else 'early'}."
    print(f"\nScore: {report.score} of 100.{timing if abs(report.offset_s) >= 0.05 else ''}")
    print(*report.advice, sep="\n")
