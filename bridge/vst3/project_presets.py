"""The presets of an instance in a DAW. The project holds each that has played, in place of its file."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bridge.live.messages import FollowSong
from bridge.live.session.place import Place
from bridge.live.session.set_list import SetList
from bridge.presets.document import Document
from bridge.presets.locate import all_presets, find_preset, user_preset_path
from bridge.vst3.bundle import FIRST_PRESET
from bridge.vst3.messages import PRESET_SLOTS
from bridge.vst3.project import Packed, StoredProject
from effects.core.errors import InputError, match_name
from effects.music.given import song_of
from effects.music.song_map import SongMap

_MAX_PROJECT_MB = 100
_NOTHING = "version = 1\n"


class ProjectPlace(Place):
    """Its file is only what Revert goes back to, and what Save writes."""

    def __init__(self, name: str, path: Path, text: str | None = None, problem: str = "") -> None:
        super().__init__(path, text=text)
        self.name, self._problem = name, problem
        self.reload()

    @property
    def problem(self) -> str:
        """Why it is an empty stand-in for the real preset. An edit makes it a preset of its own."""
        return self._problem if self.document.text == _NOTHING else ""

    def file_has_changed(self) -> bool:
        return super().file_has_changed() and self.reload()

    def reload(self) -> bool:
        with suppress(InputError):
            if (saved := Document.read(self.path)).text != self.history.saved.text:
                self.history = self.history._replace(saved=saved)
        return False


class ProjectPresets(SetList):
    """`installed` are the presets that the shell lists until it is told better."""

    chords: str

    def __init__(self, installed: list[str]) -> None:
        super().__init__(())
        self.chords, self.song, self.slots = "", FollowSong(SongMap()), [*installed]
        self._installed, self._project = installed, StoredProject()
        self._packed: dict[Place, tuple[str, Packed]] = {}

    def open(self, stored: bytes) -> str:
        """Take the project's presets in place of all others. Return the name of the one to play."""
        self._project, self._packed, self.guests, self.slots = StoredProject(), {}, [], [*self._installed]
        try:
            self._project = (
                StoredProject.read(stored)
                if stored
                else StoredProject(chords=os.environ.get("VOCALBOARD_CHORDS", ""))
            )
            self.set_chords(self._project.chords)
            first = self._load(self._project.preset) if stored else self._first_of_a_new_instance()
        except InputError as error:
            self.set_chords("")
            with suppress(InputError):
                self.set_chords(self._project.chords)
            name = self._project.preset or "no preset"
            first = ProjectPlace(name, _path_for(name), _NOTHING, str(error))
        self.places = [first]
        self.slots = self._project.slots[:PRESET_SLOTS] or self._slots_beginning_with(first.name)
        return first.name

    def set_chords(self, text: str) -> list[str]:
        bpm = self._project.bpm
        song = song_of(text if text.strip() else None, bpm=bpm)
        self.chords, self.typed_chords = text, bool(song.chord_changes)
        self.song = FollowSong(song, ignores_transport=bpm is not None)
        return [*song.warnings]

    def find(self, preset: str | int) -> Place:
        if isinstance(preset, int):
            return super().find(preset)
        known = {each.name: each for each in (*self.places, *self.guests)}
        name = match_name(preset, [*known, *self._project.documents, *all_presets()], "preset")
        if name not in known:
            known[name] = self._load(name)
            self.guests.append(known[name])
        return known[name]

    def slot_of(self, name: str) -> int:
        """Presets that are new on this computer get the free slots. No other moves."""
        for each in (name, *all_presets()):
            if each not in self.slots and len(self.slots) < PRESET_SLOTS:
                self.slots.append(each)
        if name not in self.slots:
            self.slots[-1] = name
        return self.slots.index(name)

    def project_playing(self, name: str) -> StoredProject | None:
        """None while a project that could not be opened should be left as it is."""
        places = [each for each in (*self.places, *self.guests) if not problem_of(each)]
        if not any(each.name == name for each in places):
            return None
        documents = {**self._project.documents, **{each.name: self._pack(each) for each in places}}
        spare = [
            each.name for each in places if each.name != name and each.path.exists() and not each.is_unsaved
        ]
        while sum(each.size_bytes for each in documents.values()) > _MAX_PROJECT_MB * 1e6:
            if not spare:
                raise InputError(f"its presets pass {_MAX_PROJECT_MB} MB. Use shorter impulse responses.")
            del documents[spare.pop(0)]  # it can be read from its file again
        return replace(
            self._project, preset=name, slots=[*self.slots], documents=documents, chords=self.chords
        )

    def _pack(self, place: Place) -> Packed:
        if self._packed.get(place, ("",))[0] != place.document.text:
            self._packed[place] = (place.document.text, Packed.of(place.document))
        return self._packed[place][1]

    def _load(self, name: str) -> Place:
        if packed := self._project.documents.get(name):
            return ProjectPlace(name, _path_for(name), packed.unpacked(name))
        presets = all_presets()
        return self._from_file(presets[match_name(name, presets, "preset")])

    def _first_of_a_new_instance(self) -> Place:
        return self._from_file(find_preset(os.environ.get("VOCALBOARD_PRESET") or FIRST_PRESET).absolute())

    def _from_file(self, path: Path) -> Place:
        self._pack(place := ProjectPlace(path.stem, path))  # what a project cannot hold is refused now
        return place

    def _slots_beginning_with(self, name: str) -> list[str]:
        """The parameter's default is the first, and some hosts set it once more."""
        slots = self._installed[:PRESET_SLOTS] or [name]
        if name in slots:
            slots[slots.index(name)] = slots[0]
        return [name, *slots[1:]]


def problem_of(place: Place) -> str:
    return place.problem if isinstance(place, ProjectPlace) else ""


def _path_for(name: str) -> Path:
    try:
        return all_presets().get(name) or user_preset_path(name)
    except InputError:
        return user_preset_path("from a project")
