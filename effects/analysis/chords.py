"""How well each chord fits each span of a song, by templates or by crema, and the best sequence of them."""

from typing import NamedTuple, Protocol

import numpy as np

from effects.analysis.chroma import Chroma, over_spans
from effects.analysis.series import TINY, best_path, correlations
from effects.core.audio import Doubles
from effects.music.chords import QUALITIES

_INTERVALS = {quality.suffix: quality.semitones for quality in QUALITIES.values()}


class Chord(NamedTuple):
    root: int
    suffix: str

    @property
    def notes(self) -> list[int]:
        """Pitch classes: the root, the third, the fifth and any other."""
        return [(self.root + step) % 12 for step in _INTERVALS[self.suffix]]


class Harmony(Protocol):
    """One method's view of a song. Spans lie between `edges_s`."""

    chords: list[Chord]

    def fits(self, edges_s: Doubles) -> Doubles:
        """(spans, chords). A lead of 1 for a second just pays for a change of chord."""

    def pitch_classes(self, edges_s: Doubles) -> Doubles:
        """How strong each is, (spans, 12)."""


_HANDICAPS = {"": 0.0, "m": 0.0, "7": 0.1, "m7": 0.1, "maj7": 0.1, "dim": 0.12, "sus4": 0.2, "aug": 0.2}
"""A melody adds notes to any triad, so other chords must fit clearly better."""
_PARTIALS = {0: 1.0, 7: 0.3, 4: 0.1}
"""The pitch classes of one note's partials."""
_BASS_WEIGHTS = (0.3, 0.05, 0.1)
"""Of the root, the third and the fifth."""
_SCALE = 7.0


class Templates:
    def __init__(self, chroma: Chroma) -> None:
        self._chroma = chroma
        self.chords = [Chord(root, suffix) for suffix in _HANDICAPS for root in range(12)]

    def fits(self, edges_s: Doubles) -> Doubles:
        handicaps = np.array([_HANDICAPS[chord.suffix] for chord in self.chords])
        return self._fits(edges_s, [chord.notes for chord in self.chords]) - _SCALE * handicaps

    def triad_fits(self, edges_s: Doubles, chords: list[Chord]) -> Doubles:
        return self._fits(edges_s, [chord.notes[:3] for chord in chords])

    def _fits(self, edges_s: Doubles, chords: list[list[int]]) -> Doubles:
        trebles, basses = np.zeros((2, len(chords), 12))
        for treble, bass, notes in zip(trebles, basses, chords, strict=True):
            for step, weight in _PARTIALS.items():
                treble[(np.array(notes) + step) % 12] += weight
            bass[notes[:3]] = _BASS_WEIGHTS
        levels = np.linalg.norm(self._chroma.bass, axis=1, keepdims=True)
        heard_bass = over_spans(self._chroma.bass / (levels + 0.3 * levels.mean() + TINY), edges_s)
        heard = over_spans(self._chroma.treble, edges_s)
        return _SCALE * (correlations(heard, trebles) + heard_bass @ basses.T)

    def pitch_classes(self, edges_s: Doubles) -> Doubles:
        return over_spans(self._chroma.treble + self._chroma.bass / 2, edges_s)


_NO_NOTES = 8.0
"""How firmly a span without notes has no chord, and the reverse."""


def best_chords(
    harmony: Harmony, edges_s: Doubles, has_notes: Doubles, costs: Doubles, priors: Doubles | float = 0.0
) -> list[Chord | None]:
    """For each span. `costs` are those of a change as each begins, and `priors` add to the fits."""
    fits = harmony.fits(edges_s) + priors
    none = fits.max(axis=1) + _NO_NOTES * (1 - 2 * has_notes)
    scores = np.column_stack((fits, none)) * np.diff(edges_s)[:, np.newaxis]
    states = [*harmony.chords, None]
    return [states[state] for state in best_path(scores, np.array(1.0), costs)]
