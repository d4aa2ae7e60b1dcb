"""Puts each track's clips in their places on the timeline."""

import math
from collections import defaultdict
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import NamedTuple

from bridge.remix.clip import ClipPlan
from bridge.remix.grid import Grid
from bridge.remix.harmony import Keys
from bridge.remix.heard import counting_factor, on_grid
from bridge.remix.plan import Remix, Song, Track
from bridge.remix.recording import Recording, SourceFile
from bridge.remix.times import LONGEST_S, Span, next_bar_line_s
from bridge.remix.timing import SHORTEST_PART_S, Clip, Timing
from effects.core.errors import InputError, at
from effects.music.song_map import SongMap
from effects.music.tempo_map import Tempo, TempoMap, bar_beats

_SHORTEST_PICKUP_S = 0.03
"""What sounds less early than this belongs to the downbeat's own attack."""
_NEAR_A_DOWNBEAT_BEATS, _NEAR_A_BEAT = 0.5, 0.15
_HAIR_S = 1e-4


class Placed(NamedTuple):
    start_s: float
    """Of the track's notes."""
    clips: list[Clip]
    bars: TempoMap | None
    """The song's own, if `from` and `to` count those."""
    are_listed: bool


class _Part(NamedTuple):
    """Of a source. `anchor_s` is the moment that `start` places: a warped song's first downbeat."""

    from_s: float
    to_s: float
    anchor_s: float
    pinned: TempoMap | None
    written_from_s: float | None = None
    """If a downbeat had to be found for it."""


