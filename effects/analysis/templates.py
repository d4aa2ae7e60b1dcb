"""Harmony with no model: the chroma against each chord's notes and their partials."""

import numpy as np

from effects.analysis.chords import Chord
from effects.analysis.chroma import BASS_NOTES, Chroma, over_spans
from effects.analysis.series import TINY, correlations, means_between, novelty, standardised
from effects.core.audio import Doubles

_HANDICAPS = {"": 0.0, "m": 0.0, "7": 0.4, "m7": 0.4, "maj7": 0.4, "dim": 0.5, "sus4": 1.0, "aug": 1.0}
"""A melody adds notes to any triad, so the misfit of other chords counts for this much more."""
_FIX = 0.0
_PARTIALS = {0: 1.0, 7: 0.3, 4: 0.1}
"""What one note adds to the pitch classes so many semitones above it."""
_BASS_WEIGHTS = (0.3, 0.05, 0.1)
"""Of the root, the third and the fifth."""
_SCALE = 7.0


class Templates:
    def __init__(self, chroma: Chroma) -> None:
        self._chroma = chroma
        self.chords = [Chord(root, suffix) for suffix in _HANDICAPS for root in range(12)]

    def fits(self, edges_s: Doubles) -> Doubles:
        handicaps = np.array([_HANDICAPS[chord.suffix] for chord in self.chords])
        return self.fits_of([chord.notes for chord in self.chords], edges_s, handicaps)

    def fits_of(self, chords: list[tuple[int, ...]], edges_s: Doubles, handicaps: Doubles | float = 0.0) -> Doubles:
        trebles, basses = np.zeros((2, len(chords), 12))
        for treble, bass, notes in zip(trebles, basses, chords, strict=True):
            for step, weight in _PARTIALS.items():
                treble[np.add(notes, step) % 12] += weight
            bass[list(notes[:3])] = _BASS_WEIGHTS
        misfits = 1 - correlations(over_spans(self._chroma.treble, edges_s), trebles)
        return _SCALE * (self.roots(edges_s) @ basses.T - misfits * (1 + handicaps) - _FIX * handicaps)

    def pitch_classes(self, edges_s: Doubles) -> Doubles:
        return over_spans(self._chroma.treble, edges_s)

    def roots(self, edges_s: Doubles) -> Doubles:
        """The bass, which says little where it is faint."""
        levels = np.linalg.norm(self._chroma.bass, axis=1, keepdims=True)
        return over_spans(self._chroma.bass / (levels + 0.3 * levels.mean() + TINY), edges_s)

    def change(self, edges_s: Doubles) -> Doubles:
        notes = over_spans(self._chroma.notes, edges_s)
        spans = np.arange(len(notes))

        def entries(rows: Doubles, reach: int) -> Doubles:
            rise = means_between(rows, spans, spans + reach) - means_between(rows, spans - reach, spans)
            return np.asarray(np.maximum(rise, 0).sum(axis=1))

        cues = (novelty(notes, 1), novelty(notes, 2), entries(notes, 2), entries(notes[:, :BASS_NOTES], 1))
        return standardised(np.sum([standardised(cue) for cue in cues], axis=0))
