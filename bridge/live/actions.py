"""All that can be asked of a session, whether from the terminal, the panel, OSC, HTTP or MIDI."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from bridge.live.devices import Devices
from effects.core.errors import InputError, match_name
from effects.core.parameters import Number, Switch
from effects.trainer.settings import Judging
from effects.trainer.targets import Melody


@dataclass(frozen=True)
class ChoosePreset:
    preset: str | int
    """A name, or a place in the set list from 0."""


@dataclass(frozen=True)
class StepPreset:
    steps: int


@dataclass(frozen=True)
class SetParameter:
    """An edit of the document. The value may be text, or a float where a whole number is needed."""

    target: str
    value: Any


@dataclass(frozen=True)
class MoveParameter:
    """As a controller does it: the document stays, and the value lasts until the preset changes."""

    target: str
    value: Any


@dataclass(frozen=True)
class AddEffect:
    name: str
    is_plugin: bool = False


@dataclass(frozen=True)
class RemoveNode:
    id: str


@dataclass(frozen=True)
class MoveNode:
    id: str
    steps: int


@dataclass(frozen=True)
class Learn:
    targets: tuple[str, ...]
    """Each gets the next controller that moves. With none, it stops waiting for one."""


@dataclass(frozen=True)
class Unlearn:
    target: str


@dataclass(frozen=True)
class Undo:
    pass


@dataclass(frozen=True)
class Redo:
    pass


@dataclass(frozen=True)
class Revert:
    pass


@dataclass(frozen=True)
class Save:
    name: str | None = None
    """Of a copy in the user's folder. None saves the preset itself."""
    overwrite: bool = False


@dataclass(frozen=True)
class Reply:
    """To the question that the session shows."""

    yes: bool


@dataclass(frozen=True)
class HoldNotes:
    """A note sounds while any `player` holds it."""

    player: Hashable
    notes: frozenset[int]


@dataclass(frozen=True)
class PlayNote:
    note: int
    velocity: int


@dataclass(frozen=True)
class HoldChord:
    symbol: str
    """It sounds whenever no key is held. Empty is a rest."""


@dataclass(frozen=True)
class SetChords:
    text: str
    """A progression to follow a DAW's song. Empty is none."""


@dataclass(frozen=True)
class Panic:
    pass


@dataclass(frozen=True)
class Record:
    on: bool | None = None
    """None toggles."""


@dataclass(frozen=True)
class Mute:
    on: bool | None = None


@dataclass(frozen=True)
class Bypass:
    on: bool | None = None


@dataclass(frozen=True)
class SetLevel:
    name: str
    """One of `LEVELS`."""
    level_db: float


@dataclass(frozen=True)
class ArrangeSetList:
    names: tuple[str, ...]


@dataclass(frozen=True)
class ChangeDevices:
    devices: Devices


@dataclass(frozen=True)
class PlayTestTone:
    """It passes neither the chain nor the mute."""


@dataclass(frozen=True)
class BeginLesson:
    melody: Melody | None
    judging: Judging | None = None
    """Without it, the settings of the chain's trainer count, or else the usual ones."""
    offset_s: float | None = None
    """How late the singing is, if not by the device's latency."""
    guide: bool = False
    """Sound each target behind the chain, where no effect changes it."""
    take: Path | None = None
    """Where to record the singer."""
    extra_delay_s: float = 0.0
    """What the devices take beyond the latency that they report."""
    trainer_values: Mapping[str, Any] = field(default_factory=dict)
    """For as long as it lasts, these take the place of the preset's."""


@dataclass(frozen=True)
class SingAlong:
    """A lesson in time with a recording. Its take begins where that does."""

    melody: Melody
    backing: Path
    duration_s: float
    take: Path
    extra_delay_s: float = 0.0
    trainer_values: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class EndLesson:
    pass


Edit: TypeAlias = (
    SetParameter | AddEffect | RemoveNode | MoveNode | Unlearn | Undo | Redo | Revert | Save | Reply
)
Keys: TypeAlias = HoldNotes | PlayNote | HoldChord | Panic
Action: TypeAlias = (
    ChoosePreset
    | StepPreset
    | MoveParameter
    | Learn
    | Edit
    | Keys
    | SetChords
    | Record
    | Mute
    | Bypass
    | SetLevel
    | ArrangeSetList
    | ChangeDevices
    | PlayTestTone
    | BeginLesson
    | SingAlong
    | EndLesson
)

BY_NAME: dict[str, Action] = {
    "next": StepPreset(1),
    "previous": StepPreset(-1),
    "panic": Panic(),
    "record": Record(),
    "mute": Mute(),
    "bypass": Bypass(),
    "undo": Undo(),
    "redo": Redo(),
    "revert": Revert(),
    "save": Save(),
}
"""Those that need no value: each is a key of the terminal, a message of the panel and an OSC address."""

SWITCHES: dict[str, type[Record | Mute | Bypass]] = {"record": Record, "mute": Mute, "bypass": Bypass}
LEVELS = {
    "monitor": Number(0, -60, 12, "The monitor's level in dB").named("monitor"),
    "backing": Number(-12, -60, 12, "The backing's level in dB").named("backing"),
    "duck": Number(0, 0, 60, "How many dB the backing drops under the voice").named("duck"),
}


def named(name: str, value: str | None = None) -> Action:
    """An action as it is typed."""
    if name.casefold() == "unmute" and value is None:  # or mute would be suggested, which toggles
        return Mute(False)
    name = match_name(name, [*BY_NAME, "preset", *LEVELS], "action")
    if value is None:
        if name not in BY_NAME:
            example = "a name, or a place in the set list from 0" if name == "preset" else "a number of dB"
            raise InputError(f"{name} needs a value: {example}.")
        return BY_NAME[name]
    if name == "preset":
        return ChoosePreset(int(value) if value.isdecimal() and len(value) < 4 else value)
    if name in LEVELS:
        return SetLevel(name, LEVELS[name].parse(value))
    if name in SWITCHES:
        return SWITCHES[name](Switch(False, "").named(name).parse(value))
    raise InputError(f"{name} takes no value. Leave {value!r} out.")
