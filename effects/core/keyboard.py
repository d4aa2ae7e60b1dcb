"""What a MIDI keyboard is doing: keys, pedal and pitch bend, channel by channel."""

from dataclasses import dataclass, field
from typing import TypeAlias

from effects.core.events import CONTROL_CHANGE, NOTE_OFF, NOTE_ON, PITCH_BEND, Event

DRUM_CHANNEL = 10
SUSTAIN_PEDAL = 64
ALL_SOUND_OFF = 120
RESET_CONTROLLERS = 121
ALL_NOTES_OFF = 123

_DATA_ENTRY, _DATA_ENTRY_FINE = 6, 38
_NRPN_FINE, _NRPN, _RPN_FINE, _RPN = 98, 99, 100, 101
_BEND_RANGE_RPN = [0, 0]
_NO_RPN = (127, 127)

FREE_CONTROLLERS = frozenset(range(ALL_SOUND_OFF)) - {0, 32, _DATA_ENTRY, _DATA_ENTRY_FINE, *range(96, 102)}
"""Those that are knobs, wheels and pedals, and not bank select or part of an RPN."""

Key: TypeAlias = tuple[int, int]
"""Channel (1 to 16) and note."""


def listens_to(channel: int, wanted_channel: int) -> bool:
    """The channel filter: one channel, or with 0 all but the drums."""
    return channel == wanted_channel if wanted_channel else channel != DRUM_CHANNEL


@dataclass
class _Channel:
    pedal: bool = False
    bend_offset: int = 0
    bend_range_semitones: float | None = None
    rpn: list[int] = field(default_factory=lambda: list(_NO_RPN))


class Keyboard:
    """Follows events, and keeps `notes`: what should sound, oldest first, with its velocity."""

    def __init__(self) -> None:
        self.notes: dict[Key, int] = {}
        self._down: set[Key] = set()
        self._latch = False
        self._channels = {number: _Channel() for number in range(1, 17)}

    def set_latch(self, latch: bool) -> None:
        """While latched, notes stay until a new chord is begun with all keys up."""
        self._latch = latch
        self._drop_released()

    def bend_semitones(self, channel: int, default_range_semitones: float) -> float:
        state = self._channels[channel]
        given = state.bend_range_semitones
        bend = state.bend_offset / (8191 if state.bend_offset > 0 else 8192)
        return bend * (default_range_semitones if given is None else given)

    def handle(self, event: Event) -> None:
        key = (event.channel, event.data1)
        if event.kind == NOTE_ON and event.data2:
            if self._latch and not self._down and not self._channels[event.channel].pedal:
                self.notes.clear()
            self._down.add(key)
            self.notes.pop(key, None)
            self.notes[key] = event.data2
        elif event.kind in (NOTE_ON, NOTE_OFF):
            self._down.discard(key)
            self._drop_released()
        elif event.kind == PITCH_BEND:
            self._channels[event.channel].bend_offset = (event.data2 << 7 | event.data1) - 8192
        elif event.kind == CONTROL_CHANGE:
            self._control(event.channel, event.data1, event.data2)

    def silence(self, channel: int) -> None:
        """End the channel's notes, whether held by key, pedal or latch."""
        self._down = {key for key in self._down if key[0] != channel}
        self.notes = {key: velocity for key, velocity in self.notes.items() if key[0] != channel}

    @staticmethod
    def releasing_events(frame: int) -> list[Event]:
        """Events that end every note, lift the pedals and centre the bends."""
        return [
            Event(frame, CONTROL_CHANGE + channel, controller, 0)
            for channel in range(16)
            for controller in (RESET_CONTROLLERS, ALL_SOUND_OFF)
        ]

    def restoring_events(self) -> list[Event]:
        """Events that bring a fresh keyboard to this one's state."""
        events = []
        for number, state in self._channels.items():
            moves = [(SUSTAIN_PEDAL, 127)] if state.pedal else []
            if state.bend_range_semitones is not None:
                coarse, fine = divmod(round(state.bend_range_semitones * 128), 128)
                moves += [(_RPN, 0), (_RPN_FINE, 0), (_DATA_ENTRY, coarse), (_DATA_ENTRY_FINE, fine)]
            events += [Event(0, CONTROL_CHANGE + number - 1, *move) for move in moves]
            if state.bend_offset:
                events.append(Event(0, PITCH_BEND + number - 1, *divmod(state.bend_offset + 8192, 128)[::-1]))
        events += [
            Event(0, NOTE_ON + channel - 1, note, velocity)
            for (channel, note), velocity in self.notes.items()
        ]
        return events + [
            Event(0, NOTE_OFF + channel - 1, note) for channel, note in self.notes.keys() - self._down
        ]

    def _control(self, channel: int, controller: int, value: int) -> None:
        state = self._channels[channel]
        if controller == SUSTAIN_PEDAL:
            state.pedal = value >= 64
            self._drop_released()
        elif controller == RESET_CONTROLLERS:
            self._channels[channel] = _Channel(bend_range_semitones=state.bend_range_semitones)
            self._drop_released()
        elif controller == ALL_SOUND_OFF or controller >= ALL_NOTES_OFF:  # mode changes end notes too
            self.silence(channel)
        elif controller in (_RPN, _RPN_FINE):
            state.rpn[controller == _RPN_FINE] = value
        elif controller in (_NRPN, _NRPN_FINE):
            state.rpn = list(_NO_RPN)
        elif controller == _DATA_ENTRY and state.rpn == _BEND_RANGE_RPN:
            state.bend_range_semitones = value
        elif controller == _DATA_ENTRY_FINE and state.rpn == _BEND_RANGE_RPN:
            state.bend_range_semitones = int(state.bend_range_semitones or 0) + value / 128

    def _drop_released(self) -> None:
        if not self._latch:
            self.notes = {
                key: velocity
                for key, velocity in self.notes.items()
                if key in self._down or self._channels[key[0]].pedal
            }
