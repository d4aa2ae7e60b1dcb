"""The remixes in the working folder, and the one that was open last."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from bridge.app.folder import Folder
from bridge.app.stored import Stored
from bridge.files.store import typed
from bridge.files.toml import read_toml
from bridge.presets.editing import value_in
from bridge.presets.schema import path_in
from effects.core.errors import InputError

FILE, VERSION = "studio.json", 1


class Library:
    def __init__(self, folder: Folder, warn: Callable[[str], None]) -> None:
        self._folder, self._stored = folder, Stored(FILE, VERSION, warn)
        self._last: str = self._stored.read(lambda facts: typed({"last": "", **facts}, "last", str))

    @property
    def last(self) -> Path | None:
        """If it is still there, in this working folder."""
        with suppress(InputError, OSError):
            if self._last and (path := self._folder.inside(self._last)).is_file():
                return path
        return None

    def remember(self, path: Path) -> None:
        if str(path) != self._last:
            self._last = str(path)
            self._stored.write({"last": self._last})

    def listing(self) -> list[dict[str, Any]]:
        """The newest first."""
        return [
            {
                "path": self._folder.name_of(path),
                "title": title if isinstance(title := value_in(data, "title"), str) else path.stem,
                "songs": list(dict.fromkeys(source.name for source in sources)),
            }
            for path, data, sources in self._remixes()
        ]

    def remix_of(self, song: Path) -> Path | None:
        """The newest that has no other song."""
        return next((path for path, _, sources in self._remixes() if {*sources} == {song}), None)

    def _remixes(self) -> Iterator[tuple[Path, dict[str, Any], list[Path]]]:
        for listed in self._folder.listing():
            path = self._folder.root / listed["path"]
            with suppress(InputError):
                data = read_toml(path, "a remix") if listed["kind"] == "remix" else {}
                tracks = value_in(data, "track")
                if isinstance(tracks, list) and tracks and all(isinstance(track, dict) for track in tracks):
                    sources = [path_in(path.parent, value_in(track, "source"), "source") for track in tracks]
                    yield path, data, [*map(self._folder.inside, sources)]
