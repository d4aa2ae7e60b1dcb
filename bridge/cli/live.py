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
        "--sync",
        choices=("jack", "midi"),
        help="chords and note values follow JACK's transport, or MIDI clock",
    )
    options.add_carrier_option(parser)
    parser.add_argument(
        "--side-chain",
        type=live_options.side_chain_source,
        metavar="N[,N]|PORT|FILE",
        help="what a ducker or a plug-in listens to: channels of the input, a JACK port or a file",
    )


def run(arguments: Namespace) -> None:
    from bridge.cli.live_loop import Performance
    from bridge.live.actions import Learn
    from bridge.live.messages import FollowSong
    from bridge.live.session.set_list import SetList
    from bridge.live.session.stand_ins import StandIns
    from bridge.render.music import MusicOptions
    from effects.core.errors import InputError

    if arguments.midi_in and not arguments.midi and Path(arguments.midi_in).is_file():
        arguments.midi, arguments.midi_in = Path(arguments.midi_in), None
    given = MusicOptions(arguments.midi, arguments.chords, arguments.song, arguments.bpm, arguments.key)
    audio = live_options.input_file(arguments)
    song, messages = given.read(arguments.backing or audio)
    warn(song.warnings)
    if arguments.sync and arguments.midi:
        raise InputError("a MIDI file cannot follow --sync. Play it from the DAW, or give --chords.")
    if arguments.sync and arguments.backing:
        warn(["--backing does not follow --sync, so the chords will not be in time with it."])
    followed = FollowSong(song, loops=given.follows_a_recording)
    side_chain = arguments.side_chain if isinstance(arguments.side_chain, Path) else None
    midi = messages.copy if messages else None
    stand_ins = StandIns(audio, arguments.carrier, midi, followed, side_chain=side_chain)
    set_list = SetList(arguments.preset, arguments.settings, typed_chords=bool(arguments.chords))
    inputs = [*filter(None, (audio, arguments.carrier, side_chain)), *given.files]
    performance = Performance(arguments, set_list, stand_ins, inputs)
    performance.session.request(Learn(tuple(arguments.learn)))
    performance.run()
