"""What the session and the engine tell each other: commands one way, and reports the other."""

import math
import pickle
from dataclasses import dataclass, field
from typing import IO, Any, Literal, NamedTuple, TypeAlias

from bridge.live.actions import LEVELS
from bridge.live.bindings import Button
from bridge.live.devices import Devices, FoundOutput
from bridge.presets.plan import Plan, Target
from effects.core.audio import Audio
from effects.core.errors import InputError
from effects.core.events import Event
from effects.music.song_map import SongMap


class StreamFormat(NamedTuple):
    backend: str
    sample_rate: int
    input_channels: int
    output_channels: int
    chain_latency_frames: int


# Commands


class Play(NamedTuple):
    """Make the chain match this plan. It includes every `Play` and `SetValue` before it."""

    revision: int
    visit: int
    """Counts the changes of preset. Within one visit, nodes that did not change play on."""
    name: str
    plan: Plan
    disabled: frozenset[str] = frozenset()
    """The ids of effects that must not be loaded."""


class SetValue(NamedTuple):
    """The short path, for a checked value of a parameter that may move while playing."""

    revision: int
    target: Target
    value: Any


class SendMidi(NamedTuple):
    events: list[Event]


class AwaitController(NamedTuple):
    """Report the next of these controllers or macros that moves."""

    numbers: frozenset[int]


class SetRecording(NamedTuple):
    on: bool


class SetMixer(NamedTuple):
    """What lies around the chain, and so outlasts a change of preset."""

    is_muted: bool = False
    is_bypassed: bool = False
    monitor_db: float = LEVELS["monitor"].default
    backing_db: float = LEVELS["backing"].default
    duck_db: float = LEVELS["duck"].default


class StandInBlock(NamedTuple):
    """The next stretch of the files that stand in for the inputs and the keyboard, and of the backing."""

    frames: int
    audio: Audio | None
    carrier: Audio | None
    backing: Audio | None
    events: list[Event]
    side_chain: Audio | None = None


class SoundTone(NamedTuple):
    """A guide or a test, behind the chain."""

    frequency_hz: float | None
    """None ends it."""
    duration_s: float = math.inf


class SongBlock(NamedTuple):
    """The next stretch of a song to sing along to. The first starts it."""

    block: StandInBlock | None
    """Its backing, and its targets as keys. None ends it."""


class FollowSong(NamedTuple):
    """Play this song's chords, and follow its key and, unless a transport gives that, its tempo."""

    song: SongMap
    start_s: float = 0.0
    """How far into it to begin."""
    loops: bool = False
    """Whether it begins again at its end, as a recording does that is played live."""
    ignores_transport: bool = False
    """For a DAW that has none, such as pedalboard."""


EngineCommand: TypeAlias = (
    Play
    | FollowSong
    | SetValue
    | SendMidi
    | AwaitController
    | SetRecording
    | SetMixer
    | StandInBlock
    | SoundTone
    | SongBlock
)


class Open(NamedTuple):
    """The first command to an engine on a device. It is answered with a `StreamFormat` or an `InputError`."""

    devices: Devices
    play: Play
    set_list: tuple[Play, ...]
    """Each is rehearsed, so that the device has channels for all and nothing is left to load."""
    file_channels: int = 0
    """Channels of the file that stands in for the input; 0 when there is none."""
    carrier_channels: int = 0
    side_chain_file_channels: int = 0
    has_stand_ins: bool = False
    mixer: SetMixer = SetMixer()
    """Here, so that a muted voice is not heard for even one block."""
    buttons: frozenset[Button] = frozenset()
    """They are reported, and not played."""
    reopening: bool = False
    """After a loss, neither a missing keyboard nor an effect that fails may keep the sound away."""


class Start(NamedTuple):
    pass


class Poll(NamedTuple):
    """Answered with a `Status`."""

    with_values: bool


class Stop(NamedTuple):
    pass


class Checkpoint(NamedTuple):
    """All that the DAW had asked for by this serial has been sent before it."""

    serial: int


DawCommand: TypeAlias = Checkpoint | FollowSong
Command: TypeAlias = EngineCommand | DawCommand | Start | Poll | Stop


# Reports


class Notice(NamedTuple):
    kind: Literal["note", "warning"]
    text: str


ALL_START_AGAIN = "Effects that were bypassed are tried again."


class Refused(NamedTuple):
    """A `Play` could not be built. The chain before it plays on."""

    revision: int
    reason: str


class ProgramChange(NamedTuple):
    number: int


class ControllerMoved(NamedTuple):
    number: int


class ButtonMoved(NamedTuple):
    event: Event


class Connected(NamedTuple):
    """All that `Devices.links` should be after a crash."""

    links: tuple[tuple[str, str], ...]


class DeviceLost(NamedTuple):
    reason: str


Report: TypeAlias = (
    Notice
    | StreamFormat
    | Refused
    | ProgramChange
    | ControllerMoved
    | ButtonMoved
    | Connected
    | FoundOutput
    | DeviceLost
)


class RecordedBlock(NamedTuple):
    start_frame: int
    dry: Audio
    output: Audio
    events: list[Event]


class EffectWarnings(NamedTuple):
    """What the effects warned of when they were last asked, and the frames that they had played by then."""

    texts: tuple[str, ...] = ()
    start_frame: int = 0
    """Where they last started afresh."""
    end_frame: int = 0


@dataclass
class Status:
    """Peaks, loads, recorded blocks and reports are those since the poll before."""

    revision: int = -1
    """Of the newest `Play` or `SetValue` that is being heard."""
    frames: int = 0
    blocks: int = 0
    is_waiting: bool = False
    """Whether a DAW has sent no block, or has time for a slow one. Then it is no fault if none ends."""
    xruns: int = 0
    block_frames: int = 0
    load: float = 0.0
    loads: dict[int, int] = field(default_factory=dict)
    """How many callbacks took each number of thousandths of their block's time."""
    callback_loads: dict[int, int] = field(default_factory=dict)
    """Without the wait before the callback."""
    chain_latency_frames: int = 0
    device_latency_frames: int = 0
    input_peak: float = 0.0
    output_peak: float = 0.0
    limited: bool = False
    stand_in_frames: int = 0
    song_start_frame: int | None = None
    """Where the song that plays began. It moves if the song has to wait for the session."""
    route: str = ""
    readings: dict[str, dict[str, Any]] = field(default_factory=dict)
    values: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Every parameter by node, if the poll asked for them."""
    controlled: dict[Target, Any] = field(default_factory=dict)
    """The values that controllers have moved."""
    warnings: EffectWarnings = field(default_factory=EffectWarnings)
    recorded: list[RecordedBlock] = field(default_factory=list)
    reports: list[Report] = field(default_factory=list)


Answer: TypeAlias = StreamFormat | Status | Notice | InputError


def send(pipe: IO[bytes], message: Open | Command | Answer) -> None:
    """The pipes join a parent and its own child, so nothing foreign is ever unpickled."""
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """The next message, or None once the other side is gone."""
    try:
        return pickle.load(pipe)
    except (EOFError, OSError, pickle.UnpicklingError):
        return None
