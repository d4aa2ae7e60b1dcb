"""Keeps unsaved edits on disk, so that they can be offered back after a quit or a crash."""

import hashlib
import json
import secrets
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from bridge.files.atomic import write_text
from bridge.live.session.place import Place
from bridge.presets.locate import user_folder, writable_path

VERSION = 1


class Draft(NamedTuple):
    file: Path
    time: datetime
    base_text: str
    """The preset as it was before the edits."""
    text: str

    def discard(self) -> None:
        with suppress(OSError):
            self.file.unlink()


class Drafts:
    """Each place of each run has a file of its own, so that none replaces edits that are still on offer."""

    def __init__(self, *, are_kept: bool = True) -> None:
        self._are_kept = are_kept
        self._folder = user_folder().with_name("unsaved")
        self._written: dict[Place, Draft] = {}

    def keep(self, places: Iterable[Place]) -> None:
        """Raises `InputError`, once for each change, if it cannot write."""
        for place in places if self._are_kept else ():
            old, texts = self._written.get(place), (place.history.saved.text, place.document.text)
            if not place.needs_draft:
                if old:
                    self._written.pop(place).discard()
            elif (
                not old or texts != (old.base_text, old.text) or not old.file.name.startswith(_prefix(place))
            ):
                file = self._folder / f"{_prefix(place)}{secrets.token_hex(4)}.json"
                self._written[place] = new = Draft(file, datetime.now(), *texts)
                stored = {
                    "version": VERSION,
                    "preset": str(place.path),
                    "base": new.base_text,
                    "text": new.text,
                }
                write_text(file, json.dumps(stored, indent=1))
                if old:
                    old.discard()

    def left_for(self, place: Place) -> Draft | None:
        """The newest that another run left."""
        if not self._are_kept:
            return None
        own, found = {each.file for each in self._written.values()}, []
        for file in set(self._folder.glob(f"{_prefix(place)}*.json")) - own:
            with suppress(OSError, ValueError, KeyError, TypeError):
                stored = json.loads(file.read_text(encoding="utf-8"))
                if stored["version"] == VERSION:
                    time = datetime.fromtimestamp(file.stat().st_mtime)
                    found.append(Draft(file, time, str(stored["base"]), str(stored["text"])))
        return max(found, key=lambda each: each.time, default=None)


def _prefix(place: Place) -> str:
    path = writable_path(place.path).resolve()  # the same for a factory preset and the copy that hides it
    return f"{hashlib.sha256(ascii(str(path)).encode()).hexdigest()[:16]}-"
