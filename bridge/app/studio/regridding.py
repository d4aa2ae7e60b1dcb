"""Keeps arranged clips whole when their song is warped or corrected, or the remix's bars change.

A song's *home* is where it would lie if it had never been cut. Each clip goes on playing the same part of its
song, as many of that song's beats from home as it was.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bridge.app.studio.clip_edits import write_clip
from bridge.app.studio.tables import put_time, table_of
from bridge.presets.editing import Change, value_in
from bridge.remix.arrange import Arrangement
from bridge.remix.plan import Remix
from bridge.remix.timing import Clip
from effects.music.corrections import nearest_recount
from effects.music.tempo_map import bar_beats

_HAIR_BEATS = 1e-4


def regridding(before: Arrangement, remix: Remix, arranged: Callable[[Remix], Arrangement | None]) -> Change:
    """For `remix`, which an edit has made of `before`'s. Its clips may make no sense until this is done."""
    old_numbers = {(track.name, track.stem): number for number, track in enumerate(before.remix.tracks)}
    untouched = {
        number: old
        for number, track in enumerate(remix.tracks)
        if (old := old_numbers.get((track.name, track.stem))) is not None
        and track.listed_clips
        and _places_of(remix, number) == _places_of(before.remix, old)
    }
    if not untouched or _timing_of(remix) == _timing_of(before.remix):
        return lambda _: None
    old_homes, homes = arranged(_uncut(before.remix)), arranged(_uncut(remix))
    if not (old_homes and homes):
        return lambda _: None
    moved = {
        number: [_carried(clip, old_homes, old, homes, number) for clip in before.placed(old).clips]
        for number, old in untouched.items()
        if _home_facts(old_homes, old) != _home_facts(homes, number)
    }
    return _writing(remix, homes, moved) if moved else lambda _: None


def _writing(remix: Remix, homes: Arrangement, moved: dict[int, list[Clip]]) -> Change:
    """If a clip would begin before the remix does, all that is warped comes later by whole bars."""
    tempo_map = homes.tempo_map
    first_beat = min(tempo_map.beats(clip.start_s) for clips in moved.values() for clip in clips)
    bar = bar_beats(tempo_map.metres[0][1:])
    room = bar * math.ceil(max(0.0, tempo_map.beats(0) - first_beat - _HAIR_BEATS) / bar)

    def later_s(at_s: float) -> float:
        return max(0.0, tempo_map.seconds(tempo_map.beats(at_s) + room))

    def change(top: Any) -> None:
        for number, track in enumerate(remix.tracks):
            table, home = table_of(top, remix, number), homes.placed(number)
            if track.is_warped and home.bars and home.start_s >= tempo_map.first_bar_s:
                put_time(table, "start", later_s(home.start_s), tempo_map)
            for entry, clip in zip(value_in(table, "clip", ()), moved.get(number, ()), strict=False):
                write_clip(entry, clip.starting_at(later_s(clip.start_s)), home.bars)

    return change


def _carried(clip: Clip, old_homes: Arrangement, old: int, homes: Arrangement, number: int) -> Clip:
    old_beats, tempo_map = old_homes.tempo_map.beats, homes.tempo_map
    old_home, home = old_homes.placed(old), homes.placed(number)
    timing, home_timing = clip.timing, home.clips[0].timing
    away_beats = old_beats(clip.start_s) - old_beats(old_home.clips[0].timing.remix_s(timing.from_s))
    if old_home.bars and home.bars:
        away_beats *= nearest_recount(_counted_bpm(old_homes, old), _counted_bpm(homes, number))
    played_s = timing.played_s(clip.end_s)
    # A warped song leaves out the silence before it, for which there may be no room.
    is_silent_at_first = not clip.is_looped and timing.from_s < home_timing.from_s < timing.from_s + played_s
    from_s = home_timing.from_s if is_silent_at_first else timing.from_s
    start_s = tempo_map.seconds(tempo_map.beats(home_timing.remix_s(from_s)) + away_beats)
    carried = replace(home_timing, start_s=start_s, from_s=from_s, to_s=timing.to_s)
    return replace(clip, timing=carried, end_s=carried.time_s(played_s - (from_s - timing.from_s)))


def _uncut(remix: Remix) -> Remix:
    return replace(remix, tracks=tuple(replace(track, listed_clips=None) for track in remix.tracks))


def _places_of(remix: Remix, track: int) -> object:
    return [(clip.start, clip.end, clip.part_from, clip.part_to) for clip in remix.tracks[track].clips]


def _timing_of(remix: Remix) -> object:
    """All that can move a home, but for the tracks' starts, which edits of clips write down."""
    tracks = [
        (track.stem, track.source_bpm, track.song.about_bpm, track.song.downbeat_s) for track in remix.tracks
    ]
    return remix.bpm, remix.metre, tracks


def _home_facts(homes: Arrangement, track: int) -> object:
    """They stay the same through a mere change of tempo, which places in bars follow by themselves."""
    home, tempo_map = homes.placed(track), homes.tempo_map
    timing = home.clips[0].timing
    start = tempo_map.beats(timing.start_s) if timing.pinned else timing.start_s
    bars = (tempo_map.first_bar_s, tempo_map.metres[0]) if timing.pinned or home.bars else None
    return timing.pinned, home.bars, round(start, 6), bars


def _counted_bpm(homes: Arrangement, number: int) -> float:
    """How many of the remix's beats a minute of that track's song fills."""
    track = homes.remix.tracks[number]
    factor = homes.factors.get(track.song, 1.0) if track.is_warped else 1.0
    return factor * (homes.songs[track.song].bpm or homes.grid.bpm)
