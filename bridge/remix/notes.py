"""What a track's effects are played: a MIDI file, typed chords, or the band's chords."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from bridge.remix.grid import Grid
from bridge.remix.harmony import BandChord, Keys
from bridge.remix.placing import Placed
from bridge.remix.plan import Remix, Track
from effects.core.clock import Clock
from effects.core.errors import at
from effects.core.events import Event
from effects.core.timeline import Timeline
from effects.music.corrections import with_beats_moved
from effects.music.given import song_of, unrolled
from effects.music.key import Key
from effects.music.sheet.reader import read_sheet
from effects.music.song_map import NO_CHORD, ChordChange, KeyChange, SongMap
from effects.music.tempo_map import TempoMap

NoteSource = Callable[[int], Sequence[Event]]
"""Gives the events of the next so many frames, from the remix's start on."""


class Notes(NamedTuple):
    played: list[Any] | SongMap
    """A MIDI file's messages, or chords."""
    start_s: float = 0.0

    def source(self, sample_rate: int) -> NoteSource:
        start_frame = round(self.start_s * sample_rate)
        if isinstance(self.played, SongMap):
            return Clock(self.played, sample_rate, -start_frame / sample_rate).notes
        return Timeline(self.played, sample_rate, start_frame).advance


class Music:
    """Each track's notes, and the song map that each strip's effects follow."""

    def __init__(
        self, remix: Remix, grid: Grid, keys: Keys, placed: list[Placed], chords: list[BandChord],
        duration_s: float, warnings: list[str],
    ) -> None:  # fmt: skip
        self._map, self._duration_s = grid.tempo_map, duration_s
        timeline = SongMap(
            self._map, has_tempo=True, end_beat=self._map.beats(duration_s), tuning_cents=keys.tuning_cents
        )
        self._plain = song_of(song=timeline, key=keys.key)
        self.notes: list[Notes | None] = []
        for track, (start_s, *_) in zip(remix.tracks, placed, strict=True):
            with at(track.place):
                notes = None
                if track.midi:
                    notes = Notes(track.midi.messages_on(self._map, start_s), start_s)
                    warnings += track.midi.tempo_warnings(self._map, start_s)
                elif track.chords == "auto":
                    notes = _band_notes(chords, self._plain)
                    if all(chord.symbol == NO_CHORD for chord in chords):
                        warnings.append(f"no chords were heard for {track.name} to play. Type them instead.")
                elif track.chords is not None:
                    notes = _typed_notes(track, start_s, duration_s, grid, keys.key, warnings)
                self.notes.append(notes)
        self._songs = [self._in_key_of(notes) for notes in self.notes]

    def song_for(self, strip: int) -> SongMap:
        """Key and tuning are those of its chords, or else of the first track's that has some."""
        own = self._songs[strip] if strip < len(self._songs) else None
        return own or next(filter(None, self._songs), self._plain)

    def _in_key_of(self, notes: Notes | None) -> SongMap | None:
        if not (notes and isinstance(chords := notes.played, SongMap)):
            return None
        own = chords.tempo_map
        keys = tuple(
            KeyChange(self._map.beats(notes.start_s + own.seconds(beat)), key)
            for beat, key in unrolled(chords, own.beats(self._duration_s)).key_changes
        )
        return replace(
            self._plain, key_changes=keys, tuning_cents=chords.tuning_cents or self._plain.tuning_cents
        )


def _typed_notes(
    track: Track, start_s: float, end_s: float, grid: Grid, key: Key | None, warnings: list[str]
) -> Notes:
    """Under a song's tempo map they follow its beats. Under a MIDI file's they keep its first tempo."""
    assert track.chords is not None
    tempo_map, bpm = grid.tempo_map, grid.bpm
    metre = tempo_map.metres[0][1:]
    chords = song_of(
        track.chords, SongMap(TempoMap.steady(bpm, metre), has_tempo=True, repeats=True), bpm, key
    )
    warnings += chords.warnings
    as_written = read_sheet(track.chords, key=key, metre=metre)
    if as_written.has_tempo and [tempo.bpm for tempo in as_written.tempo_map.tempos] != [bpm]:
        warnings.append(f"a sheet's tempo gives way to the remix's {bpm:g} bpm. Set bpm at the top.")
    if not (grid.leader and grid.follows(grid.leader.song)):
        return Notes(chords, start_s)
    first_beat = max(0.0, tempo_map.beats(start_s))
    written_out = unrolled(chords, tempo_map.beats(end_s) - first_beat)
    return Notes(replace(with_beats_moved(written_out, lambda beat: first_beat + beat), tempo_map=tempo_map))


def _band_notes(chords: Sequence[BandChord], song: SongMap) -> Notes:
    """`song` has the remix's tempo map, key and length."""
    beats, changes = song.tempo_map.beats, list[ChordChange]()
    for chord, following in zip(chords, [*chords[1:], None], strict=False):
        changes.append(ChordChange(beats(chord.start_s), chord.symbol))
        if not following or following.start_s > chord.end_s + 1e-3:
            changes.append(ChordChange(beats(chord.end_s), NO_CHORD))
    return Notes(replace(song, chord_changes=tuple(changes)))
