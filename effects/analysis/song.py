"""Puts the steps together: beats, bars, chords on those, the key, and the chords again in that key."""

import numpy as np

from effects.analysis.chords import Chord, Harmony, Templates, best_chords
from effects.analysis.chroma import HOP_S, chroma_of, over_spans
from effects.analysis.crema_harmony import CremaHarmony
from effects.analysis.keys import belongs, find_keys
from effects.analysis.listener import Listener
from effects.analysis.rhythm import Rhythm, find_rhythm
from effects.analysis.tonality import Tonality
from effects.core.audio import Doubles
from effects.music.key import Key
from effects.music.song_map import NO_CHORD, SongMap

_SHORTEST_S = 0.25
_FREE_SPAN_S = 2 * HOP_S
_COSTS = {"bar": 0.4, "half": 0.8, "beat": 1.3, "free": 1.2}
_IN_KEY = 0.3


def song_map_of(heard: Listener, bpm: float | None) -> SongMap:
    if heard.duration_s < _SHORTEST_S:
        return SongMap.of_recording(heard.duration_s)
    tuning_cents = heard.partials.tuning_cents
    frames = heard.crema.finish(tuning_cents) if heard.crema else None
    chroma, tonality = chroma_of(heard.partials), Tonality(heard.partials)
    harmony: Harmony = Templates(chroma)
    if frames:
        harmony = CremaHarmony(frames, Templates(chroma))
    has_notes = tonality.has_notes()
    rhythm = find_rhythm(heard, chroma, harmony, has_notes, bpm)
    beats = list(zip(rhythm.beats_s.tolist(), rhythm.places.tolist(), strict=True)) if rhythm else []
    other_bpm = None
    if not tonality.is_music(rhythm is not None):
        return SongMap.of_recording(heard.duration_s, beats, other_bpm=other_bpm)
    edges_s, costs = _spans(rhythm, heard.duration_s)
    has_notes = over_spans(has_notes, edges_s)
    chords = best_chords(harmony, edges_s, has_notes, costs)
    keys = find_keys(harmony.pitch_classes(edges_s), np.diff(edges_s), chords, costs / costs.min())
    priors = {key: [_IN_KEY if belongs(chord, key) else 0 for chord in harmony.chords] for key in set(keys)}
    chords = best_chords(harmony, edges_s, has_notes, costs, np.array([priors[key] for key in keys]))
    symbols = [
        key.spelt(chord.root) + chord.suffix if chord else NO_CHORD
        for chord, key in zip(chords, keys, strict=True)
    ]
    return SongMap.of_recording(
        heard.duration_s,
        beats,
        _changes(edges_s, symbols),
        _changes(edges_s, keys),
        round(tuning_cents, 1),
        other_bpm,
    )


def _changes(edges_s, values):
    return [(float(edges_s[n]), value) for n, value in enumerate(values) if n == 0 or value != values[n - 1]]


def _spans(rhythm: Rhythm | None, duration_s: float) -> tuple[Doubles, Doubles]:
    """The times at which a chord may change, with the end, and the cost of a change at each."""
    free_s = np.arange(0, duration_s - _FREE_SPAN_S, _FREE_SPAN_S)
    if not rhythm:
        return np.append(free_s, duration_s), np.full(len(free_s), _COSTS["free"])
    beats_s, places = rhythm.beats_s, rhythm.places
    before_s, after_s = free_s[free_s < beats_s[0] - 0.3], free_s[free_s > beats_s[-1] + 0.3]
    costs = np.where(places == 1, _COSTS["bar"], np.where(places == 3, _COSTS["half"], _COSTS["beat"]))
    edges_s = np.concatenate((before_s, beats_s, after_s, [duration_s]))
    edges_s[0] = 0
    return edges_s, np.pad(costs, (len(before_s), len(after_s)), constant_values=_COSTS["free"])
