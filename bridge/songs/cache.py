"""Keeps what was found in a recording, so that the next command need not listen to it again."""

import hashlib
import json
import os
from contextlib import suppress
from typing import Any

from bridge.files.store import Store, typed
from effects.cache import cache_folder
from effects.core.errors import InputError
from effects.music.key import Key
from effects.music.song_map import ChordChange, KeyChange, SongMap
from effects.music.tempo_map import Metre, Tempo, TempoMap

_VERSION = 1
_MOST_SONGS = 2000


class CachedSong:
    """`key` is all that the song depends on. Every digit is kept, so a render is the same with or without."""

    def __init__(self, key: object) -> None:
        self._name = _digest(ascii(key))
        path = cache_folder() / "songs" / f"{self._name}.json"
        self._store = Store(path, _VERSION, self._understood, is_disposable=True)

    def read(self) -> SongMap | None:
        if song := self._store.read():
            with suppress(OSError):
                os.utime(self._store.path)  # as the last to have been used
        return song

    def write(self, song: SongMap) -> None:
        tempo_map = song.tempo_map
        text = json.dumps(
            vars(song) | {"tempo_map": (tempo_map.tempos, tempo_map.metres, tempo_map.first_bar_s)},
            default=lambda number: number.item(),  # numpy's
        )
        with suppress(InputError, OSError):
            self._store.write({"song": text, "digest": _digest(self._name + text)})
            entries = list(self._store.path.parent.glob("*.json"))
            if len(entries) > _MOST_SONGS:
                for path in sorted(entries, key=lambda path: path.stat().st_mtime)[:-_MOST_SONGS]:
                    path.unlink()

    def _understood(self, stored: dict[str, Any]) -> SongMap:
        text = typed(stored, "song", str)
        if stored["digest"] != _digest(self._name + text):
            raise ValueError("it is damaged")
        facts = json.loads(text)
        tempos, metres, first_bar_s = facts["tempo_map"]
        facts["tempo_map"] = TempoMap(
            [Tempo(*tempo) for tempo in tempos], [Metre(*metre) for metre in metres], first_bar_s
        )
        facts["chord_changes"] = tuple(ChordChange(*change) for change in facts["chord_changes"])
        facts["key_changes"] = tuple(KeyChange(beat, Key(*key)) for beat, key in facts["key_changes"])
        facts["beating_s"] = facts["beating_s"] and tuple(facts["beating_s"])
        facts["warnings"] = tuple(facts["warnings"])
        return SongMap(**facts)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
