"""The working folder. The app reads nothing that a page names outside it."""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from bridge.files.atomic import placing
from bridge.files.errors import explained
from bridge.files.leftovers import clear_leftovers
from bridge.files.midi import MIDI_SUFFIXES
from bridge.files.names import is_utf8, safe_name, take_free_name
from bridge.files.toml import read_toml
from bridge.files.ultrastar import is_ultrastar
from bridge.presets.locate import is_path
from bridge.presets.schema import IMPULSE_RESPONSE_KEY, path_in
from effects.core.errors import InputError

TAKES = "takes"
_AUDIO_SUFFIXES = ".wav .flac .mp3 .ogg .opus .m4a .aac .aif .aiff .caf .wma .mp4 .mkv .mov .webm"
_KINDS = {
    **dict.fromkeys(_AUDIO_SUFFIXES.split(), "audio"),
    **dict.fromkeys(MIDI_SUFFIXES, "midi"),
    ".toml": "remix",
    ".txt": "ultrastar",
}
_DEEPEST, _MOST_LOOKED_AT, _MOST_LISTED = 3, 20_000, 500


def kind_of(path: Path) -> str:
    """By its name. A reader of audio looks at the content, so any other name may be that."""
    return _KINDS.get(path.suffix.lower(), "audio")


def new_folder(wanted: Path) -> Path:
    """Make it, with a number if need be. One that holds only the work of a killed process is used again."""

    def make(path: Path) -> None:
        _remove_if_only_leftovers(path)
        path.mkdir(parents=True)

    with explained("write", wanted):
        return take_free_name(wanted, make, is_folder=True)


def _remove_if_only_leftovers(folder: Path) -> None:
    if folder.is_symlink() or not any(folder.glob(".vocalboard-*")):
        return
    for path in (folder / "stems", folder):  # as an export has it
        clear_leftovers(path)
        with suppress(OSError):
            path.rmdir()


def under_a_utf8_name(file: Path, remix_folder: Path) -> Path:
    """The file itself, if a remix in that folder can name it. TOML is UTF-8, so else a link or copy there."""
    if is_utf8(os.path.relpath(file, remix_folder)):
        return file
    wanted = remix_folder / (
        safe_name(file.stem) + file.suffix if is_utf8(file.suffix) else safe_name(file.name)
    )
    with suppress(OSError):
        if wanted.exists() and wanted.samefile(file):
            return wanted
        return take_free_name(wanted, lambda path: path.hardlink_to(file))
    with placing(wanted, overwrite=False) as output, explained("write", wanted):
        shutil.copyfile(file, output.temporary)
    return output.path


class Folder:
    def __init__(self, root: Path) -> None:
        with explained("write", root):
            root.mkdir(parents=True, exist_ok=True)
        self.root = root.resolve()

    def inside(self, name: str | Path) -> Path:
        """The path, which may be relative to the folder, with its links followed."""
        with suppress(OSError, ValueError, RuntimeError):
            # By its spelling first, as even looking at a network path connects to its host.
            if Path(os.path.normpath(self.root / name)).is_relative_to(self.root) and (
                path := (self.root / name).resolve()
            ).is_relative_to(self.root):
                return path
        raise InputError(f"{name} lies outside {self.root}, and the app reads nothing there. Move it in.")

    def name_of(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def clear_leftovers(self) -> None:
        """Of uploads and exports that were killed. Their folders may never be written to again."""
        for folder, names, _ in islice(os.walk(self.root), _MOST_LISTED):
            clear_leftovers(Path(folder))
            is_deepest = len(Path(folder).relative_to(self.root).parts) == _DEEPEST
            names[:] = [] if is_deepest else [name for name in names if not name.startswith(".")]

    def listing(self) -> list[dict[str, str]]:
        """The newest first, but takes, which soon outnumber the songs, last."""
        found = []
        for path in islice(self._files(self.root, _DEEPEST), _MOST_LOOKED_AT):
            if kind_of(path) == "ultrastar" and not is_ultrastar(path):
                continue
            if path.suffix.lower() in _KINDS:
                with suppress(OSError):
                    found.append((path.parent != self.root / TAKES, path.stat().st_mtime, path))
        newest = sorted(found, reverse=True)[:_MOST_LISTED]
        return [{"path": self.name_of(path), "kind": kind_of(path)} for *_, path in newest]

    def check_data(self, data: dict[str, Any], path: Path, what: str = "a remix") -> None:
        """Refuse a remix at `path` that leads out of the folder, itself or through a preset's file."""
        for key, value in _texts_in(data):
            if key in ("source", "song", "midi", IMPULSE_RESPONSE_KEY):
                self.inside(path_in(path.parent, value, key))
            elif key == "preset" and what == "a remix" and is_path(value):
                self._check_preset(path_in(path.parent, value, key))
            elif key == "preset" and os.path.isfile(value):  # noqa: PTH113, as Path raises for a name too long
                self._check_preset(Path(value).absolute())
            elif key == "plugin" and (set(value) & set("/\\") or os.path.lexists(path.parent / value)):
                raise InputError(f"{path.name} names a plug-in by its path. In the app, give its name alone.")

    def _check_preset(self, path: Path) -> None:
        self.check_data(read_toml(self.inside(path), "a preset"), path, "a preset")

    def _files(self, folder: Path, depth: int) -> Iterator[Path]:
        with suppress(OSError):
            for path in folder.iterdir():
                if path.name.startswith(".") or path.is_symlink():
                    continue
                if not path.is_dir():
                    yield path
                elif depth > 1:
                    yield from self._files(path, depth - 1)


def _texts_in(data: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Every string at any depth, with its key as the loaders read it."""
    if isinstance(data, str):
        yield key.strip().lower().replace("-", "_"), data
    elif isinstance(data, dict):
        for name, value in data.items():
            yield from _texts_in(value, name)
    elif isinstance(data, list):
        for value in data:
            yield from _texts_in(value, key)
