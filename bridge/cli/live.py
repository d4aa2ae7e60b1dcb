"""Play a preset live, from a microphone and a MIDI keyboard."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bridge.cli import live_options, options
from bridge.cli.console import warn


def add_arguments(parser: ArgumentParser) -> None:
    options.add_preset_options(parser, set_list=True)
    parser.add_argument(
        "--learn",
        action="append",
        default=[],
        metavar="ID.PARAM",
        help="give this parameter to the next controller that moves; may be repeated",
    )
    live_options.add_arguments(parser)
    options.add_note_options(parser)
    parser.add_argument(
        "--sync", choices=("jack", "midi"), help="--chords follow JACK's transport, or MIDI clock"
    )
    options.add_carrier_option(parser)


def run(arguments: Namespace) -> None:
    from bridge.cli.live_loop import Performance
    from bridge.files.midi import read_midi
    from bridge.live.actions import Learn
    from bridge.live.session.set_list import SetList
    from bridge.live.session.stand_ins import StandIns
    from effects.core.errors import InputError
    from effects.music.progression import Progression

    if arguments.midi_in and not arguments.midi and Path(arguments.midi_in).is_file():
        arguments.midi, arguments.midi_in = Path(arguments.midi_in), None
    bpm = options.bpm_from(arguments)
    chords = None if arguments.chords is None else Progression(arguments.chords, bpm)
    warn(chords.warnings if chords else ())
    if arguments.sync and not chords:
        raise InputError('--sync needs chords to play. Add --chords "C Am F G".')
    midi = (
        read_midi(arguments.midi).copy
        if arguments.midi
        else chords.messages
        if chords and not arguments.sync
        else None
    )
    stand_ins = StandIns(
        live_options.input_file(arguments), arguments.carrier, midi, chords if arguments.sync else None
    )
    set_list = SetList(arguments.preset, arguments.settings, typed_chords=bool(arguments.chords))
    inputs = [path for path in (stand_ins.audio, arguments.carrier, arguments.midi) if path]
    performance = Performance(arguments, set_list, stand_ins, inputs)
    performance.session.request(Learn(tuple(arguments.learn)))
    performance.run()
