"""Lays a plan out in time, once its sources have been read and its songs heard. It makes no sound."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from bridge.remix.automation import Curve
from bridge.remix.facts import Facts
from bridge.remix.findings import doubts_about, findings_in
from bridge.remix.grid import Grid, grid_of
from bridge.remix.harmony import BandChord, Keys, band_chords
from bridge.remix.heard import corrected
from bridge.remix.notes import Music, Notes
from bridge.remix.pieces import Cutter, Piece, Sound
from bridge.remix.placing import Placed, Placer, joined
from bridge.remix.plan import Remix, Song, Strip, Track
from bridge.remix.recording import Recording, SourceFile
from bridge.remix.timing import Clip
from effects.core.errors import at
from effects.music.key import Key
from effects.music.song_map import SongMap
from effects.music.tempo_map import TempoMap


class Cut(NamedTuple):
    """A clip as it is played."""

    clip: Clip
    pieces: list[Piece]

    @property
    def sounds(self) -> list[Sound]:
        return [self.clip.stem, *(piece.sound for piece in self.pieces)]


@dataclass(frozen=True)
class Lane:
    """What one strip plays and follows."""

    song: SongMap
    curves: dict[str, Curve]
    """By ID.PARAMETER."""
    fader_curves: dict[str, Curve]
    placed: Placed | None = None
    cuts: tuple[Cut, ...] = ()
    notes: Notes | None = None

    @cached_property
    def sounds(self) -> list[Sound]:
        return list(dict.fromkeys(sound for cut in self.cuts for sound in cut.sounds))

    def cuts_among(self, made: Container[Sound]) -> list[Cut]:
        """Those that can be played with the sounds that have been made so far."""
        return [cut for cut in self.cuts if all(sound in made for sound in cut.sounds)]


@dataclass(frozen=True)
class Arrangement:
    remix: Remix
    recordings: Mapping[SourceFile, Recording]
    songs: Mapping[Song, SongMap]
    """As corrected."""
    factors: Mapping[Song, float]
    """For each song that is warped, the remix's beats to one of its own."""
    sample_rate: int
    frames: int
    grid: Grid
    key: Key | None
    lanes: tuple[Lane, ...]
    """One for each strip."""
    chords: list[BandChord]
    findings: list[str]
    warnings: list[str]

    @property
    def tempo_map(self) -> TempoMap:
        return self.grid.tempo_map

    @property
    def duration_s(self) -> float:
        return self.frames / self.sample_rate

    def placed(self, track: int) -> Placed:
        placed = self.lanes[track].placed
        assert placed
        return placed

    @property
    def sounds(self) -> list[Sound]:
        return [sound for lane in self.lanes for sound in lane.sounds]


def arranged(remix: Remix, facts: Facts) -> Arrangement:
    with at(str(remix.path)):
        recordings = {track.stem.file: facts.recordings[track.stem.file] for track in remix.tracks}
        warnings = [warning for recording in recordings.values() for warning in recording.warnings]
        songs = _songs(remix, facts)
        grid, keys = grid_of(remix, songs, warnings), Keys(remix, songs, warnings)
        placer = Placer(remix, grid, keys, recordings, songs)
        placed = placer.placed()
        whole = [joined(track.clips) for track in placed]
        rate = remix.sample_rate or max(recording.sample_rate for recording in recordings.values())
        end = max((clip.span_at(rate)[1] for clips in whole for clip in clips), default=0)
        frames = end + round((remix.tail.end_s(grid.tempo_map, end / rate) - end / rate) * rate)
        chords = band_chords(remix.tracks, [track.clips for track in placed], songs)
        music = Music(remix, grid, keys, placed, chords, frames / rate, warnings)
        cutters = {track.song: Cutter(track.song.file) for track in remix.tracks}
        lanes = []
        for number, strip in enumerate(remix.strips):
            with at(strip.place):
                lane = _lane(strip, music.song_for(number), grid.tempo_map)
                if isinstance(strip, Track):
                    clips = [layer for clip in whole[number] for layer in _layers(clip, strip)]
                    cuts = tuple(Cut(clip, cutters[strip.song].pieces(clip)) for clip in clips)
                    lane = replace(lane, placed=placed[number], cuts=cuts, notes=music.notes[number])
                lanes.append(lane)
        warnings += _doubts_about_routing(remix, recordings)
        warnings += doubts_about(remix, songs, grid, placer.factors, placed)
        findings = findings_in(remix, songs, grid, keys, placer.factors, placed, chords)
        return Arrangement(
            remix,
            recordings,
            songs,
            placer.factors,
            rate,
            frames,
            grid,
            keys.key,
            (*lanes,),
            chords,
            findings,
            warnings,
        )


def _songs(remix: Remix, facts: Facts) -> dict[Song, SongMap]:
    songs = {}
    for track in remix.tracks:
        if track.song not in songs and (found := facts.songs.get(track.song.file)):
            with at(track.place):
                songs[track.song] = corrected(found, track.song)
    return songs


def _doubts_about_routing(remix: Remix, recordings: Mapping[SourceFile, Recording]) -> list[str]:
    doubts = []
    for file, recording in recordings.items():
        if recording.channels > 2 and not recording.speakers and recording.channels != remix.channels:
            doubts.append(
                f"{file.path} does not name its {recording.channels} speakers, so they were guessed."
            )
    fed = {target for strip in remix.strips for target in strip.targets}
    for number, bus in enumerate(remix.buses, len(remix.tracks)):
        if number not in fed:
            doubts.append(f"nothing feeds the bus {bus.name}. Give a track a send or an output to it.")
    return doubts


def _lane(strip: Strip, song: SongMap, tempo_map: TempoMap) -> Lane:
    curves, fader_curves = dict[str, Curve](), dict[str, Curve]()
    for number, points in enumerate(strip.automation, 1):
        with at(f"automation entry {number}"):
            (curves if "." in points.target else fader_curves)[points.target] = points.on(tempo_map)
    return Lane(song, curves, fader_curves)


def _layers(clip: Clip, track: Track) -> list[Clip]:
    """A band that is moved into the key leaves its drums as they are, if they were separated."""
    if not (clip.semitones and track.follows_key and (stems := clip.stem.drums_and_rest())):
        return [clip]
    return [replace(clip, stem=stems[0], semitones=0.0), replace(clip, stem=stems[1])]
