"""What a MIDI keyboard is doing, channel by channel, as MIDI 1.0 and MPE have it."""

from dataclasses import dataclass, field
from typing import TypeAlias

from effects.core.events import CONTROL_CHANGE, NOTE_OFF, NOTE_ON, PITCH_BEND, Event
from effects.core.standing_chord import StandingChord
from effects.core.zones import MEMBER_BEND_SEMITONES, Zones

DRUM_CHANNEL = 10
VOLUME, EXPRESSION = 7, 11
SUSTAIN_PEDAL, SOSTENUTO_PEDAL = 64, 66
ALL_SOUND_OFF = 120
RESET_CONTROLLERS = 121
ALL_NOTES_OFF = 123

_DATA_ENTRY, _DATA_ENTRY_FINE = 6, 38
_NRPN_FINE, _NRPN, _RPN_FINE, _RPN = 98, 99, 100, 101
# Registered parameters, by the 14 bits that select each.
_BEND_RANGE, _FINE_TUNING, _COARSE_TUNING, _MPE_ZONE, _NO_RPN = 0, 1, 2, 6, 0x3FFF
_CENTRE = 8192
_USUAL_VOLUME = 100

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
    sostenuto: bool = False
    bend_offset: int = 0
    volume: int = _USUAL_VOLUME
    expression: int = 127
    rpn: int = _NO_RPN
    registered: dict[int, int] = field(default_factory=dict)
    """The 14 bits of each registered parameter that was set."""


