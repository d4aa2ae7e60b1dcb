"""Splitting, moving, copying, trimming and fading clips, as changes to a remix's text."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from bridge.app.studio.tables import put_or_take_out, put_time, table_of
from bridge.presets.editing import Change, insert, key_in, put, remove, take_out, value_in
from bridge.remix.arrange import Arrangement
from bridge.remix.clip import INHERITED_KEYS, PLACING_KEYS
from bridge.remix.placing import Placed
from bridge.remix.timing import Clip
from effects.core.errors import InputError
from effects.music.tempo_map import TempoMap

Chosen = Collection[tuple[int, int]]
"""The numbers of tracks, each with that of one of its clips."""
Edit = Callable[[Clip], list[Clip]]

_SHORTEST_S = 0.05
_HAIR_S = 1e-4


def splitting(arrangement: Arrangement, chosen: Chosen, at_s: float) -> Change:
    clips, at_s = _clips(arrangement, chosen), _exactly(arrangement.tempo_map, at_s)
    cut = [
        key for key, clip in clips.items() if clip.start_s + _SHORTEST_S <= at_s <= clip.end_s - _SHORTEST_S
    ]
    if not cut:
        raise InputError("the playhead is not within a chosen clip. Click in one first.")
    return _editing(arrangement, cut, lambda clip: [_until(clip, at_s), *_from(clip, at_s)])


def moving(arrangement: Arrangement, chosen: Chosen, from_s: float, to_s: float, *, copies: bool) -> Change:
    """By as many beats as lie between the two times, and no further than to the start."""
    beats, seconds = arrangement.tempo_map.beats, arrangement.tempo_map.seconds
    first_s = min(clip.start_s for clip in _clips(arrangement, chosen).values())
    step = max(beats(to_s) - beats(from_s), beats(0) - beats(first_s))

    def moved(clip: Clip) -> list[Clip]:
        there = clip.starting_at(max(0.0, seconds(beats(clip.start_s) + step)))
        return [clip, there] if copies else [there]

    return _editing(arrangement, chosen, moved)


def trimming(arrangement: Arrangement, chosen: Chosen, edge: str, to_s: float) -> Change:
    """As far as the source reaches."""
    to_s = _exactly(arrangement.tempo_map, to_s)

    def trimmed(clip: Clip) -> list[Clip]:
        earliest_s, latest_s = reach_s(clip)
        if edge == "start":
            return _from(clip, min(max(to_s, earliest_s), clip.end_s - _SHORTEST_S), keeps_fade=True)
        at_s = max(min(to_s, latest_s), clip.start_s + _SHORTEST_S)
        return [replace(_until(clip, at_s), fade_out_s=clip.fade_out_s)]

    return _editing(arrangement, chosen, trimmed)


def fading(arrangement: Arrangement, chosen: Chosen, edge: str, length_s: float) -> Change:
    def faded(clip: Clip) -> list[Clip]:
        fade_s = length_s if length_s > 0 else None
        return [replace(clip, fade_in_s=fade_s) if edge == "start" else replace(clip, fade_out_s=fade_s)]

    return _editing(arrangement, chosen, faded)


def removing(arrangement: Arrangement, chosen: Chosen) -> Change:
    return _editing(arrangement, chosen, lambda _: [])


def reach_s(clip: Clip) -> tuple[float, float]:
    """How far its edges can be pulled out."""
    if clip.is_looped:
        return clip.start_s, math.inf
    earliest_s, latest_s = (clip.timing.remix_s(at_s) for at_s in (0, clip.recording.duration_s))
    return min(clip.start_s, max(0.0, earliest_s)), max(clip.end_s, latest_s)


def _exactly(tempo_map: TempoMap, at_s: float) -> float:
    """A playhead that was put on a beat is only on the nearest frame."""
    beat_s = tempo_map.seconds(round(2 * tempo_map.beats(at_s)) / 2)
    return beat_s if abs(beat_s - at_s) < _HAIR_S else at_s


def _until(clip: Clip, at_s: float) -> Clip:
    timing = clip.timing if clip.is_looped else replace(clip.timing, to_s=clip.timing.source_s(at_s))
    return replace(clip, timing=timing, end_s=at_s, fade_out_s=None)


def _from(clip: Clip, at_s: float, *, keeps_fade: bool = False) -> list[Clip]:
    """Of a loop, the rest of that pass and then the later ones."""
    timing, rest = clip.timing, replace(clip, fade_in_s=clip.fade_in_s if keeps_fade else None)
    if not clip.is_looped:
        return [replace(rest, timing=replace(timing, start_s=at_s, from_s=timing.source_s(at_s)))]
    passes, within_s = divmod(timing.played_s(at_s) + _HAIR_S, timing.part_s)
    if within_s < _SHORTEST_S:
        return [replace(rest, timing=replace(timing, start_s=timing.time_s(passes * timing.part_s)))]
    next_s = timing.time_s((passes + 1) * timing.part_s)
    this_pass = replace(timing, start_s=at_s, from_s=timing.from_s + within_s - _HAIR_S)
    head = replace(rest, timing=this_pass, is_looped=False)
    if next_s > clip.end_s - _SHORTEST_S:
        return [head]
    later = replace(clip, timing=replace(timing, start_s=next_s), fade_in_s=None)
    return [later] if next_s - at_s < _SHORTEST_S else [_until(head, next_s), later]


def _clips(arrangement: Arrangement, chosen: Chosen) -> dict[tuple[int, int], Clip]:
    clips = {}
    for track, number in chosen:
        placed = arrangement.lanes[track].placed if track in range(len(arrangement.lanes)) else None
        if not placed or number not in range(len(placed.clips)):
            raise InputError("there is no such clip.")
        clips[track, number] = placed.clips[number]
    if not clips:
        raise InputError("no clip is chosen. Click one first.")
    return clips


def _editing(arrangement: Arrangement, chosen: Chosen, edit: Edit) -> Change:
    """Each chosen clip gives way to those that `edit` makes of it."""
    remix, by_track = arrangement.remix, defaultdict[int, dict[int, list[Clip]]](dict)
    for (track, number), clip in _clips(arrangement, chosen).items():
        by_track[track][number] = edit(clip)

    def change(top: Any) -> None:
        for number, track in enumerate(remix.tracks):
            placed = arrangement.placed(number)
            if track.is_warped and placed.bars and placed.start_s >= arrangement.tempo_map.first_bar_s:
                # It may have waited for a pickup that this edit takes away.
                put_time(table_of(top, remix, number), "start", placed.start_s, arrangement.tempo_map)
        for number, edited in by_track.items():
            _write_track(table_of(top, remix, number), arrangement.placed(number), edited)

    return change


def _write_track(table: Any, placed: Placed, edited: dict[int, list[Clip]]) -> None:
    if not placed.are_listed:
        for name in PLACING_KEYS:
            if not name.startswith("start"):
                take_out(table, name)
        insert(table, "clip", 0, {})
    for number, clip in reversed(list(enumerate(placed.clips))):
        entry = value_in(table, "clip")[number]
        if number not in edited:
            if not any(key_in(entry, name) in entry for name in ("start", "start_s")):  # it followed another
                write_clip(entry, clip, placed.bars)
        elif not edited[number]:
            remove(table, "clip", [number])
        else:
            first, *further = edited[number]
            write_clip(entry, first, placed.bars)
            for offset, made in enumerate(further, 1):
                names = (*INHERITED_KEYS, "gain_db")
                new = {name: value_in(entry, name) for name in names if value_in(entry, name) is not None}
                write_clip(new, made, placed.bars)
                insert(table, "clip", number + offset, new)
    if key_in(table, "clip") not in table:
        put(table, "clip", [])


def write_clip(entry: Any, clip: Clip, source_bars: TempoMap | None) -> None:
    """In bars if it keeps time with the remix, so that it follows a change of tempo. Else in seconds."""
    tempo_map, length_s = clip.timing.tempo_map, clip.end_s - clip.start_s
    is_musical = (source_bars or clip.timing.pinned) and clip.start_s > tempo_map.first_bar_s - _HAIR_S
    bars = tempo_map if is_musical else None
    put_time(entry, "start", max(clip.start_s, tempo_map.first_bar_s) if bars else clip.start_s, bars)
    _write_part(entry, clip, source_bars)
    put_time(entry, "end", clip.end_s if clip.is_looped else None, bars)
    for name, fade_s in (("fade_in", clip.fade_in_s), ("fade_out", clip.fade_out_s)):
        put_time(entry, name, min(fade_s, length_s - _HAIR_S) if fade_s else None)


def _write_part(entry: Any, clip: Clip, source_bars: TempoMap | None) -> None:
    timing = clip.timing
    to_s = timing.to_s if clip.is_looped else timing.source_s(clip.end_s)
    is_to_the_end = abs(to_s - clip.recording.duration_s) < _HAIR_S and not clip.is_looped
    put_time(entry, "from", timing.from_s, source_bars)
    put_time(entry, "to", None if is_to_the_end else to_s, source_bars)
    put_time(entry, "length", None)
    put_or_take_out(entry, "loop", clip.is_looped or None)
