"""Keeps what is slow to make, stems and stretched audio, so that the next render need not make it again."""

import atexit
import hashlib
import json
import os
import re
import secrets
from collections.abc import Callable, Collection
from contextlib import ExitStack, suppress
from importlib.metadata import version
from pathlib import Path

from bridge.files.errors import explained
from bridge.files.leftovers import claiming, clear_leftovers, is_abandoned, remove, work_folder
from bridge.files.tagging import fingerprint
from bridge.files.watch import stamp_of
from effects.cache import cache_folder
from effects.core.errors import InputError
from effects.core.parameters import Number

_VERSION = 2
_LIMIT = "VOCALBOARD_STEM_CACHE_GB"
_CONTENTS, _IN_USE = "contents.json", "in-use-"
_ENTRY = re.compile(r"[0-9a-f]{32}")
_UNFINISHED_BY_0_2_0 = re.compile(r"\.vocalboard-\w{8}")


class Cache:
    """Each entry is a folder of files. `scratch` takes them if the cache is off or cannot be written.

    The entries that it has given out are in use, and safe from other renders, until `trim` or until this
    process ends.
    """

    def __init__(self, scratch: Path, *, is_off: bool = False) -> None:
        self._limit_bytes = 1e9 * Number(0, 0, 1e6, "").named(_LIMIT).parse(os.environ.get(_LIMIT) or "4")
        self._folder, self._scratch = cache_folder() / "stems", scratch
        self._is_off, self._takes_more = is_off, bool(self._limit_bytes) and not is_off
        self._release = version("vocalboard")
        self._given: dict[str, Path] = {}
        self._stamps: dict[Path, list[int]] = {}
        self._stamps_of_ingredients: dict[Path, list[int]] = {}
        self._in_use = ExitStack()
        self._mark_name: str | None = None

    def entry(self, key: object, make: Callable[[Path], object], *, is_end_product: bool = False) -> Path:
        """`key` is all that the contents depend on. If they are not there, `make` fills a folder.

        is_end_product: no other entry will be made from it.
        """

        def make_and_check(folder: Path) -> None:
            make(folder)
            if not _are_unchanged(self._stamps_of_ingredients):  # or the damage would be kept for good
                raise InputError(f"the files in {self._folder} changed while in use. Try again.")

        name = hashlib.sha256(ascii((_VERSION, self._release, key)).encode()).hexdigest()[:32]
        if name not in self._given:
            entry = self._found_or_made(self._folder / name, self._scratch / name, make_and_check)
            with explained("read", entry):
                stamps = {file: stamp_of(file) for file in _files_of(entry)}
            self._stamps.update(stamps)
            if not is_end_product:
                self._stamps_of_ingredients.update(stamps)
            self._given[name] = entry
        return self._given[name]

    def is_intact(self) -> bool:
        """Whether the files that it has given out are still as they were then."""
        return _are_unchanged(self._stamps)

    def trim(self) -> None:
        """At the end of a render: remove those that were used longest ago, until the rest fit."""
        atexit.unregister(self._in_use.close)
        self._in_use.close()
        self._make_room()

    def keep_only(self, entries: Collection[Path]) -> None:
        """For a process that lives on: the other entries that it was given are in use no more."""
        unused = {name: entry for name, entry in self._given.items() if entry not in entries}
        for name, entry in unused.items():
            del self._given[name]
            if self._mark_name:
                remove(entry / self._mark_name)
        for stamps in (self._stamps, self._stamps_of_ingredients):
            for file in [file for file in stamps if file.parent not in entries]:
                del stamps[file]
        if unused:
            self._make_room()

    def _make_room(self) -> None:
        clear_leftovers(self._folder)
        entries = []
        with suppress(OSError):
            for path in self._folder.iterdir():
                if _UNFINISHED_BY_0_2_0.fullmatch(path.name) and is_abandoned(path):
                    remove(path)
                elif _ENTRY.fullmatch(path.name):
                    with suppress(OSError):  # another render has just removed it, or it is not ours
                        size_bytes = sum(file.stat().st_size for file in path.iterdir())
                        entries.append((path.stat().st_mtime, size_bytes, path))
        total_bytes = 0
        for _, size_bytes, path in sorted(entries, reverse=True):
            total_bytes += size_bytes
            if total_bytes > self._limit_bytes and not self._is_in_use(path):
                remove(path)

    def _found_or_made(self, kept: Path, spare: Path, make: Callable[[Path], object]) -> Path:
        if not self._is_off and _is_whole(kept):
            return self._marked(kept)
        if _is_whole(spare):
            return spare
        if self._takes_more:
            try:
                return self._marked(_made(kept, make))
            except InputError as error:
                if not isinstance(error.__cause__, OSError):
                    raise
                self._takes_more = False  # the cache's disk is full, or not ours
        return _made(spare, make)

    def _marked(self, entry: Path) -> Path:
        """As in use, and as the last to have been used. A mark counts only while its process lives."""
        with suppress(OSError, InputError):  # a cache that cannot be written is not trimmed either
            if self._mark_name is None:
                claim = self._in_use.enter_context(claiming(self._folder))
                self._mark_name = f"{_IN_USE}{claim}-{secrets.token_hex(4)}"
                atexit.register(self._in_use.close)
            for mark in entry.glob(f"{_IN_USE}*"):
                if is_abandoned(mark, self._folder):
                    remove(mark)
            (entry / self._mark_name).touch()
            self._in_use.callback(remove, entry / self._mark_name)
        return entry

    def _is_in_use(self, entry: Path) -> bool:
        return not all(is_abandoned(mark, self._folder) for mark in entry.glob(f"{_IN_USE}*"))


def _made(entry: Path, make: Callable[[Path], object]) -> Path:
    with work_folder(entry.parent) as unfinished:
        make(unfinished)
        with explained("write", entry):
            (unfinished / _CONTENTS).write_bytes(_contents_of(unfinished))
            if not _is_whole(entry):  # or another render was quicker
                remove(entry)
                unfinished.rename(entry)
    return entry


def _is_whole(entry: Path) -> bool:
    """By every byte, as a crash or a failing disk can spoil a file and leave its size and date."""
    try:
        return (entry / _CONTENTS).read_bytes() == _contents_of(entry)
    except (OSError, InputError):
        return False


def _are_unchanged(stamps: dict[Path, list[int]]) -> bool:
    try:
        return all(stamp_of(path) == stamp for path, stamp in stamps.items())
    except OSError:
        return False


def _contents_of(entry: Path) -> bytes:
    return json.dumps({file.name: fingerprint(file) for file in _files_of(entry)}).encode()


def _files_of(entry: Path) -> list[Path]:
    return sorted(entry.glob("[!.]*.wav"))  # a file manager may add hidden ones