class Keyboard:
    """Follows events, and keeps `notes`: what should sound, oldest first, with its velocity."""

    def __init__(self) -> None:
        self.notes: dict[Key, int] = {}
        self.standing = StandingChord()
        self._down: set[Key] = set()
        self._caught: set[Key] = set()
        """Held by a sostenuto pedal."""
        self._latch = False
        self._zones = Zones()
        self._channels = {number: _Channel() for number in range(1, 17)}

    def listens_to(self, channel: int, wanted_channel: int) -> bool:
        """The channel filter, for which a zone's members count as their master."""
        return channel == wanted_channel or listens_to(self._zones.master_of(channel), wanted_channel)

    def set_latch(self, latch: bool) -> None:
        """While latched, notes stay until a new chord is begun with all keys up."""
        self._latch = latch
        self._drop_released()

    def bend_semitones(self, channel: int, default_range_semitones: float) -> float:
        """With the channel's tuning."""
        master = self._zones.master_of(channel)
        bend = self._own_bend_semitones(master, default_range_semitones)
        return bend if master == channel else bend + self._own_bend_semitones(channel, MEMBER_BEND_SEMITONES)

    def gain(self, channel: int) -> float:
        """From volume and expression, on General MIDI's square law. It is 1 until they are moved."""
        level = 1.0
        for state in self._governing(channel):
            level *= state.volume / _USUAL_VOLUME * state.expression / 127
        return level**2

    def handle(self, event: Event) -> None:
        if self.standing.takes(event):
            return
        key = (event.channel, event.data1)
        if event.kind == NOTE_ON and event.data2:
            if self._latch and not self._down and not self._is_sustained(event.channel):
                self.notes = {each: velocity for each, velocity in self.notes.items() if each in self._caught}
            self._down.add(key)
            self.notes.pop(key, None)
            self.notes[key] = event.data2
        elif event.kind in (NOTE_ON, NOTE_OFF):
            self._down.discard(key)
            self._drop_released()
        elif event.kind == PITCH_BEND:
            self._channels[event.channel].bend_offset = (event.data2 << 7 | event.data1) - _CENTRE
        elif event.kind == CONTROL_CHANGE:
            self._control(event.channel, event.data1, event.data2)

    def silence(self, channel: int) -> None:
        """End the channel's notes, whether held by key, pedal or latch."""
        self.standing.silence(channel)
        self._down = {key for key in self._down if key[0] != channel}
        self._caught = {key for key in self._caught if key[0] != channel}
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
        events = [
            each
            for master, count in self._zones.counts.items()
            if count
            for each in _setting(master, _MPE_ZONE, count << 7)
        ]
        events += self.standing.restoring_events()
        for number, state in self._channels.items():
            events += [each for item in state.registered.items() for each in _setting(number, *item)]
            moves = [(SUSTAIN_PEDAL, 127)] * state.pedal
            moves += [(VOLUME, state.volume)] * (state.volume != _USUAL_VOLUME)
            moves += [(EXPRESSION, state.expression)] * (state.expression != 127)
            events += [Event(0, CONTROL_CHANGE + number - 1, *move) for move in moves]
            if state.bend_offset:
                events.append(
                    Event(0, PITCH_BEND + number - 1, *divmod(state.bend_offset + _CENTRE, 128)[::-1])
                )
        struck = {
            key: Event(0, NOTE_ON + key[0] - 1, key[1], velocity) for key, velocity in self.notes.items()
        }
        events += [event for key, event in struck.items() if key in self._caught]
        pressed = (number for number, state in self._channels.items() if state.sostenuto)
        events += [Event(0, CONTROL_CHANGE + number - 1, SOSTENUTO_PEDAL, 127) for number in pressed]
        events += [event for key, event in struck.items() if key not in self._caught]
        return events + [
            Event(0, NOTE_OFF + channel - 1, note) for channel, note in self.notes.keys() - self._down
        ]

    def _control(self, channel: int, controller: int, value: int) -> None:
        state = self._channels[channel]
        if controller == SUSTAIN_PEDAL:
            state.pedal = value >= 64
            self._drop_released()
        elif controller == SOSTENUTO_PEDAL:
            if value >= 64 and not state.sostenuto:
                self._caught |= {key for key in self._down if key[0] in self._zones.governed_by(channel)}
            state.sostenuto = value >= 64
            self._drop_released()
        elif controller == VOLUME:
            state.volume = value
        elif controller == EXPRESSION:
            state.expression = value
        elif controller == RESET_CONTROLLERS:
            for each in self._zones.governed_by(channel):
                old = self._channels[each]
                self._channels[each] = _Channel(volume=old.volume, registered=old.registered)
            self._drop_released()
        elif controller == ALL_SOUND_OFF or controller >= ALL_NOTES_OFF:  # mode changes end notes too
            for each in self._zones.governed_by(channel):
                self.silence(each)
        elif controller in (_RPN, _RPN_FINE):
            state.rpn = value << 7 | state.rpn & 127 if controller == _RPN else state.rpn & ~127 | value
        elif controller in (_NRPN, _NRPN_FINE):
            state.rpn = _NO_RPN
        elif controller == _DATA_ENTRY and state.rpn == _MPE_ZONE:
            self._configure_zone(channel, value)
        elif controller in (_DATA_ENTRY, _DATA_ENTRY_FINE) and state.rpn <= _COARSE_TUNING:
            old_bits = state.registered.get(state.rpn, 0 if state.rpn == _BEND_RANGE else _CENTRE)
            bits = value << 7 if controller == _DATA_ENTRY else old_bits & ~127 | value
            # The members of a zone share one range.
            for each in self._zones.fellows_of(channel) if state.rpn == _BEND_RANGE else [channel]:
                self._channels[each].registered[state.rpn] = bits

    def _configure_zone(self, master: int, members: int) -> None:
        for channel in self._zones.configure(master, members):
            self.silence(channel)
            self._channels[channel] = _Channel(rpn=self._channels[channel].rpn)
        for channel in self._zones.governed_by(master) if master in self._zones.counts else ():
            self._channels[channel].registered.pop(_BEND_RANGE, None)

    def _own_bend_semitones(self, channel: int, default_range_semitones: float) -> float:
        offset, registered = self._channels[channel].bend_offset, self._channels[channel].registered
        range_semitones = (
            registered[_BEND_RANGE] / 128 if _BEND_RANGE in registered else default_range_semitones
        )
        coarse, fine = (registered.get(each, _CENTRE) - _CENTRE for each in (_COARSE_TUNING, _FINE_TUNING))
        return offset / (_CENTRE - (offset > 0)) * range_semitones + (coarse >> 7) + fine / _CENTRE

    def _governing(self, channel: int) -> list[_Channel]:
        return [self._channels[each] for each in {channel, self._zones.master_of(channel)}]

    def _is_sustained(self, channel: int) -> bool:
        return any(state.pedal for state in self._governing(channel))

    def _drop_released(self) -> None:
        self._caught = {
            key for key in self._caught if any(each.sostenuto for each in self._governing(key[0]))
        }
        if not self._latch:
            self.notes = {
                key: velocity
                for key, velocity in self.notes.items()
                if key in self._down or key in self._caught or self._is_sustained(key[0])
            }


def _setting(channel: int, rpn: int, bits: int) -> list[Event]:
    moves = (
        (_RPN, rpn >> 7),
        (_RPN_FINE, rpn & 127),
        (_DATA_ENTRY, bits >> 7),
        (_DATA_ENTRY_FINE, bits & 127),
    )
    return [Event(0, CONTROL_CHANGE + channel - 1, *move) for move in moves]
