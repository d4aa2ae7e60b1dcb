"""Options that several commands share."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bridge.chain.chain import Chain


def add_preset_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-p", "--preset", required=True, help="a factory preset, one of yours, or a TOML file"
    )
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


def add_overwrite_option(parser: ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace output that exists")


def setting_list(chain: Chain, arguments: Namespace) -> list[str]:
    """The --set options, after those that make vocoders play --chords as they are written."""
    from effects import Vocoder

    vocoders = [name for name, node in chain.nodes_by_id().items() if isinstance(node.effect, Vocoder)]
    for_chords = [f"{name}.{each}" for name in vocoders for each in ("keys=notes", "midi_channel=0")]
    return [*(for_chords if arguments.chords else []), *arguments.settings]


def chain_from(arguments: Namespace) -> Chain:
    from bridge.presets.load import apply_setting, load_preset

    chain = load_preset(arguments.preset)
    for setting in setting_list(chain, arguments):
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
