"""What audio and MIDI systems this computer has."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field

from bridge.live.backends.jack_client import open_client
from bridge.live.backends.midi_ports import open_scanner, port_names
from bridge.live.backends.portaudio import device_label, import_sounddevice
from effects.core.errors import InputError


@dataclass
class System:
    name: str
    problem: str = ""
    """Why it cannot be used, with the remedy."""
    summary: str = ""
    ports: list[tuple[str, str, str]] = field(default_factory=list)
    """The kind (audio input, audio output or MIDI input), the name, and details."""
    advice: list[str] = field(default_factory=list)

    def count(self, kind: str) -> int:
        return sum(port[0] == kind for port in self.ports)


def survey() -> list[System]:
    """JACK, PortAudio and MIDI, in that order."""
    probes: dict[str, Callable[[System], None]] = {"JACK": _jack, "PortAudio": _portaudio, "MIDI": _midi}
    systems = [System(name) for name in probes]
    with _libraries_silenced():
        for system in systems:
            try:
                probes[system.name](system)
            except InputError as error:
                system.problem = str(error)
    return systems


def _jack(system: System) -> None:
    with closing(open_client("vocalboard-survey")) as client:
        system.summary = f"{client.samplerate} Hz, blocks of {client.blocksize}"
        for port in client.get_ports():
            details = "the system's" if port.is_physical else ""
            if port.is_audio:
                system.ports.append(("audio input" if port.is_output else "audio output", port.name, details))
            elif port.is_midi and port.is_output:
                system.ports.append(("MIDI input", port.name, details))
        if not client.realtime:
            system.advice.append(
                "it runs without real-time priority, so expect dropouts. Start jackd with -R."
            )
        if client.blocksize > 512:
            system.advice.append(f"blocks of {client.blocksize} feel late. Play with --block 128 or 256.")


def _portaudio(system: System) -> None:
    library = import_sounddevice()
    for direction, default in zip(("input", "output"), library.default.device, strict=True):
        for device in library.query_devices():
            if channels := device[f"max_{direction}_channels"]:
                details = f"{channels} channels, {device['default_samplerate']:g} Hz"
                details += ", the default" if device["index"] == default else ""
                system.ports.append((f"audio {direction}", device_label(library, device), details))
    system.summary = f"{system.count('audio input')} inputs, {system.count('audio output')} outputs"


def _midi(system: System) -> None:
    system.ports = [("MIDI input", name, "") for name in port_names(open_scanner()) if name]
    system.summary = f"{len(system.ports)} inputs"


@contextmanager
def _libraries_silenced() -> Iterator[None]:
    """ALSA and JACK write pages of complaints straight to the descriptor."""
    sys.stderr.flush()
    kept, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(nowhere, 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
        os.close(nowhere)
