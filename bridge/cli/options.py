"""Options that several commands share."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bridge.chain.chain import Chain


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
    notes.add_argument("--midi", type=Path, metavar="FILE", help="a MIDI file to play")
    notes.add_argument(
        "--chords", metavar='"C Am F G"', help="chords to repeat; each lasts 4 beats unless written as Am:2"
    )
    parser.add_argument("--bpm", type=float, metavar="N", help="the tempo of --chords (default 120)")


def add_carrier_option(parser: ArgumentParser) -> None:
    parser.add_argument("--carrier", type=Path, metavar="FILE", help="audio in place of the vocoder's synth")


def add_overwrite_option(parser: ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace output that exists")


def chain_from(arguments: Namespace) -> Chain:
    from bridge.presets.load import apply_setting, load_preset, play_chords_as_written

    chain = load_preset(arguments.preset)
    if arguments.chords:
        play_chords_as_written(chain)
    for setting in arguments.settings:
        apply_setting(chain, setting)
    return chain


def midi_from(arguments: Namespace) -> Iterable[Any]:
    from effects.core.errors import InputError
    from effects.core.progression import DEFAULT_BPM, Progression

    if arguments.chords is not None:
        return Progression(
            arguments.chords, DEFAULT_BPM if arguments.bpm is None else arguments.bpm
        ).messages()
    if arguments.bpm is not None:
        raise InputError("--bpm sets the tempo of --chords; a MIDI file has its own. Leave --bpm out.")
    if arguments.midi is None:
        return ()
    from bridge.files.midi import read_midi

    return read_midi(arguments.midi)


def check_picture(path: Path | None, arguments: Namespace) -> None:
    """Refuse a plot's file before the work, and not after it."""
    if path:
        from bridge.files.atomic import check_output
        from bridge.plots.canvas import check_picture_name

        check_picture_name(path)
        check_output(path, overwrite=arguments.overwrite)
