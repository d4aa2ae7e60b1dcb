"""What the session and the engine process tell each other."""

import pickle
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple

from effects.core.audio import Audio
from effects.core.events import Event
from effects.core.progression import Progression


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
    """jack or midi: the transport that `Setup.synced` follows."""


@dataclass(frozen=True)
class Patch:
    """A preset, ready to be built."""

    name: str
    path: Path
    document: dict[str, Any]
    settings: tuple[str, ...] = ()
    """Each is ID.PARAMETER=VALUE. One that names an id which this preset lacks is passed over."""
    typed_chords: bool = False


@dataclass(frozen=True)
class Setup:
    """The engine's first message."""

    devices: Devices
    patch: Patch
    set_list: tuple[Patch, ...]
    file_channels: int = 0
    """Channels of the file that stands in for the input; 0 when there is none."""
    carrier_channels: int = 0
    fed: bool = False
    """Whether a `Feed` comes for every frame."""
    recording: bool = False
    synced: Progression | None = None
    reopening: bool = False
    """After a loss, a missing keyboard must not keep the sound away."""


@dataclass(frozen=True)
class Format:
    """What the engine opened."""

    backend: str
    sample_rate: int
    input_channels: int
    output_channels: int
    chain_latency_frames: int


class Feed(NamedTuple):
    """The next stretch of whatever files stand in for: input, carrier and keyboard."""

    frames: int
    audio: Audio | None
    carrier: Audio | None
    events: list[Event]


class Tap(NamedTuple):
    """A stretch of the stream, to be recorded."""

    start_frame: int
    dry: Audio
    output: Audio
    events: list[Event]


class News(NamedTuple):
    """Something that happened in the engine."""

    kind: str
    """note, warning or compiling for the user; the others are cases in `Session._hear`."""
    detail: Any


@dataclass
class Status:
    """The engine's answer to a poll. Peaks, taps and news are those since the poll before."""

    frames: int = 0
    blocks: int = 0
    xruns: int = 0
    block_frames: int = 0
    load: float = 0.0
    loads: dict[int, int] = field(default_factory=dict)
    """How many callbacks took each number of thousandths of their block's time."""
    chain_latency_frames: int = 0
    device_latency_frames: int = 0
    input_peak: float = 0.0
    output_peak: float = 0.0
    limited: bool = False
    fed_frames: int = 0
    route: str = ""
    readings: dict[str, Any] = field(default_factory=dict)
    taps: list[Tap] = field(default_factory=list)
    news: list[News] = field(default_factory=list)
    values: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Every parameter by node, if the poll asked for them."""

    @property
    def chord(self) -> str:
        return str(next(filter(None, (each.get("chord") for each in self.readings.values())), ""))


def send(pipe: IO[bytes], message: object) -> None:
    """The pipes join a parent and its own child, so nothing foreign is ever unpickled."""
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """The next message, or None once the other side is gone."""
    try:
        return pickle.load(pipe)
    except (EOFError, OSError, pickle.UnpicklingError):
        return None
