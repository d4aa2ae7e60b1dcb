"""Keeps what is slow to make, stems and stretched audio, so that the next render need not make it again."""

import hashlib
import json
import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from bridge.files.atomic import ABANDONED_S
from bridge.files.errors import explained
from effects.cache import cache_folder
from effects.core.errors import InputError
from effects.core.parameters import Number

_VERSION = 1
_LIMIT = "VOCALBOARD_STEM_CACHE_GB"
_CONTENTS, _IN_USE, _UNFINISHED = "contents.json", "in-use-", ".vocalboard-"
_NAME = re.compile(rf"[0-9a-f]{{32}}|{re.escape(_UNFINISHED)}\w+")


def digest_of(path: Path) -> str:
    with explained("read", path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def stamp_of(path: Path) -> list[int]:
    """It changes when the file does."""
    facts = path.stat()
    return [facts.st_size, facts.st_mtime_ns]


class Cache:
    """Each entry is a folder of files. `scratch` takes them if the cache is off or cannot be written."""

    def __init__(self, scratch: Path) -> None:
        self._limit_bytes = 1e9 * Number(0, 0, 1e6, "").named(_LIMIT).parse(os.environ.get(_LIMIT) or "4")
        self._folder, self._scratch = cache_folder() / "stems", scratch
        self._marks: set[Path] = set()

    def entry(self, key: object, make: Callable[[Path], object]) -> Path:
        """`key` is all that the contents depend on. If they are not there, `make` fills a folder."""
        kept, spare = self._places(key)
        place = next(filter(_is_whole, (kept, spare)), None)
        if not place and self._limit_bytes:
            try:
                place = _made(kept, make)
            except InputError as error:
                if not isinstance(error.__cause__, OSError):  # else the cache's disk is full, or not ours
                    raise
        place = place or _made(spare, make)
        with suppress(OSError):
            self._marks.add(mark := place / f"{_IN_USE}{os.getpid()}-{id(self)}")
            mark.touch()
        return place

    def trim(self) -> None:
        """At the end of a render: remove those that were used longest ago, until the rest fit."""
        with suppress(OSError):
            for mark in self._marks:
                mark.unlink(missing_ok=True)
        with suppress(OSError):
            ours = (each for each in self._folder.iterdir() if _NAME.fullmatch(each.name) and each.is_dir())
            total_bytes = 0
            for entry in sorted(ours, key=lambda each: -each.stat().st_mtime):
                total_bytes += sum(each.stat().st_size for each in entry.iterdir())
                is_unfinished = entry.name.startswith(_UNFINISHED)
                is_busy = is_unfinished or any(entry.glob(f"{_IN_USE}*"))  # by another render
                is_spare = not is_busy or time.time() - entry.stat().st_mtime > ABANDONED_S
                if is_spare and (is_unfinished or total_bytes > self._limit_bytes):
                    shutil.rmtree(entry, ignore_errors=True)

    def _places(self, key: object) -> tuple[Path, Path]:
        name = hashlib.sha256(ascii((_VERSION, version("vocalboard"), key)).encode()).hexdigest()[:32]
        return self._folder / name, self._scratch / name


def _made(place: Path, make: Callable[[Path], object]) -> Path:
    with explained("write", place.parent):
        place.parent.mkdir(parents=True, exist_ok=True)
        unfinished = Path(tempfile.mkdtemp(prefix=_UNFINISHED, dir=place.parent))
    try:
        make(unfinished)
        with explained("write", place):
            stamps = {each.name: stamp_of(each) for each in unfinished.iterdir()}
            (unfinished / _CONTENTS).write_text(json.dumps(stamps), encoding="utf-8")
            if not _is_whole(place):  # or another render was quicker
                shutil.rmtree(place, ignore_errors=True)
                unfinished.rename(place)
    finally:
        shutil.rmtree(unfinished, ignore_errors=True)
    return place


def _is_whole(place: Path) -> bool:
    with suppress(OSError, ValueError, AttributeError):
        stamps = json.loads((place / _CONTENTS).read_text(encoding="utf-8"))
        return all(stamp_of(place / name) == stamp for name, stamp in stamps.items())
    return False