class Placer:
    def __init__(
        self, remix: Remix, grid: Grid, keys: Keys, recordings: Mapping[SourceFile, Recording],
        songs: Mapping[Song, SongMap],
    ) -> None:  # fmt: skip
        self._remix, self._grid, self._keys = remix, grid, keys
        self._recordings, self._songs, self._map = recordings, songs, grid.tempo_map
        self.factors = {
            track.song: 1.0 if track.song.about_bpm else counting_factor(bpm, grid.bpm)
            for track in remix.tracks
            if track.is_warped and (bpm := songs[track.song].bpm)
        }
        """For each song that is warped, the remix's beats to one of its own."""
        self._pinned = {song: on_grid(songs[song], factor) for song, factor in self.factors.items()}
        self._first_sound_s: dict[Song, float] = defaultdict(lambda: math.inf)
        for track in remix.tracks:
            sound_s = recordings[track.stem.file].first_sound_s
            self._first_sound_s[track.song] = min(self._first_sound_s[track.song], sound_s)

    def placed(self) -> list[Placed]:
        tracks = self._remix.tracks
        starts_s = self._starts_s()
        timed = []
        for track, start_s in zip(tracks, starts_s, strict=True):
            with at(track.place):
                timed.append(self._timed(track, start_s))
        ends_s = [end_s for its in timed for _, end_s in its if end_s is not None]
        if any(timed) and not ends_s:
            raise InputError('every track loops without end. Give one a length, as in length = "16 bars".')
        placed, last_s = [], max(ends_s, default=0.0)
        for track, start_s, its in zip(tracks, starts_s, timed, strict=True):
            clips = []
            for number, (plan, (timing, end_s)) in enumerate(zip(track.clips, its, strict=True), 1):
                with at(track.place), _at_clip(plan, number):
                    clips.append(self._clip(track, plan, timing, last_s if end_s is None else end_s))
            placed.append(Placed(start_s, clips, self._own_bars(track), track.listed_clips is not None))
        return placed

    def _starts_s(self) -> list[float]:
        """Warped tracks that start together wait together, so that every pickup has room."""
        tracks, starts_s, waited_s = self._remix.tracks, [], dict[float, float]()
        for track in tracks:
            with at(track.place):
                starts_s.append(start_s := self._start_s(track))
                first = track.clips[0] if track.clips else None
                if self._waits(track) and first and not (first.is_listed and first.start):
                    with _at_clip(first, 1):
                        landing_s = self._with_room(self._part(track, first, start_s), start_s)
                    waited_s[start_s] = max(waited_s.get(start_s, start_s), landing_s)
        return [
            waited_s.get(start_s, start_s) if self._waits(track) else start_s
            for track, start_s in zip(tracks, starts_s, strict=True)
        ]

    def _start_s(self, track: Track) -> float:
        grid = self._grid
        is_with_leader = grid.leader is track or (
            grid.leader and grid.follows(track.song) and track.start == grid.leader.start
        )
        if self._is_warped(track):
            return (track.start or Span(is_musical=True)).place_s(self._map)
        if is_with_leader and grid.leader_start_s is not None:
            return grid.leader_start_s
        return (track.start or Span()).place_s(self._map)

    def _is_warped(self, track: Track) -> bool:
        """One that has no beat is not, whatever it asks for."""
        return track.is_warped and track.song in self._pinned

    def _waits(self, track: Track) -> bool:
        """A stem of the song that the grid follows stays with that song."""
        return self._is_warped(track) and not self._grid.follows(track.song)

    def _own_bars(self, track: Track) -> TempoMap | None:
        if self._is_warped(track) or (not track.source_bpm and self._grid.follows(track.song)):
            return self._songs[track.song].tempo_map
        return None

    def _timed(self, track: Track, start_s: float) -> list[tuple[Timing, float | None]]:
        """Each clip's timing, and its end unless it loops for as long as the others last."""
        timed: list[tuple[Timing, float | None]] = []
        for number, plan in enumerate(track.clips, 1):
            with _at_clip(plan, number):
                if plan.is_listed and plan.start:
                    start_s = plan.start.place_s(self._map)
                elif timed:
                    if (after_s := timed[-1][1]) is None:
                        raise InputError("the clip before it loops without end. Give this one a start.")
                    start_s = after_s
                elif (
                    plan.is_listed and plan.part_from and plan.part_from.is_musical and self._own_bars(track)
                ):
                    start_s = next_bar_line_s(self._map, start_s)
                part = self._part(track, plan, start_s)
                if timed and not plan.start:
                    part, start_s = self._following(timed[-1][0], part, start_s)
                timing = self._timing(part, self._with_room(part, start_s))
                timed.append((timing, self._end_s(plan, timing, start_s)))
        return timed

    def _following(self, before: Timing, part: _Part, end_s: float) -> tuple[_Part, float]:
        """A part that goes on where the last ended is seamless. Else its downbeat waits for a bar line."""
        if part.written_from_s is None:
            return part, end_s
        if abs(part.written_from_s - before.source_s(end_s)) < _HAIR_S:
            return part._replace(from_s=part.written_from_s, anchor_s=part.written_from_s), end_s
        early_s = self._map.seconds(self._map.beats(end_s) - _NEAR_A_DOWNBEAT_BEATS)
        return part, next_bar_line_s(self._map, max(0.0, early_s))

    def _part(self, track: Track, plan: ClipPlan, start_s: float) -> _Part:
        duration_s, bars = self._recordings[track.stem.file].duration_s, self._own_bars(track)
        pinned = None
        if plan.source_bpm == "auto":
            pinned = self._pinned.get(track.song)
        elif plan.source_bpm:
            pinned = TempoMap([Tempo(0.0, plan.source_bpm)], [self._map.metre_at(start_s)])

        def source_s(place: Span) -> float:
            if bars or not place.is_musical:
                return place.place_s(bars or self._map)
            counted = pinned or self._map
            return place.place_s(counted) - counted.first_bar_s + plan.downbeat_s

        from_s = source_s(plan.part_from) if plan.part_from else 0.0
        to_s = source_s(plan.part_to) if plan.part_to else duration_s
        if from_s < 0 and not bars:
            raise InputError("`from` lies before the source begins. Count from bar 1, or give downbeat_s.")
        if plan.part_to and to_s <= from_s:
            raise InputError(
                f"its part runs from {from_s:g} s to {to_s:g} s of the source. Put `to` after `from`."
            )
        is_cut = plan.part_from or plan.part_to or plan.passes != 1 or pinned or plan.transpose_semitones
        if is_cut and min(to_s, duration_s) - max(0.0, from_s) < SHORTEST_PART_S:
            remedy = "Correct `from` and `to`." if duration_s > SHORTEST_PART_S else "Choose another file."
            raise InputError(f"its part holds no audio, as the source has {duration_s:g} s. {remedy}")
        part = _Part(from_s, to_s, from_s, pinned)
        if not (bars and pinned):
            return part
        is_looped = plan.passes != 1
        if is_looped and not (plan.part_from or plan.part_to) and (whole := _as_a_whole_loop(part, bars)):
            return whole
        if not (plan.part_from and plan.part_from.is_musical):
            part = self._from_a_downbeat(track, part, bars, keeps_pickup=not is_looped)
        if is_looped and not (plan.part_to and plan.part_to.is_musical):
            return _in_whole_bars(part, bars, duration_s)
        return part

    def _from_a_downbeat(self, track: Track, part: _Part, bars: TempoMap, *, keeps_pickup: bool) -> _Part:
        """For a warped part that does not say on which beat it begins."""
        sound_s = max(part.from_s, self._first_sound_s[track.song])
        downbeat_s = next_bar_line_s(bars, bars.seconds(bars.beats(sound_s) - _NEAR_A_DOWNBEAT_BEATS))
        if not part.from_s:
            downbeat_s = max(downbeat_s, bars.first_bar_s)
        if downbeat_s > part.to_s - SHORTEST_PART_S:
            return part._replace(written_from_s=part.from_s)
        has_pickup = keeps_pickup and sound_s < downbeat_s - _SHORTEST_PICKUP_S
        from_s = max(part.from_s, sound_s - _SHORTEST_PICKUP_S) if has_pickup else downbeat_s
        return part._replace(from_s=from_s, anchor_s=downbeat_s, written_from_s=part.from_s)

    def _with_room(self, part: _Part, start_s: float) -> float:
        """Later by whole bars, until the pickup fits in before it."""
        while self._timing(part, start_s).start_s < 0:
            start_s = self._map.moved_s(start_s, 1, in_bars=True)
        return start_s

    def _timing(self, part: _Part, anchor_at_s: float) -> Timing:
        start_s = anchor_at_s
        if part.pinned and part.anchor_s != part.from_s:
            pickup_beats = part.pinned.beats(part.anchor_s) - part.pinned.beats(part.from_s)
            start_s = self._map.seconds(self._map.beats(anchor_at_s) - pickup_beats)
        return Timing(self._map, start_s, part.from_s, part.to_s, part.pinned)

    def _end_s(self, plan: ClipPlan, timing: Timing, start_s: float) -> float | None:
        """A length counts from `start_s`, and so leaves a pickup out."""
        ends_s = [timing.time_s(plan.passes * timing.part_s)] if plan.passes else []
        if cut := plan.length or plan.end:
            start_s = max(start_s, timing.start_s)
            ends_s.append(cut.end_s(self._map, start_s) if plan.length else cut.place_s(self._map))
            if ends_s[-1] <= start_s:
                raise InputError(
                    f"it starts at {start_s:g} s and ends at {ends_s[-1]:g} s. Put its end later."
                )
        if min(ends_s, default=0) > 2 * LONGEST_S:
            raise InputError("it would last for days. Loop it fewer times.")
        return min(ends_s, default=None)

    def _clip(self, track: Track, plan: ClipPlan, timing: Timing, end_s: float) -> Clip:
        recording, start_s = self._recordings[track.stem.file], timing.start_s
        semitones = self._keys.semitones(track, plan)
        keeps_formants = track.stem.is_voice if plan.keep_formants is None else plan.keep_formants
        is_automatic = "auto" in (plan.source_bpm, plan.transpose_semitones)
        clip = Clip(
            stem=track.stem,
            recording=recording,
            timing=timing,
            end_s=end_s,
            is_looped=plan.passes != 1,
            ends_in_cut=round(timing.to_s * recording.sample_rate) < recording.frames
            or bool(plan.length or plan.end or not plan.passes),
            fade_in_s=plan.fade_in.end_s(self._map, start_s) - start_s if plan.fade_in else None,
            fade_out_s=end_s - plan.fade_out.end_s(self._map, end_s, -1) if plan.fade_out else None,
            gain_db=plan.gain_db,
            semitones=semitones,
            keeps_formants=keeps_formants and bool(semitones or plan.keep_formants),
            is_stretched_alone=not (plan.is_listed or is_automatic),
        )
        if clip.frames <= 0 and not plan.passes:
            raise InputError("it starts after the other tracks have ended. Give it a length.")
        if max(clip.fade_in_s or 0, clip.fade_out_s or 0) * recording.sample_rate > clip.frames + 1:
            raise InputError(f"a fade is longer than its {end_s - start_s:.3g} s. Shorten it.")
        return clip


