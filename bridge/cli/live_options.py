"""The options of every command that plays live."""

from __future__ import annotations

import os
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from bridge.cli import options
from bridge.cli.paths import one_file, typed_path

if TYPE_CHECKING:
    from bridge.live.devices import Devices


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("devices (a part of a name is enough)").add_argument
    add(
        "--backend",
        choices=("auto", "portaudio", "jack", "asio"),
        default="auto",
        help="auto is JACK if it runs; asio is for Windows",
    )
    add("--input", metavar="NAME", help="the audio input")
    add("--input-channel", type=_channels, default=(), metavar="N[,N]", help="which of its channels, from 1")
    add("--input-file", type=one_file, metavar="FILE", help="loop this file in place of the input")
    add("--output", action="append", metavar="NAME", help="the audio output; repeat it to play on several")
    add("--virtual-mic", action="store_true", help="play into a microphone that OBS or Discord can choose")
    add("--monitor", metavar="NAME", help="also play to these headphones; `default` is the system's output")
    add("--monitor-db", type=within(float, -60, 12), default=0, metavar="DB", help="their level (default: 0)")
    add("--midi-in", metavar="NAME", help="the MIDI input (default: all of them)")
    add("--rate", type=within(int, 8000, 384000), metavar="HZ", help="default: the device's own")
    add("--block", type=within(int, 16, 8192), metavar="N", help="frames a block (default: 256, or JACK's)")
    add("--no-connect", action="store_true", help="connect only to ports that are named")

    add = parser.add_argument_group("music behind the voice").add_argument
    add("--backing", type=one_file, metavar="FILE", help="loop this file, mixed in after the chain")
    add(
        "--backing-db",
        type=within(float, -60, 12),
        default=-12,
        metavar="DB",
        help="its level (default: -12)",
    )
    add(
        "--duck",
        nargs="?",
        const=10,
        default=0,
        type=within(float, 0, 60),
        metavar="DB",
        help="turn it down while you speak (by 10 dB)",
    )

    add = parser.add_argument_group("remote control").add_argument
    add(
        "--bind",
        action="append",
        default=[],
        metavar="ACTION=BUTTON",
        help="let a MIDI note or controller call an action, as in mute=cc20 or next=C2; may be repeated",
    )
    add(
        "--http",
        type=within(int, 0, 65535),
        metavar="PORT",
        help="for `send` and a Stream Deck (default: 8766)",
    )
    add(
        "--web",
        nargs="?",
        const=8765,
        type=within(int, 0, 65535),
        metavar="PORT",
        help="serve the panel (port 8765)",
    )
    add(
        "--web-host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="on this interface (default: this computer only)",
    )
    add("--osc", type=within(int, 0, 65535), metavar="PORT", help="listen for OSC")
    add(
        "--osc-host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="on this interface (default: this computer only)",
    )
    add("--osc-send", type=_host_and_port, metavar="[HOST:]PORT", help="send meters and readings there")

    add = parser.add_argument_group("recording").add_argument
    add("--record", type=typed_path, metavar="FILE", help="save the output")
    add("--record-dry", type=typed_path, metavar="FILE", help="save the input")
    add("--record-midi", type=typed_path, metavar="FILE.mid", help="save the MIDI")
    add("--stats", type=typed_path, metavar="FILE.json", help="save load, dropouts and latency at the end")
    add("--duration", type=within(float, 0, 1e7), metavar="S", help="stop after this many seconds")
    options.add_overwrite_option(parser)


def input_file(arguments: Namespace) -> Path | None:
    return arguments.input_file or _file_named_as_input(arguments)


def side_chain_source(text: str) -> Path | tuple[int, ...] | str:
    """Channels of the input, a file, or else a part of a JACK port's name."""
    from bridge.files.formats import has_audio_extension, is_video_name

    if re.fullmatch(r"[-\d,\s]*", text):
        if len(channels := _channels(text)) > 2:
            raise ArgumentTypeError(f"must be one channel or a pair, as in 2 or 3,4, not {text}")
        return channels
    path = typed_path(text)
    is_file = os.path.isfile(path) or has_audio_extension(path) or is_video_name(path)  # noqa: PTH113 (may raise)
    return one_file(text) if is_file else text


def devices_from(arguments: Namespace) -> Devices:
    from bridge.live.devices import Devices

    further_outputs: list[str] = [*(arguments.output or ())]
    output = further_outputs.pop(0) if further_outputs and not arguments.virtual_mic else None
    side_chain = getattr(arguments, "side_chain", None)
    return Devices(
        backend=arguments.backend,
        input=None if _file_named_as_input(arguments) else arguments.input,
        output=output,
        further_outputs=tuple(further_outputs),
        virtual_mic=arguments.virtual_mic,
        monitor=arguments.monitor,
        midi_in=arguments.midi_in,
        input_channels=arguments.input_channel,
        sample_rate=arguments.rate,
        block_frames=arguments.block,
        connect=not arguments.no_connect,
        sync=getattr(arguments, "sync", None),
        side_chain_channels=side_chain if isinstance(side_chain, tuple) else (),
        side_chain_port=side_chain if isinstance(side_chain, str) else None,
    )


def within(kind: Callable[[str], float], low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= kind(text) <= high:
            raise ArgumentTypeError(f"must be from {low:g} to {high:g}, not {text}")
        return kind(text)

    return number


def _file_named_as_input(arguments: Namespace) -> Path | None:
    return Path(arguments.input) if arguments.input and Path(arguments.input).is_file() else None


def _channels(text: str) -> tuple[int, ...]:
    words = [word.strip() for word in text.split(",")]
    if not all(word.isdecimal() and int(word) >= 1 for word in words):
        raise ArgumentTypeError(f"must be channel numbers from 1, as in 2 or 1,2, not {text}")
    return tuple(map(int, words))


def _host_and_port(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    return host or "127.0.0.1", int(within(int, 1, 65535)(port))
