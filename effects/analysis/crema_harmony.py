"""Harmony by crema. The templates have a vote too, as they are better at an instrument alone."""

import numpy as np

from effects.analysis.chords import Chord
from effects.analysis.chroma import over_spans
from effects.analysis.crema import HOP_S, TAGS, ChordFrames
from effects.analysis.series import novelty, standardised, unit_length
from effects.analysis.templates import Templates
from effects.core.audio import Audio, Doubles

_SCALE = 2.5
_LEAST_PROBABILITY = 1e-4
_HANDICAP = 0.5
"""Of all but major and minor triads."""
_DETAIL = 0.5
"""The weight of the choice among chords with one triad."""
_TEMPLATES_IN_FITS, _TEMPLATES_IN_CHANGE = 0.5, 0.3


class CremaHarmony:
    def __init__(self, frames: ChordFrames, templates: Templates) -> None:
        self._frames, self._templates = frames, templates
        self.chords = [Chord(tag.root, tag.suffix) for tag in TAGS if tag.root is not None]
        triads = [chord.notes[:3] for chord in self.chords]
        self._same_triad = np.array([[first == second for second in triads] for first in triads], np.float64)

    def fits(self, edges_s: Doubles) -> Doubles:
        own = _over(self._frames.tags[:, : len(self.chords)], edges_s) + _LEAST_PROBABILITY
        # C, C7 and C6 pool their votes, or a plain Am could beat all three.
        pooled = own @ self._same_triad
        handicaps = np.array([0 if chord.suffix in ("", "m") else _HANDICAP for chord in self.chords])
        fits = _SCALE * (np.log(pooled) + _DETAIL * np.log(own / pooled) - handicaps)
        return np.asarray(fits + _TEMPLATES_IN_FITS * self._templates.triad_fits(self.chords, edges_s))

    def pitch_classes(self, edges_s: Doubles) -> Doubles:
        """crema gives only the chords' notes. The melody has the rest of the scale."""
        heard = unit_length(self._templates.pitch_classes(edges_s))
        return heard + unit_length(_over(self._frames.pitches, edges_s)) / 2

    def roots(self, edges_s: Doubles) -> Doubles:
        return _over(self._frames.roots[:, :12], edges_s)

    def change(self, edges_s: Doubles) -> Doubles:
        own = standardised(novelty(np.sqrt(_over(self._frames.tags, edges_s)), 1))
        return standardised(own + _TEMPLATES_IN_CHANGE * self._templates.change(edges_s))


def _over(rows: Audio, edges_s: Doubles) -> Doubles:
    """A frame's chord lasts until the next frame."""
    return over_spans(rows, edges_s - HOP_S / 2, HOP_S)
