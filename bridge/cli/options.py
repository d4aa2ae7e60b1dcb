"""Options that several commands share."""

from argparse import ArgumentParser
from pathlib import Path

from bridge.cli.paths import ExpandPatterns, one_file, typed_path


def add_preset_options(parser: ArgumentParser, *, set_list: bool = False) -> None:
    help = "a factory preset, one of yours, or a TOML file"
    if set_list:
        help += "; repeat it to make a set list for program changes"
    parser.add_argument("-p", "--preset", required=True, action="append" if set_list else "store", help=help)
    parser.add_argument(
        "--set", action="append", default=[], metavar="ID.PARAM=VALUE", dest="settings",
        help="change a parameter, as in vocoder.pulse=triangle; may be repeated",
    )  # fmt: skip


def add_note_options(parser: ArgumentParser) -> None:
    notes = parser.add_mutually_exclusive_group()
    notes.add_argument("--midi", type=one_file, metavar="FILE", help="a MIDI file to play")
    notes.add_argument(
        "--chords", metavar="TEXT|FILE|auto",
        help='typed, as in "C Am F G:2"; a chord sheet; or auto, for those heard in --song or the input',
    )  # fmt: skip
    parser.add_argument(
        "--song",
        type=one_file,
        metavar="FILE",
        help="a recording or a saved map, whose tempo and key to follow",
    )
    parser.add_argument("--bpm", type=float, metavar="N", help="the tempo (default: the song's, or 120)")
    parser.add_argument(
        "--key", metavar="K", help='the key, as in G, F#m or "Bb major" (default: the song\'s)'
    )


def add_carrier_option(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--carrier", type=one_file, metavar="FILE", help="audio in place of the vocoder's synth"
    )


def add_overwrite_option(parser: ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace output that exists")


def add_track_option(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--audio-track",
        type=int,
        choices=range(1, 257),
        metavar="N",
        help="of a file that has several, from 1",
    )


def add_batch_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        type=typed_path,
        action=ExpandPatterns,
        metavar="IN",
        help="audio files, folders of them, or patterns such as *.wav",
    )
    add_track_option(parser)
    parser.add_argument("--skip-existing", action="store_true", help="pass over the files that are done")
    parser.add_argument(
        "--jobs", type=int, choices=range(1, 257), metavar="N", help="files at a time (default: all cores)"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on a Dask cluster: its scheduler's address or file"
    )


def add_project_option(parser: ArgumentParser) -> None:
    parser.add_argument("--project", choices=("dawproject", "reaper"), help="also write a project for a DAW")


def check_picture(path: Path | None, *, overwrite: bool) -> None:
    """Refuse a plot's file before the work, and not after it."""
    if path:
        from bridge.files.atomic import check_output
        from bridge.plots.canvas import check_picture_name

        check_picture_name(path)
        check_output(path, overwrite=overwrite)
