"""The devices to play on."""

from dataclasses import dataclass

from effects.core.errors import InputError

DAW = "daw"
"""The back end of the plug-in, whose devices are its host's affair."""

OPENING_TIME_S = 30.0
"""How long the audio system may take to answer."""


class DeviceBusyError(InputError):
    """A device did not open, for a reason that may pass."""


@dataclass(frozen=True)
class FoundOutput:
    """What the name of a monitor or a further output stood for. From then on no other will do, as the
    default would be the speakers once the headphones are unplugged.
    """

    name: str
    """As the user gave it."""
    labels: tuple[str, ...]
    """Its own: a PortAudio device's, or those of its JACK ports."""
    others: frozenset[str] = frozenset()
    """The labels of the devices that were there beside it."""


@dataclass(frozen=True)
class Devices:
    """The devices that the user asked for. Names are parts of names; None is the system's choice."""

    backend: str = "auto"
    input: str | None = None
    output: str | None = None
    midi_in: str | None = None
    input_channels: tuple[int, ...] = ()
    """Counted from 1. Empty leaves it to the presets."""
    sample_rate: int | None = None
    block_frames: int | None = None
    connect: bool = True
    sync: str | None = None
    """jack or midi: the transport that the clock follows."""
    further_outputs: tuple[str, ...] = ()
    """Each plays what `output` does."""
    monitor: str | None = None
    """An output for headphones, whose troubles are its own."""
    virtual_mic: bool = False
    """The output is then the virtual microphone, or a cable driver."""
    real_microphone: str = ""
    """The sound server's default input from before there was a virtual one."""
    links: tuple[tuple[str, str], ...] = ()
    """JACK connections to make again, such as those that a DAW made to an engine that crashed."""
    found_outputs: tuple[FoundOutput, ...] = ()
    """By earlier engines."""
    side_chain_channels: tuple[int, ...] = ()
    """Of the input, counted from 1."""
    side_chain_port: str | None = None
    """In their place, on JACK."""

    def found_output(self, name: str) -> FoundOutput | None:
        return next((found for found in self.found_outputs if found.name == name), None)
