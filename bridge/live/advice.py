"""Remedies in the words of the system that this runs on."""

import sys
from typing import NamedTuple


class Advice(NamedTuple):
    install_portaudio: str
    install_jack: str
    start_jack: str
    start_midi: str
    allow_microphone: str
    free_device: str
    against_dropouts: str
    restart_audio: str


_REINSTALL = "It comes with sounddevice: run `pip install --force-reinstall sounddevice`."
_JACK_IS_OPTIONAL = "Playing does not need it: leave --backend out."
_PLUG_IN_AGAIN = "Plug the device in again, or restart the computer."

_WINDOWS = Advice(
    install_portaudio=_REINSTALL,
    install_jack=_JACK_IS_OPTIONAL,
    start_jack=_JACK_IS_OPTIONAL,
    start_midi="Restart the Windows Audio service, or the computer.",
    allow_microphone="Unmute it, and let desktop apps use it in Settings > Privacy & security > Microphone.",
    free_device=(
        "Close any program that holds the device, such as a DAW, and let desktop apps use the microphone in "
        "Settings > Privacy & security."
    ),
    against_dropouts="Close other programs, plug the charger in, or try your interface's --backend asio.",
    restart_audio=_PLUG_IN_AGAIN,
)
_MACOS = Advice(
    install_portaudio=_REINSTALL,
    install_jack=_JACK_IS_OPTIONAL,
    start_jack=_JACK_IS_OPTIONAL,
    start_midi="Open Audio MIDI Setup, and rescan in its MIDI Studio window.",
    allow_microphone=(
        "Allow your terminal in System Settings > Privacy & Security > Microphone, and start it again."
    ),
    free_device="Close any program that holds the device, and check it in Audio MIDI Setup.",
    against_dropouts="Close other programs, turn Low Power Mode off, and avoid Bluetooth.",
    restart_audio=_PLUG_IN_AGAIN,
)
_LINUX = Advice(
    install_portaudio=(
        "Install it (Debian and Ubuntu: `sudo apt install libportaudio2`; Fedora and Arch: the package "
        "portaudio), or start JACK."
    ),
    install_jack=(
        "Install it (Debian and Ubuntu: `sudo apt install pipewire-jack` or jackd2), "
        "or use --backend portaudio."
    ),
    start_jack="Start one (with PipeWire, put `pw-jack` before this command), or use --backend portaudio.",
    start_midi="Run `sudo modprobe snd-seq`, or start JACK.",
    allow_microphone="Unmute it in the sound settings, or choose another there.",
    free_device="Close any program that holds the device, or play through the sound server: --output pulse.",
    against_dropouts="Close other programs, and let `vocalboard doctor` check the real-time priority.",
    restart_audio="Restart JACK, PipeWire or PulseAudio, or plug the device in again.",
)


def advice() -> Advice:
    return {"win32": _WINDOWS, "darwin": _MACOS}.get(sys.platform, _LINUX)


def no_answer() -> str:
    """For a driver or a sound server that hangs."""
    return f"the audio system did not answer. {advice().restart_audio}"
