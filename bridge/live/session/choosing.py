"""Moves through the set list, and rearranges it."""

from collections.abc import Callable

from bridge.live.actions import ArrangeSetList, ChoosePreset, SetChords, StepPreset
from bridge.live.messages import Notice
from bridge.live.session.editor import Editor
from bridge.live.session.learning import Learning
from bridge.live.session.place import Place
from bridge.live.session.playback import Playback
from bridge.live.session.set_list import SetList
from bridge.live.session.virtual_keys import VirtualKeys


class Choosing:
    def __init__(
        self,
        set_list: SetList,
        playback: Playback,
        editor: Editor,
        keys: VirtualKeys,
        learning: Learning,
        tell: Callable[[Notice], None],
    ) -> None:
        self._set_list, self._playback, self._editor = set_list, playback, editor
        self._keys, self._learning, self._tell = keys, learning, tell
        self._last_number = 0
        """That of the last place chosen. A guest has none, so steps go on from here."""

    @property
    def number(self) -> int | None:
        """That of the current place. None for a guest."""
        places, place = self._set_list.places, self._playback.place
        return places.index(place) if place in places else None

    def perform(self, action: ChoosePreset | StepPreset | ArrangeSetList | SetChords) -> None:
        set_list = self._set_list
        match action:
            case ChoosePreset(preset):
                self._choose(set_list.find(preset))
            case StepPreset(steps):
                self._choose(set_list.find((self._last_number + steps) % len(set_list.places)))
            case ArrangeSetList(names):
                set_list.arrange(names)
                self._playback.follow_set_list()
                nearest = min(self._last_number, len(set_list.places) - 1)
                self._last_number = nearest if self.number is None else self.number
            case SetChords(text):
                for doubt in set_list.set_chords(text):
                    self._tell(Notice("warning", doubt))
                self._playback.go_to(self._playback.place, "")

    def is_meant(self, program: int) -> bool:
        """DAWs repeat a program change at every loop, and keyboards send one even without a set list."""
        places = self._set_list.places
        return places[program] is not self._playback.place if program < len(places) else len(places) > 1

    def _choose(self, place: Place) -> None:
        if place in self._set_list.places:
            self._last_number = self._set_list.places.index(place)
        self._editor.reload(place)
        self._keys.drop_chord()
        self._learning.give_up()
        verb = "Reloaded" if place is self._playback.place else "Now playing"
        self._playback.go_to(place, f"{verb} {place.name}.")
        self._editor.offer_draft()