def _as_a_whole_loop(part: _Part, bars: TempoMap) -> _Part | None:
    """A file that is just so many bars long was made to loop, wherever its downbeat was heard."""
    first, last = bars.beats(part.from_s), bars.beats(part.to_s)
    beats = round(last) - round(first)
    is_cut_on_beats = max(abs(first - round(first)), abs(last - round(last))) < _NEAR_A_BEAT
    if not (is_cut_on_beats and beats and beats % bar_beats(bars.metres[0][1:]) == 0):
        return None
    from_s = bars.seconds(round(first))
    return _Part(from_s, bars.seconds(round(last)), from_s, part.pinned)


def _in_whole_bars(part: _Part, bars: TempoMap, duration_s: float) -> _Part:
    """The nearest number of them that the source has, and at least one."""
    first, bar = bars.beats(part.from_s), bar_beats(bars.metre_at(part.from_s + _HAIR_S)[1:])
    most = math.floor((bars.beats(duration_s) + _NEAR_A_DOWNBEAT_BEATS - first) / bar)
    count = max(1, min(most, round((bars.beats(part.to_s) - first) / bar)))
    return part._replace(to_s=bars.seconds(first + count * bar))


def joined(clips: list[Clip]) -> list[Clip]:
    """In order of time. A clip that was only split plays as if it were whole."""
    whole: list[Clip] = []
    for clip in sorted(clips, key=lambda clip: clip.start_s):
        if whole and _goes_on(whole[-1], clip):
            before = whole.pop()
            timing = replace(before.timing, to_s=clip.timing.to_s)
            clip = replace(clip, timing=timing, fade_in_s=before.fade_in_s)
        whole.append(clip)
    return whole


def _goes_on(before: Clip, clip: Clip) -> bool:
    gaps_s = (before.end_s - clip.start_s, before.timing.source_s(before.end_s) - clip.timing.from_s)
    return (
        max(map(abs, gaps_s)) < 1e-4
        and not (before.is_looped or clip.is_looped or before.fade_out_s or clip.fade_in_s)
        and all(
            getattr(before, name) == getattr(clip, name)
            for name in ("gain_db", "semitones", "keeps_formants")
        )
    )


def _at_clip(plan: ClipPlan, number: int) -> AbstractContextManager[None]:
    return at(f"clip {number}") if plan.is_listed else nullcontext()
