"""The key, and where it changes."""

import numpy as np

from effects.analysis.chords import Chord
from effects.analysis.series import best_path, correlations, runs, unit_length
from effects.core.audio import Doubles
from effects.music.key import Key

KEYS = [Key(tonic, "major") for tonic in range(12)] + [Key(tonic, "minor") for tonic in range(12)]
_PROFILES = {
    # The tonic triad, then the rest of the scale. Songs flatten the seventh, and in minor borrow both ways.
    "major": (3, 0, 1, 0, 2, 1, 0, 2.5, 0, 1, 0.3, 0.7),
    "minor": (3, 0, 1, 2, 0, 1, 0, 2.5, 0.7, 0.3, 1, 0.3),
}
_MAJOR_SCALE = np.array((1, 0, 1, 0, 1, 1, 0, 1, 0, 1, 0, 1), np.float64)
_CHANGE_COST = 2.5
"""A few borrowed chords do not pay for it; some bars on another scale do."""
_CHORDS = 0.2
_OPENING = 0.05


def find_keys(
    strengths: Doubles, lengths_s: Doubles, chords: list[Chord | None], costs: Doubles
) -> list[Key]:
    """For each span, from its pitch classes and its chord. `costs` favour a change at a bar line.

    Changes are sought among scales, so that a verse which leans to the relative minor is none.
    """
    weights = np.where([chord is None for chord in chords], 0, lengths_s)
    scales = np.array([np.roll(_MAJOR_SCALE, tonic) for tonic in range(12)])
    path = best_path(correlations(strengths, scales) * weights[:, np.newaxis], np.array(_CHANGE_COST), costs)
    keys: list[Key] = []
    for start, end in runs(path):
        scores = key_scores(strengths[start:end], weights[start:end], chords[start:end])
        keys += [KEYS[scores.argmax()]] * (end - start)
    return keys


def key_scores(strengths: Doubles, weights: Doubles, chords: list[Chord | None]) -> Doubles:
    profiles = np.array([np.roll(_PROFILES[key.mode], key.tonic) for key in KEYS])
    scores = correlations(weights @ unit_length(strengths), profiles)
    for chord, weight in zip(chords, weights / (weights.sum() + 1e-9), strict=True):
        if chord and (key := _key_of(chord)):
            scores[KEYS.index(key)] += _CHORDS * weight
    sounding = [chord for chord in chords if chord]
    for chord in sounding[:1] + sounding[-1:]:
        if key := _key_of(chord):
            scores[KEYS.index(key)] += _OPENING
    return scores


def _key_of(chord: Chord) -> Key | None:
    """That of which it is the tonic."""
    root, third, fifth = chord.notes[:3]
    if (fifth - root) % 12 != 7 or (third - root) % 12 not in (3, 4):
        return None
    return Key(root, "major" if (third - root) % 12 == 4 else "minor")


def belongs(chord: Chord, key: Key) -> bool:
    """Whether its triad is on the key's scale, or is the dominant of a minor key."""
    relative_major = key.tonic + (3 if key.mode == "minor" else 0)
    is_dominant = _key_of(chord) == Key((key.tonic + 7) % 12, "major")
    return is_dominant or all(_MAJOR_SCALE[(note - relative_major) % 12] for note in chord.notes[:3])
