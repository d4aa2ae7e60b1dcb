"""A person's corrections to the beat of a recording. Its chords and keys stay at their times in seconds."""

import math
from collections.abc import Callable
from dataclasses import replace

from effects.music.song_map import ChordChange, KeyChange, SongMap
from effects.music.tempo_map import ROUGHLY, Metre, Tempo, TempoMap, check_bpm

_MISCOUNTS = (1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 2, 2, 3, 4)
_NEAR_A_MISCOUNT = 0.02
_SAME_BPM = 0.005


def nearest_recount(bpm: float, wanted_bpm: float) -> float:
    """Of the ways to count one beat, such as at half or two thirds, the one that comes nearest."""
    return min((1, *_MISCOUNTS), key=lambda ratio: abs(math.log(ratio * bpm / wanted_bpm)))


def settled(song: SongMap, bpm: float) -> SongMap:
    """For a tempo that is only roughly known. The recording's own beats stay, if any count of them fits."""
    found_bpm = song.bpm
    if not found_bpm:
        return at_tempo(song, bpm)
    ratio = nearest_recount(found_bpm, bpm)
    if math.isclose(ratio * found_bpm, bpm, rel_tol=ROUGHLY):
        return song if ratio == 1 else at_tempo(song, ratio * found_bpm)
    warning = f"the song is at {found_bpm:.4g} bpm, so a steady {bpm:g} is not in time with it."
    return at_tempo(replace(song, warnings=(*song.warnings, warning)), bpm)


def at_tempo(song: SongMap, bpm: float) -> SongMap:
    """Near twice or half the tempo and the like, the beats still follow the drummer. Else they are steady."""
    old, found_bpm = song.tempo_map, song.bpm
    check_bpm(bpm)
    if not found_bpm:
        return replace(on_tempo_map(song, TempoMap.steady(bpm)), has_tempo=True)
    ratio = next((r for r in _MISCOUNTS if math.isclose(r * found_bpm, bpm, rel_tol=_NEAR_A_MISCOUNT)), None)
    follows = ratio is not None and len(old.tempos) > 1
    tempos = [Tempo(0.0, bpm)]
    if ratio and follows:
        tempos = [Tempo(start_s, old_bpm * ratio) for start_s, old_bpm in old.tempos]
    metre = Metre(0.0, *(song.metre or old.metres[0][1:]))
    song = replace(on_tempo_map(song, TempoMap(tempos, [metre], old.first_bar_s)), other_bpm=None)
    if follows and not math.isclose(song.bpm or bpm, bpm, rel_tol=_SAME_BPM):
        warning = f"the beats follow the recording, at {song.bpm:.2f} bpm and not quite {bpm:g}."
        return replace(song, warnings=(*song.warnings, warning))
    return song


def in_metre(song: SongMap, metre: tuple[int, int]) -> SongMap:
    old = song.tempo_map
    return on_tempo_map(song, TempoMap(old.tempos, [Metre(0.0, *metre)], old.first_bar_s))


def with_first_downbeat(song: SongMap, at_s: float) -> SongMap:
    """The nearest beat begins bar 1, and all the beats move by what it lacks of `at_s`."""
    old = song.tempo_map
    metre = old.metre_at(at_s)
    origin, step = old.metre_start_beat(metre), 4 / metre.denominator
    count = round((old.beats(at_s) - origin) / step)
    nudge_s = at_s - old.seconds(origin + count * step)
    # Later changes of metre keep their place among the bars.
    recount_beats = math.remainder(count, metre.numerator) * step
    metres = [metre._replace(start_s=0.0)]
    for later in old.metres[old.metres.index(metre) + 1 :]:
        start_s = old.seconds(old.beats(later.start_s) + recount_beats) + nudge_s
        if start_s <= at_s + 1e-6:
            metres = [later._replace(start_s=0.0)]
        else:
            metres.append(later._replace(start_s=start_s))
    tempos = [Tempo(max(0.0, start_s + nudge_s), bpm) for start_s, bpm in old.tempos]
    tempos[0] = tempos[0]._replace(start_s=0.0)
    moved = on_tempo_map(song, TempoMap(tempos, metres, at_s))
    if not song.beating_s:
        return moved
    first_s, last_s = (beat_s + nudge_s for beat_s in song.beating_s)
    return replace(moved, beating_s=(max(0.0, min(first_s, at_s)), max(last_s, at_s)))


def on_tempo_map(song: SongMap, tempo_map: TempoMap) -> SongMap:
    moved = with_beats_moved(song, lambda beat: tempo_map.beats(song.tempo_map.seconds(beat)))
    return replace(moved, tempo_map=tempo_map)


def with_beats_moved(song: SongMap, moved: Callable[[float], float]) -> SongMap:
    return replace(
        song,
        chord_changes=tuple(ChordChange(moved(beat), symbol) for beat, symbol in song.chord_changes),
        key_changes=tuple(KeyChange(moved(beat), key) for beat, key in song.key_changes),
        end_beat=moved(song.end_beat),
    )
