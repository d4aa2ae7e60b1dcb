"""The options of every command that plays live."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from bridge.cli import options

if TYPE_CHECKING:
    from bridge.live.messages import Devices


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("devices (a part of a name is enough)").add_argument
    add("--backend", choices=("auto", "portaudio", "jack"), default="auto", help="auto is JACK if it runs")
    add("--input", metavar="NAME", help="the audio input")
    add("--input-channel", type=_channels, default=(), metavar="N[,N]", help="which of its channels, from 1")
    add("--input-file", type=Path, metavar="FILE", help="loop this file in place of the input")
    add("--output", metavar="NAME", help="the audio output")
    add("--midi-in", metavar="NAME", help="the MIDI input (default: all of them)")
    add("--rate", type=_within(int, 8000, 384000), metavar="HZ", help="default: the device's own")
    add("--block", type=_within(int, 16, 8192), metavar="N", help="frames a block (default: 256, or JACK's)")
    add("--no-connect", action="store_true", help="connect only to ports that are named")

    add = parser.add_argument_group("remote control").add_argument
    add(
        "--web",
        nargs="?",
        const=8765,
        type=_within(int, 0, 65535),
        metavar="PORT",
        help="serve the panel (port 8765)",
    )
    add(
        "--web-host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="on this interface (default: this computer only)",
    )
    add("--osc", type=_within(int, 0, 65535), metavar="PORT", help="listen for OSC")
    add(
        "--osc-host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="on this interface (default: this computer only)",
    )
    add("--osc-send", type=_host_and_port, metavar="[HOST:]PORT", help="send meters and readings there")

    add = parser.add_argument_group("recording").add_argument
    add("--record", type=Path, metavar="FILE", help="save the output")
    add("--record-dry", type=Path, metavar="FILE", help="save the input")
    add("--record-midi", type=Path, metavar="FILE.mid", help="save the MIDI")
    add("--stats", type=Path, metavar="FILE.json", help="save load, dropouts and latency at the end")
    add("--duration", type=_within(float, 0, 1e7), metavar="S", help="stop after this many seconds")
    options.add_overwrite_option(parser)


def input_file(arguments: Namespace) -> Path | None:
    """`--input` may name a file too."""
    named = Path(arguments.input) if arguments.input and Path(arguments.input).is_file() else None
    return arguments.input_file or named


def devices_from(arguments: Namespace) -> Devices:
    from bridge.live.messages import Devices

    return Devices(
        backend=arguments.backend,
        input=None if input_file(arguments) else arguments.input,
        output=arguments.output,
        midi_in=arguments.midi_in,
        input_channels=arguments.input_channel,
        sample_rate=arguments.rate,
        block_frames=arguments.block,
        connect=not arguments.no_connect,
        sync=getattr(arguments, "sync", None),
    )


def _within(kind: Callable[[str], float], low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= kind(text) <= high:
            raise ArgumentTypeError(f"must be from {low:g} to {high:g}, not {text}")
        return kind(text)

    return number


def _channels(text: str) -> tuple[int, ...]:
    words = [word.strip() for word in text.split(",")]
    if not all(word.isdecimal() and int(word) >= 1 for word in words):
        raise ArgumentTypeError(f"must be channel numbers from 1, as in 2 or 1,2, not {text}")
    return tuple(map(int, words))


def _host_and_port(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    return host or "127.0.0.1", int(_within(int, 1, 65535)(port))
