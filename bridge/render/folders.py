"""Finds a batch's files, and gives the result of each a name."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bridge.files.names import distinct
from bridge.files.reader import AudioReader
from bridge.files.tagging import fingerprint, made_from
from effects.core.errors import InputError

# A file with one of these names has failed if it does not decode. Any other is merely not audio.
_AUDIO_SUFFIXES = (
    *(
        ".wav",
        ".wave",
        ".bwf",
        ".rf64",
        ".w64",
        ".flac",
        ".aif",
        ".aiff",
        ".aifc",
        ".caf",
        ".au",
        ".ogg",
        ".oga",
    ),
    *(".opus", ".mp3", ".m4a", ".m4b", ".aac", ".ac3", ".wma", ".wv", ".mp4", ".mov", ".mkv", ".webm"),
)
_NAMED_IN_A_NOTE = 3


class Found(NamedTuple):
    names: dict[Path, str]
    """Each file, with a distinct name for its result."""
    passed_over: list[Path]

    def notes(self) -> list[str]:
        if not (count := len(self.passed_over)):
            return []
        names = ", ".join(each.name for each in self.passed_over[:_NAMED_IN_A_NOTE])
        what = "1 file that holds" if count == 1 else f"{count} files that hold"
        return [f"Passed over {what} no audio: {names}{' and others' * (count > _NAMED_IN_A_NOTE)}."]


def find_audio(
    inputs: Sequence[Path], output: Path, result_of: Callable[[str], Path], audio_track: int | None
) -> Found:
    """Folders are searched, and their layout is kept. `result_of` gives the file that a name leads to."""
    wanted: dict[Path, str] = {}
    passed_over = []
    for given in inputs:
        if not given.is_dir():
            wanted[given] = given.stem
            continue
        for path in _files_in(given, output):
            if path.suffix.lower() in _AUDIO_SUFFIXES or _decodes(path):
                wanted[path] = path.relative_to(given).with_suffix("").as_posix()
            else:
                passed_over.append(path)
    if not wanted:
        raise InputError(f"{inputs[0]} holds no audio files. Name files, or another folder.")
    return Found(_distinct_names(wanted, result_of, audio_track), passed_over)


def _files_in(folder: Path, output: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"cannot look into {error.filename}: {error.strerror}. Name the other folders.")

    seen = {output.resolve(), folder.resolve()}
    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        places = {Path(parent, each).resolve(): each for each in folders if each[0] != "."}
        folders[:] = sorted(name for place, name in places.items() if place not in seen)
        seen.update(places)
        yield from (Path(parent, name) for name in sorted(files) if name[0] != ".")


def _decodes(path: Path) -> bool:
    if path.is_file():
        with suppress(InputError), AudioReader(path):
            return True
    return False


def _distinct_names(
    wanted: dict[Path, str], result_of: Callable[[str], Path], audio_track: int | None
) -> dict[Path, str]:
    """Of files that want one name, each keeps the one under which an earlier run left its result."""
    names = dict(zip(wanted, distinct(wanted.values()), strict=True))
    rivals = defaultdict(list)
    for path, name in wanted.items():
        rivals[name.casefold()].append(path)
    for paths in (each for each in rivals.values() if len(each) > 1):
        free = {names[path]: made_from(result_of(names[path])) for path in paths}
        newcomers = []
        for path in paths:
            own_id = fingerprint(path, audio_track) if path.is_file() and any(free.values()) else None
            if own := next((name for name, source_id in free.items() if source_id == own_id), None):
                names[path] = own
                del free[own]
            else:
                newcomers.append(path)
        names.update(zip(newcomers, free, strict=True))
    return names
