"""What --midi, --chords, --song, --bpm and --key give: notes to play, and a song to follow."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from bridge.files.errors import PathLike, read_limited
from bridge.files.formats import has_audio_extension, is_video_name
from bridge.files.midi import MIDI_SUFFIXES
from bridge.files.midi_song import read_midi_song
from bridge.files.text import decoded
from effects.core.errors import InputError, at
from effects.music.given import at_steady_tempo, song_of
from effects.music.song_map import NO_CHORD, SongMap
from effects.music.tempo_map import check_bpm

AUTO = "auto"
_MAX_SHEET_MIB = 1
# Of .docx, .rtf, .pdf and .doc.
_DOCUMENT_SIGNATURES = (b"PK\x03\x04", b"{\\rtf", b"%PDF", b"\xd0\xcf\x11\xe0")
_SAME_TEMPO = 0.001
SHEET_SUFFIXES = (".txt", ".chords", ".cho", ".chopro", ".chordpro", ".crd", ".pro")


class Music(NamedTuple):
    song: SongMap
    messages: list[Any]
    """Those of a MIDI file."""


class MusicOptions(NamedTuple):
    midi: PathLike | None = None
    chords: str | PathLike | None = None
    """Typed ones, a file, or "auto"."""
    song: PathLike | None = None
    bpm: float | None = None
    key: str | None = None

    @property
    def is_auto(self) -> bool:
        return isinstance(self.chords, str) and self.chords.strip().lower() == AUTO

    @property
    def chords_file(self) -> Path | None:
        """A file that happens to be called C or Am is not meant."""
        if not isinstance(self.chords, str):
            return None if self.chords is None else Path(self.chords)
        if "\n" in self.chords or self.is_auto:
            return None
        path = Path(os.path.expanduser(self.chords))  # noqa: PTH111 (Path's raises for text such as ~x)
        is_known = path.suffix.lower() in (*SHEET_SUFFIXES, *MIDI_SUFFIXES) or _holds_a_song(path)
        is_there = os.path.isfile(path)  # noqa: PTH113 (Path's raises for a long text)
        return path if is_known or (is_there and (path.suffix or not _is_typed(self.chords))) else None

    @property
    def follows_a_recording(self) -> bool:
        return bool(self.song or self.is_auto or ((file := self.chords_file) and _holds_a_song(file)))

    @property
    def files(self) -> list[Path]:
        return [Path(path) for path in (self.midi, self.chords_file, self.song) if path]

    def read(self, source: Path | None = None, audio_track: int | None = None) -> Music:
        """`source` is the recording that is analysed for "auto" if there is no song."""
        if self.bpm is not None:
            check_bpm(self.bpm)
        song_of(key=self.key)  # refused before an analysis
        song = self._song_in(Path(self.song)) if self.song else None
        if self.midi:
            return self._with_midi(Path(self.midi), song)
        if self.is_auto:
            if not (heard := Path(self.song) if self.song else source):
                raise InputError("--chords auto needs a song to take them from. Add --song FILE.")
            return self._as_found(song or self._song_in(heard, audio_track), heard)
        if not (file := self.chords_file):
            return Music(
                song_of(None if self.chords is None else str(self.chords), song, self.bpm, self.key), []
            )
        if file.suffix.lower() in MIDI_SUFFIXES:
            raise InputError(f"{file} is a MIDI file. Give it with --midi.")
        if _holds_a_song(file):
            return self._as_found(self._song_in(file), file)
        data = read_limited(file, _MAX_SHEET_MIB, "a chord sheet")
        if data.startswith(_DOCUMENT_SIGNATURES):
            raise InputError(f"{file} is not plain text. Save the sheet as a .txt file.")
        with at(str(file)):
            return Music(song_of(decoded(data), song, self.bpm, self.key), [])

    def _song_in(self, path: Path, audio_track: int | None = None) -> SongMap:
        from bridge.songs.find import song_in

        song, doubts = song_in(path, bpm=self.bpm, audio_track=audio_track), []
        if self.bpm is None and not song.has_tempo:
            doubts.append(f"{path} has no steady beat, so note values count 120 bpm unless you give --bpm.")
        elif self.bpm is None and song.other_bpm:
            doubts.append(
                f"{path} is taken for {song.bpm:.0f} bpm. If it is {song.other_bpm:.0f}, give --bpm."
            )
        return replace(song, warnings=(*song.warnings, *doubts))

    def _as_found(self, song: SongMap, path: Path) -> Music:
        if all(change.symbol == NO_CHORD for change in song.chord_changes):
            raise InputError(f"no chords were found in {path}. Give a song with --song, or type its chords.")
        return Music(song_of(song, None, self.bpm, self.key), [])

    def _with_midi(self, path: Path, song: SongMap | None) -> Music:
        """The file gives the tempo and the key that nothing else does."""
        file, followed = read_midi_song(path), song_of(None, song, self.bpm, self.key)
        other_bpm = followed.bpm
        if other_bpm and math.isclose(file.song.bpm or 0, other_bpm, rel_tol=_SAME_TEMPO):
            other_bpm = None
        if song is None:
            own = at_steady_tempo(file.song, other_bpm) if other_bpm else file.song
            followed = song_of(None, own, None, self.key)
        if not other_bpm:
            return Music(followed, file.messages)
        warnings = (*followed.warnings, *file.tempo_warnings(followed.tempo_map))
        return Music(replace(followed, warnings=warnings), file.messages_on(followed.tempo_map))


def _holds_a_song(path: Path) -> bool:
    return path.suffix.lower() == ".toml" or has_audio_extension(path) or is_video_name(path)


def _is_typed(text: str) -> bool:
    try:
        song_of(text)
    except InputError:
        return False
    return True
