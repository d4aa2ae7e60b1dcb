"""Which notes of a scale a singer means, where there are no targets."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from effects.core.audio import Integers
from effects.music.notes import pitch_class
from effects.music.scales import SCALES, nearest_in_scale
from effects.trainer.settings import Judging, steady_lean_cents

_LEANS_CENTS = np.arange(-100, 101, 5)
_MOST_MISFIT_CENTS = 40
# Of two leans that fit about alike, the smaller is likelier.
_LEAN_COST = 2
_BENEFIT_SEMITONES = 0.15


def lean_in_scale_cents(notes: Sequence[float], judging: Judging) -> float:
    """The steady lean at which the notes fit the scale best, or 0. All leans suit the chromatic one alike."""
    scale, tonic, _ = judging.tonality
    if scale == "chromatic" or not notes:
        return 0.0
    cents = np.rint(100 * np.array(notes)).astype(int) - 100 * pitch_class(tonic)
    errors = _errors_cents(scale)[(cents - _LEANS_CENTS[:, np.newaxis]) % 1200]
    misfits = np.minimum(np.abs(errors), _MOST_MISFIT_CENTS) ** 2
    best = np.argmin(misfits.mean(axis=1) + _LEAN_COST * np.abs(_LEANS_CENTS))
    return float(steady_lean_cents((errors[best] + _LEANS_CENTS[best]).tolist()))


def meant_note(note: float, judging: Judging, lean_cents: float) -> int:
    """The nearest once the lean is taken off, unless the singer has plainly found another's true pitch."""
    allowed = note - lean_cents / 100
    scale, tonic, _ = judging.tonality
    meant, nearest = (nearest_in_scale(each, scale, tonic) for each in (allowed, note))
    return meant if abs(allowed - meant) < abs(note - nearest) + _BENEFIT_SEMITONES else nearest


@cache
def _errors_cents(scale: str) -> Integers:
    """From the scale's nearest note, for each cent above its tonic. A table, as the engine asks often."""
    errors = np.subtract.outer(np.arange(1200), 100 * np.array([*SCALES[scale], 12]))
    return np.asarray(errors[np.arange(1200), np.abs(errors).argmin(axis=1)])
