"""The presets of a performance, and their files."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import Any

import tomlkit

from bridge.files.atomic import write_text
from bridge.files.toml import read_text, read_toml
from bridge.live.messages import Patch
from bridge.presets.locate import all_presets, find_preset, writable_path
from effects.core.errors import match_name

# Editors save in steps, so a change counts once the file has rested this long.
_REST_S = 0.15


class Slot:
    """One preset. `patch` is its last version that worked."""

    def __init__(self, preset: str, settings: tuple[str, ...], typed_chords: bool) -> None:
        path = find_preset(preset)
        self._stamp = _stamp_of(path)
        self._changed_s: float | None = None
        self._learned: dict[str, int] = {}
        self.patch = Patch(path.stem, path, read_toml(path, "a preset"), settings, typed_chords)

    def has_changed(self) -> bool:
        """True once for each time that the file is saved."""
        stamp = _stamp_of(self.patch.path)
        if stamp != self._stamp:
            self._stamp, self._changed_s = stamp, monotonic()
        if self._changed_s is None or stamp is None or monotonic() - self._changed_s < _REST_S:
            return False
        self._changed_s = None
        return True

    def reread(self) -> Patch:
        self._stamp, self._changed_s = _stamp_of(self.patch.path), None
        return replace(self.patch, document=self._with_learned(read_toml(self.patch.path, "a preset")))

    def learn(self, target: str, cc: int) -> None:
        self._learned[target] = cc
        self.patch = replace(self.patch, document=self._with_learned(deepcopy(self.patch.document)))

    def save_learned(self) -> Path:
        """Write the learnt controllers into the file, keeping its comments. A factory preset is copied."""
        path = self.patch.path
        document = self._with_learned(tomlkit.parse(read_text(path, "a preset")))
        path = writable_path(path)
        write_text(path, tomlkit.dumps(document))
        self.patch, self._stamp = replace(self.patch, path=path), _stamp_of(path)
        self._learned.clear()
        return path

    def _with_learned(self, document: Any) -> Any:
        """A learnt controller takes the place of the parameter's old one, whose range it keeps."""
        key = next((key for key in document if key.lower() == "control"), "control")
        for target, cc in self._learned.items():
            controls = document.get(key, [])
            if not isinstance(controls, list):
                break  # the engine will say what is wrong with it
            old = [each for each in controls if isinstance(each, dict) and _same(each.get("target"), target)]
            if old:
                old[0]["cc"] = cc
            elif controls:
                controls.append({"cc": cc, "target": target})
            else:
                document[key] = [{"cc": cc, "target": target}]
        return document


class SetList:
    """Program change 0 is the first slot."""

    def __init__(
        self, presets: Sequence[str], settings: Sequence[str] = (), typed_chords: bool = False
    ) -> None:
        self._shared = (tuple(settings), typed_chords)
        self.slots = [Slot(preset, *self._shared) for preset in presets]
        self.index = 0

    def find(self, name: str) -> int:
        """The slot with that name. A factory or user preset that has none gets one; a path never does."""
        names, presets = [slot.patch.name for slot in self.slots], all_presets()
        name = match_name(name, [*names, *presets], "preset")
        if name not in names:
            self.slots.append(Slot(str(presets[name]), *self._shared))
        return [*names, name].index(name)

    def save_as(self, patch: Patch) -> Path:
        """Write a snapshot to its path, and let the current slot stand for that file from now on."""
        write_text(patch.path, tomlkit.dumps(patch.document))
        self.slots[self.index] = Slot(str(patch.path), (), False)
        return patch.path

    @property
    def current(self) -> Slot:
        return self.slots[self.index]


def _stamp_of(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def _same(one: object, other: str) -> bool:
    return str(one).lower() == other.lower()
