"""crema's probabilities, as fits for the same decoding as the templates have."""

import numpy as np

from effects.analysis.chords import Chord, Templates
from effects.analysis.chroma import over_spans
from effects.analysis.crema import HOP_S, TAGS, ChordFrames
from effects.analysis.series import unit_length
from effects.core.audio import Doubles

_SCALE = 2.0
_DETAIL = 0.5
_HANDICAP = 0.3
_TEMPLATES = 0.5


class CremaHarmony:
    def __init__(self, frames: ChordFrames, templates: Templates) -> None:
        self._frames, self._templates = frames, templates
        self.chords = [Chord(tag.root, tag.suffix) for tag in TAGS if tag.root is not None]

    def fits(self, edges_s: Doubles) -> Doubles:
        own = self._over(self._frames.tags[:, : len(self.chords)], edges_s) + 1e-4
        triads = [tuple(chord.notes[:3]) for chord in self.chords]
        # C, C7 and C6 share their votes, or a plain Am could beat all three.
        family = own @ np.array([[first == second for second in triads] for first in triads])
        handicaps = np.array([0 if chord.suffix in ("", "m") else _HANDICAP for chord in self.chords])
        fits = _SCALE * (np.log(family) + _DETAIL * np.log(own / family) - handicaps)
        return np.asarray(fits + _TEMPLATES * self._templates.triad_fits(edges_s, self.chords))

    def pitch_classes(self, edges_s: Doubles) -> Doubles:
        heard = unit_length(self._templates.pitch_classes(edges_s))
        return _PITCH * unit_length(self._over(self._frames.pitches, edges_s)) + heard

    @staticmethod
    def _over(rows, edges_s):
        # A frame's chord lasts until the next frame.
        return over_spans(rows, edges_s - HOP_S / 2, HOP_S)


_PITCH = 1.0
