"""A MIDI file as notes with a song map: its tempos, metres and keys."""

from pathlib import Path
from typing import Any, NamedTuple

from bridge.files.midi import load_smf, messages_of, track_clocks
from effects.music.key import Key
from effects.music.song_map import KeyChange, SongMap
from effects.music.tempo_map import COMMON_TIME, DEFAULT_BPM, FASTEST_BPM, SLOWEST_BPM, Metre, Tempo, TempoMap

_SAME_TEMPO = 1e-4


class MidiSong(NamedTuple):
    path: Path
    song: SongMap
    messages: list[Any]
    """As `read_midi` gives them."""
    counts_seconds: bool
    """Whether it is timed in SMPTE frames, and not in beats."""

    def messages_on(self, tempo_map: TempoMap, start_s: float = 0.0) -> list[Any]:
        """With no tempo of its own it takes that of the map, in which it begins at `start_s`, or in bar 1."""
        if self.song.has_tempo or self.counts_seconds:
            return self.messages
        own, first_beat = self.song.tempo_map, tempo_map.beats(start_s) if start_s else 0.0
        return [
            message.copy(time=tempo_map.seconds(first_beat + own.beats(message.time)) - start_s)
            for message in self.messages
        ]

    def tempo_warnings(self, tempo_map: TempoMap, start_s: float = 0.0) -> list[str]:
        """Says so if its own tempo is not that map's."""
        for at_s, bpm in self.song.tempo_map.tempos if self.song.has_tempo else ():
            other_bpm = tempo_map.bpm_at(start_s + at_s + 1e-6)
            if abs(bpm / other_bpm - 1) > _SAME_TEMPO:
                return [
                    f"{self.path.name} plays at its own {bpm:.5g} bpm, and not at {other_bpm:.5g}. "
                    "Export it at the tempo that you want."
                ]
        return []


def read_midi_song(path: Path) -> MidiSong:
    smf = load_smf(path)
    tempos, metres, keys = [Tempo(0.0, DEFAULT_BPM)], [Metre(0.0, *COMMON_TIME)], {}
    for track, seconds in track_clocks(smf):
        for tick, microseconds in track.tempos:
            bpm = min(FASTEST_BPM, max(SLOWEST_BPM, round(60e6 / microseconds, 3)))
            tempos.append(Tempo(seconds(tick), bpm))
        metres += [Metre(seconds(tick), *metre) for tick, *metre in track.metres]
        for tick, sharps, is_minor in track.keys:
            major = 7 * sharps % 12
            keys[seconds(tick)] = Key((major + 9) % 12, "minor") if is_minor else Key(major, "major")
    tempo_map = TempoMap(tempos, metres)
    key_changes = tuple(KeyChange(tempo_map.beats(at_s), key) for at_s, key in sorted(keys.items()))
    end_s = max(seconds(track.end_tick) for track, seconds in track_clocks(smf))
    song = SongMap(tempo_map, len(tempos) > 1, key_changes=key_changes, end_beat=tempo_map.beats(end_s))
    return MidiSong(path, song, messages_of(smf), bool(smf.division & 0x8000))
