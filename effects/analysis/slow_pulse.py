"""The beat of music with no clear attacks, such as pads and strings, whose chords still change in time."""

import numpy as np

from effects.analysis.beats import track_near
from effects.analysis.onsets import HOP_S, Onsets
from effects.analysis.series import TINY, blurred
from effects.core.audio import Doubles

_LENGTHS = np.geomspace(0.8, 4.2, 400) / HOP_S
_WINDOW_FRAMES = round(30 / HOP_S)
_REGULAR = 0.38
"""Chords in free time reach 0.3 by chance."""
_MODERATE_BPM = 105
_FITS = 0.03


def chord_length_s(onsets: Onsets, chord_accents: Doubles) -> float | None:
    """After how long the chords change, if that is regular."""
    curve = blurred(chord_accents * blurred(onsets.accents, 4), 3)
    curve = np.minimum(curve, np.percentile(curve, 97))
    power = np.zeros(_WINDOW_FRAMES + 1)
    for window in np.array_split(curve, -(-len(curve) // _WINDOW_FRAMES)):
        power += np.abs(np.fft.rfft(window - window.mean(), 2 * _WINDOW_FRAMES)) ** 2
    products = np.fft.irfft(power)
    combs = np.mean(
        [np.interp(count * _LENGTHS, np.arange(len(products)), products) for count in (1, 2, 3)], 0
    )
    if combs.max() / (products[0] + TINY) < _REGULAR:
        return None
    # Every multiple of the length does about as well, so take the first peak.
    first = _LENGTHS[np.argmax(combs > 0.8 * combs.max())]
    return float(_LENGTHS[np.where(1.1 * first > _LENGTHS, combs, -np.inf).argmax()] * HOP_S)


def beats_within(length_s: float, evidence: Doubles, bpm: float | None) -> Doubles:
    """Follows the chords' changes, and puts even beats between them: as many as `bpm` says, or 2, 4 or 8."""
    count = max(1, round(bpm * length_s / 60)) if bpm else 2 ** round(np.log2(_MODERATE_BPM * length_s / 60))
    changes_s = track_near(evidence, 60 / length_s)
    places = np.arange(len(changes_s) * count) / count
    beats_s = np.interp(places, np.arange(len(changes_s) + 1), np.append(changes_s, changes_s[-1] + length_s))
    return beats_s[beats_s < len(evidence) * HOP_S]


def divides(beats_s: Doubles, length_s: float) -> bool:
    if len(beats_s) < 2:
        return False
    count = length_s / np.median(np.diff(beats_s))
    return any(abs(count / whole - 1) < _FITS for whole in (1, 2, 3, 4, 6, 8))
