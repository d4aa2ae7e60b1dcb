"""Puts the steps together: beats and bars, chords on those, and the key."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from effects.analysis.chords import Chord, Harmony, best_chords
from effects.analysis.chroma import HOP_S, over_spans
from effects.analysis.crema_harmony import CremaHarmony
from effects.analysis.doubts import harmony_doubts, rhythm_doubts
from effects.analysis.keys import find_keys
from effects.analysis.listener import SHORTEST_S, Heard
from effects.analysis.rhythm import Rhythm, find_rhythm
from effects.analysis.templates import Templates
from effects.analysis.tonality import Tonality
from effects.core.audio import Doubles
from effects.music.key import Key
from effects.music.song_map import NO_CHORD, SongMap

T = TypeVar("T")

_FREE_SPAN_S = 2 * HOP_S
_CLEAR_OF_BEATS_S = 0.3
# What a change of chord costs at each kind of place.
_AT_BAR_LINE, _AT_HALF_BAR, _AT_BEAT, _IN_FREE_TIME = 0.4, 0.8, 1.2, 1.2


def song_map_of(heard: Heard, bpm: float | None) -> SongMap:
    if heard.duration_s < SHORTEST_S:
        return SongMap.of_recording(heard.duration_s)
    templates = Templates(heard.chroma)
    harmony: Harmony = CremaHarmony(heard.crema, templates) if heard.crema else templates
    rhythm = find_rhythm(heard, harmony, bpm)
    if not heard.tonality.is_music(has_beat=rhythm is not None):
        song = SongMap.of_recording(heard.duration_s, _counted(rhythm))
    elif heard.chroma.is_one_tone:
        song = SongMap.of_recording(heard.duration_s, _counted(rhythm), tuning_cents=heard.tuning_cents)
    else:
        song = _with_harmony(heard, rhythm, harmony)
    if not (rhythm and (found_bpm := song.bpm)):
        unheard = (f"No beat is heard, at {bpm:g} bpm or any other.",) if bpm else ()
        return replace(song, warnings=(*unheard, *song.warnings))
    return replace(
        song,
        other_bpm=found_bpm * rhythm.other_ratio if rhythm.other_ratio else None,
        warnings=(*rhythm_doubts(rhythm, song, bpm), *song.warnings),
    )


def _with_harmony(heard: Heard, rhythm: Rhythm | None, harmony: Harmony) -> SongMap:
    edges_s, costs = _spans(rhythm, heard.duration_s)
    chords = best_chords(harmony, edges_s, _has_notes(heard.tonality, rhythm, edges_s), costs)
    keys, rival = find_keys(harmony, edges_s, chords, costs)
    symbols = [_symbol(chord, key) for chord, key in zip(chords, keys, strict=True)]
    # One held chord is in many keys, even if it wavers by a semitone. A groove on one chord is in its own.
    roots = {chord.root for chord in chords if chord}
    has_key = bool(roots) if rhythm else any(1 < (one - other) % 12 < 11 for one in roots for other in roots)
    return SongMap.of_recording(
        heard.duration_s,
        _counted(rhythm),
        _changes(edges_s, symbols),
        _changes(edges_s, keys) if has_key else (),
        heard.tuning_cents,
        warnings=harmony_doubts(heard.tonality, rival if has_key else None, heard.tuning_cents),
    )


def _has_notes(tonality: Tonality, rhythm: Rhythm | None, edges_s: Doubles) -> Doubles:
    """The share of each span."""
    shares = over_spans(tonality.has_notes, edges_s)
    if not rhythm:
        return shares
    pulse_end_s = min(rhythm.beats_s[-1], rhythm.pulse.end_s)
    is_outside = (edges_s[1:] <= max(rhythm.beats_s[0], rhythm.pulse.start_s)) | (edges_s[:-1] > pulse_end_s)
    return np.where(is_outside, over_spans(tonality.has_plain_notes, edges_s), shares)


def _counted(rhythm: Rhythm | None) -> list[tuple[float, int]]:
    return list(zip(rhythm.beats_s.tolist(), rhythm.bars.places.tolist(), strict=True)) if rhythm else []


def _spans(rhythm: Rhythm | None, duration_s: float) -> tuple[Doubles, Doubles]:
    """The times at which a chord may change, with the end, and the cost of a change at each."""
    free_s = np.arange(0, duration_s - _FREE_SPAN_S, _FREE_SPAN_S)
    if not rhythm:
        return np.append(free_s, duration_s), np.full(len(free_s), _IN_FREE_TIME)
    beats_s, places = rhythm.beats_s, rhythm.bars.places
    costs = np.select((places == 1, places == 3), (_AT_BAR_LINE, _AT_HALF_BAR), _AT_BEAT)
    before_s = free_s[free_s < beats_s[0] - _CLEAR_OF_BEATS_S]
    after_s = free_s[free_s > beats_s[-1] + _CLEAR_OF_BEATS_S]
    edges_s = np.concatenate((before_s, beats_s, after_s, [max(duration_s, beats_s[-1])]))
    edges_s[0] = 0
    return edges_s, np.pad(costs, (len(before_s), len(after_s)), constant_values=_IN_FREE_TIME)


def _symbol(chord: Chord | None, key: Key) -> str:
    return key.spelt(chord.root) + chord.suffix if chord else NO_CHORD


def _changes(edges_s: Doubles, values: Sequence[T]) -> list[tuple[float, T]]:
    return [(float(edges_s[n]), value) for n, value in enumerate(values) if n == 0 or value != values[n - 1]]
