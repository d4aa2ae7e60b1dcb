"""What a method must say of a song's harmony, and the best sequence of chords by that."""

from typing import NamedTuple, Protocol

import numpy as np

from effects.analysis.series import STRETCH, best_path
from effects.core.audio import Doubles
from effects.music.chords import QUALITIES

_SEMITONES = {quality.suffix: quality.semitones for quality in QUALITIES.values()}
_NO_CHORD_LEAD = 8.0
"""How firmly a span without notes has no chord, and one with notes has one."""


class Chord(NamedTuple):
    root: int
    suffix: str

    @property
    def notes(self) -> tuple[int, ...]:
        """Pitch classes: the root, the third, the fifth and any other."""
        return tuple((self.root + step) % 12 for step in _SEMITONES[self.suffix])


class Harmony(Protocol):
    """One method's view of a song. Each answer has a row for each span from one of `edges_s` to the next."""

    chords: list[Chord]

    def fits(self, edges_s: Doubles) -> Doubles:
        """Of each chord. A lead of 1 for a second about pays for a change of chord."""

    def pitch_classes(self, edges_s: Doubles) -> Doubles:
        """How strong each is."""

    def roots(self, edges_s: Doubles) -> Doubles:
        """How far each pitch class is the one that the harmony stands on."""

    def change(self, edges_s: Doubles) -> Doubles:
        """How new the harmony is as each span begins, in deviations."""


def best_chords(harmony: Harmony, edges_s: Doubles, has_notes: Doubles, costs: Doubles) -> list[Chord | None]:
    """For each span. `costs` are those of a change as each begins."""
    states = [*harmony.chords, None]
    scores = np.empty((len(costs), len(states)), np.float32)
    for first in range(0, len(scores), STRETCH):
        scores[first : first + STRETCH, :-1] = harmony.fits(edges_s[first : first + STRETCH + 1])
    scores[:, -1] = scores[:, :-1].max(axis=1) + _NO_CHORD_LEAD * (1 - 2 * has_notes)
    scores *= np.diff(edges_s)[:, np.newaxis]
    return [states[state] for state in best_path(scores, np.array(1.0), costs)]
