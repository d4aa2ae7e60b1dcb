"""The events of a DAW's block: its MIDI, and keys held across a restart."""

from collections.abc import Sequence
from itertools import chain

from bridge.vst3.exchange import (
    BYPASS_STATUS,
    EVENT_FIELDS,
    HAS_LOST_EVENTS,
    MAX_HELD_EVENTS,
    Exchange,
)
from effects.core.events import CONTROL_CHANGE, MACRO, Event
from effects.core.keyboard import FREE_CONTROLLERS, SOSTENUTO_PEDAL, SUSTAIN_PEDAL, Keyboard

_KNOBS = FREE_CONTROLLERS - {SUSTAIN_PEDAL, SOSTENUTO_PEDAL}


class Notes:
    """For the audio thread."""

    def __init__(self, exchange: Exchange) -> None:
        self._exchange, self._timing, self._held = exchange, exchange.timing, exchange.for_the_next_engine
        self.begin()

    def begin(self) -> None:
        """For a chain that starts afresh. Keys and knobs are put back, unless the shell has begun anew."""
        held, self._keyboard = self._held, Keyboard()
        self._beginning = self._exchange.setup.beginning
        self._waiting = _events_in(held.events, held.count) if held.beginning == self._beginning else []
        self.bypass_switches: Sequence[Event] = ()
        """In the block. `data1` is 1 for on."""
        self._controllers: dict[tuple[int, int], Event] = {}
        self._from_host: Sequence[Event] = ()

    def of_block(self) -> list[Event]:
        events, timing, self._waiting = self._waiting, self._timing, []
        self.bypass_switches = ()
        if timing.event_count:
            if timing.flags & HAS_LOST_EVENTS:  # their note-offs may be among them
                events += Keyboard.releasing_events(0)
            given = _events_in(self._exchange.events, timing.event_count)
            events += [each for each in given if each.status != BYPASS_STATUS]
            self.bypass_switches = [each for each in given if each.status == BYPASS_STATUS]
        self._from_host = events
        return events[:]

    def remember(self) -> None:
        """Once the block has been answered, as the host need not wait for this."""
        if midi := [each for each in self._from_host if each.status != MACRO]:
            for event in midi:
                self._keyboard.handle(event)
                if event.kind == CONTROL_CHANGE and event.data1 in _KNOBS:
                    self._controllers[event.status, event.data1] = event._replace(frame=0)
            restoring = [*self._controllers.values(), *self._keyboard.restoring_events()][-MAX_HELD_EVENTS:]
            held = self._held
            held.events[: EVENT_FIELDS * len(restoring)] = [*chain(*restoring)]
            held.count, held.beginning = len(restoring), self._beginning


def _events_in(fields: Sequence[int], count: int) -> list[Event]:
    numbers = fields[: EVENT_FIELDS * count]
    return [Event(*numbers[at : at + EVENT_FIELDS]) for at in range(0, len(numbers), EVENT_FIELDS)]
