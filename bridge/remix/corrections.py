"""A user's corrections of what the analysis finds. Those on one track hold for all the tracks of its song."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from bridge.presets.schema import known_keys, path_in, tables, text
from bridge.remix.clip import about_bpm_in, clip_of
from bridge.remix.plan import CorrectedChord, Song
from bridge.remix.recording import SourceFile
from bridge.remix.times import span_in
from effects.core.errors import InputError, at
from effects.music.chord_symbols import parse_chord
from effects.music.key import parse_key
from effects.music.song_map import NO_CHORD

SONG_KEYS = ("song", "source_key", "chord")


def songs_of(
    entries: dict[str, dict[str, Any]], sources: list[SourceFile], folder: Path, *, has_auto_tempo: bool
) -> list[Song]:
    """One for each track, whose tables are given by their places in the file."""
    known = {source.path.resolve(): source for source in sources if source.audio_track is None}
    named: dict[SourceFile, dict[str, Any]] = defaultdict(dict)
    for (place, entry), source in zip(entries.items(), sources, strict=True):
        if "song" in entry:
            with at(place):
                file = SourceFile.at(path_in(folder, entry["song"], "song"))
                _agree(named[source], "song", known.setdefault(file.path.resolve(), file))
    files = [named[source].get("song", source) for source in sources]

    given: dict[SourceFile, dict[str, Any]] = defaultdict(dict)
    chords: dict[SourceFile, list[CorrectedChord]] = defaultdict(list)
    for (place, entry), file in zip(entries.items(), files, strict=True):
        with at(place):
            clip = clip_of(entry)
            _agree(given[file], "source_bpm", about_bpm_in(entry))
            if "source_key" in entry:
                _agree(given[file], "source_key", parse_key(text(entry["source_key"], "source_key")))
            counts_bars_by_song = clip.source_bpm == "auto" or (has_auto_tempo and not clip.source_bpm)
            if "downbeat_s" in entry and counts_bars_by_song:
                _agree(given[file], "downbeat_s", clip.downbeat_s)
            chords[file] += _corrected_chords(entry)
    songs = {
        file: Song(
            file,
            its.get("source_bpm"),
            its.get("downbeat_s"),
            its.get("source_key"),
            (*chords[file],),
        )
        for file, its in given.items()
    }
    return [songs[file] for file in files]


def _agree(so_far: dict[str, Any], key: str, value: Any) -> None:
    if value is not None and so_far.setdefault(key, value) != value:
        raise InputError(f"another track of its song has another {key}, and they share one. Keep one.")


def _corrected_chords(entry: dict[str, Any]) -> list[CorrectedChord]:
    chords = []
    for number, table in enumerate(tables(entry.get("chord", []), "chord"), 1):
        with at(f"chord {number}"):
            table = known_keys(table, ("from", "from_s", "to", "to_s", "symbol"))
            start, end = (span_in(table, name, is_place=True, may_be_pickup=True) for name in ("from", "to"))
            if not (start and end and "symbol" in table):
                raise InputError(
                    'it needs three lines, as in from = "bar 5", to = "bar 6" and symbol = "Am".'
                )
            if (symbol := text(table["symbol"], "symbol").strip()) != NO_CHORD:
                parse_chord(symbol)
            chords.append(CorrectedChord(start, end, symbol))
    return chords
