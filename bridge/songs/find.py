"""The song in a file, which is a recording or a saved map."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from bridge.files.errors import explained
from bridge.files.reader import AudioReader
from bridge.files.tagging import fingerprint
from bridge.files.watch import stamp_of
from bridge.songs.cache import CachedSong
from bridge.songs.map_file import is_map, read_map
from effects.core.errors import InputError, match_name
from effects.music.song_map import SongMap
from effects.music.tempo_map import check_bpm

# Stands for the file's name in a cached warning, as the same content may come again under another.
_THE_FILE = "\0"


def song_in(
    path: Path,
    *,
    method: str = "templates",
    bpm: float | None = None,
    progress: Callable[[float], None] | None = None,
    audio_track: int | None = None,
) -> SongMap:
    """Warnings about the file are among the song's. A saved map is taken as it is, whatever `bpm` is."""
    if is_map(path):
        return read_map(path)
    from effects.analysis.analyse import REVISION, analyse_blocks

    method, weights = checked_method(method)
    bpm = None if bpm is None else float(check_bpm(bpm))
    with explained("read", path):
        stamp = stamp_of(path)
    cached = CachedSong((fingerprint(path, audio_track), audio_track, method, weights, bpm, REVISION))
    if not (song := cached.read()):
        with AudioReader(path, audio_track) as reader:
            song = analyse_blocks(reader.blocks(progress), reader.sample_rate, method=method, bpm=bpm)
        of_the_file = (warning.replace(str(path), _THE_FILE, 1) for warning in reader.warnings)
        song = replace(song, warnings=(*of_the_file, *song.warnings))
        with explained("read", path):
            if stamp_of(path) == stamp:  # or it is not the content that the key names
                cached.write(song)
    return replace(song, warnings=tuple(warning.replace(_THE_FILE, str(path)) for warning in song.warnings))


def checked_method(method: str) -> tuple[str, str]:
    """Its name, and the digest of any model that it needs. Raises `InputError` if it cannot run."""
    from effects.analysis.analyse import METHODS

    method = match_name(method, METHODS, "method")
    if method != "crema":
        return method, ""
    from effects.analysis.crema import CREMA

    if missing := CREMA.what_is_missing():
        raise InputError(missing)
    return method, CREMA.digest()
