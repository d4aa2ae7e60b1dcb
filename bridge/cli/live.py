"""Play a preset live, from a microphone and a MIDI keyboard."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bridge.cli import live_options, options


def add_arguments(parser: ArgumentParser) -> None:
    options.add_preset_options(parser, set_list=True)
    parser.add_argument(
        "--learn", action="append", default=[], metavar="ID.PARAM",
        help="give this parameter to the next controller that moves; may be repeated",
    )  # fmt: skip
    live_options.add_arguments(parser)
    options.add_note_options(parser)
    options.add_carrier_option(parser)


def run(arguments: Namespace) -> None:
    from bridge.cli.live_loop import Performance
    from bridge.live.feeder import StandIns
    from bridge.live.set_list import SetList

    if arguments.midi_in and not arguments.midi and Path(arguments.midi_in).is_file():
        arguments.midi, arguments.midi_in = Path(arguments.midi_in), None
    options.midi_from(arguments)  # finds mistakes before anything starts
    midi = (lambda: options.midi_from(arguments)) if arguments.midi or arguments.chords else None
    stand_ins = StandIns(live_options.input_file(arguments), arguments.carrier, midi)
    set_list = SetList(arguments.preset, arguments.settings, typed_chords=bool(arguments.chords))
    inputs = [path for path in (stand_ins.audio, arguments.carrier, arguments.midi) if path]
    Performance(arguments, set_list, stand_ins, inputs, arguments.learn).run()
