"""The key, and where it changes."""

from typing import NamedTuple

import numpy as np

from effects.analysis.chords import Chord, Harmony
from effects.analysis.series import best_path, correlations, runs, unit_length
from effects.core.audio import Doubles
from effects.music.key import Key
from effects.music.scales import SCALES

_KEYS = [Key(tonic, "major") for tonic in range(12)] + [Key(tonic, "minor") for tonic in range(12)]
_PROFILES = {
    # The tonic and its fifth, the third, the rest of the scale, and a little for the notes that songs borrow.
    "major": (3, 0, 1.2, 0, 1.8, 1.1, 0, 2.3, 0, 1.1, 0.3, 0.8),
    "minor": (3, 0, 1.1, 1.4, 0.3, 1.1, 0, 2.3, 0.7, 0.2, 1.2, 0.4),
}
_MAJOR_SCALE = np.array((1, 0, 1, 0, 1, 1, 0, 1, 0, 1, 0, 1), np.float64)
_ROOT_WEIGHT = 0.25
_FRAMING_CHORD_WEIGHT = 0.07
"""Songs tend to begin and end on the tonic, which tells a key from its relative."""
_SCALE_WEIGHT, _CHORDS_OF_A_SCALE = 0.2, 4
"""So many different chords on just one scale settle its notes. Fewer, or any borrowed one, say little."""
_CHANGE_COST = 2.5
"""A few borrowed chords do not pay for it; some bars on another scale do."""
_CLOSE = 0.05


class Keys(NamedTuple):
    of_spans: list[Key]
    rival: Key | None
    """One that fits the longest passage nearly as well."""


def find_keys(harmony: Harmony, edges_s: Doubles, chords: list[Chord | None], costs: Doubles) -> Keys:
    """Changes are sought among scales, so a verse that leans to the relative minor is none.

    `costs` are those of a change of chord at each span, which favour bar lines.
    """
    lengths_s = np.where([chord is None for chord in chords], 0, np.diff(edges_s))
    strengths, roots = unit_length(harmony.pitch_classes(edges_s)), harmony.roots(edges_s)
    scales = np.array([np.roll(_MAJOR_SCALE, tonic) for tonic in range(12)])
    fits = correlations(strengths, scales) * lengths_s[:, np.newaxis]
    passages = [slice(*run) for run in runs(best_path(fits, np.array(_CHANGE_COST), costs / costs.min()))]
    keys, rival, longest_s = [], None, 0.0
    for passage in passages:
        weights = lengths_s[passage]
        scores = _scores(weights @ strengths[passage], weights @ roots[passage], chords[passage])
        second, best = np.argsort(scores)[-2:]
        keys += [_KEYS[best]] * len(weights)
        if weights.sum() > longest_s:
            longest_s = weights.sum()
            rival = _KEYS[second] if scores[best] - scores[second] < _CLOSE else None
    return Keys(keys, rival)


def _scores(strengths: Doubles, roots: Doubles, chords: list[Chord | None]) -> Doubles:
    profiles = np.array([np.roll(_PROFILES[key.mode], key.tonic) for key in _KEYS])
    scores = correlations(strengths, profiles) + _ROOT_WEIGHT * np.tile(unit_length(roots - roots.mean()), 2)
    sounding = [chord for chord in chords if chord]
    for chord in sounding[:1] + sounding[-1:]:
        scores[chord.root :: 12] += _FRAMING_CHORD_WEIGHT
    if len({chord.notes[:3] for chord in sounding}) >= _CHORDS_OF_A_SCALE:
        notes = {note for chord in sounding for note in chord.notes[:3]}
        for index, key in enumerate(_KEYS):
            if notes <= {(key.tonic + step) % 12 for step in SCALES[key.mode]}:
                scores[index] += _SCALE_WEIGHT
    return scores
