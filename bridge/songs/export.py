"""A song for other programs: as JSON, and as a MIDI file that lays its bars and chords in a DAW."""

from pathlib import Path
from typing import Any

from bridge.daw.lead_in import with_lead_in
from bridge.files.atomic import Placement, write_text
from bridge.files.json_text import as_json
from effects.core.events import NOTE_OFF, NOTE_ON, USUAL_VELOCITY
from effects.music.chord_symbols import parse_chord
from effects.music.key import Key
from effects.music.song_map import NO_CHORD, SongMap

JSON_VERSION = 1


def write_json(path: Path, song: SongMap, *, title: str = "", overwrite: bool) -> Placement:
    return write_text(path, as_json(facts_of(song, title), indent=1) + "\n", overwrite=overwrite)


def facts_of(song: SongMap, title: str = "") -> dict[str, Any]:
    def rounded(number: float | None) -> float | None:
        return None if number is None else round(float(number), 6) + 0.0

    return {
        "version": JSON_VERSION,
        "file": title,
        "duration_s": rounded(song.duration_s),
        "bpm": rounded(song.bpm),
        "other_bpm": rounded(song.other_bpm),
        "beats_per_bar": song.beats_per_bar,
        "metre": "{}/{}".format(*song.metre) if song.metre else None,
        "key": str(song.key) if song.key else None,
        "tuning_cents": rounded(song.tuning_cents),
        "warnings": list(song.warnings),
        "keys": [(rounded(at_s), str(key)) for key, at_s in _timed_keys(song)],
        "chords": [(rounded(start_s), rounded(end_s), symbol) for start_s, end_s, symbol in song.chords],
        "beats_s": [rounded(at_s) for at_s in song.beats_s],
        "downbeats_s": [rounded(at_s) for at_s in song.downbeats_s],
    }


def write_song_midi(path: Path, song: SongMap, *, overwrite: bool) -> Placement:
    from bridge.files.midi import write_midi

    messages = []
    for start_s, end_s, symbol in song.chords:
        notes = () if symbol == NO_CHORD else parse_chord(symbol)
        messages += [(bytes((NOTE_ON, note, USUAL_VELOCITY)), start_s) for note in notes]
        messages += [(bytes((NOTE_OFF, note, 0)), end_s) for note in notes]
    return write_midi(
        path,
        messages,
        song.duration_s,
        with_lead_in(song.tempo_map),
        markers=[(symbol, start_s) for start_s, _, symbol in song.chords],
        keys=_timed_keys(song),
        overwrite=overwrite,
    )


def _timed_keys(song: SongMap) -> list[tuple[Key, float]]:
    return [
        (key, max(0.0, song.tempo_map.seconds(beat)) if index else 0.0)
        for index, (beat, key) in enumerate(song.key_changes)
    ]
