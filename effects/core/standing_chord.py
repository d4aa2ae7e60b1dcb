"""A chord that sounds as written whenever no key is held, sent as MIDI so that a take can record it.

Its notes are ordinary ones, which any instrument plays. A non-registered parameter around them marks them.
"""

from collections.abc import Collection

from effects.core.events import CONTROL_CHANGE, NOTE_OFF, NOTE_ON, USUAL_VELOCITY, Event

_NRPN, _NRPN_FINE, _RPN, _RPN_FINE, _DATA_ENTRY = 99, 98, 101, 100, 6
_NUMBER = (0x56, 0x42)
_BEGIN, _END, _WITHDRAW = 127, 0, 64


class StandingChord:
    def __init__(self) -> None:
        self.notes: dict[tuple[int, int], int] | None = None
        """Velocities by channel and note. Empty is a rest, and None leaves it to the effect's settings."""
        self.is_being_set = False
        self._selected = [-1, -1]
        self.channel = 1

    def takes(self, event: Event) -> bool:
        """Follow an event. True if it was one of this chord's notes, which is then no key."""
        if event.kind == CONTROL_CHANGE:
            self._control(event)
        elif self.is_being_set and event.kind in (NOTE_ON, NOTE_OFF):
            key, is_on = (event.channel, event.data1), event.kind == NOTE_ON and event.data2
            others = {each: velocity for each, velocity in (self.notes or {}).items() if each != key}
            self.notes = {**others, key: event.data2} if is_on else others
            return True
        return False

    def silence(self, channel: int) -> None:
        if channel == self.channel:
            self.notes, self.is_being_set = None, False

    def restoring_events(self) -> list[Event]:
        return [] if self.notes is None else change_chord(self.channel, (), [note for _, note in self.notes])

    def _control(self, event: Event) -> None:
        if event.data1 in (_NRPN, _NRPN_FINE):
            self._selected[event.data1 == _NRPN_FINE] = event.data2
        elif event.data1 in (_RPN, _RPN_FINE):
            self._selected = [-1, -1]
        elif event.data1 == _DATA_ENTRY and tuple(self._selected) == _NUMBER:
            self.channel, self.is_being_set = event.channel, event.data2 == _BEGIN
            self.notes = None if event.data2 == _WITHDRAW else self.notes or {}


def change_chord(channel: int, old: Collection[int], new: Collection[int] | None) -> list[Event]:
    """The events that go from one standing chord to another, or with None to having none."""

    def controls(*moves: tuple[int, int]) -> list[Event]:
        return [Event(0, CONTROL_CHANGE + channel - 1, *move) for move in moves]

    return [
        *controls((_NRPN, _NUMBER[0]), (_NRPN_FINE, _NUMBER[1]), (_DATA_ENTRY, _BEGIN)),
        *(Event(0, NOTE_OFF + channel - 1, note) for note in old),
        *(Event(0, NOTE_ON + channel - 1, note, USUAL_VELOCITY) for note in new or ()),
        *controls((_DATA_ENTRY, _WITHDRAW if new is None else _END), (_RPN, 127), (_RPN_FINE, 127)),
    ]
