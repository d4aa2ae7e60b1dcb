"""Notes and chords from the panel and from OSC. They go to the engine as MIDI, so a take records them."""

from collections.abc import Callable, Hashable
from typing import assert_never

from bridge.live import actions
from bridge.live.messages import SendMidi
from bridge.live.session.playback import Playback
from effects.core.events import NOTE_OFF, NOTE_ON, USUAL_VELOCITY, Event
from effects.core.keyboard import Keyboard
from effects.core.standing_chord import change_chord
from effects.music.chord_symbols import parse_chord


class VirtualKeys:
    def __init__(self, playback: Playback, send: Callable[[SendMidi], None]) -> None:
        self._playback, self._send = playback, send
        self._held: dict[Hashable, frozenset[int]] = {}
        self._channels: dict[int, int] = {}
        """For each note that is down, the channel on which it must end."""
        self._chord: tuple[int, ...] | None = None
        self._chord_channel = 1

    def perform(self, action: actions.Keys) -> None:
        match action:
            case actions.HoldNotes(player, notes):
                before = self._all_held()
                self._held = {each: held for each, held in {**self._held, player: notes}.items() if held}
                ended, struck = before - self._all_held(), sorted(self._all_held() - before)
                events = [
                    *(self._event(note, None) for note in ended),
                    *(self._event(note, USUAL_VELOCITY) for note in struck),
                ]
            case actions.PlayNote(note, velocity):
                events = [self._event(note, velocity)]
            case actions.HoldChord(symbol):
                events = self._change_chord(parse_chord(symbol) if symbol.strip() else ())
            case actions.Panic():
                ended_chord = self._change_chord(None)
                self._held, self._channels, events = {}, {}, [*ended_chord, *Keyboard.releasing_events(0)]
            case _:
                assert_never(action)
        self._send(SendMidi(events))

    def drop_chord(self) -> None:
        self._send(SendMidi(self._change_chord(None)))

    def strike_again(self) -> None:
        """For a new engine."""
        chord, self._chord = self._chord, None
        self._send(
            SendMidi(
                [
                    *self._change_chord(chord),
                    *(self._event(note, USUAL_VELOCITY) for note in sorted(self._all_held())),
                ]
            )
        )

    def _all_held(self) -> frozenset[int]:
        return frozenset().union(*self._held.values())

    def _event(self, note: int, velocity: int | None) -> Event:
        channel = self._channels.pop(note, None) or self._listening_channel()
        if velocity:
            self._channels[note] = channel
        return Event(0, (NOTE_OFF if velocity is None else NOTE_ON) + channel - 1, note, velocity or 0)

    def _change_chord(self, notes: tuple[int, ...] | None) -> list[Event]:
        old, self._chord = self._chord, notes
        was_on, self._chord_channel = self._chord_channel, self._listening_channel()
        if old is not None and was_on == self._chord_channel:
            return change_chord(was_on, old, notes)
        withdrawn = [] if old is None else change_chord(was_on, old, None)
        return withdrawn if notes is None else withdrawn + change_chord(self._chord_channel, (), notes)

    def _listening_channel(self) -> int:
        version = self._playback.wanted
        named = ((node, node.recipe.traits.channel_parameter) for node in version.plan.walk())
        return int(next(filter(None, (version.value(node, name) for node, name in named if name)), 1))
