"""Track the pitch of a voice."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from bridge.cli import options
from bridge.cli.console import note, print_table, progress_bar, warn


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("input", type=Path, metavar="IN", help="the audio file")
    parser.add_argument(
        "--method", default="auto", metavar="M", help="auto, double-fourier, spectrogram or melody"
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", dest="settings",
        help="change a setting of the method, as in min_hz=80; may be repeated",
    )  # fmt: skip
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE.csv", help="write time, pitch and confidence"
    )
    parser.add_argument("--plot", type=Path, metavar="FILE.png", help="draw the contour over the spectrogram")
    parser.add_argument("--json", action="store_true", help="print the statistics as JSON")
    options.add_overwrite_option(parser)


def run(arguments: Namespace) -> None:
    from bridge.files.atomic import check_output, write_text
    from bridge.files.melody import track_file
    from effects.core.errors import match_name
    from effects.pitch.track import make_tracker

    tracker = make_tracker(arguments.method)
    for setting in arguments.settings:
        typed, _, value = setting.partition("=")
        name = match_name(typed, tracker.parameters(), f"{arguments.method} setting")
        setattr(tracker, name, tracker.parameters()[name].parse(value))
    if arguments.output:
        check_output(arguments.output, overwrite=arguments.overwrite, inputs=[arguments.input])
    options.check_picture(arguments.plot, overwrite=arguments.overwrite)
    with progress_bar(arguments.input.name) as progress:
        track, warnings = track_file(arguments.input, tracker, progress)
    warn(warnings)

    if arguments.output:
        rows = (
            f"{time_s:.4f},{f0_hz:.3f},{confidence:.3f}\n"
            for time_s, f0_hz, confidence in zip(*track, strict=True)
        )
        write_text(arguments.output, "time_s,f0_hz,confidence\n" + "".join(rows))
        note(f"Wrote {arguments.output}")
    if arguments.plot:
        from bridge.plots.pitch import plot_pitch

        plot_pitch(arguments.input, track, arguments.plot)
        note(f"Wrote {arguments.plot}")
    statistics = track.statistics()
    if arguments.json:
        print(json.dumps(statistics, indent=2))
        return
    *figures, coverage = statistics.values()
    texts = [*("-" if each is None else f"{each:.2f} Hz" for each in figures), f"{coverage or 0:.1%}"]
    print_table(list(zip(("mean", "minimum", "maximum", "deviation", "coverage"), texts, strict=True)))
