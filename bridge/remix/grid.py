"""The remix's tempo map: as given, from a MIDI file, or from one of its songs."""

from collections.abc import Mapping
from typing import NamedTuple

from bridge.remix.load import Settings
from bridge.remix.plan import Remix, Song, Track
from bridge.remix.times import Span, next_bar_line_s
from effects.music.song_map import SongMap
from effects.music.tempo_map import COMMON_TIME, DEFAULT_BPM, Metre, Tempo, TempoMap, bar_beats

_SAME_TIME_S = 0.015


class Grid(NamedTuple):
    tempo_map: TempoMap
    bpm: float
    """The usual one, if it changes."""
    leader: Track | None = None
    """The track that gave it."""
    leader_start_s: float | None = None
    """If the grid follows that track, whose start then cannot be counted on the grid."""

    def follows(self, song: Song) -> bool:
        """Whether its bars are those of that song, as it is played unstretched."""
        leader = self.leader
        return bool(leader and self.leader_start_s is not None and not leader.midi and leader.song == song)

    def for_projects(self) -> TempoMap:
        """There, changes fall on bar lines. So whole bars lead up to a MIDI file, at a tempo that fits."""
        tempo_map, start_s = self.tempo_map, self.leader_start_s
        has_changes = len(tempo_map.tempos) + len(tempo_map.metres) > 2
        if not (self.leader and self.leader.midi and start_s and has_changes):
            return tempo_map
        bar = bar_beats(tempo_map.metres[0][1:])
        lead_bpm = 60 * bar * max(1, round(tempo_map.beats(start_s) / bar)) / start_s
        if not Settings.bpm.low <= lead_bpm <= Settings.bpm.high:
            return tempo_map
        first, *later = tempo_map.tempos
        lead = Tempo(0.0, round(lead_bpm, 9))
        return TempoMap([lead, first._replace(start_s=start_s), *later], tempo_map.metres)


def grid_of(remix: Remix, songs: Mapping[Song, SongMap], warnings: list[str]) -> Grid:
    if remix.bpm == "auto":
        if grid := _of_a_song(remix, songs):
            return grid
        warnings.append(f"no steady beat was heard, so the tempo is {DEFAULT_BPM:g} bpm. Give bpm a number.")
    elif remix.bpm is not None:
        return _steady(remix.bpm, remix.metre)
    elif leader := next((track for track in remix.tracks if track.midi), None):
        return _of_midi(leader, remix.metre)
    return _steady(DEFAULT_BPM, remix.metre)


def _steady(bpm: float, metre: tuple[int, int] | None, leader: Track | None = None) -> Grid:
    return Grid(TempoMap.steady(bpm, metre or COMMON_TIME), bpm, leader)


def _of_midi(track: Track, metre: tuple[int, int] | None) -> Grid:
    assert track.midi
    in_file = track.midi.song.tempo_map
    metres = [Metre(0.0, *metre)] if metre else in_file.metres
    start_s = (track.start or Span()).place_s(TempoMap(in_file.tempos[:1], metres[:1]))
    tempo_map = _moved(TempoMap(in_file.tempos, metres), start_s, 0.0)
    return Grid(tempo_map, tempo_map.bpm_at(start_s), track, start_s)


def _of_a_song(remix: Remix, songs: Mapping[Song, SongMap]) -> Grid | None:
    """What is not stretched cannot follow, so it leads. A band's beat is surer than a voice's."""
    for track in sorted(remix.tracks, key=lambda track: (bool(track.source_bpm), track.is_voice)):
        song = songs[track.song]
        if isinstance(track.source_bpm, float):
            return _steady(track.source_bpm, remix.metre, track)
        if not (bpm := song.bpm):
            continue
        if track.is_warped:
            is_steady = len(song.tempo_map.tempos) == 1
            return _steady(bpm if is_steady else round(bpm), remix.metre or song.metre, track)
        return _following(track, song, bpm, remix.metre)
    return None


def _following(track: Track, song: SongMap, bpm: float, metre: tuple[int, int] | None) -> Grid:
    """Its beats as they come. Bar 1 is the first whole one, so a pickup lies before it."""
    own = song.tempo_map
    if metre and metre != song.metre:
        own = TempoMap(own.tempos, [Metre(0.0, *metre)], own.first_bar_s)
    start_s = (track.start or Span()).place_s(TempoMap.steady(own.tempos[0].bpm, own.metres[0][1:]))
    part_from = track.own_clip.part_from
    later_s = start_s - (part_from.place_s(song.tempo_map) if part_from else 0.0)
    first_bar_s = max(0.0, later_s + next_bar_line_s(own, -later_s - _SAME_TIME_S))
    return Grid(_moved(own, later_s, first_bar_s), bpm, track, start_s)


def _moved(tempo_map: TempoMap, later_s: float, first_bar_s: float) -> TempoMap:
    tempos = [tempo._replace(start_s=max(0.0, tempo.start_s + later_s)) for tempo in tempo_map.tempos]
    metres = [metre._replace(start_s=metre.start_s + later_s) for metre in tempo_map.metres]
    metres = [
        metre._replace(start_s=0.0) if metre.start_s <= first_bar_s + 1e-6 else metre for metre in metres
    ]
    return TempoMap(tempos, metres, first_bar_s)
