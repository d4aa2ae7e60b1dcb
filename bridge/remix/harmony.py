"""The remix's key, how each song gets into it, and the chords that its band plays."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, groupby
from typing import NamedTuple

import numpy as np

from bridge.remix.clip import ClipPlan
from bridge.remix.plan import Remix, Song, Track
from bridge.remix.timing import Clip
from effects.music.key import Key
from effects.music.song_map import NO_CHORD, SongMap
from effects.music.transposing import transposed

_NOTICED_CENTS = 12
"""A smaller difference in tuning is neither sure nor worth a stretch."""
_HAIR_S = 1e-4


def shortest_way(key: Key, to: Key) -> int:
    """In semitones. Relative keys have the same notes, and count as one."""
    return (7 * (to.sharps - key.sharps) + 6) % 12 - 6


class Keys:
    def __init__(self, remix: Remix, songs: Mapping[Song, SongMap], warnings: list[str]) -> None:
        self._songs = songs
        self.key = None if remix.key == "auto" else remix.key
        self.leader: Track | None = None
        """The track whose song gave the tuning, and the key unless that was given."""
        self.tuning_cents = 0.0
        if not remix.needs_analysis or remix.key is None:
            return
        # What is not transposed to the key cannot follow, so it leads. A band's key is surer than a voice's.
        tuned = [track for track in remix.tracks if songs[track.song].key and not track.stem.is_drums]
        tuned.sort(key=lambda track: (track.follows_key, track.is_voice, track.chords is not None))
        if tuned and (found := songs[tuned[0].song].key):
            given = tuned[0].own_clip.transpose_semitones
            semitones = 0.0 if given == "auto" else given
            self.leader = tuned[0]
            self.key = self.key or found._replace(tonic=(found.tonic + round(semitones)) % 12)
            self.tuning_cents = songs[tuned[0].song].tuning_cents + 100 * (semitones - round(semitones))
        elif remix.key == "auto":
            warnings.append('no key was heard in any song. Give one, as in key = "A minor".')

    def semitones(self, track: Track, clip: ClipPlan) -> float:
        if clip.transpose_semitones != "auto":
            return clip.transpose_semitones
        song = self._songs[track.song]
        if track.stem.is_drums or not (song.key and self.key):
            return 0.0
        cents = round(self.tuning_cents - song.tuning_cents)
        return shortest_way(song.key, self.key) + (cents / 100 if abs(cents) >= _NOTICED_CENTS else 0.0)


class BandChord(NamedTuple):
    """As it sounds in the remix, and where that is in a track's song."""

    start_s: float
    end_s: float
    symbol: str
    track: int
    clip: Clip
    pass_number: int


def band_chords(
    tracks: Sequence[Track], clips: Sequence[Sequence[Clip]], songs: Mapping[Song, SongMap]
) -> list[BandChord]:
    """At each time, those of the first track of the band that has a chord."""
    tuned = [number for number, track in enumerate(tracks) if track.song in songs]
    band = _band_among(tuned, tracks)
    by_song = {song: songs[song].chords for song in {tracks[number].song for number in band}}
    chords = [
        chord
        for number in reversed(band)
        for clip in clips[number]
        for chord in _chords_of(clip, by_song[tracks[number].song], number)
    ]
    chords.sort(key=lambda chord: chord.symbol != NO_CHORD)  # later ones cover earlier ones
    times_s = np.array([(chord.start_s, chord.end_s) for chord in chords]).reshape(-1, 2).round(6)
    edges_s = np.unique(times_s)
    shown = np.full(max(0, len(edges_s) - 1), -1)
    for index, (first, last) in enumerate(np.searchsorted(edges_s, times_s)):
        shown[first:last] = index
    lane, first = [], 0
    for index, spans in groupby(shown.tolist()):
        last = first + len([*spans])
        start_s, end_s = float(edges_s[first]), float(edges_s[last])
        if index >= 0 and end_s - start_s > _HAIR_S:
            lane.append(chords[index]._replace(start_s=start_s, end_s=end_s))
        first = last
    return lane


def _band_among(numbers: list[int], tracks: Sequence[Track]) -> list[int]:
    """The tracks that are most like a band: neither a voice nor playing chords, nor drums, nor muted."""

    def unlikeness(number: int) -> tuple[bool, ...]:
        track = tracks[number]
        return track.is_voice, track.stem.is_drums, track.chords is not None, track.fader.mute

    least = min(map(unlikeness, numbers), default=None)
    return [number for number in numbers if unlikeness(number) == least]


def _chords_of(clip: Clip, chords: list[tuple[float, float, str]], track: int) -> Iterator[BandChord]:
    timing = clip.timing
    first = max(0, bisect_right(chords, timing.from_s, key=lambda chord: chord[0]) - 1)
    last = bisect_right(chords, timing.to_s, key=lambda chord: chord[0])
    for number in count() if chords and timing.part_s > 0 else ():
        before_s = number * timing.part_s - timing.from_s
        if timing.time_s(number * timing.part_s) > clip.end_s - _HAIR_S:
            return
        for from_s, to_s, symbol in chords[first:last]:
            start_s = timing.time_s(before_s + max(from_s, timing.from_s))
            end_s = min(clip.end_s, timing.time_s(before_s + min(to_s, timing.to_s)))
            if end_s > start_s:
                sounding = symbol if symbol == NO_CHORD else transposed(symbol, round(clip.semitones))
                yield BandChord(start_s, end_s, sounding, track, clip, number)
