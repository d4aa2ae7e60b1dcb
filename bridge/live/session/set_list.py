"""The presets of a performance."""

from collections.abc import Sequence

from bridge.live.session.place import Place, names_node_of
from bridge.presets.check import parse_setting
from bridge.presets.locate import all_presets, find_preset
from effects.core.errors import InputError, match_name

_MAX_PLACES = 128  # as many as there are program changes


class SetList:
    """Program change 0 is the first place. A preset chosen from outside is a guest, with no number."""

    chords: str | None = None
    """In a DAW's project, those that follow its song. None elsewhere."""

    def __init__(
        self, presets: Sequence[str], settings: Sequence[str] = (), typed_chords: bool = False
    ) -> None:
        self.typed_chords = typed_chords
        self.places = [Place(find_preset(preset), tuple(settings)) for preset in presets]
        self.guests: list[Place] = []
        self._settings = tuple(settings)
        for setting in settings:
            if not any(names_node_of(place.document, setting) for place in self.places):
                parse_setting(self.places[0].document.plan, setting)  # raises, with the nearest id

    @property
    def is_in_project(self) -> bool:
        """A project keeps the edits, and its DAW does the recording."""
        return self.chords is not None

    def set_chords(self, text: str) -> list[str]:
        """Return the doubts about them."""
        raise InputError("only the plug-in follows a song. Here, start again with --chords.")

    def find(self, preset: str | int) -> Place:
        """By number, or by the name of a place or of a factory or user preset; never by a path."""
        if isinstance(preset, int):
            if not 0 <= preset < len(self.places):
                last = len(self.places) - 1
                raise InputError(f"program {preset} is past the set list, which has programs 0 to {last}.")
            return self.places[preset]
        known, presets = {each.name: each for each in reversed([*self.places, *self.guests])}, all_presets()
        name = match_name(preset, [*known, *presets], "preset")
        if name not in known:
            self.guests.append(Place(presets[name], self._settings))
        return known.get(name) or self.guests[-1]

    def arrange(self, names: Sequence[str]) -> None:
        """A place that leaves becomes a guest, and so keeps its edits."""
        if self.is_in_project:
            raise InputError("the plug-in has no set list. Automate its Preset parameter instead.")
        if not 1 <= len(names) <= _MAX_PLACES:
            raise InputError(f"a set list has 1 to {_MAX_PLACES} presets.")
        places = [*map(self.find, names)]
        self.guests = [each for each in dict.fromkeys([*self.places, *self.guests]) if each not in places]
        self.places = places
