"""Harmony with no model: the chroma against each chord's notes and their partials."""

import numpy as np

from effects.analysis.chords import Chord
from effects.analysis.chroma import BASS_NOTES, Chroma, over_spans
from effects.analysis.series import TINY, correlations, means_between, novelty, standardised
from effects.core.audio import Doubles

_HANDICAPS = {"": 0.0, "m": 0.0, "dim": 0.15, "sus4": 0.25, "aug": 0.2}
"""A melody adds notes to any triad, so a rare one must fit clearly better."""
_SEVENTHS = {"7": 0.45, "m7": 0.55, "maj7": 0.6}
"""How strong the seventh must be against the triad's notes. Their partials give some of it."""
_STANDS_OUT = 1.5
"""And against any other note, or it is the melody's."""
_SEVENTH_WEIGHT, _SEVENTH_LEAD = 0.5, 0.07
_PARTIALS = {0: 1.0, 7: 0.35, 4: 0.12}
"""What one note adds to the pitch classes so many semitones above it."""
_BASS_WEIGHTS = (0.3, 0.05, 0.1)
"""Of the root, the third and the fifth."""
_SCALE = 6.0


class Templates:
    def __init__(self, chroma: Chroma) -> None:
        self._chroma = chroma
        levels = np.linalg.norm(chroma.bass, axis=1, keepdims=True)
        self._bass = chroma.bass / (levels + 0.3 * levels.mean() + TINY)  # it says little where it is faint
        self.chords = [Chord(root, suffix) for suffix in (*_HANDICAPS, *_SEVENTHS) for root in range(12)]

    def fits(self, edges_s: Doubles) -> Doubles:
        handicaps = np.array([_HANDICAPS.get(chord.suffix, 0.0) for chord in self.chords])
        fits: Doubles = self.triad_fits(self.chords, edges_s) - _SCALE * handicaps
        heard = self.pitch_classes(edges_s)
        for column, chord in enumerate(self.chords):
            if chord.suffix in _SEVENTHS:
                fits[:, column] += _SCALE * _SEVENTH_WEIGHT * _seventh_lead(heard, chord)
        return fits

    def triad_fits(self, chords: list[Chord], edges_s: Doubles) -> Doubles:
        trebles, basses = np.zeros((2, len(chords), 12))
        for treble, bass, chord in zip(trebles, basses, chords, strict=True):
            triad = np.array(chord.notes[:3])
            for step, weight in _PARTIALS.items():
                treble[(triad + step) % 12] += weight
            bass[triad] = _BASS_WEIGHTS
        treble_fits = correlations(self.pitch_classes(edges_s), trebles)
        return np.asarray(_SCALE * (treble_fits + self.roots(edges_s) @ basses.T))

    def pitch_classes(self, edges_s: Doubles) -> Doubles:
        return over_spans(self._chroma.treble, edges_s)

    def roots(self, edges_s: Doubles) -> Doubles:
        return over_spans(self._bass, edges_s)

    def change(self, edges_s: Doubles) -> Doubles:
        notes = over_spans(self._chroma.notes, edges_s)
        spans = np.arange(len(notes))

        def entries(rows: Doubles, reach: int) -> Doubles:
            rise = means_between(rows, spans, spans + reach) - means_between(rows, spans - reach, spans)
            return np.asarray(np.maximum(rise, 0).sum(axis=1))

        cues = (novelty(notes, 1), novelty(notes, 2), entries(notes, 2), entries(notes[:, :BASS_NOTES], 1))
        return standardised(np.sum([standardised(cue) for cue in cues], axis=0))


def _seventh_lead(heard: Doubles, chord: Chord) -> Doubles:
    """Over what it must reach. It is capped, or Am7 would win wherever C is played."""
    *triad, seventh = chord.notes
    level = heard[:, triad].mean(axis=1)
    others = np.delete(heard, chord.notes, axis=1).max(axis=1)
    needed = np.maximum(_SEVENTHS[chord.suffix] * level, _STANDS_OUT * others)
    return np.asarray(np.minimum((heard[:, seventh] - needed) / (level + TINY), _SEVENTH_LEAD))
